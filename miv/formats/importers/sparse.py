"""What a model's sparse points tell of a view's depth."""

from __future__ import annotations

import warnings
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.formats.fields import Fields
from miv.formats.importers.axes import Matrix
from miv.formats.importers.capture import Shot
from miv.formats.importers.clips import Clip
from miv.formats.user_files import read_json
from miv.origin import ZERO, moved
from miv.projection import project_points

_FEWEST_POINTS = 20
_OUTLIERS = 0.005
_MARGIN = 1.2
"""Surfaces without detail have no points, and may lie a little nearer or farther."""
_INVERSE_CORRELATION = -0.3
_SHOTS_COMPARED = 3


def _seen(camera: Camera, points: Matrix) -> NDArray[Any]:
    """Rows of u, v and depth."""
    origin = camera.pose.position
    samples = project_points(moved(camera, ZERO, origin), points - origin)
    return samples[((samples > 0) & (samples < (camera.width, camera.height, np.inf))).all(axis=1)]


def range_of_points(camera: Camera, points: Matrix) -> tuple[float, float] | None:
    if len(points) < _FEWEST_POINTS or len(depths := _seen(camera, points)[:, 2]) < _FEWEST_POINTS:
        return None
    near, far = np.quantile(depths, [_OUTLIERS, 1 - _OUTLIERS])
    return float(f"{near / _MARGIN:.4g}"), float(f"{far * _MARGIN:.4g}")


def with_splatting_scales(shots: list[Shot], files: list[PurePosixPath], path: Path) -> list[Shot]:
    """Gaussian splatting's `depth_params.json` scales each map to the model's inverse depth."""
    root, result = Fields(read_json(path), str(path)), []
    for shot, file in zip(shots, files, strict=True):
        key = str(file.with_suffix(""))
        fields = Fields(root.value(key, {"scale": 0, "offset": 0}), f"{path}: '{key}'")
        scale, offset = fields.number("scale"), fields.number("offset")
        decode = partial(_splatting_depth, scale, offset)
        result.append(replace(shot, decode=decode) if scale > 0 else replace(shot, depth=None))
    return result


def _splatting_depth(scale: float, offset: float, values: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        return np.asarray(1 / (values / 65536 * scale + offset))


def without_inverse_depth(shots: list[Shot], points: Matrix) -> list[Shot]:
    """Maps that fall where the points' depth rises hold inverse depth, of no known scale."""
    mapped = [(shot.camera, shot.depth) for shot in shots if shot.depth]
    if not mapped or len(points) < _FEWEST_POINTS:
        return shots
    compared = mapped[:: -(-len(mapped) // _SHOTS_COMPARED)]
    if np.mean([_correlation(*pair, points) for pair in compared]) > _INVERSE_CORRELATION:
        return shots
    warnings.warn(
        f"{mapped[0][1].parent}: these maps hold inverse depth, as Gaussian splatting's do, and no "
        "depth_params.json beside the model gives its scale; they are left out",
        stacklevel=2,
    )
    return [replace(shot, depth=None) for shot in shots]


def _correlation(camera: Camera, path: Path, points: Matrix) -> float:
    """Of ranks, between the map and the points' depth."""
    with closing(Clip(path, (camera.width, camera.height), None)) as clip:
        values, _ = clip.values(0)
    u, v, depth = _seen(camera, points).T.astype(np.float64)
    rows, columns = v * values.shape[0] / camera.height, u * values.shape[1] / camera.width
    stored = values[rows.astype(int), columns.astype(int)]
    known = stored > 0
    pair = stored[known], depth[known]
    if known.sum() < _FEWEST_POINTS or any(side.min() == side.max() for side in pair):
        return 0.0
    return float(np.corrcoef([np.searchsorted(np.sort(side), side) for side in pair])[0, 1])
