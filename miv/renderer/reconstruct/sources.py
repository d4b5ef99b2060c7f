"""The views of one frame, laid out for the kernels."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera, Equirectangular
from miv.checks import check_camera
from miv.mending.assessment import has_poor_depth
from miv.mending.mender import Mender
from miv.projection import Floats
from miv.source_view import SourceView, valid_disparity
from v3c import InputError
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


def wraps(camera: Camera) -> bool:
    """Whether the left and right edges of the picture meet."""
    lens = camera.projection
    return (
        isinstance(lens, Equirectangular)
        and abs(lens.horizontal_range[1] - lens.horizontal_range[0]) > 359.99
    )


class Canvas:
    """All sources, one under the other, in three planes.

    Disparity 0 marks an empty sample, whose colour may be anything.
    """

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
        self.luma = recycling.empty((sum(heights), width), np.uint16)
        self.chroma = recycling.empty((sum(heights) // 2, width // 2, 2), np.uint16)
        self.chroma_pairs = self.chroma.view(np.uint32).reshape(self.chroma.shape[:2])
        self.disparity = recycling.empty(self.luma.shape, np.float32)

    def clear(self, index: int) -> None:
        """Empty a source. This comes before anything is drawn into it."""
        top, height = self.tops[index], self.sources[index].camera.height
        self.disparity[top - PAD : top + height + height % 2 + PAD].view(np.uint8).fill(0)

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
        for plane, n in zip(planes, (PAD, PAD // 2, PAD), strict=True):
            plane[:, :n] = plane[:, -2 * n : -n] if seam else plane[:, n : n + 1]
            plane[:, -n:] = plane[:, n : 2 * n] if seam else plane[:, -n - 1 : -n]
            plane[:n], plane[-n:] = plane[n], plane[-n - 1]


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
        canvas.clear(index)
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
