"""SEI messages: their place, their numbers and their references."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TypeVar

from v3c import NalUnit, Structure, syntax
from v3c.atlas.coded_frames import CodedFrame
from v3c.syntax.codes import SEI_NAL_UNIT_TYPES
from v3c.syntax.sei.codes import PayloadType
from v3c.syntax.sei.message import may_carry
from v3c.units import body_or_bytes
from v3c_conformance.recorder import Place, Recorder
from v3c_conformance.rule import DERIVED, TMIV_PARSER, error, warning
from v3c_conformance.rules.views import check_quaternion

_S = TypeVar("_S", bound=Structure)
_SMALLEST_HALF = 2.0**-14
_VIEWPORT_QUATERNION_ONE = 1 << 14
_WITH_FLOATS = (
    syntax.ViewingSpace,
    syntax.GeometryUpscalingParameters,
    syntax.ViewportCameraParameters,
    syntax.ViewportPosition,
)

RESERVED = warning(
    "sei-reserved",
    "Each SEI message has a known type, and is in the prefix or suffix unit that its type needs.",
    TMIV_PARSER,
    "Decoders skip the message. For private data use user_data_unregistered.",
)
HALF_FLOAT = error(
    "sei-half-float",
    "A 16-bit float is zero or a normal number: not subnormal, infinite or NaN.",
    TMIV_PARSER,
    "Round values under 2^-14 to zero, and keep values within 65504.",
)
VIEWPORT = error(
    "sei-viewport",
    "The position of a recommended viewport is finite, and its camera has no NaN.",
    DERIVED,
    "Write finite numbers.",
)
REFERENCE = error(
    "sei-reference",
    "The views and atlases that an SEI message names exist.",
    DERIVED,
    "Name a view by its index in the view parameter list, and an atlas by its ID in the VPS.",
)


def messages(place: Place, sei: syntax.SeiRbsp) -> Iterator[tuple[Place, Structure]]:
    for n, message in enumerate(sei.sei_message):
        if payload := message.payload:
            name = PayloadType(message.payload_type).name.lower()
            yield place / f"sei_message[{n}].{name}", payload


def messages_of(
    recorder: Recorder, frame: CodedFrame, kind: type[_S]
) -> Iterator[tuple[Place, _S]]:
    """Those of one kind that came with a frame."""
    if any(isinstance(payload, kind) for payload in frame.sei):
        for nal_unit in frame.nal_units:
            is_sei = nal_unit.header.nal_unit_type in SEI_NAL_UNIT_TYPES
            if is_sei and isinstance(sei := body_or_bytes(nal_unit), syntax.SeiRbsp):
                found = messages(recorder.at(nal_unit), sei)
                yield from ((at, payload) for at, payload in found if isinstance(payload, kind))


def check_sei(
    place: Place, nal_unit: NalUnit, sei: syntax.SeiRbsp, vps: syntax.V3cParameterSet | None
) -> None:
    for n, message in enumerate(sei.sei_message):
        kind = message.payload_type
        is_known = kind in tuple(PayloadType)
        (place / f"sei_message[{n}].payload_type").require(
            RESERVED,
            is_known and may_carry(nal_unit.header.nal_unit_type, kind),
            "a type that this NAL unit can carry",
            cause="it belongs in the other of the prefix and suffix units" if is_known else "",
        )
    found = list(messages(place, sei))
    if any(isinstance(payload, _WITH_FLOATS) for _, payload in found):
        _check_floats(place, nal_unit)
    for at, payload in found:
        if isinstance(payload, syntax.ViewingSpace):
            for e, shape in enumerate(payload.elementary_shape):
                _check_rotations(at / f"elementary_shape[{e}]", shape)
        elif isinstance(payload, syntax.ViewportPosition) and not payload.vp_cancel_flag:
            parts = payload.vp_rotation_qx, payload.vp_rotation_qy, payload.vp_rotation_qz
            scaled = [part / _VIEWPORT_QUATERNION_ONE for part in parts]
            check_quaternion(at / "vp_rotation_qx", scaled, 2 / _VIEWPORT_QUATERNION_ONE)
        elif isinstance(payload, syntax.AtlasObjectAssociation) and vps:
            for j, atlas_id in enumerate(payload.aoa_atlas_id):
                exists = atlas_id in vps.vps_atlas_id
                (at / f"aoa_atlas_id[{j}]").require(REFERENCE, exists, "an atlas ID of the VPS")


def check_view_references(recorder: Recorder, frame: CodedFrame, view_count: int) -> None:
    for place, space in messages_of(recorder, frame, syntax.ViewingSpace):
        for e, shape in enumerate(space.elementary_shape):
            for s, index in enumerate(shape.es_view_idx if shape.es_camera_inferred_flag else ()):
                at = place / f"elementary_shape[{e}].es_view_idx[{s}]"
                at.require(REFERENCE, index < view_count, f"0 to {view_count - 1}")


def _check_floats(place: Place, nal_unit: NalUnit) -> None:
    assert nal_unit.origin
    for element in (e for top in nal_unit.origin.elements() for e in top.walk()):
        at, value = place / element.path.removeprefix(f"{nal_unit.path}."), element.value
        if element.descriptor == "fl(16)":
            is_normal = not value or _SMALLEST_HALF <= abs(value) < math.inf
            at.require(HALF_FLOAT, is_normal, "zero or a normal number", topic="half")
        elif element.name == "vp_position":
            at.require(VIEWPORT, math.isfinite(value), "a finite number")
        elif element.name.startswith("vcp_") and isinstance(value, float):
            at.require(VIEWPORT, not math.isnan(value), "a number")


def _check_rotations(place: Place, shape: syntax.ElementaryShape) -> None:
    for name in (
        "es_primitive_shape_quat_{}",
        "es_primitive_shape_viewing_direction_quat_{}_center",
    ):
        axes = (getattr(shape, name.format(axis)) for axis in "xyz")
        for s, parts in enumerate(zip(*axes, strict=True)):
            if all(map(math.isfinite, parts)):
                check_quaternion(place / f"{name.format('x')}[{s}]", list(parts), 2e-3)
