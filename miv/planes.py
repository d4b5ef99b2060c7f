"""Small operations on the planes of views."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.projection import Floats, project_points, unproject_points
from miv.source_view import SourceView

_FARTHEST = 1e-12  # As disparity. Points beyond it would overflow.


def disparity_of(view: SourceView) -> NDArray[np.float32]:
    assert view.disparity is not None  # Callers have checked that there are depth maps.
    return view.disparity


def points_of(view: SourceView, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
    """Where these samples lie in the scene."""
    depth = 1 / np.maximum(disparity_of(view)[rows, columns], _FARTHEST)
    return unproject_points(view.camera, np.stack([columns + 0.5, rows + 0.5, depth], axis=1))


def padded(plane: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
    """Extended to a size by repeating its last row and column."""
    if plane.shape == (rows, columns):
        return plane
    return np.pad(plane, ((0, rows - len(plane)), (0, columns - plane.shape[1])), "edge")


def as_blocks(plane: NDArray[Any], size: int) -> NDArray[Any]:
    """The axes are block row, row within it, block column, and column within it."""
    rows, columns = -(-len(plane) // size), -(-plane.shape[1] // size)
    return padded(plane, rows * size, columns * size).reshape(rows, size, columns, size)


def enlarged(plane: NDArray[Any], factor: int) -> NDArray[Any]:
    return plane.repeat(factor, axis=0).repeat(factor, axis=1)


def filled(plane: NDArray[np.float32], known: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Unknown samples interpolated smoothly, by pull-push over a pyramid of 2 x 2 means."""
    if known.all() or not known.any():
        return plane
    from scipy import ndimage

    counts = _quad_sums(known.astype(np.float32))
    coarse = _quad_sums(plane * known)
    coarse /= np.maximum(counts, 1)
    finer = ndimage.uniform_filter(enlarged(filled(coarse, counts > 0), 2), 3, mode="nearest")
    return np.where(known, plane, finer[: len(plane), : plane.shape[1]])


def _quad_sums(plane: NDArray[np.float32]) -> NDArray[np.float32]:
    blocks = as_blocks(plane, 2)
    pairs = blocks[:, 0] + blocks[:, 1]
    sums: NDArray[np.float32] = pairs[..., 0] + pairs[..., 1]
    return sums


def find_shown(
    camera: Camera, disparity: Floats, points: Floats, tolerance: float
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The indices of the points that a view shows, within a share of their depth; their u and v."""
    u, v, depth = project_points(camera, points).T
    shown = np.flatnonzero((u >= 0) & (u < camera.width) & (v >= 0) & (v < camera.height))
    there = disparity[v[shown].astype(np.intp), u[shown].astype(np.intp)]
    shown = shown[abs(depth[shown] * there - 1) < tolerance]
    return shown, u[shown], v[shown]
