"""The views at each level of detail, laid out for the kernels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from miv.camera import Camera
from miv.depth import tuning
from miv.projection import HEIGHT, ROTATION, SCALE_U, WIDTH, Floats, pack_camera
from v3c_codec import Frame
from v3c_kernels import f32, kernel, run_each, u32

Mask = NDArray[np.bool_]
Colours = NDArray[np.uint8]
"""Planes of Y, Cb and Cr at one size. Luma 0 marks a sample that the view does not have."""


class Texels(NamedTuple):
    """The samples of all views, one view after the other."""

    quads: NDArray[np.uint32]
    """The luma of a sample and of those right, below, and right below: one load interpolates."""
    chroma: NDArray[np.uint16]


class Level:
    """All views, halved in size `halvings` times."""

    def __init__(
        self, cameras: Sequence[Camera], colours: Sequence[Colours], halvings: int, jobs: int | None
    ) -> None:
        self.cameras, self.colours, self.halvings, self.jobs = cameras, colours, halvings, jobs
        self.starts = [0, *accumulate(colour[0].size for colour in colours)]
        quads, chroma = np.empty(self.starts[-1], np.uint32), np.empty(self.starts[-1], np.uint16)
        self.texels = Texels(quads, chroma)
        run_each(
            lambda k: _pack(colours[k], self.plane(quads, k), self.plane(chroma, k)),
            range(len(colours)),
            jobs,
        )

    def halved(self) -> Level:
        colours = run_each(_halve, self.colours, self.jobs)
        return Level(self.cameras, colours, self.halvings + 1, self.jobs)

    def shape(self, view: int) -> tuple[int, int]:
        _, height, width = self.colours[view].shape
        return height, width

    def plane(self, samples: NDArray[Any], view: int) -> NDArray[Any]:
        """One view's part of an array that is laid out like the texels."""
        return samples[self.starts[view] : self.starts[view + 1]].reshape(self.shape(view))

    def maps(self, make: Callable[[int], Floats]) -> Floats:
        """A plane for each view, made in parallel and laid out like the texels."""
        maps = np.empty(self.starts[-1], f32)
        views = range(len(self.cameras))
        run_each(lambda k: np.copyto(self.plane(maps, k), make(k)), views, self.jobs)
        return maps

    def packed_camera(self, view: int, reference: int) -> Floats:
        """At this level's size, in the axes of the reference view."""
        packed = pack_camera(self.cameras[view], self.cameras[reference].pose)
        packed[SCALE_U:ROTATION] /= 1 << self.halvings
        packed[HEIGHT], packed[WIDTH] = self.shape(view)
        return packed


def colours_of(texture: Frame, occupancy: Mask | None = None) -> Colours:
    height, width = texture.height, texture.width
    colours = np.full((3, height, width), 128, np.uint8)
    for out, plane in zip(colours, texture.planes, strict=False):
        levels = np.clip(plane * f32(2.0 ** (8 - texture.bit_depth)) + f32(0.5), 1, 255)
        bytes_ = levels.astype(np.uint8)
        down, across = 1 + (plane.shape[0] < height), 1 + (plane.shape[1] < width)
        for y, x in np.ndindex(down, across):
            part = out[y::down, x::across]
            part[:] = bytes_[: part.shape[0], : part.shape[1]]
    colours[0] = brightened(np.arange(256)).take(colours[0])
    if occupancy is not None:
        colours[0] *= occupancy
    return colours


def brightened(luma: ArrayLike) -> NDArray[np.uint8]:
    """Luma as it is matched, with the dark levels spread out. Black and white stay."""
    share = np.maximum(np.subtract(luma, 16) / 219, 0)
    return np.asarray(np.round(16 + 219 * share**tuning.GAMMA), np.uint8)


def reduced(plane: NDArray[Any], halvings: int) -> NDArray[Any]:
    """The sample in the middle of each square, which mixes no two surfaces."""
    if not halvings:
        return plane
    side = 1 << halvings
    rows, columns = (np.minimum(np.arange(0, n, side) + side // 2, n - 1) for n in plane.shape)
    return np.ascontiguousarray(plane[np.ix_(rows, columns)])


@kernel
def _halve(colours: Colours) -> Colours:
    _, height, width = colours.shape
    half = np.empty((3, (height + 1) // 2, (width + 1) // 2), np.uint8)
    for c in range(3):
        for y in range(half.shape[1]):
            upper, lower = colours[c, 2 * y], colours[c, min(2 * y + 1, height - 1)]
            for x in range(half.shape[2]):
                left, right = u32(2 * x), u32(min(2 * x + 1, width - 1))
                p, q, r, s = upper[left], upper[right], lower[left], lower[right]
                half[c, y, x] = (u32(p) + q + r + s + 2) >> 2 if min(p, q, r, s) else 0
    return half


@kernel
def _pack(colours: Colours, quads: NDArray[np.uint32], chroma: NDArray[np.uint16]) -> None:
    _, height, width = colours.shape
    for y in range(height):
        upper, lower = colours[0, y], colours[0, min(y + 1, height - 1)]
        for x in range(width):
            right = u32(min(x + 1, width - 1))
            p, q, r, s = upper[x], upper[right], lower[x], lower[right]
            quads[y, x] = p | q << 8 | r << 16 | s << 24 if min(p, q, r, s) else 0
            chroma[y, x] = colours[1, y, x] | colours[2, y, x] << 8
