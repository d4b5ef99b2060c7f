"""From geometry samples to the disparity of each sample of an atlas, 0 where it is unoccupied."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from miv.access_unit import AccessUnit, Atlas
from miv.projection import Floats
from miv.renderer.reconstruct.filler import clear_filler
from miv.renderer.reconstruct.nominal import AtlasVideo, resized
from miv.renderer.reconstruct.upscale import upscale
from miv.view import DepthQuantization, View
from v3c import InputError
from v3c.syntax import QuantizationLaw
from v3c_codec import Frame, recycling
from v3c_kernels import f32, i32, kernel, run_bands, u32


def disparity_table(view: View, bits: int) -> Floats:
    """The disparity of each geometry level. Every entry is positive."""
    dq = view.depth_quantization
    limits = dq.norm_disp_low, dq.norm_disp_high
    if not all(abs(value) < 1e30 for value in limits) or max(limits) < 1e-30:
        elements = "dq_norm_disp_low and dq_norm_disp_high"
        if dq.law == QuantizationLaw.LINEAR_DEPTH:
            elements = "dq_linear_far and dq_linear_near"
        raise InputError(
            f"view {view.view_id}: {elements} give {limits[0]:g} to {limits[1]:g}, which is not a "
            "range of disparity"
        )
    for index, pivot in enumerate(dq.pivots):
        if not abs(pivot) < 1e30:
            raise InputError(
                f"view {view.view_id}: dq_pivot_norm_disp[{index}] is {pivot:g}, which is not a "
                "disparity"
            )
    if dq.law not in list(QuantizationLaw):
        raise InputError(f"view {view.view_id}: dq_quantization_law {dq.law} is reserved")
    if bits > 16:
        raise InputError(f"the geometry has {bits} bits; 16 is the most supported")
    return _table(dq, bits)


@lru_cache(256)
def _table(dq: DepthQuantization, bits: int) -> Floats:
    low, high = dq.norm_disp_low, dq.norm_disp_high
    table = np.linspace(low, high, 1 << bits)
    smallest = table[table > 0].min()
    if dq.law == QuantizationLaw.PIECEWISE_LINEAR_DISPARITY:
        # The pivots divide the lower half of the range evenly, as in TMIV.
        knots = [low, *dq.pivots, high]
        table = np.interp(table, knots, np.linspace(low, (low + high) / 2, len(knots)))
    elif dq.law == QuantizationLaw.LINEAR_DEPTH and min(low, high) > 0:
        table = 1 / np.linspace(1 / low, 1 / high, 1 << bits)
    return np.asarray(np.maximum(table, smallest), f32)


def has_constant_depth(atlas: Atlas) -> bool:
    asme = atlas.asps.asps_miv_extension
    return asme is not None and asme.asme_patch_constant_depth_flag


def atlas_disparity(
    unit: AccessUnit,
    atlas: Atlas,
    video: AtlasVideo,
    texture: Frame,
    guided: bool,
    jobs: int | None,
) -> Floats:
    """Without geometry, the occupied samples get 1."""
    asme = atlas.asps.asps_miv_extension
    if (second := atlas.asps.asps_miv_2_extension) and second.asme_colorized_geometry_enabled_flag:
        raise InputError(f"atlas {atlas.atlas_id}: colorized geometry cannot be rendered")
    constant = has_constant_depth(atlas)
    embedded = asme is not None and asme.asme_embedded_occupancy_enabled_flag
    scale = (atlas.block_size,) * 2
    levels, bits = np.zeros((1, 1), np.uint16), atlas.asps.asps_geometry_2d_bit_depth_minus1 + 1
    if video.geometry:
        scale, levels = (1, 1), video.geometry.planes[0]
        bits = bits if constant else video.geometry.bit_depth
        if asme:
            scale = (
                min(asme.asme_geometry_scale_factor_y_minus1 + 1, atlas.height),
                min(asme.asme_geometry_scale_factor_x_minus1 + 1, atlas.width),
            )
    levels = resized(levels, math.ceil(atlas.height / scale[0]), math.ceil(atlas.width / scale[1]))

    rows = {view_id: k for k, view_id in enumerate({patch.view_id for patch in atlas.patches})}
    if video.geometry or constant:
        tables = np.array([disparity_table(unit.view(view_id), bits) for view_id in rows])
    else:
        tables = np.ones((len(rows), 1), f32)
    rules = np.zeros((len(atlas.patches), 4), np.int64)
    for rule, patch in zip(rules, atlas.patches, strict=True):
        rule[:3] = rows[patch.view_id], patch.depth_offset, 0 if constant else patch.depth_range
        if embedded and video.geometry and not video.occupancy:
            default = unit.view(patch.view_id).depth_quantization.occupancy_threshold
            rule[3] = default if patch.occupancy_threshold is None else patch.occupancy_threshold

    cells, owners = recycling.empty(levels.shape, f32), recycling.empty(levels.shape, np.int32)
    block_to_patch = np.array(atlas.block_to_patch, np.int32)
    blocks = block_to_patch, atlas.block_size, scale
    run_bands(_expand, len(cells), levels, *blocks, rules, tables, cells, owners, jobs=jobs)
    disparity = upscale(cells, owners, scale, texture, guided and video.geometry is not None, jobs)
    if guided and video.texture:
        clear_filler(disparity, levels, owners, scale, rules[:, 3], atlas.patches, texture, jobs)
    if video.occupancy:
        disparity *= resized(video.occupancy.planes[0], atlas.height, atlas.width)
    if frame := video.transparency:  # Nearly clear samples must not hide what is behind them.
        disparity *= resized(frame.planes[0], *disparity.shape) > (1 << frame.bit_depth) // 8
    return disparity


@kernel
def _expand(
    first: int,
    last: int,
    levels: NDArray[np.uint16],
    block_to_patch: NDArray[np.int32],
    block_size: int,
    scale: tuple[int, int],
    rules: NDArray[np.int64],
    tables: Floats,
    cells: Floats,
    owners: NDArray[np.int32],
) -> None:
    peak, blocks = tables.shape[1] - 1, block_to_patch.shape[1]
    for y in range(first, last):
        patches, start = block_to_patch[y * scale[0] // block_size], 0
        for block in range(blocks):
            patch = patches[block]
            if block + 1 < blocks and patches[block + 1] == patch:
                continue
            stop = -(-(block + 1) * block_size // scale[1])
            run, out, own = levels[y, start:stop], cells[y, start:stop], owners[y, start:stop]
            start = stop
            for x in range(len(run)):
                own[x], out[x] = patch, f32(0)
            if patch < 0:
                continue
            table, offset = tables[rules[patch, 0]], i32(min(rules[patch, 1], peak))
            extent = i32(max(min(rules[patch, 2], peak - offset), -offset))
            threshold = i32(min(rules[patch, 3], 1 << 16))
            for x in range(len(run)):
                d = table[u32(offset + min(i32(run[x]), extent))]
                out[x] = d if run[x] >= threshold else f32(0)
