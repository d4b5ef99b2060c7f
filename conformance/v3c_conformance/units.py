"""Checks each unit as it is read, with no more than the units before it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from v3c import BitstreamError, NalUnit, Payload, Stream, Structure, Unit, syntax
from v3c.components import COMMON, Component, video_components
from v3c.edit.upgrade import upgrade_profile
from v3c.engine.reading import Parsed
from v3c.stream import scan
from v3c.syntax import NalUnitType, UnitType
from v3c.syntax.codes import ATLAS_UNIT_TYPES, DECODED_UNIT_TYPES
from v3c.syntax.context import Context
from v3c.syntax.dialects import CURRENT, PRE_STANDARD
from v3c.units import lend_body
from v3c_conformance.recorder import Place, Recorder
from v3c_conformance.rules import (
    atlas,
    constraints,
    decoding,
    dialect,
    portability,
    profile,
    sei,
    video,
    views,
    vps,
)
from v3c_conformance.rules import syntax as reading
from v3c_conformance.rules.order import FRAME_TYPES, NalOrder

_LENT_BYTES = 1 << 18  # Parsed patches take a hundred times as much.


class _SubBitstream:
    def __init__(self, is_common: bool) -> None:
        self.order = NalOrder(is_common)
        self.set_types = (
            [NalUnitType.NAL_CASPS] if is_common else [NalUnitType.NAL_ASPS, NalUnitType.NAL_AFPS]
        )
        self.lost_sets: set[int] = set()
        """The types of parameter set whose last one could not be read."""

    def can_read(self, nal_unit_type: int) -> bool:
        if nal_unit_type == NalUnitType.NAL_AFPS:
            return NalUnitType.NAL_ASPS not in self.lost_sets
        return not self.lost_sets or nal_unit_type not in FRAME_TYPES


class UnitChecker:
    def __init__(self, recorder: Recorder, check_video: bool) -> None:
        self.profiles: dict[str, None] = {}
        self.has_skipped = False
        self._recorder, self._check_video = recorder, check_video
        self._vps_by_id: dict[int, tuple[syntax.V3cParameterSet, set[Component]]] = {}
        self._has_lost_vps = False
        self._dialect = CURRENT
        self._sub_bitstreams: dict[Component, _SubBitstream] = {}
        self._is_decodable = True
        self._videos: set[Component] = set()
        self._portability = portability.Portability()
        self._lent: deque[tuple[NalUnit, int]] = deque()
        self._lent_bytes = 0

    def checked(self, stream: Stream, on_unit: Callable[[Unit], None]) -> Iterator[Unit]:
        """The units that a decoder can go on with. `on_unit` is given all."""
        self._recorder.apply(*reading.FRAMING[:3])
        irregular = [element for element in stream.elements() if element.expected]
        reading.check_elements(self._recorder.at(None), irregular)
        try:
            for unit in scan(stream):
                on_unit(unit)
                if self._check(unit):
                    yield unit
                else:
                    self.has_skipped = True
        except BitstreamError as error:
            if self._dialect is not PRE_STANDARD:
                reading.report_framing(self._recorder.at(None), error)
        for sub_bitstream in self._sub_bitstreams.values():
            sub_bitstream.order.finish()

    def _check(self, unit: Unit) -> bool:
        assert unit.origin
        place, unit_type = self._recorder.at(unit), unit.header.vuh_unit_type
        if detection := unit.origin.detection:
            self._dialect = detection.dialect
            dialect.check_dialect(place, detection)
        if self._dialect is PRE_STANDARD:
            return False
        if unit.framing_error:
            reading.report_framing(place, unit.framing_error)
        if self._dialect.mesh:
            self._check_mesh_unit(place, unit)
            return False
        message = f"the unit has the reserved type {unit_type}, and is skipped"
        is_known = unit_type in DECODED_UNIT_TYPES
        at = place / "vuh_unit_type"
        if not at.require(decoding.RESERVED_UNIT_TYPE, is_known, "0 to 6", message=message):
            return False
        reading.check_elements(place, unit.origin.header_violations)
        if unit_type == UnitType.V3C_VPS:
            return self._check_vps(place, unit)
        active = self._active_vps(place, unit)
        if unit_type in ATLAS_UNIT_TYPES:
            self._check_atlas_unit(place, unit, active)
        elif self._check_video and not unit.framing_error:
            assert isinstance(unit.payload, Payload)
            component = Component.of(unit.header)
            video.check_video_unit(place, unit.payload, active, component not in self._videos)
            self._videos.add(component)
        return self._is_decodable

    def _check_mesh_unit(self, place: Place, unit: Unit) -> None:
        assert unit.origin
        vps = None if unit.framing_error else unit.origin.parameter_set
        if vps and (found := self._read(place, vps, lambda _: None)):
            self.profiles[profile.describe_profile(found)] = None

    def _check_vps(self, place: Place, unit: Unit) -> bool:
        assert unit.origin and unit.origin.body

        def check(parameter_set: syntax.V3cParameterSet) -> None:
            upgrade_profile(parameter_set, self._dialect)
            vps.check_vps(place, parameter_set)

        # An outdated one is changed by its check.
        parsed = unit.origin.body.parse() if self._dialect.is_outdated else unit.origin.look()
        found = None if unit.framing_error else self._read(place, parsed, check)
        lend_body(unit, unit.origin.look().value)
        videos = _videos(place, found) if found else None
        self._has_lost_vps, self._is_decodable = videos is None, False
        if found and videos is not None:
            atlases = (Component(UnitType.V3C_AD, atlas_id) for atlas_id in found.vps_atlas_id)
            announced = {COMMON, *atlases, *videos}
            self._vps_by_id[found.vps_v3c_parameter_set_id] = found, announced
            self.profiles[profile.describe_profile(found)] = None
            known = profile.profile_of(found)
            # Of an unknown profile that is not MIV, nothing says what its frames are made of.
            self._is_decodable = bool(known or found.miv_extension)
            constraints.check_decoder_count(place / "profile_tier_level", found, videos)
            if known in profile.ANY_MIV:
                self._portability.check_vps(place, found, videos)
        return self._is_decodable

    def _active_vps(self, place: Place, unit: Unit) -> syntax.V3cParameterSet | None:
        """The VPS of a unit, if it is known and announces the unit."""
        header = unit.header
        if self._has_lost_vps:
            return None
        at, vps_id = place / "vuh_v3c_parameter_set_id", header.vuh_v3c_parameter_set_id
        message = f"no VPS with ID {vps_id} came before this unit"
        expected = " or ".join(map(str, self._vps_by_id)) or "a VPS first"
        if not at.require(
            decoding.VPS_REFERENCE, vps_id in self._vps_by_id, expected, message=message
        ):
            return None
        active, announced = self._vps_by_id[vps_id]
        component, unit_type = Component.of(header), header.vuh_unit_type
        profile.UNIT_TYPE.check(place / "vuh_unit_type", profile.profile_of(active), unit_type)
        is_atlas_data = unit_type in ATLAS_UNIT_TYPES
        has_atlas = header.vuh_atlas_id in active.vps_atlas_id
        is_announced = (place / ("vuh_unit_type" if has_atlas else "vuh_atlas_id")).require(
            decoding.ATLAS_UNANNOUNCED if is_atlas_data else decoding.VIDEO_UNANNOUNCED,
            component in announced,
            "a component of the VPS",
            found=component,
            message=f"the VPS does not announce {component}",
        )
        return active if is_announced else None

    def _check_atlas_unit(
        self, place: Place, unit: Unit, active: syntax.V3cParameterSet | None
    ) -> None:
        assert unit.origin
        self._recorder.apply(reading.NAL_SIZE)
        if unit.origin.body:
            reading.check_elements(place, unit.origin.body.parse().violations)
        component = Component.of(unit.header)
        if component not in self._sub_bitstreams:
            self._sub_bitstreams[component] = _SubBitstream(component == COMMON)
        state = self._sub_bitstreams[component]
        for index, nal_unit in enumerate(unit.nal_units):
            is_sound = self._check_nal_unit(nal_unit, state, active, component.atlas_id)
            if not is_sound and unit.framing_error:
                # A wrong size shows only later, and all between is split at the wrong places.
                state.lost_sets.update(state.set_types)
                for rest in unit.nal_units[index:]:
                    self._recorder.mute(rest)
                return

    def _check_nal_unit(
        self,
        nal_unit: NalUnit,
        state: _SubBitstream,
        active: syntax.V3cParameterSet | None,
        atlas_id: int,
    ) -> bool:
        """Whether it could be read."""
        assert nal_unit.origin
        place, header = self._recorder.at(nal_unit), nal_unit.header
        kind, body = header.nal_unit_type, nal_unit.origin.body
        reading.check_elements(place, nal_unit.origin.header_violations)
        if temporal_id := header.nal_temporal_id_plus1:
            at = place / "nal_temporal_id_plus1"
            profile.TEMPORAL_ID.check(at, profile.profile_of(active), temporal_id)
        if not state.order.check_header(place, nal_unit):
            self._recorder.mute(nal_unit)
            return False
        if body is None:
            return True
        if not state.can_read(kind):
            self._recorder.mute(nal_unit)
            return True
        (context,) = body.arguments
        assert isinstance(context, Context)

        def check_body(rbsp: Structure) -> None:
            state.order.check_body(place, rbsp)
            reading.check_extension_bits(place, rbsp)
            _check_rbsp(place, nal_unit, rbsp, context, active, atlas_id)
            if profile.profile_of(active) in profile.ANY_MIV:
                self._portability.check(place, rbsp, kind, context, atlas_id)

        rbsp = self._read(place, nal_unit.origin.look(), check_body)
        if rbsp is not None:
            self._lend(nal_unit, rbsp, nal_unit.origin.size)
            state.lost_sets.discard(kind)
        elif kind in state.set_types:
            state.lost_sets.add(kind)
        return rbsp is not None

    def _lend(self, nal_unit: NalUnit, rbsp: Structure, size: int) -> None:
        """The decoder comes next, and need not parse the latest NAL units again."""
        lend_body(nal_unit, rbsp)
        self._lent.append((nal_unit, size))
        self._lent_bytes += size
        while self._lent_bytes > _LENT_BYTES:
            oldest, size = self._lent.popleft()
            lend_body(oldest, None)
            self._lent_bytes -= size

    def _read(self, place: Place, parsed: Parsed, check: Callable[[Any], None]) -> Any:
        """The body, after its `check`. None if it is unreadable, or ends in the wrong place."""
        assert place.unit
        value = parsed.value
        misread = [element for element in parsed.violations if reading.is_misread(element)]
        if not reading.check_readable(place, parsed) or value is None:
            value = None
        elif misread and reading.TRAILING_BITS.id not in self._recorder.ignored:
            with self._recorder.earliest_only():
                reading.check_elements(place, parsed.violations)
                check(value)
            reading.check_elements(place, misread[:1])
            value = None
        else:
            reading.check_elements(place, parsed.violations)
            check(value)
        if value is None:
            self._recorder.mute(place.unit)
        return value


def _videos(place: Place, found: syntax.V3cParameterSet) -> list[Component] | None:
    try:
        return list(video_components(found))
    except BitstreamError as error:
        reading.report_error(place, decoding.SIZE_LIMIT, error)
        return None


def _check_rbsp(
    place: Place,
    nal_unit: NalUnit,
    rbsp: Structure,
    context: Context,
    active: syntax.V3cParameterSet | None,
    atlas_id: int,
) -> None:
    kind = nal_unit.header.nal_unit_type
    if isinstance(rbsp, syntax.AtlasTileLayerRbsp):
        place.recorder.apply(reading.PARAMETER_SET_REFERENCE)
        atlas.check_tile(place, rbsp, kind, active)
    elif isinstance(rbsp, syntax.AtlasSequenceParameterSetRbsp) and active:
        atlas.check_asps(place, rbsp, active, active.atlas_index(atlas_id))
    elif isinstance(rbsp, syntax.AtlasFrameParameterSetRbsp):
        asps = context.asps(rbsp.afps_atlas_sequence_parameter_set_id)
        atlas.check_afps(place, rbsp, asps, active)
    elif isinstance(rbsp, syntax.CommonAtlasSequenceParameterSetRbsp) and active:
        views.check_casps(place, rbsp, active)
    elif isinstance(rbsp, syntax.CommonAtlasFrameRbsp):
        views.check_caf(place, rbsp, kind, profile.profile_of(active))
    elif isinstance(rbsp, syntax.SeiRbsp):
        dialect.check_sei_layout(place, nal_unit)
        sei.check_sei(place, nal_unit, rbsp, active)
