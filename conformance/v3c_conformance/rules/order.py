"""The order of the NAL units in an atlas sub-bitstream, and what may change when."""

from __future__ import annotations

from v3c import NalUnit, Structure, syntax
from v3c.syntax import NalUnitType as N
from v3c.syntax import codes
from v3c_conformance.recorder import Place
from v3c_conformance.rule import DERIVED, TMIV_DECODER, error, unchecked
from v3c_conformance.rules.syntax import FRAMING

NAL_TYPE = error(
    "nal-type",
    "Tiles, ASPS and AFPS are in atlas units; CASPS and its frames are in common atlas units.",
    TMIV_DECODER,
    "Correct the type of the NAL unit or of the V3C unit.",
)
RESERVED_NAL_TYPE = unchecked(
    "nal-type-reserved",
    "No NAL unit has a reserved type.",
    "The stream may follow a later edition. For private data use types 56 to 63.",
)
LAYER = error(
    "nal-layer", "All NAL units are in layer 0.", "TMIV's and TMC2's writers", "Clear nal_layer_id."
)
NAL_ORDER = error(
    "nal-order",
    "Each access unit has, in order: delimiters, prefix units, a frame, suffix units, end markers.",
    TMIV_DECODER,
    "Move the NAL unit. Parameter sets and prefix SEI need a frame after them.",
    after=(*FRAMING, NAL_TYPE, RESERVED_NAL_TYPE),
)
END_OF_SEQUENCE = error(
    "irap-after-end",
    "The frame after an end of sequence or of bitstream is a random access point.",
    DERIVED,
    "Remove the end marker, or make the next frame an IDR frame.",
)
SET_CHANGED = error(
    "parameter-set-changed",
    "The content of an ASPS or CASPS changes only at a random access point.",
    TMIV_DECODER,
    "Repeat the parameter set unchanged, or start a new intra period.",
)
AAPS_REFERENCE = error(
    "aaps-reference",
    "A tile refers to an AAPS that came before it, or to ID 0.",
    DERIVED,
    "Send the AAPS first, or write 0.",
)

FRAME_TYPES = (*codes.TILE_NAL_UNIT_TYPES, *codes.CAF_NAL_UNIT_TYPES)
_COMMON_ONLY = (N.NAL_CASPS, *codes.CAF_NAL_UNIT_TYPES)
_ATLAS_ONLY = (N.NAL_ASPS, N.NAL_AFPS, *codes.TILE_NAL_UNIT_TYPES)

_DELIMITER, _PREFIX, _FRAME, _SUFFIX, _END_OF_SEQUENCE, _END_OF_BITSTREAM = range(6)
_STAGES: dict[int, int] = {
    **dict.fromkeys((N.NAL_AUD, N.NAL_V3C_AUD), _DELIMITER),
    **dict.fromkeys((N.NAL_ASPS, N.NAL_AFPS, N.NAL_AAPS, N.NAL_CASPS), _PREFIX),
    **dict.fromkeys((*codes.PREFIX_SEI_NAL_UNIT_TYPES, *range(56, 60)), _PREFIX),
    **dict.fromkeys(FRAME_TYPES, _FRAME),
    **dict.fromkeys((*codes.SUFFIX_SEI_NAL_UNIT_TYPES, N.NAL_FD, *range(60, 64)), _SUFFIX),
    N.NAL_EOS: _END_OF_SEQUENCE,
    N.NAL_EOB: _END_OF_BITSTREAM,
}


def _name(nal_unit_type: int) -> str:
    return codes.labels(N).get(nal_unit_type, f"type {nal_unit_type}")


class NalOrder:
    """Follows one atlas sub-bitstream, or the common one."""

    def __init__(self, is_common: bool) -> None:
        self._foreign = _ATLAS_ONLY if is_common else _COMMON_ONLY
        self._last: tuple[Place, int] | None = None
        self._has_ended = False
        self._sets: dict[int, Structure] = {}
        self._changed: list[Place] = []
        self._aaps_ids = {0}

    def check_header(self, place: Place, nal_unit: NalUnit) -> bool:
        """Whether the NAL unit belongs in this sub-bitstream."""
        kind, at = nal_unit.header.nal_unit_type, place / "nal_unit_type"
        (place / "nal_layer_id").require(LAYER, nal_unit.header.nal_layer_id == 0, 0)
        message = f"the NAL unit has the reserved type {kind}, and is skipped"
        if not at.require(RESERVED_NAL_TYPE, kind in _STAGES, "a known type", message=message):
            return False
        unit = "an atlas" if self._foreign is _COMMON_ONLY else "a common atlas"
        if not at.require(NAL_TYPE, kind not in self._foreign, f"a type that {unit} unit can hold"):
            return False
        self._check_stage(at, kind)
        if _STAGES[kind] == _FRAME:
            self._check_frame(at, kind in codes.IRAP_NAL_UNIT_TYPES or kind == N.NAL_CAF_IDR)
        self._has_ended |= _STAGES[kind] >= _END_OF_SEQUENCE
        return True

    def check_body(self, place: Place, rbsp: Structure) -> None:
        if isinstance(rbsp, syntax.AtlasSequenceParameterSetRbsp):
            self._note_set(place, rbsp.asps_atlas_sequence_parameter_set_id, rbsp)
        elif isinstance(rbsp, syntax.CommonAtlasSequenceParameterSetRbsp):
            self._note_set(place, rbsp.casps_common_atlas_sequence_parameter_set_id, rbsp)
        elif isinstance(rbsp, syntax.AtlasAdaptationParameterSetRbsp):
            self._aaps_ids.add(rbsp.aaps_atlas_adaptation_parameter_set_id)
        elif isinstance(rbsp, syntax.AtlasTileLayerRbsp):
            (place / "atlas_tile_header.ath_atlas_adaptation_parameter_set_id").require(
                AAPS_REFERENCE,
                rbsp.atlas_tile_header.ath_atlas_adaptation_parameter_set_id in self._aaps_ids,
                "0, or the ID of an earlier AAPS",
            )

    def finish(self) -> None:
        if self._last:
            place, kind = self._last
            message = f"the sub-bitstream ends with {_name(kind)}, which needs a frame after it"
            place.require(NAL_ORDER, _STAGES[kind] >= _FRAME, "a frame after it", message=message)

    def _check_stage(self, place: Place, kind: int) -> None:
        stage, before = _STAGES[kind], _STAGES[self._last[1]] if self._last else _DELIMITER
        starts_anew = before >= _FRAME >= stage
        in_order = starts_anew or (before <= stage and (before >= _FRAME or stage <= _FRAME))
        what = _name(self._last[1]) if self._last else "the start of the sub-bitstream"
        message = f"{_name(kind)} cannot follow {what}"
        if place.require(NAL_ORDER, in_order, f"a type that may follow {what}", message=message):
            self._last = place, kind

    def _check_frame(self, place: Place, is_irap: bool) -> None:
        if self._has_ended:
            place.require(END_OF_SEQUENCE, is_irap, "a random access type after the end marker")
        for changed in self._changed:
            message = "this replaces a parameter set of the same ID inside an intra period"
            changed.require(SET_CHANGED, is_irap, "the same content as before", message=message)
        self._has_ended, self._changed = False, []

    def _note_set(self, place: Place, set_id: int, rbsp: Structure) -> None:
        if earlier := self._sets.get(set_id):
            place.recorder.apply(SET_CHANGED)
            if earlier != rbsp:
                self._changed.append(place)
        self._sets[set_id] = rbsp
