"""Sorts the units of a stream into sequences and sub-bitstreams, reading no further than needed."""

from __future__ import annotations

import threading
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from v3c import BitstreamError, Unit
from v3c.atlas.faults import Fault, FaultHandler
from v3c.components import Component
from v3c.syntax import UnitType, V3cParameterSet
from v3c.syntax.codes import DECODED_UNIT_TYPES
from v3c.syntax.dialects import VDMC_14


class Sequence:
    """A run of units that refer to equal parameter sets. A repeated VPS does not end it."""

    def __init__(self, demux: Demux, vps_unit: Unit, vps: V3cParameterSet) -> None:
        self.vps_unit, self.vps = vps_unit, vps
        self.lock = demux.lock
        self._demux = demux
        self._queues: dict[Component, deque[Unit]] = defaultdict(deque)

    @classmethod
    def of(cls, vps: V3cParameterSet, units: Iterable[Unit]) -> Sequence:
        """One of just these units."""
        sequence = cls(Demux(()), Unit(UnitType.V3C_VPS, vps), vps)
        for unit in units:
            sequence.add(unit)
        return sequence

    def units(self, component: Component) -> Iterator[Unit]:
        """Each unit is given out once."""
        queue = self._queues[component]
        while queue or self._demux.advance(self):
            if queue:
                yield queue.popleft()

    def add(self, unit: Unit) -> None:
        self._queues[Component.of(unit.header)].append(unit)

    def unread(self) -> dict[Component, Unit]:
        """Go to the end, and give the first unit of each component that has some left."""
        while self._demux.advance(self):
            for queue in self._queues.values():
                while len(queue) > 1:
                    queue.pop()
        return {component: queue[0] for component, queue in self._queues.items() if queue}


class Demux:
    """Reading ahead may meet a fault early, or in another thread, so faults are held back."""

    def __init__(self, units: Iterable[Unit]) -> None:
        self.lock = threading.RLock()
        self._faults: deque[Fault] = deque()
        self._units = iter(units)
        self._parameter_sets: dict[int, tuple[Unit, V3cParameterSet]] = {}
        self._unused_vps: Unit | None = None
        self._newest: Sequence | None = None

    def sequences(self, report: FaultHandler) -> Iterator[Sequence]:
        """Each sequence must be read to its end before the next one is asked for."""
        current = None
        while True:
            with self.lock:
                while self.advance(current):
                    pass
            self.report_faults(report)
            if self._newest is current or self._newest is None:
                return
            current = self._newest
            yield current

    def advance(self, sequence: Sequence | None) -> bool:
        """Read one more unit, unless the sequence has ended."""
        if sequence is not self._newest:
            return False
        try:
            unit = next(self._units, None)
        except BitstreamError as error:
            self._faults.append(Fault.unreadable("unit-framing", error, None))
            return False
        if unit is None:
            if self._unused_vps:
                unused, self._unused_vps = self._unused_vps, None
                self._faults.append(Fault("vps-unused", "no unit follows this VPS", unused))
            return False
        if unit.framing_error:
            self._faults.append(Fault.unreadable("unit-framing", unit.framing_error, unit))
        if unit.dialect == VDMC_14.name:
            if unit.header.vuh_unit_type == UnitType.V3C_VPS:
                message = "this is a V-DMC (dynamic mesh) stream; it can be dumped, but not decoded"
                self._faults.append(Fault("mesh", message, unit))
        elif unit.header.vuh_unit_type == UnitType.V3C_VPS:
            self._add_vps(unit)
        elif unit.header.vuh_unit_type in DECODED_UNIT_TYPES:
            self._route(unit)
        return True

    def report_faults(self, report: FaultHandler) -> None:
        """Those met so far."""
        while self._faults:
            report(self._faults.popleft())

    def _add_vps(self, unit: Unit) -> None:
        try:
            vps = unit.payload
        except BitstreamError as error:
            if not unit.framing_error:
                self._faults.append(Fault.unreadable("unreadable", error, unit))
            return
        assert isinstance(vps, V3cParameterSet)
        self._parameter_sets[vps.vps_v3c_parameter_set_id] = unit, vps
        self._unused_vps = unit

    def _route(self, unit: Unit) -> None:
        self._unused_vps = None
        vps_id = unit.header.vuh_v3c_parameter_set_id
        if vps_id not in self._parameter_sets:
            message = f"no readable VPS with ID {vps_id} came before this unit"
            self._faults.append(Fault("vps-reference", message, unit, "vuh_v3c_parameter_set_id"))
            return
        vps_unit, vps = self._parameter_sets[vps_id]
        if self._newest is None or (vps is not self._newest.vps and vps != self._newest.vps):
            self._newest = Sequence(self, vps_unit, vps)
        self._newest.add(unit)
