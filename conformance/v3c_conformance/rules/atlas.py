"""The parameter sets and tiles of an atlas, and their agreement with the VPS."""

from __future__ import annotations

from v3c import syntax
from v3c.atlas.tiles import tile_rectangles
from v3c.syntax import AttributeType, NalUnitType
from v3c_conformance.recorder import Place
from v3c_conformance.rule import DERIVED, TMIV_DECODER, V3C, error, tolerated, warning
from v3c_conformance.rules import profile as allowed
from v3c_conformance.rules.constraints import check_level, check_promise
from v3c_conformance.rules.profile import ANY_VPCC, profile_of
from v3c_conformance.rules.vps import check_unique

IDR_TYPES = (*range(NalUnitType.NAL_IDR_W_RADL, NalUnitType.NAL_CRA), NalUnitType.NAL_CAF_IDR)

FRAME_SIZE = error(
    "asps-frame-size",
    "The ASPS and the VPS give an atlas the same size.",
    TMIV_DECODER,
    "Write the same size in both.",
)
MAP_COUNT = error(
    "asps-map-count",
    "The ASPS and the VPS give an atlas the same number of maps.",
    TMIV_DECODER,
    "Write the same number in both.",
)
BIT_DEPTH = warning(
    "asps-bit-depth",
    "The ASPS and the VPS give geometry samples the same bit depth.",
    DERIVED,
    "Write the same depth in both: patches take their depth range from the ASPS.",
)
EXTENSION_FLAGS = error(
    "miv-extension-flags",
    "The MIV extensions of the ASPS and CASPS agree with that of the VPS.",
    f"{TMIV_DECODER}; {DERIVED}",
    "Switch the tool on or off in both.",
)
GEOMETRY_SCALE = error(
    "geometry-scale",
    "The geometry scale factors divide the size of the atlas.",
    TMIV_DECODER,
    "Pad the atlas, or choose another factor.",
    after=(FRAME_SIZE,),
)
TEXTURE_OFFSET = error(
    "texture-offset",
    "Patches have texture offsets only if the atlas has texture.",
    TMIV_DECODER,
    "Clear asme_patch_texture_offset_enabled_flag.",
    after=(allowed.ATTRIBUTE_TYPE.rule,),
)
TILE_IN_ATLAS = error(
    "tile-in-atlas",
    "Each tile lies inside the atlas and is not empty.",
    DERIVED,
    "Partitions count in units of 64 samples; leave room for the last column and row.",
    after=(FRAME_SIZE,),
)
TILE_OVERLAP = error(
    "tile-overlap", "Tiles do not overlap.", DERIVED, "Give each partition to one tile."
)
TILE_ID_UNIQUE = error(
    "tile-id-unique", "No two tiles have the same ID.", DERIVED, "Give each tile its own ID."
)
IDR_ORDER_COUNT = error(
    "idr-order-count",
    "An IDR frame has order count 0. In V-PCC this is a warning.",
    f"{V3C} A.6.1",
    "Write 0, or give the frame a NAL unit type that is not IDR.",
)

_ASPS_PROMISES = {
    "asps_eom_patch_enabled_flag": "ptc_eom_constraint_flag",
    "asps_plr_enabled_flag": "ptc_plr_constraint_flag",
    "asps_use_eight_orientations_flag": "ptc_no_eight_orientations_constraint_flag",
    "asps_extended_projection_enabled_flag": "ptc_no_45degree_projection_patch_constraint_flag",
}


def check_asps(
    place: Place, asps: syntax.AtlasSequenceParameterSetRbsp, vps: syntax.V3cParameterSet, k: int
) -> None:
    """`k` is the index of its atlas in the VPS."""
    profile = profile_of(vps)
    for name, constraint in allowed.ASPS_TOOLS.items():
        constraint.check(place / name, profile, getattr(asps, name))
    for name, promise in _ASPS_PROMISES.items():
        check_promise(place / name, vps, promise, getattr(asps, name))
    area = asps.asps_frame_width * asps.asps_frame_height
    check_level(place / "asps_frame_width", vps, "atlas_size", area)
    for rule, name in (
        (FRAME_SIZE, "frame_width"),
        (FRAME_SIZE, "frame_height"),
        (MAP_COUNT, "map_count_minus1"),
    ):
        announced = getattr(vps, f"vps_{name}")[k]
        agrees = getattr(asps, f"asps_{name}") == announced
        (place / f"asps_{name}").require(rule, agrees, f"{announced}, as in vps_{name}[{k}]")
    if gi := vps.geometry_information[k]:
        depth = gi.gi_geometry_2d_bit_depth_minus1
        (place / "asps_geometry_2d_bit_depth_minus1").require(
            BIT_DEPTH,
            asps.asps_geometry_2d_bit_depth_minus1 == depth,
            f"{depth}, as in gi_geometry_2d_bit_depth_minus1",
        )
    at = place / "asps_miv_2_extension_present_flag"
    allowed.check_first_edition(at, profile, asps.asps_miv_2_extension, "ASPS")
    if profile in ANY_VPCC:
        at = place / "asps_miv_extension_present_flag"
        allowed.MIV_EXTENSION.check(at, profile, asps.asps_miv_extension_present_flag)
    else:
        _check_miv_extension(place, asps, vps, k)


def _check_miv_extension(
    place: Place, asps: syntax.AtlasSequenceParameterSetRbsp, vps: syntax.V3cParameterSet, k: int
) -> None:
    profile, pin, ai = profile_of(vps), vps.packing_information(k), vps.attribute_information[k]
    asme, at = asps.asps_miv_extension or syntax.AspsMivExtension(), place / "asps_miv_extension"
    has_geometry = vps.vps_geometry_video_present_flag[k] or (pin and pin.pin_geometry_present_flag)
    if profile is allowed.MAIN or not has_geometry:
        constant = asme.asme_patch_constant_depth_flag
        allowed.CONSTANT_DEPTH.check(at / "asme_patch_constant_depth_flag", profile, constant)
    if asme.asme_geometry_scale_enabled_flag:
        for axis, size in (("x", asps.asps_frame_width), ("y", asps.asps_frame_height)):
            name = f"asme_geometry_scale_factor_{axis}_minus1"
            divides = size % (getattr(asme, name) + 1) == 0
            (at / name).require(GEOMETRY_SCALE, divides, f"one less than a divisor of {size}")
    if asme.asme_patch_texture_offset_enabled_flag:
        kinds = [
            *(ai.ai_attribute_type_id if ai else ()),
            *(pin.pin_attribute_type_id if pin else ()),
        ]
        (at / "asme_patch_texture_offset_enabled_flag").require(
            TEXTURE_OFFSET, AttributeType.ATTR_TEXTURE in kinds, "0, as the atlas has no texture"
        )
    if vme := vps.miv_extension:
        if asps.asps_miv_extension:
            check_flag(at, asme, "asme", vme, "embedded_occupancy_enabled_flag", both_ways=True)
        check_flag(at, asme, "asme", vme, "geometry_scale_enabled_flag")
        check_flag(at, asme, "asme", vme, "occupancy_scale_enabled_flag")
    if second := asps.asps_miv_2_extension:
        at, vme2 = place / "asps_miv_2_extension", vps.miv_2_extension or syntax.VpsMiv2Extension()
        check_flag(at, second, "asme", vme2, "colorized_geometry_enabled_flag")
        check_flag(at, second, "asme", vme2, "patch_margin_enabled_flag")


def check_flag(
    place: Place, extension: object, prefix: str, vme: object, flag: str, both_ways: bool = False
) -> None:
    """A tool is on only if the VPS has it on; with `both_ways`, exactly if."""
    own, announced = getattr(extension, f"{prefix}_{flag}"), getattr(vme, f"vme_{flag}")
    (place / f"{prefix}_{flag}").require(
        EXTENSION_FLAGS,
        own == announced or (announced and not both_ways),
        f"{int(announced)}, as in vme_{flag}",
        found=int(own),
    )


def check_afps(
    place: Place,
    afps: syntax.AtlasFrameParameterSetRbsp,
    asps: syntax.AtlasSequenceParameterSetRbsp,
    vps: syntax.V3cParameterSet | None,
) -> None:
    for name, constraint in allowed.AFPS_TOOLS.items():
        constraint.check(place / name, profile_of(vps), getattr(afps, name))
    afti, place = afps.atlas_frame_tile_information, place / "atlas_frame_tile_information"
    check_unique(place, TILE_ID_UNIQUE, "afti_tile_id", afti.afti_tile_id)
    if afti.afti_single_tile_in_atlas_frame_flag:
        return
    if vps:
        check_level(place, vps, "tiles", len(afti.tile_ids))
    width, height = asps.asps_frame_width, asps.asps_frame_height
    for index, tile in enumerate(tile_rectangles(asps, afti)):
        fits = 0 < tile.width <= width - tile.x and 0 < tile.height <= height - tile.y
        message = f"tile {index} does not fit the atlas of {width}x{height}"
        expected = f"inside {width}x{height}"
        if not place.require(TILE_IN_ATLAS, fits, expected, found=tile, message=message):
            return
    _check_overlap(place, afti, afti.partition_counts(asps)[0])


def _check_overlap(place: Place, afti: syntax.AtlasFrameTileInformation, columns: int) -> None:
    owners: dict[int, int] = {}
    for index, corner in enumerate(afti.afti_top_left_partition_idx):
        place.recorder.apply(TILE_OVERLAP)
        for row in range(afti.afti_bottom_right_partition_row_offset[index] + 1):
            for column in range(afti.afti_bottom_right_partition_column_offset[index] + 1):
                partition = corner + row * columns + column
                if (owner := owners.setdefault(partition, index)) != index:
                    message = f"tiles {owner} and {index} both hold partition {partition}"
                    at = place / f"afti_top_left_partition_idx[{index}]"
                    at.require(TILE_OVERLAP, False, "partitions of its own", message=message)
                    return


def check_tile(
    place: Place,
    tile: syntax.AtlasTileLayerRbsp,
    nal_unit_type: int,
    vps: syntax.V3cParameterSet | None,
) -> None:
    header, profile = tile.atlas_tile_header, profile_of(vps)
    if nal_unit_type in IDR_TYPES:
        cause = "TMC2 and uvgVPCCenc give every intra frame of a group the IDR type"
        is_vpcc = profile in ANY_VPCC
        (place / "atlas_tile_header.ath_atlas_frm_order_cnt_lsb").require(
            tolerated(IDR_ORDER_COUNT, is_vpcc),
            header.ath_atlas_frm_order_cnt_lsb == 0,
            "0 in an IDR frame",
            cause=cause if is_vpcc else "",
        )
    allowed.TILE_TYPE.check(place / "atlas_tile_header.ath_type", profile, header.ath_type)
    if header.ath_type == syntax.TileType.I_TILE:
        modes = tile.atlas_tile_data_unit.atdu_patch_mode[:-1]
        for p in sorted({modes.index(mode) for mode in set(modes)}):
            at = place / f"atlas_tile_data_unit.atdu_patch_mode[{p}]"
            allowed.PATCH_MODE.check(at, profile, modes[p])
