"""The views of one frame, laid out for the kernels."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from miv.camera import Camera, Equirectangular
from miv.checks import check_camera
from miv.mending.assessment import has_poor_depth
from miv.mending.mender import Mender
from miv.projection import Floats
from miv.source_view import SourceView, valid_disparity
from v3c import InputError
from v3c.atlas.tiles import Rectangle
from v3c_codec import recycling
from v3c_kernels import run_each

PAD = 4
"""Samples around each view, so that filters need no bounds checks."""
_MOST_SAMPLES = (1 << 31) - 1  # Kernels index with 32 bits.


@dataclass(frozen=True)
class Source:
    """A view, or the inpainted patches of one."""

    camera: Camera
    parents: tuple[int, ...] = ()
    """Indices of the sources that it was pruned against."""
    inpainted: bool = False
    group: int = 0
    drawn: tuple[Rectangle, ...] | None = None
    """The parts of the view that may have samples; None is all of it."""


def wraps(camera: Camera) -> bool:
    """Whether the left and right edges of the picture meet."""
    lens = camera.projection
    return (
        isinstance(lens, Equirectangular)
        and abs(lens.horizontal_range[1] - lens.horizontal_range[0]) > 359.99
    )


def _areas(source: Source) -> NDArray[np.intp]:
    """Top, left, bottom and right of what is drawn, with a border, in even samples.

    They count from the corner of the source's own border.
    """
    size = np.array([source.camera.height, source.camera.width])
    whole = np.array([(0, 0, *size)])
    drawn = [(y, x, y + height, x + width) for x, y, width, height in source.drawn or ()]
    areas = np.clip(np.array(drawn, np.intp).reshape(-1, 4), 0, [*size, *size])
    areas = areas[(areas[:, :2] < areas[:, 2:]).all(1)]
    if wraps(source.camera):  # One side is copied into the border of the other.
        areas[(areas[:, 1] < PAD) | (areas[:, 3] > size[1] - PAD), 1::2] = 0, size[1]
    if source.drawn is None or (areas[:, 2:] - areas[:, :2] + 2 * PAD).prod(1).sum() > size.prod():
        areas = whole
    return np.asarray((areas + np.array([0, 0, 2 * PAD + 1, 2 * PAD + 1])) // 2 * 2)


class Canvas:
    """All sources, one under the other, in three planes. Disparity 0 marks an empty sample."""

    def __init__(self, sources: Sequence[Source], bit_depth: int, poor_depth: bool = False) -> None:
        self.sources, self.bit_depth, self.poor_depth = tuple(sources), bit_depth, poor_depth
        heights = [(source.camera.height + 1) // 2 * 2 + 2 * PAD for source in sources]
        width = (max((source.camera.width for source in sources), default=0) + 1) // 2 * 2 + 2 * PAD
        if sum(heights) * width > _MOST_SAMPLES:
            raise InputError(
                f"the views span {sum(heights) * width} samples; the limit is {_MOST_SAMPLES}"
            )
        self.tops = np.cumsum([PAD, *heights])[:-1]
        """The row of each source's first sample. Its column is `PAD`."""
        self.areas = [*map(_areas, sources)]
        """For each source. Nothing else is written, so pruned views cost little."""
        self._shape = sum(heights), width
        self.luma, self.disparity = self.zeros(np.uint16), self.zeros(np.float32)
        self.chroma_pairs = self.zeros(np.uint32, step=2)
        self.chroma = self.chroma_pairs.view(np.uint16).reshape(*self.chroma_pairs.shape, 2)

    def zeros(self, dtype: DTypeLike, step: int = 1) -> NDArray[Any]:
        """A plane with an entry for each `step` x `step` samples, to write within the areas."""
        written = [
            np.s_[top:bottom, left:right]
            for areas, row in zip(self.areas, self.tops - PAD, strict=True)
            for top, left, bottom, right in ((areas + np.array([row, 0, row, 0])) // step).tolist()
        ]
        return recycling.zeros((self._shape[0] // step, self._shape[1] // step), dtype, written)

    def planes(
        self, index: int, pad: int = 0
    ) -> tuple[NDArray[np.uint16], NDArray[np.uint16], Floats]:
        """Luma, chroma and disparity of a source, with a border of `pad` luma samples."""
        camera, top = self.sources[index].camera, self.tops[index]

        def crop(plane: NDArray[Any], step: int) -> NDArray[Any]:
            return plane[
                (top - pad) // step : -(-(top + camera.height + pad) // step),
                (PAD - pad) // step : -(-(PAD + camera.width + pad) // step),
            ]

        return crop(self.luma, 1), crop(self.chroma, 2), crop(self.disparity, 1)

    def pad(self, index: int) -> None:
        """Fill the border of a source, across the seam if it has one."""
        seam = wraps(self.sources[index].camera)
        planes: Sequence[NDArray[Any]] = self.planes(index, PAD)
        height, width = planes[0].shape
        for top, left, bottom, right in self.areas[index].tolist():
            for plane, step in zip(planes, (1, 2, 1), strict=True):
                part = plane[top // step : bottom // step, left // step : right // step]
                n = PAD // step
                if left == 0:
                    part[:, :n] = part[:, -2 * n : -n] if seam else part[:, n : n + 1]
                if right >= width:
                    part[:, -n:] = part[:, n : 2 * n] if seam else part[:, -n - 1 : -n]
                if top == 0:
                    part[:n] = part[n]
                if bottom >= height:
                    part[-n:] = part[-n - 1]


def canvas_of_views(
    views: Sequence[SourceView], entities: Collection[int] | None, depth: str, jobs: int | None
) -> Canvas:
    """Lay out uncoded views. `depth` is the setting `source_depth`."""
    if not views:
        raise InputError("there is no view to synthesize from")
    for view in views:  # Each has checked the sizes of its planes.
        camera = view.camera
        check_camera(camera)
        if view.disparity is None:
            raise InputError(f"camera '{camera.name}' has no depth map, and synthesis needs one")
        if entities is not None and view.entities is None:
            raise InputError(f"camera '{camera.name}' has no entity map to filter by")
    bit_depth = max(view.texture.bit_depth for view in views)
    views = [replace(view, disparity=valid_disparity(view.disparity)) for view in views]
    cameras = [view.camera for view in views]
    poor_depth = has_poor_depth(views, jobs) if depth == "auto" else depth == "poor"
    mender = Mender(poor_depth, fill_holes=poor_depth, drop_speckles=depth != "as-given")
    canvas = Canvas([*map(Source, cameras)], bit_depth, poor_depth)

    def copy(index: int) -> None:
        view = mender.mended(cameras, index, views.__getitem__)
        luma, chroma, disparity = canvas.planes(index)
        shift = bit_depth - view.texture.bit_depth
        planes = [np.asarray(plane, np.uint16) for plane in view.texture.planes]
        np.left_shift(planes[0], shift, out=luma)
        chroma[:] = 1 << (bit_depth - 1)
        for component, plane in enumerate(planes[1:]):
            step_y, step_x = (1 + (a > b) for a, b in zip(plane.shape, chroma.shape, strict=False))
            chroma[..., component] = plane[::step_y, ::step_x] << shift
        disparity[:] = view.disparity
        if entities is not None:
            is_shown = np.array([k in entities for k in range(1 << 16)])
            disparity *= is_shown[np.asarray(view.entities, np.uint16)]
        canvas.pad(index)

    run_each(copy, range(len(views)), jobs)
    return canvas
