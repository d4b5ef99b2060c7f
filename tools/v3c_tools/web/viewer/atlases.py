"""Turns access units into what the viewer draws: patches, and atlases of colour and disparity."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import miv
from miv import AccessUnit
from miv.checks import check_camera
from miv.depth import DepthEstimator
from miv.formats import to_rgb
from miv.origin import as_stored
from miv.projection import Floats
from miv.renderer import default_camera
from miv.renderer.checks import views_without_geometry
from miv.renderer.reconstruct.geometry import atlas_disparity, has_constant_depth
from miv.renderer.reconstruct.nominal import resized
from miv.renderer.reconstruct.views import (
    Content,
    colour_transform,
    load_contents,
    reconstruct,
    visible_rectangle,
)
from miv.renderer.renderer import replace_disparity
from miv.renderer.synthesize.exposure import measure_exposure
from v3c_codec import Frame
from v3c_codec.ycbcr import BT709
from v3c_tools.web.images import jpeg, png
from v3c_tools.web.page import describe_camera
from v3c_tools.web.viewer.scene import Scene

_QUANTIZER = 2
_BLACK, _LUMA_RANGE, _CHROMA_RANGE = 16 / 256, 219 / 256, 224 / 256  # Of the levels of video.
# Disparity travels as 16 bits of its logarithm, as viewer/sample.glsl reads it. 0 is unoccupied.
_CODES_PER_OCTAVE = 1024
_CODE_OF_ONE = 1 << 15


class AtlasScene(Scene):
    page = "viewer"
    kind = "MIV"

    def _open(self) -> miv.Decoder:
        return miv.open(self._source.content, dialect=self._source.dialect)

    def _content(self, unit: AccessUnit) -> dict[str, Any]:
        unit = as_stored(unit)  # WebGL has 32-bit floats.
        estimated = self._estimator.estimate_unit(unit) if views_without_geometry(unit) else {}
        return _frame(unit, estimated, self._jobs)

    @cached_property
    def _estimator(self) -> DepthEstimator:
        return DepthEstimator(jobs=self._jobs)


def _frame(unit: AccessUnit, estimated: dict[int, Floats], jobs: int | None) -> dict[str, Any]:
    contents, home = load_contents(unit, None, None, jobs), default_camera(unit)
    check_camera(home)
    atlases, samples = [], [np.empty(0, np.float32)]
    for content in contents:
        texture = content.texture()
        disparity = atlas_disparity(unit, content.atlas, content.video, texture, True, jobs)
        _insert_estimates(disparity, content, estimated)
        atlases.append(_atlas(unit, content, texture, disparity))
        sparse = disparity[::4, ::4]
        samples.append(sparse[sparse > 0])
    occupied = np.concatenate(samples)
    layered = all(map(has_constant_depth, unit.atlases))
    measures, poor_depth = ({}, False) if layered else _assess(unit, contents, estimated, jobs)
    return {
        "home": describe_camera(home),
        "views": [
            {
                "id": view.view_id,
                "camera": describe_camera(view.camera),
                "parents": view.parents,
                "inpainted": view.inpainted,
                **measures.get(view.view_id, {"pruned": 1}),
            }
            for view in unit.views
        ],
        "layered": layered,
        "poorDepth": poor_depth,
        "disparities": np.percentile(occupied if len(occupied) else [1], [1, 50, 99]).tolist(),
        "atlases": atlases,
    }


def _insert_estimates(disparity: Floats, content: Content, estimated: dict[int, Floats]) -> None:
    """From the views into the occupied samples of an atlas."""
    atlas = content.atlas
    for index, patch in content.patches.items():
        if (plane := estimated.get(patch.view_id)) is not None:
            left, top, right, bottom = visible_rectangle(patch, atlas)
            y, x = np.ogrid[top:bottom, left:right]
            u, v = (across * x + down * y + origin for across, down, origin in patch.atlas_to_view)
            found = plane[v.clip(0, plane.shape[0] - 1), u.clip(0, plane.shape[1] - 1)]
            owned = atlas.block_to_patch[y // atlas.block_size, x // atlas.block_size] == index
            area = disparity[top:bottom, left:right]
            np.copyto(area, found, where=owned & (area > 0))


def _assess(
    unit: AccessUnit, contents: list[Content], estimated: dict[int, Floats], jobs: int | None
) -> tuple[dict[int, dict[str, Any]], bool]:
    """By view ID, the exposure and the share that was pruned; and whether the depth is poor.

    An exposure is the luma's gain and offset, then the chroma offsets as red, green and blue.
    """
    canvas, views, _ = reconstruct(unit, contents, guided=False, jobs=jobs)
    for index, view in enumerate(views):
        if view.view_id in estimated:
            replace_disparity(canvas, index, estimated[view.view_id])
    offset, cb, cr, slope = measure_exposure(canvas).T
    offset = (offset - slope * (0.5 - _BLACK)) / _LUMA_RANGE  # At black, not at mid-grey.
    kr, kb = BT709
    red, blue = (2 - 2 * kr) * cr / _CHROMA_RANGE, (2 - 2 * kb) * cb / _CHROMA_RANGE
    green = -(kr * red + kb * blue) / (1 - kr - kb)
    rows = np.stack([1 + slope, offset, red, green, blue], axis=1).tolist()
    measures = {
        view.view_id: {"exposure": rows[k], "pruned": np.mean(canvas.planes(k)[2][::8, ::8] == 0)}
        for k, view in enumerate(views)
        if not canvas.sources[k].inpainted
    }
    return measures, canvas.poor_depth or bool(estimated)


def _atlas(
    unit: AccessUnit, content: Content, texture: Frame, disparity: NDArray[np.float32]
) -> dict[str, Any]:
    atlas = content.atlas
    levels = np.log2(np.maximum(disparity, np.float32(1e-30))) * _CODES_PER_OCTAVE + _CODE_OF_ONE
    codes = np.where(disparity > 0, np.clip(levels + 0.5, 1, 0xFFFF), 0).astype(np.uint16)
    opacity = np.full(codes.shape, 255, np.uint8)
    if alpha := content.video.transparency:
        plane = resized(alpha.planes[0], *codes.shape)
        opacity[:] = plane * np.float32(255 / ((1 << alpha.bit_depth) - 1)) + 0.5
    owners = atlas.block_to_patch + 1
    return {
        "id": atlas.atlas_id,
        "blockSize": atlas.block_size,
        "colour": jpeg(to_rgb(_true_colours(unit, content, texture)), _QUANTIZER),
        "geometry": png(_as_rgb(codes >> 8, codes, opacity)),
        "owners": png(_as_rgb(owners >> 16, owners >> 8, owners)),
        "patches": [
            {
                "index": index,
                "view": patch.view_id,
                "entity": patch.entity_id,
                "inpainted": patch.inpainted or unit.view(patch.view_id).inpainted,
                "level": patch.depth_offset * _direction(unit.view(patch.view_id)),
                "rectangle": visible_rectangle(patch, atlas),
                "toView": patch.atlas_to_view,
            }
            for index, patch in content.patches.items()
        ],
    }


def _direction(view: miv.View) -> int:
    """1 if higher geometry levels are nearer."""
    quantization = view.depth_quantization
    return 1 if quantization.norm_disp_high >= quantization.norm_disp_low else -1


def _as_rgb(*planes: NDArray[Any]) -> NDArray[np.uint8]:
    """From the low byte of each."""
    return np.dstack([plane.astype(np.uint8) for plane in planes])


def _true_colours(unit: AccessUnit, content: Content, texture: Frame) -> Frame:
    """With the texture offsets and the chroma scaling of each patch undone."""
    atlas, bits = content.atlas, texture.bit_depth
    unchanged = [0, 0, 0, 1, 0, 1, 0, 1, 0]
    terms = [colour_transform(p, unit.view(p.view_id), bits, bits) for p in atlas.patches]
    shift = max(8 - bits, 0)
    if not shift and all(row == unchanged for row in terms):
        return texture
    by_block = np.array([*terms, unchanged], np.float32)[atlas.block_to_patch]
    planes = []
    for c, plane in enumerate(texture.planes):
        rows, columns = (np.arange(n) * (2 if c else 1) // atlas.block_size for n in plane.shape)
        offset, gain, bias = (
            by_block[..., k].take(rows, 0).take(columns, 1) for k in (c, 3 + 2 * c, 4 + 2 * c)
        )
        value = np.clip(plane + offset, 0, (1 << bits) - 1) * gain + bias
        planes.append((value + 0.5).astype(np.uint16) << shift)
    return Frame(tuple(planes), bits + shift)
