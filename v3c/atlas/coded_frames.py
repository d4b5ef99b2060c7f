"""Groups the NAL units of an atlas sub-bitstream into frames, and counts their order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from v3c import BitstreamError, NalUnit, Structure, Unit, syntax
from v3c.atlas.faults import Fault
from v3c.syntax import NalUnitType, codes
from v3c.syntax.context import PARAMETER_SET_TYPES, Context
from v3c.units import look_at_body

SUFFIX_TYPES = (
    *codes.SUFFIX_SEI_NAL_UNIT_TYPES,
    NalUnitType.NAL_FD,
    NalUnitType.NAL_EOS,
    NalUnitType.NAL_EOB,
)


@dataclass(eq=False)
class CodedFrame:
    """A frame of atlas data or of common atlas data."""

    first: NalUnit
    """Its first tile, or its common atlas frame."""
    context: Context
    order_count: int
    starts_period: bool
    nal_units: list[NalUnit] = field(default_factory=list)
    tiles: list[tuple[NalUnit, syntax.AtlasTileLayerRbsp]] = field(default_factory=list)
    caf: syntax.CommonAtlasFrameRbsp | None = None
    sei: list[Structure] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    unreadable_tiles: int = 0

    @property
    def afps(self) -> syntax.AtlasFrameParameterSetRbsp:
        header = self.tiles[0][1].atlas_tile_header
        return self.context.afps(header.ath_atlas_frame_parameter_set_id)

    @property
    def asps(self) -> syntax.AtlasSequenceParameterSetRbsp:
        return self.context.asps(self.afps.afps_atlas_sequence_parameter_set_id)


def coded_frames(units: Iterable[Unit], common: bool, stray: list[Fault]) -> Iterator[CodedFrame]:
    """Faults go with their frame; those after the last frame are added to `stray`."""
    grouper = _Grouper(common)
    for unit in units:
        for nal_unit in unit.nal_units:
            if nal_unit.header.nal_layer_id == 0 and (finished := grouper.add(nal_unit)):
                yield finished
    stray += grouper.waiting_faults
    if grouper.frame:
        yield grouper.frame


class _Grouper:
    def __init__(self, common: bool) -> None:
        self.frame: CodedFrame | None = None
        self.waiting_faults: list[Fault] = []
        self._frame_types = codes.CAF_NAL_UNIT_TYPES if common else codes.TILE_NAL_UNIT_TYPES
        self._common = common
        self._waiting: list[NalUnit] = []
        self._waiting_sei: list[Structure] = []
        self._tile_ids: set[int] = set()
        self._lsb: int | None = None

    def add(self, nal_unit: NalUnit) -> CodedFrame | None:
        """The frame before, if this unit starts a new one."""
        nal_unit_type, finished = nal_unit.header.nal_unit_type, None
        is_picture = nal_unit_type in self._frame_types
        rbsp = self._parse(nal_unit, is_picture or nal_unit_type in PARAMETER_SET_TYPES)
        if isinstance(rbsp, syntax.SeiRbsp):
            self._waiting_sei += (p for message in rbsp.sei_message if (p := message.payload))
        if is_picture:
            finished = self._add_picture(nal_unit, rbsp)
        self._waiting.append(nal_unit)
        if self.frame and (is_picture or (nal_unit_type in SUFFIX_TYPES and not self._waiting[1:])):
            self.frame.nal_units += self._waiting
            self.frame.sei += self._waiting_sei
            self.frame.faults += self.waiting_faults
            self._waiting, self._waiting_sei, self.waiting_faults = [], [], []
        return finished

    def _parse(self, nal_unit: NalUnit, essential: bool) -> object:
        try:
            return look_at_body(nal_unit)
        except BitstreamError as error:
            self.waiting_faults.append(Fault.unreadable("unreadable", error, nal_unit, essential))
            return None

    def _add_picture(self, nal_unit: NalUnit, rbsp: object) -> CodedFrame | None:
        assert nal_unit.origin and nal_unit.origin.body
        (context,) = nal_unit.origin.body.arguments
        assert isinstance(context, Context)
        lsb, bits, element, tile_id = None, 0, "", None
        if isinstance(rbsp, syntax.CommonAtlasFrameRbsp):
            lsb = rbsp.caf_common_atlas_frm_order_cnt_lsb
            element = "caf_common_atlas_frm_order_cnt_lsb"
            bits = context.casps(rbsp.caf_common_atlas_sequence_parameter_set_id).order_count_bits
        elif isinstance(rbsp, syntax.AtlasTileLayerRbsp):
            header = rbsp.atlas_tile_header
            lsb, tile_id = header.ath_atlas_frm_order_cnt_lsb, header.ath_id
            element = "atlas_tile_header.ath_atlas_frm_order_cnt_lsb"
            afps = context.afps(header.ath_atlas_frame_parameter_set_id)
            bits = context.asps(afps.afps_atlas_sequence_parameter_set_id).order_count_bits

        finished, frame = None, self.frame
        if frame is None or not self._continues(frame, lsb, tile_id):
            finished = frame
            frame = self.frame = self._start(nal_unit, context, lsb, bits, element)
            self._tile_ids, self._lsb = set(), lsb
        if isinstance(rbsp, syntax.CommonAtlasFrameRbsp):
            frame.caf = rbsp
        elif isinstance(rbsp, syntax.AtlasTileLayerRbsp):
            frame.context = frame.context if frame.tiles else context
            frame.tiles.append((nal_unit, rbsp))
            self._tile_ids.add(rbsp.atlas_tile_header.ath_id)
        else:
            frame.unreadable_tiles += 1
        return finished

    def _continues(self, frame: CodedFrame, lsb: int | None, tile_id: int | None) -> bool:
        if self._common or tile_id in self._tile_ids:
            return False
        if lsb is not None and self._lsb is not None and lsb != self._lsb:
            return False
        afps = frame.afps if frame.tiles else next(iter(frame.context.afps_by_id.values()), None)
        tile_count = len(afps.atlas_frame_tile_information.tile_ids) if afps else 1
        return len(frame.tiles) + frame.unreadable_tiles < tile_count

    def _start(
        self, nal_unit: NalUnit, context: Context, lsb: int | None, bits: int, element: str
    ) -> CodedFrame:
        def fault(kind: str, message: str, element: str) -> None:
            self.waiting_faults.append(Fault(kind, message, nal_unit, element))

        nal_unit_type = nal_unit.header.nal_unit_type
        is_irap = nal_unit_type in (*codes.IRAP_NAL_UNIT_TYPES, NalUnitType.NAL_CAF_IDR)
        if self.frame is None and not is_irap:
            message = "the first frame of a sequence is not a random access point"
            fault("first-frame-irap", message, "nal_unit_type")
        # TMC2 gives the frames of a group IDR units with rising order counts.
        if self.frame is None or (is_irap and not (lsb and context.is_vpcc)):
            if lsb and is_irap and not context.is_vpcc:
                message = f"a random access point has order count {lsb}, not 0"
                fault("irap-order-count", message, element)
            return CodedFrame(nal_unit, context, 0, starts_period=True)
        # Frames may be left out, so a count only goes up, however far.
        before = self.frame.order_count
        step = 1 if lsb is None else (lsb - before) % (1 << bits)
        if step == 0:
            fault("repeated-order-count", f"two frames have order count {before}", element)
        return CodedFrame(nal_unit, context, before + step, starts_period=False)
