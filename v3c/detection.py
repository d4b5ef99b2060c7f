"""Tells a sequence's dialect from its VPS and its first NAL units."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from v3c.engine.reading import Coded, Parsed
from v3c.engine.structure import Structure
from v3c.engine.table import table_of
from v3c.syntax import dialects
from v3c.syntax.codes import (
    PREFIX_SEI_NAL_UNIT_TYPES,
    TILE_NAL_UNIT_TYPES,
    VDMC_TOOLSETS,
    VPCC_TOOLSETS,
    NalUnitType,
)
from v3c.syntax.context import Context
from v3c.syntax.dialects import CURRENT, Dialect
from v3c.syntax.nal_types import RBSP_TYPES
from v3c.syntax.vps import V3cParameterSet

MAX_SAMPLES = 64
MAX_SAMPLED_BYTES = 1 << 16
SAMPLES_OF_A_TYPE = 3

_MIV_RECONSTRUCTION_IDC = 64
_SEQUENCE_SETS = (NalUnitType.NAL_ASPS, NalUnitType.NAL_CASPS)
_ATLAS_SETS = (NalUnitType.NAL_ASPS, NalUnitType.NAL_AFPS)
_OTHER_LAYOUTS: dict[int, tuple[Dialect, ...]] = {
    NalUnitType.NAL_AAPS: (dialects.TMC2_22, dialects.TMIV_19_1),
    **dict.fromkeys(PREFIX_SEI_NAL_UNIT_TYPES, (dialects.TMC2_22,)),
}

_Fault = tuple[int, str, int | None]


class Sample(NamedTuple):
    """One NAL unit."""

    unit_header: bytes
    nal_unit_type: int
    rbsp: bytes


class Detection(NamedTuple):
    dialect: Dialect
    alike: tuple[Dialect, ...] = ()
    """Other dialects that fit, and give the same values."""
    rivals: tuple[Dialect, ...] = ()
    """Those that fit, but give other values."""

    @property
    def is_outdated(self) -> bool:
        """A dialect that was given may differ from the current syntax in nothing that is used."""
        return self.dialect.is_outdated and CURRENT not in self.alike

    @property
    def writer(self) -> str:
        """The releases that write the stream's syntax."""
        if self.dialect is dialects.PRE_STANDARD:
            return "a program from before the standard"
        named = [dialect for dialect in (self.dialect, *self.alike) if dialect.program]
        return dialects.releases(named) if named else "today's reference software"

    @property
    def doubt(self) -> str:
        if not self.rivals:
            return ""
        return (
            f"it is read as {self.writer}, but also fits {dialects.releases(self.rivals)}, "
            f"with other values; --dialect {self.rivals[0].name} chooses that"
        )


class Detector:
    """`given` names the dialect; where a release has several, the stream tells which."""

    def __init__(self, given: str | None = None) -> None:
        self.given = () if given is None else dialects.dialects_of(given)
        self._last: tuple[bytes, list[Sample], Detection] | None = None

    def detect(self, vps: bytes, nal_units: Iterable[Sample]) -> Detection:
        probe = _Probe(vps, list(_bounded(nal_units)))
        if self.given:
            best = min(self.given, key=lambda dialect: len(probe.faults(dialect)))
            ours, current = probe.fits(best), probe.fits(CURRENT)
            return Detection(best, (CURRENT,) if ours and current and _agree(ours, current) else ())
        if self._last and self._last[0] == vps:
            _, samples, last = self._last
            # Without parameter sets of its own, it goes on with those of the sequence before.
            goes_on = all(sample.nal_unit_type not in _SEQUENCE_SETS for sample in probe.samples)
            # Most streams repeat their VPS in each intra period, and one quick reading will do.
            is_same = goes_on or _without_tiles(samples) == _without_tiles(probe.samples)
            if is_same or (last.dialect is CURRENT and probe.fits(CURRENT)):
                return last
        self._last = vps, probe.samples, _detect(probe)
        return self._last[2]


def other_layout(body: Coded, context: Context) -> Dialect | None:
    """The dialect of a NAL unit that programs of today lay out in two ways, if it is the other."""
    others = _OTHER_LAYOUTS.get(context.nal_unit_type, ())
    if context.dialect.is_outdated or not others or body.if_regular():
        return None
    bodies = ((other, body._replace(arguments=(context.in_dialect(other),))) for other in others)
    return next((other for other, coded in bodies if coded.if_regular()), None)


def _without_tiles(samples: list[Sample]) -> list[Sample]:
    return [sample for sample in samples if sample.nal_unit_type not in TILE_NAL_UNIT_TYPES]


def _bounded(nal_units: Iterable[Sample]) -> Iterator[Sample]:
    seen, size = list[object](), 0
    for sample in nal_units:
        is_enough = seen.count(key := sample[:2]) >= SAMPLES_OF_A_TYPE
        if sample.nal_unit_type not in RBSP_TYPES or (is_enough and key[1] not in _ATLAS_SETS):
            continue
        if len(seen) == MAX_SAMPLES:
            return
        seen.append(key)
        if size + len(sample.rbsp) <= MAX_SAMPLED_BYTES:
            size += len(sample.rbsp)
            yield sample


def _detect(probe: _Probe) -> Detection:
    toolset, reconstruction = probe.vps[1:3].ljust(2, b"\0")
    if toolset in VDMC_TOOLSETS:
        return Detection(dialects.VDMC_14)
    if probe.vps[3:7] == bytes(4):  # Drafts have zeros where ptl_reserved_0xfff_12bits is.
        is_lost = any(_is_lost(coded.parse()) for coded in probe.read(CURRENT, leniently=True))
        return Detection(dialects.PRE_STANDARD if is_lost else CURRENT)
    older: Sequence[Dialect] = dialects.OLDER_TMC2
    newest = dialects.TMC2_22
    if toolset not in VPCC_TOOLSETS:
        is_first = reconstruction == _MIV_RECONSTRUCTION_IDC
        older = [d for d in dialects.OLDER_TMIV if d.miv_reconstruction_idc == is_first]
        newest = dialects.TMIV_19_1
    readings = {d: values for d in (CURRENT, *older) if (values := probe.fits(d))}
    if not readings:
        return _detect_damaged(probe, older)
    best, *others = readings
    alike = tuple(d for d in others if _agree(readings[best], readings[d]))
    rivals = tuple(d for d in others if d not in alike and not _has_extension_data(readings[d]))
    return Detection(best, (newest, *alike) if best is CURRENT else alike, rivals)


def _detect_damaged(probe: _Probe, older: Sequence[Dialect]) -> Detection:
    """An older dialect must cure a fault and bring none of its own, or the damage could fake it."""
    current = probe.faults(CURRENT)
    counts = {d: len(faults) for d in older if (faults := probe.faults(d, current)) < current}
    best = [dialect for dialect, count in counts.items() if count == min(counts.values())]
    return Detection(best[0], tuple(best[1:])) if best else Detection(CURRENT)


def _has_extension_data(structures: list[Structure]) -> bool:
    """Such data takes up any bits that are left, so that a wrong reading may seem to fit."""
    return any(name.endswith("_extension_data_flag") for s in structures for name in vars(s))


def _is_lost(parsed: Parsed) -> bool:
    """Whether it could not be read, or ended in the wrong place."""
    return bool(parsed.error) or any(isinstance(e.value, str) for e in parsed.violations)


def _agree(ours: object, theirs: object) -> bool:
    """Whether two readings give the same values to the elements that both have."""
    if isinstance(ours, list) and isinstance(theirs, list):
        return all(map(_agree, ours, theirs))
    if isinstance(ours, Structure) and isinstance(theirs, Structure):
        shared = table_of(type(ours)).fields.keys() & vars(ours).keys() & vars(theirs).keys()
        return all(_agree(vars(ours)[name], vars(theirs)[name]) for name in shared)
    return ours == theirs or ours != ours  # A NaN is not even equal to itself.


class _Probe(NamedTuple):
    vps: bytes
    samples: list[Sample]

    def fits(self, dialect: Dialect) -> list[Structure]:
        """The structures, or none if any is faulty."""
        values = []
        for coded in self.read(dialect, leniently=False):
            if (value := coded.if_regular()) is None:
                return []
            values.append(value)
        return values

    def faults(self, dialect: Dialect, tolerated: set[_Fault] | None = None) -> set[_Fault]:
        """With `tolerated`, it stops at the first structure that has another."""
        faults: set[_Fault] = set()
        for coded in self.read(dialect, leniently=True):
            parsed = coded.parse()
            for fault in filter(None, (parsed.error, *parsed.violations)):
                faults.add((coded.byte_offset, fault.path, fault.bit_offset))
            if tolerated is not None and not faults <= tolerated:
                break
        return faults

    def read(self, dialect: Dialect, leniently: bool) -> Iterator[Coded]:
        """Each structure in its context. A sample's number stands in for its place."""

        def value(coded: Coded) -> Any:
            return coded.parse().value if leniently else coded.if_regular()

        yield (coded := Coded(V3cParameterSet, self.vps, (dialect,)))
        start, contexts = Context(value(coded), dialect=dialect), dict[bytes, Context]()
        for number, (key, nal_unit_type, rbsp) in enumerate(self.samples, 1):
            context = contexts.get(key, start).of_type(nal_unit_type)
            if nal_unit_type in TILE_NAL_UNIT_TYPES and not _has_tiles(context):
                continue
            coded = Coded(RBSP_TYPES[nal_unit_type], rbsp, (context,), byte_offset=number)
            # Its layout is settled for each NAL unit, and so says nothing of the sequence.
            if nal_unit_type == NalUnitType.NAL_AAPS or _has_other_layout(coded, context):
                continue
            yield coded
            if context.is_changed_by(nal_unit_type) and (parsed := value(coded)):
                contexts[key] = context.after(parsed)


def _has_other_layout(coded: Coded, context: Context) -> bool:
    """By the current syntax, so that all dialects are judged by the same samples."""
    current = context.in_dialect(CURRENT)
    return other_layout(coded._replace(arguments=(current,)), current) is not None


def _has_tiles(context: Context) -> bool:
    """Tile data is slow to read, and alike in all dialects unless it has tile IDs."""
    layouts = (afps.atlas_frame_tile_information for afps in context.afps_by_id.values())
    return not context.is_vpcc and any(not a.afti_single_tile_in_atlas_frame_flag for a in layouts)
