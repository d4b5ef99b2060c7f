"""The places where TmivParser's output differs from the syntax tables, SEI apart."""

from __future__ import annotations

import math
import re

from v3c.dump.hls_printer import Override, Place, brackets, float_text
from v3c.dump.numbers import shortest
from v3c.syntax import RegionType, TileType, UnitType
from v3c.syntax.codes import labels


def _replace(old: str, new: str) -> Override:
    return lambda place: place.text.replace(old, new)


def _by_atlas_id(place: Place) -> str:
    k, *rest = place.indices
    return brackets(place.structure.vps_atlas_id[k], *rest)


def _packed_video_by_atlas_id(place: Place) -> str:
    """The packed video extension does not know the IDs, so its lines are renumbered."""
    ids, pattern = place.structure.vps_atlas_id, r"^(vps_packed_video_present_flag|pin_\w+)\[ (\d+)"
    return re.sub(pattern, lambda m: f"{m[1]}[ {ids[int(m[2])]}", place.text, flags=re.M)


def _coded_partition_channels(place: Place) -> str:
    pin, (i, j) = place.structure, place.indices
    last = pin.pin_attribute_dimension_partitions_minus1[i]
    used = sum(channels + 1 for channels in pin.pin_attribute_partition_channels_minus1[i][:j])
    is_coded = j < last and j + pin.pin_attribute_dimension_minus1[i] - used != last
    return place.text.replace(f"[ {j} ]=", f" [ {j} ]=") if is_coded else ""


def _region_type(place: Place) -> str:
    value = place.structure.pin_region_type_id_minus2[place.indices[0]]
    name = labels(UnitType)[value + 2]
    return place.text.replace(labels(RegionType)[value], f"{value} ({name})")


def _reference_list(place: Place) -> str:
    rls, number = place.structure, place.suffix.strip("[ ]") or "0"
    return f"num_ref_entries( {number} )={rls.num_ref_entries}\n" + "".join(
        f"DeltaAfocSt( {number}, {i} )={rls.delta_afoc_st(i)}\n"
        if rls.st_ref_atlas_frame_flag[i]
        else f"afoc_lsb_lt( {number}, {i} )={rls.afoc_lsb_lt[i]}\n"
        for i in range(rls.num_ref_entries)
    )


def _tile_data(place: Place) -> str:
    layer = place.structure
    if layer.atlas_tile_header.ath_type == TileType.SKIP_TILE:
        return ""
    total = len(layer.atlas_tile_data_unit.atdu_patch_mode) - 1  # The last one ends the list.
    return f"{place.text}AtduTotalNumPatches[ {layer.atlas_tile_header.ath_id} ]={total}\n"


def _shortest_float(name: str) -> Override:
    def override(place: Place) -> str:
        value = getattr(place.structure, name)
        value = value[place.indices[0]] if place.indices else value
        text = repr(shortest(value)).removesuffix(".0")
        return f"{place.text.split('=')[0]}={float_text(value) if math.isnan(value) else text}\n"

    return override


def _view_list(place: Place) -> str:
    """Chroma scaling and background flags are printed even when they are absent."""
    mvp = place.structure
    views = range(mvp.mvp_num_views_minus1 + 1)
    text, first_flag, flags = place.text.partition("mvp_view_background_flag")
    if not mvp.chroma_scaling:
        names = ("cs_u_min", "cs_u_max", "cs_v_min", "cs_v_max")
        text += "".join(f"{name}[ {v} ]=0\n" for v in views for name in names)
    if not first_flag:
        flags = "".join(f"mvp_view_background_flag[ {v} ]=false\n" for v in views)
    return f"miv_view_params_list={text}{first_flag}{flags}"


def _by_view_and_sensor(prefix: str) -> Override:
    return lambda place: brackets(
        getattr(place.structure, f"{prefix}_view_idx")[place.indices[0]],
        getattr(place.structure, f"{prefix}_sensor_idx")[place.indices[0]],
    )


def _quantization_law(place: Place) -> str:
    return f"dq_quantization_law{place.suffix}={place.structure.dq_quantization_law}\n"


TEXTS: dict[str, Override | None] = {
    "ptl_max_decodes_idc": _replace("unknown", "reserved"),
    "OccupancyInformation": _replace("_msb_", "_MSB_"),
    "PackingInformation": _replace("_msb_", "_MSB_"),
    "pin_attribute_partition_channels_minus1": _coded_partition_channels,
    "pin_region_type_id_minus2": _region_type,
    "vps_extension": _packed_video_by_atlas_id,
    "CaptureDeviceInformation": lambda place: place.text.replace("[ ", "[").replace(" ]", "]"),
    "RefListStruct": _reference_list,
    "asme_depth_occ_threshold_flag": _replace("_occ_", "_occ_map_"),
    "atlas_tile_data_unit": _tile_data,
    "MivViewParamsList": _view_list,
    "dq_quantization_law": _quantization_law,
    "dq_pivot_count_minus1": None,
    "dq_pivot_norm_disp": None,
    "FillerDataRbsp": None,
    "dp_coefficient": _shortest_float("dp_coefficient"),
    **{
        f"{prefix}_pos_{axis}": _shortest_float(f"{prefix}_pos_{axis}")
        for prefix in ("ce_view", "se_sensor", "lse_light_source")
        for axis in "xyz"
    },
}

SUFFIXES: dict[str, Override] = {
    **dict.fromkeys(
        (
            "vps_frame_width",
            "vps_frame_height",
            "vps_map_count_minus1",
            "vps_multiple_map_streams_present_flag",
            "vps_map_absolute_coding_enabled_flag",
            "vps_map_predictor_index_diff",
            "vps_auxiliary_video_present_flag",
            "vps_occupancy_video_present_flag",
            "vps_geometry_video_present_flag",
            "vps_attribute_video_present_flag",
            "occupancy_information",
            "geometry_information",
            "attribute_information",
        ),
        _by_atlas_id,
    ),
    "vps_extension": lambda place: "",
    "sei_message": lambda place: "",
    "atlas_tile_data_unit": lambda place: brackets(place.structure.atlas_tile_header.ath_id),
    "MivViewParamsUpdateSensorExtrinsics.sensor_extrinsics": _by_view_and_sensor("mvpuse"),
    "MivViewParamsUpdateDistortionParameters.distortion_parameters": _by_view_and_sensor("mvpudp"),
    "MivViewParamsUpdateLightSourceExtrinsics.light_source_extrinsics": _by_view_and_sensor(
        "mvpulse"
    ),
}
