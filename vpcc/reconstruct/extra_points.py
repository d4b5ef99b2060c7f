"""The points of raw patches and of EOM (enhanced occupancy mode) patches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from v3c import InputError
from v3c.atlas.patches import AtlasFrame
from v3c.atlas.point_patches import EomPatch, RawPatch
from v3c.atlas.tiles import Rectangle
from vpcc.reconstruct.layout import Layout
from vpcc.reconstruct.nominal import NominalVideo
from vpcc.reconstruct.points import AUXILIARY, Points

_MAX_OFFSET = 1 << 30


def raw_points(frame: AtlasFrame, tile_index: int, video: NominalVideo) -> Iterator[Points]:
    """A patch holds, row by row, all its x coordinates, then all y, then all z."""
    for index, patch in enumerate(frame.raw_patches):
        if patch.tile_index != tile_index:
            continue
        plane = video.auxiliary_geometry if patch.auxiliary else video.geometry[0]
        (x, y, width, height), count = patch.area, patch.point_count
        _check(patch, f"raw patch {index}", 3 * count, video, [plane])
        assert plane is not None
        samples = plane[y : y + height, x : x + width]
        if max(map(abs, patch.offset)) > _MAX_OFFSET:
            raise InputError(f"raw patch {index} lies beyond {_MAX_OFFSET} voxels, the limit")
        points = _of_patch(patch, len(frame.patches) + index, count)
        coordinates = samples.ravel()[: 3 * count].reshape(3, count)
        points.positions[:] = coordinates.T + np.array(patch.offset)
        rows, columns = np.divmod(np.arange(count), width)
        points.samples[:] = np.column_stack([x + columns, y + rows])
        yield points


def eom_points(
    frame: AtlasFrame, tile_index: int, layout: Layout, marked: Points, video: NominalVideo
) -> Iterator[Points]:
    """The points that occupancy marks, with their attributes in an EOM patch, block by block."""
    size, indices = layout.block_size, layout.patches["index"]
    if frame.coded.asps.asps_patch_precedence_order_flag:
        indices = indices[::-1]
    order = np.argsort(marked.patches, kind="stable")
    starts, stops = (
        np.searchsorted(marked.patches[order], indices, side) for side in ("left", "right")
    )
    for index, patch in enumerate(frame.eom_patches):
        if patch.tile_index != tile_index:
            continue
        members = list(patch.associated_patches)
        if max(members) >= len(indices) or len(set(members)) < len(members):
            raise InputError(f"EOM patch {index} names a patch twice, or one that its tile lacks")
        rows = np.concatenate([order[starts[m] : stops[m]] for m in members])
        x, y, width, _ = patch.area
        _check(patch, f"EOM patch {index}", len(rows), video, [])
        points = _of_patch(patch, len(frame.patches) + len(frame.raw_patches) + index, len(rows))
        points.positions[:] = marked.positions[rows]
        block, within = np.divmod(np.arange(len(rows)), size**2)
        corners = np.divmod(block, max(width // size, 1))
        down, across = (size * c + w for c, w in zip(corners, np.divmod(within, size), strict=True))
        points.samples[:] = np.column_stack([x + across, y + down])
        yield points


def _check(
    patch: RawPatch | EomPatch,
    name: str,
    samples: int,
    video: NominalVideo,
    planes: list[NDArray[np.uint16] | None],
) -> None:
    """It must hold so many samples, and lie inside `planes` and the pictures of the attributes."""
    frames = (a.auxiliary if patch.auxiliary else a.maps[0] for a in video.attributes)
    for plane in (*planes, *(frame.planes[0] if frame else None for frame in frames)):
        if plane is None or not Rectangle(0, 0, *plane.shape[::-1]).contains(*patch.area):
            raise InputError(f"{name}, of {patch.area}, is not inside its video")
    if samples > max(patch.area.width, 0) * max(patch.area.height, 0):
        raise InputError(f"{name}, of {patch.area}, has no room for {samples} samples")
    if max(map(abs, patch.area)) > _MAX_OFFSET:
        raise InputError(f"{name}, of {patch.area}, is over the limit of {_MAX_OFFSET} samples")


def _of_patch(patch: RawPatch | EomPatch, index: int, count: int) -> Points:
    points = Points.empty(count)
    points.maps[:], points.patches[:] = AUXILIARY if patch.auxiliary else 0, index
    return points
