"""Filling the margins of a viewport that lie outside the pictures of all views.

Other holes are behind something, and take the background. At a margin the near things go on too.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from miv import projection
from miv.camera import Camera
from miv.projection import HEIGHT, WIDTH, Floats, load_camera, pack_camera
from miv.renderer.inpaint.push_pull import push_pull
from miv.renderer.reconstruct.sources import wraps
from v3c_kernels import f32, kernel, run_bands

Holes = NDArray[np.bool_]


def fill_margins(
    picture: Floats, holes: Holes, target: Camera, sources: Sequence[Camera], jobs: int | None
) -> Holes:
    """In place, in planes of Y, Cb, Cr and disparity. Gives the holes that are left."""
    if not sources or not (holes[[0, -1]].any() or holes[:, [0, -1]].any()):
        return holes
    guess, left = picture.copy(), holes.copy()
    push_pull(guess, holes, wraps(target), jobs, evenly=True)
    views = np.array([pack_camera(source, target.pose) for source in sources])
    own = pack_camera(target, target.pose)
    run_bands(_take_unseen, target.height, own, views, guess, picture, left, jobs=jobs)
    return left


@kernel
def _take_unseen(
    first: int, last: int, own: Floats, views: Floats, guess: Floats, picture: Floats, holes: Holes
) -> None:
    """A view that has a guessed point in its picture would have shown it, were it there."""
    target = load_camera(own)
    for row in range(first, last):
        for column in range(holes.shape[1]):
            if not (holes[row, column] and guess[3, row, column] > 0):
                continue
            u, v, depth = f32(column + 0.5), f32(row + 0.5), f32(1) / guess[3, row, column]
            x, y, z = projection.unproject_local(target, u, v, depth)
            for k in range(len(views)):
                view = load_camera(views[k])
                u, v, depth = projection.project(view, x, y, z)
                if depth > 0 and 0 <= u < view[WIDTH] and 0 <= v < view[HEIGHT]:
                    break
            else:
                holes[row, column] = False
                for plane in range(4):
                    picture[plane, row, column] = guess[plane, row, column]
