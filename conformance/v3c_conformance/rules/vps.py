"""The V3C parameter set."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from v3c import syntax
from v3c.atlas.tiles import Rectangle
from v3c.syntax import AttributeType, RegionType, VpsExtensionType
from v3c_conformance.recorder import Place
from v3c_conformance.rule import DERIVED, TMIV_PARSER, V3C, Rule, error
from v3c_conformance.rules import profile as allowed
from v3c_conformance.rules.constraints import check_level, check_promise, check_still_level
from v3c_conformance.rules.profile import ANY_MIV, ANY_VPCC, Profile, profile_of
from v3c_conformance.rules.syntax import EXTENSION_DATA, EXTENSION_LENGTH

_MAX_COMPARED_REGIONS = 256

ATLAS_ID = error(
    "atlas-id-unique", "No two atlases have the same ID.", DERIVED, "Give each atlas its own ID."
)
EXTENSION_ONCE = error(
    "vps-extension-unique",
    "The VPS has each type of extension at most once.",
    DERIVED,
    "Merge the extensions, or drop one.",
)
ATTRIBUTE_SPECIFIED = error(
    "attribute-type",
    "Each attribute has a specified type.",
    f"{V3C} 8.4.4.5",
    "Write a type from 0 to 4.",
    after=(allowed.ATTRIBUTE_TYPE.rule,),
)
NORMAL_CHANNELS = error(
    "attribute-normal",
    "Normals have three channels.",
    f"{V3C} 8.4.4.5",
    "Set ai_attribute_dimension_minus1 to 2.",
)
DEVICE_MODEL = error(
    "capture-device-unique",
    "No two capture device models have the same ID.",
    TMIV_PARSER,
    "Give each model its own ID.",
)
REGION_COMPONENT = error(
    "packed-region-component",
    "The regions of a packed video carry the components that it announces, and no others.",
    TMIV_PARSER,
    "Make the pin_..._present_flag elements match the types of the regions.",
)
REGION_OVERLAP = error(
    "packed-region-overlap",
    "The regions of a packed video do not overlap.",
    DERIVED,
    "Move or shrink a region.",
)
REGION_IN_ATLAS = error(
    "packed-region-in-atlas",
    "A region of a packed video unpacks to a place inside the atlas.",
    DERIVED,
    "Correct the region's size or its unpacked position.",
)


def check_unique(place: Place, rule: Rule, name: str, values: Sequence[int]) -> None:
    """`values` are those of the list element `name` under `place`."""
    first: dict[int, int] = {}
    for index, value in enumerate(values):
        earlier = first.setdefault(value, index)
        expected = f"a value other than that of {name}[{earlier}]"
        (place / f"{name}[{index}]").require(rule, earlier == index, expected)


def check_capture_devices(place: Place, cdi: syntax.CaptureDeviceInformation | None) -> None:
    if cdi:
        place /= "capture_device_information"
        check_unique(place, DEVICE_MODEL, "cdi_device_model_id", cdi.cdi_device_model_id)


def check_vps(place: Place, vps: syntax.V3cParameterSet) -> None:
    profile = profile_of(vps)
    allowed.check_profile_tier_level(place / "profile_tier_level", vps)
    check_still_level(place / "profile_tier_level", vps)
    count = place / "vps_atlas_count_minus1"
    allowed.ATLAS_COUNT.check(count, profile, vps.vps_atlas_count_minus1)
    check_promise(count, vps, "ptc_max_atlas_count_minus1", vps.vps_atlas_count_minus1)
    check_unique(place, ATLAS_ID, "vps_atlas_id", vps.vps_atlas_id)
    for k in range(len(vps.vps_atlas_id)):
        _check_atlas(place, vps, profile, k)
    _check_extensions(place, vps, profile)


def _check_atlas(
    place: Place, vps: syntax.V3cParameterSet, profile: Profile | None, k: int
) -> None:
    def element(name: str) -> tuple[Place, int]:
        return place / f"{name}[{k}]", getattr(vps, name)[k]

    at, maps = element("vps_map_count_minus1")
    allowed.MAP_COUNT.check(at, profile, maps)
    check_promise(at, vps, "ptc_max_map_count_minus1", maps)
    check_level(at, vps, "maps", maps + 1)
    at, separate = element("vps_multiple_map_streams_present_flag")
    check_promise(at, vps, "ptc_multiple_map_streams_constraint_flag", separate)
    if maps:
        allowed.MAP_STREAMS.check(at, profile, separate)
    at, occupancy = element("vps_occupancy_video_present_flag")
    allowed.OCCUPANCY_VIDEO.check(at, profile, occupancy)
    at, geometry = element("vps_geometry_video_present_flag")
    allowed.GEOMETRY_VIDEO.check(at, profile, geometry)
    if profile is not allowed.RESTRICTED:
        check_promise(at, vps, "ptc_restricted_geometry_flag", geometry)
    if gi := vps.geometry_information[k]:
        at = place / f"geometry_information[{k}].gi_geometry_msb_align_flag"
        allowed.MSB_ALIGNMENT.check(at, profile, gi.gi_geometry_msb_align_flag)
    if ai := vps.attribute_information[k]:
        _check_attributes(place / f"attribute_information[{k}]", vps, profile, ai)


def _check_attributes(
    place: Place,
    vps: syntax.V3cParameterSet,
    profile: Profile | None,
    ai: syntax.AttributeInformation,
) -> None:
    allowed.ATTRIBUTE_COUNT.check(place / "ai_attribute_count", profile, ai.ai_attribute_count)
    check_level(place / "ai_attribute_count", vps, "attributes", ai.ai_attribute_count)
    if profile is allowed.RESTRICTED:
        rule = allowed.ATTRIBUTE_TYPE.rule
        check_unique(place, rule, "ai_attribute_type_id", ai.ai_attribute_type_id)
    for i, kind in enumerate(ai.ai_attribute_type_id):
        at = place / f"ai_attribute_type_id[{i}]"
        allowed.ATTRIBUTE_TYPE.check(at, profile, kind)
        if profile:
            at.require(ATTRIBUTE_SPECIFIED, kind <= AttributeType.ATTR_NORMAL, "0 to 4")

        at = place / f"ai_attribute_dimension_minus1[{i}]"
        last = ai.ai_attribute_dimension_minus1[i]
        if kind == AttributeType.ATTR_TEXTURE or profile is allowed.BASIC:
            allowed.THREE_CHANNELS.check(at, profile, last)
        elif kind == AttributeType.ATTR_TRANSPARENCY:
            allowed.ONE_CHANNEL.check(at, profile, last)
        if kind == AttributeType.ATTR_NORMAL:
            at.require(NORMAL_CHANNELS, last == 2, 2)
        check_promise(at, vps, "ptc_attribute_max_dimension_minus1", last)
        check_level(at, vps, "attribute_dimensions", last + 1)

        at = place / f"ai_attribute_dimension_partitions_minus1[{i}]"
        partitions = ai.ai_attribute_dimension_partitions_minus1[i]
        check_promise(at, vps, "ptc_attribute_max_dimension_partitions_minus1", partitions)
        at = place / f"ai_attribute_msb_align_flag[{i}]"
        allowed.MSB_ALIGNMENT.check(at, profile, ai.ai_attribute_msb_align_flag[i])


def _check_extensions(place: Place, vps: syntax.V3cParameterSet, profile: Profile | None) -> None:
    if vps.vps_extension:
        place.recorder.apply(EXTENSION_LENGTH)
    check_unique(place, EXTENSION_ONCE, "vps_extension_type", vps.vps_extension_type)
    if profile in ANY_MIV or vps.miv_extension:
        present = vps.miv_extension is not None
        at = place / "vps_extension_present_flag"
        allowed.MIV_EXTENSION.check(at, profile, present, "the MIV extension of the VPS")
    for n, (kind, extension) in enumerate(
        zip(vps.vps_extension_type, vps.vps_extension, strict=True)
    ):
        type_place, body = place / f"vps_extension_type[{n}]", place / f"vps_extension[{n}]"
        is_known = VpsExtensionType.VPS_EXT_PACKED <= kind <= VpsExtensionType.VPS_EXT_MIV_2
        message = f"the VPS has an extension of type {kind}, which is skipped"
        type_place.require(EXTENSION_DATA, is_known, "1 to 3", message=message)
        packed, second = extension.vps_packed_video_extension, extension.vps_miv_2_extension
        allowed.PACKED_VIDEO.check(type_place, profile, bool(packed), "packed video")
        allowed.check_first_edition(type_place, profile, second, "VPS")
        if second:
            body /= "vps_miv_2_extension"
            check_capture_devices(body, second.capture_device_information)
        vme = second.vps_miv_extension if second else extension.vps_miv_extension
        if vme and profile not in ANY_VPCC:
            at = body / "vps_miv_extension.vme_embedded_occupancy_enabled_flag"
            allowed.EMBEDDED_OCCUPANCY.check(at, profile, vme.vme_embedded_occupancy_enabled_flag)
        for k, pin in enumerate(packed.packing_information if packed else ()):
            if pin:
                at = body / f"vps_packed_video_extension.packing_information[{k}]"
                _check_packing(at, vps, k, pin)


def packed_regions(pin: syntax.PackingInformation) -> Iterator[Rectangle]:
    """Where each region lies in the packed video."""
    for x, y, last_x, last_y in zip(
        pin.pin_region_top_left_x,
        pin.pin_region_top_left_y,
        pin.pin_region_width_minus1,
        pin.pin_region_height_minus1,
        strict=True,
    ):
        yield Rectangle(x, y, last_x + 1, last_y + 1)


def _check_packing(
    place: Place, vps: syntax.V3cParameterSet, k: int, pin: syntax.PackingInformation
) -> None:
    has_geometry = pin.pin_geometry_present_flag
    at = place / "pin_geometry_present_flag"
    check_promise(at, vps, "ptc_restricted_geometry_flag", has_geometry)
    for kind, name in zip(RegionType, ("occupancy", "geometry", "attribute"), strict=True):
        flag, used = f"pin_{name}_present_flag", kind in pin.pin_region_type_id_minus2
        expected = f"{int(used)}, as {'a' if used else 'no'} region carries {name}"
        (place / flag).require(REGION_COMPONENT, getattr(pin, flag) == used, expected)

    atlas = Rectangle(0, 0, vps.vps_frame_width[k], vps.vps_frame_height[k])
    regions = list(packed_regions(pin))
    for i, (_, _, width, height) in enumerate(regions):
        x, y = pin.pin_region_unpack_top_left_x[i], pin.pin_region_unpack_top_left_y[i]
        if pin.pin_region_rotation_flag[i]:
            width, height = height, width
        if not pin.pin_region_auxiliary_data_flag[i]:
            (place / f"pin_region_unpack_top_left_x[{i}]").require(
                REGION_IN_ATLAS,
                atlas.contains(x, y, width, height),
                f"inside {atlas.width}x{atlas.height}",
                found=(found := Rectangle(x, y, width, height)),
                message=f"region {i} unpacks to {found}, outside the atlas",
            )
    for (i, a), (j, b) in combinations(enumerate(regions[:_MAX_COMPARED_REGIONS]), 2):
        if a.overlaps(b):
            (place / f"pin_region_top_left_x[{j}]").require(
                REGION_OVERLAP,
                False,
                f"outside {a}",
                found=b,
                message=f"region {j} overlaps region {i}",
            )
    place.recorder.apply(REGION_OVERLAP)
