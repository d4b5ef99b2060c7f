"""Groups atlas NAL units into frames and intra periods by their headers alone.

Containers go by this for writing and for reading. It leaves patches unread, and keeps every unit.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from v3c.atlas.coded_frames import SUFFIX_TYPES
from v3c.carriage.sample_entry import ATLAS
from v3c.engine.reading import Coded
from v3c.syntax.codes import NalUnitType
from v3c.syntax.context import MAX_PARAMETER_SETS, Context
from v3c.syntax.nal_types import RBSP_TYPES
from v3c.syntax.tile import AtlasTileHeader
from v3c.units import NAL_HEADER_SIZE

COMMON_TYPES = (NalUnitType.NAL_CASPS, NalUnitType.NAL_CAF_IDR, NalUnitType.NAL_CAF_TRIAL)

_SET_TYPES = (
    NalUnitType.NAL_ASPS,
    NalUnitType.NAL_AFPS,
    NalUnitType.NAL_AAPS,
    NalUnitType.NAL_CASPS,
)
_TILE_HEADER_BYTES = 256


@dataclass
class Frame:
    time: float
    """What came with its first tile."""
    order_count: int = 0
    tile_count: int = 0
    nal_units: list[bytes] = field(default_factory=list)


@dataclass
class Period:
    frames: list[Frame]
    context: Context
    """With `parameter_sets`, what is in force at its first frame."""
    parameter_sets: list[bytes]

    @property
    def nal_units(self) -> list[bytes]:
        return [unit for frame in self.frames for unit in frame.nal_units]


def set_key(nal_unit: bytes) -> tuple[int, int] | None:
    """The type and ID of a parameter set."""
    kind, start = ATLAS.type_of(nal_unit), int.from_bytes(nal_unit[2:4].ljust(2, b"\0"))
    if kind not in _SET_TYPES:
        return None
    if kind == NalUnitType.NAL_CASPS:
        return kind, start >> 12
    zeros = min(16 - start.bit_length(), 7)  # The others start with their ID as ue(v).
    return kind, (start >> 15 - 2 * zeros) - 1


class PeriodFinder:
    """Follows one sub-bitstream."""

    def __init__(self) -> None:
        self._context = Context()
        self._sets: dict[tuple[int, int], bytes] = {}

    def periods(
        self, nal_units: Iterable[tuple[bytes, float]], start: Context, setup: Iterable[bytes] = ()
    ) -> Iterator[Period]:
        """`start` has the VPS and the dialect. `setup` has parameter sets from elsewhere."""
        self._context = self._context._replace(vps=start.vps, dialect=start.dialect)
        for unit in setup:
            self._note_set(unit)
        period: Period | None = None
        waiting: list[bytes] = []
        tile_ids: set[int] = set()
        last_lsb, time = None, 0.0
        for unit, time in nal_units:
            kind = ATLAS.type_of(unit)
            waiting.append(unit)
            self._note_set(unit)
            if kind in ATLAS.pictures:
                lsb, bits, tile_id = self._read_header(kind, unit[NAL_HEADER_SIZE:])
                if period is None or lsb is None or lsb != last_lsb or tile_id in tile_ids:
                    # TMC2 gives the frames of a group IDR units with rising order counts.
                    is_irap = kind in ATLAS.random_access and not (lsb and self._context.is_vpcc)
                    if period is None or is_irap:
                        if period:
                            yield period
                        period = self._period(time)
                    else:
                        before = period.frames[-1].order_count
                        step = 1 if lsb is None else (lsb - before) % (1 << bits)
                        period.frames.append(Frame(time, before + max(step, 1)))
                    tile_ids, last_lsb = set(), lsb
                tile_ids.add(tile_id)
                period.frames[-1].tile_count += 1
            elif waiting[1:] or kind not in SUFFIX_TYPES:
                continue
            if period:
                period.frames[-1].nal_units += waiting
                waiting = []
        if period := period or (self._period(time) if waiting else None):
            period.frames[-1].nal_units += waiting
            yield period

    def _period(self, time: float) -> Period:
        return Period([Frame(time)], self._context, [self._sets[key] for key in sorted(self._sets)])

    def _note_set(self, unit: bytes) -> None:
        key = set_key(unit)
        if key and (key in self._sets or len(self._sets) < MAX_PARAMETER_SETS):
            self._sets[key] = unit
            context = self._context.of_type(key[0])
            if context.is_changed_by(key[0]):
                coded = Coded(RBSP_TYPES[key[0]], unit[NAL_HEADER_SIZE:], (context,))
                if parsed := coded.parse().value:
                    self._context = context.after(parsed)

    def _read_header(self, kind: int, rbsp: bytes) -> tuple[int | None, int, int]:
        """The low bits of the order count, if they can be read; their number; and the tile ID."""
        context = self._context.of_type(kind)
        if kind in COMMON_TYPES:
            start = int.from_bytes(rbsp[:4].ljust(4, b"\0"))
            casps = context.casps_by_id.get(start >> 28)
            if not casps or (bits := casps.order_count_bits) > 28:
                return None, 0, 0
            return start >> 28 - bits & (1 << bits) - 1, bits, 0
        header = Coded(AtlasTileHeader, rbsp[:_TILE_HEADER_BYTES], (context,)).if_regular(False)
        if header is None:
            return None, 0, 0
        afps = context.afps(header.ath_atlas_frame_parameter_set_id)
        bits = context.asps(afps.afps_atlas_sequence_parameter_set_id).order_count_bits
        return header.ath_atlas_frm_order_cnt_lsb, bits, header.ath_id
