"""The pictures of an atlas at their nominal bit depths, with their sizes checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from v3c import InputError
from v3c.components import Component
from v3c.syntax import AttributeType, UnitType
from v3c_codec import Frame
from v3c_kernels import run_each
from vpcc.atlas import maps_of
from vpcc.decoder import AtlasTask

MAX_ATLAS_SAMPLES = 1 << 27  # Of the highest level.


class AttributeVideo(NamedTuple):
    """One partition of an attribute."""

    attribute_index: int
    channels: int
    is_texture: bool
    maps: list[Frame]
    predictors: list[int | None]
    """For each map, the map that it is a difference from."""
    auxiliary: Frame | None


class NominalVideo(NamedTuple):
    """Planes cover the atlas rounded up to whole blocks. Outside the atlas, nothing is occupied."""

    occupancy: NDArray[np.uint8]
    """0 where it is empty. With enhanced occupancy the value is a code."""
    precision: int
    """Atlas samples for each sample of the occupancy video, across and down."""
    geometry: NDArray[np.uint16]
    """By map."""
    predictors: NDArray[np.int32]
    """For each map, the map that it is a difference from, or -1."""
    auxiliary_geometry: NDArray[np.uint16] | None
    attributes: list[AttributeVideo]


def to_nominal(frame: Frame, bit_depth: int, msb_aligned: bool = False) -> Frame:
    """Deeper video that stands for 8 bits is scaled whatever its alignment, as in TMC2."""
    shift, peak = frame.bit_depth - bit_depth, (1 << bit_depth) - 1

    def convert(plane: Any) -> Any:
        if shift > 0 and bit_depth == 8:
            plane = np.minimum(plane, peak << shift)
            plane += 1 << shift - 1
            plane >>= shift
            return plane
        if msb_aligned:
            return plane >> shift if shift > 0 else plane << -shift
        return np.minimum(plane, peak)

    return Frame(tuple(map(convert, frame.planes)), bit_depth) if shift else frame


def nominal_video(task: AtlasTask, jobs: int | None) -> NominalVideo:
    vps, atlas, k = task.vps, task.atlas, task.vps.atlas_index(task.atlas.atlas_id)
    oi, gi = vps.occupancy_information[k], vps.geometry_information[k]
    if not (oi and gi):
        cause = "packed video" if "packed" in atlas.video else "no occupancy or no geometry video"
        raise InputError(f"points cannot be reconstructed from an atlas with {cause}")
    size = width, height = atlas.asps.asps_frame_width, atlas.asps.asps_frame_height
    block = 1 << atlas.asps.asps_log2_patch_packing_block_size
    if not 0 < width * height * (vps.vps_map_count_minus1[k] + 1) <= 2 * MAX_ATLAS_SAMPLES:
        raise InputError(f"an atlas of {width}x{height} is empty, or over the limit")
    run_each(lambda load: load(), atlas.video.values(), jobs)

    assert atlas.occupancy
    bits = oi.oi_occupancy_2d_bit_depth_minus1 + 1
    codes = to_nominal(_luma(atlas.occupancy), 8)
    codes = to_nominal(codes, min(bits, 8), oi.oi_occupancy_msb_align_flag)
    precision = max(width // codes.width, 1)
    precision += codes.width * precision < width
    _require_size("occupancy", codes, (-(-width // precision), -(-height // precision)))
    plane: NDArray[Any] = codes.planes[0]
    if not atlas.asps.asps_eom_patch_enabled_flag:
        plane = plane > oi.oi_lossy_occupancy_compression_threshold
    plane = plane[: -(-height // precision), : -(-width // precision)].astype(np.uint8)
    shape = -(-height // block) * block, -(-width // block) * block
    occupancy = np.zeros(shape, np.uint8)
    occupancy[:height, :width] = plane.repeat(precision, 1).repeat(precision, 0)[:height, :width]

    def depth(frame: Frame) -> NDArray[np.uint16]:
        bits = min(gi.gi_geometry_2d_bit_depth_minus1 + 1, 16)
        return to_nominal(_luma(frame), bits, gi.gi_geometry_msb_align_flag).planes[0]

    geometry = np.zeros((len(atlas.geometry), *shape), np.uint16)
    for target, frame in zip(geometry, atlas.geometry, strict=True):
        _require_size("geometry", frame, size)
        target[:height, :width] = depth(frame)[:height, :width]
    predictors = [
        None
        if m == 0 or vps.vps_map_absolute_coding_enabled_flag[k][m]
        else max(m - 1 - vps.vps_map_predictor_index_diff[k][m], 0)
        for m in range(len(geometry))
    ]
    auxiliary = maps_of(atlas, Component(UnitType.V3C_GVD, auxiliary=True))
    return NominalVideo(
        occupancy,
        precision,
        geometry,
        np.array([-1 if m is None else m for m in predictors], np.int32),
        depth(auxiliary[0]) if auxiliary else None,
        _attribute_videos(task, size, predictors),
    )


def _attribute_videos(
    task: AtlasTask, size: tuple[int, int], predictors: list[int | None]
) -> list[AttributeVideo]:
    k, videos = task.vps.atlas_index(task.atlas.atlas_id), []
    ai = task.vps.attribute_information[k]
    for i in range(ai.ai_attribute_count if ai else 0):
        assert ai
        bits = min(ai.ai_attribute_2d_bit_depth_minus1[i] + 1, 16)
        is_absolute = ai.ai_attribute_map_absolute_coding_persistence_flag[i]
        partitions = ai.ai_attribute_partition_channels_minus1[i]
        msb_aligned = ai.ai_attribute_msb_align_flag[i]
        is_whole = partitions in ([0], [2])
        is_texture = is_whole and ai.ai_attribute_type_id[i] == AttributeType.ATTR_TEXTURE
        for p, last_channel in enumerate(partitions):
            component = Component(UnitType.V3C_AVD, 0, i, p)
            maps, auxiliary = (
                [to_nominal(frame, bits, msb_aligned) for frame in maps_of(task.atlas, c)]
                for c in (component, component._replace(auxiliary=True))
            )
            if len({frame.chroma_format for frame in maps + auxiliary}) > 1:
                raise InputError(f"the pictures of {component.name} differ in chroma format")
            for frame in maps:
                _require_size(component.name, frame, size)
            own = [None if is_absolute else predictor for predictor in predictors]
            video = AttributeVideo(i, min(max(last_channel + 1, 1), 3), is_texture, maps, own, None)
            videos.append(video._replace(auxiliary=auxiliary[0]) if auxiliary else video)
    return videos


def _luma(frame: Frame) -> Frame:
    return Frame(frame.planes[:1], frame.bit_depth)


def _require_size(name: str, frame: Frame, size: tuple[int, int]) -> None:
    if frame.width < size[0] or frame.height < size[1]:
        raise InputError(
            f"the {name} video is {frame.width}x{frame.height}, but needs {size[0]}x{size[1]}"
        )
