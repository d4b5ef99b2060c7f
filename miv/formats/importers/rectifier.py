"""From a capture's pictures to those of an ideal camera: undistorted, reduced, of even size."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from miv.camera import Perspective
from miv.formats.importers.capture import Shot
from miv.formats.importers.lenses import tangents
from v3c import InputError
from v3c_codec import Frame
from v3c_codec.color import convert_frame, from_rgb
from v3c_codec.ycbcr import to_float_rgb
from v3c_kernels import run_each

TEXTURE_FORMAT = "yuv420p10le"
_ASPECT_TOLERANCE = 0.01


class Rectifier:
    """For one shot, whose pictures have `size`. `camera` is the ideal camera.

    It keeps the focal length, so a lens that saw more loses its rim, and one that saw less leaves
    samples of unknown depth.
    """

    def __init__(self, shot: Shot, size: tuple[int, int], downscale: int) -> None:
        self._shot, self._size, self._downscale = shot, size, downscale
        stated = shot.camera
        self._check_shape(shot.picture, size)
        # Below, lengths are in the samples of the stated size.
        left, top, width, height = shot.crop or (0, 0, stated.width, stated.height)
        step = (downscale * stated.width / size[0], downscale * stated.height / size[1])
        columns, rows = (
            int(n / s + 1e-6) // 2 * 2 for n, s in ((width, step[0]), (height, step[1]))
        )
        if min(columns, rows) < 2:
            raise InputError(f"{shot.picture}: the picture would be smaller than 2x2")
        lens = stated.projection
        if isinstance(lens, Perspective):
            (fx, fy), (cx, cy) = lens.focal, lens.center
            center = ((cx - left) / step[0], (cy - top) / step[1])
            lens = Perspective((fx / step[0], fy / step[1]), center)
        else:  # These have no principal point to move, so an odd size is resampled.
            step = (width / columns, height / rows)
        self.camera = replace(stated, width=columns, height=rows, projection=lens)
        self._origin, self._step = (left, top), step

    def _check_shape(self, path: Path, size: tuple[int, int]) -> None:
        camera = self._shot.camera
        stretch = size[0] * camera.height / (size[1] * camera.width)
        if abs(stretch - 1) > _ASPECT_TOLERANCE + 1 / min(size):
            turned = abs(size[0] * camera.width / (size[1] * camera.height) - 1) < _ASPECT_TOLERANCE
            raise InputError(
                f"{path}: it is {size[0]}x{size[1]}, but camera '{camera.name}' is "
                f"{camera.width}x{camera.height}, which is another shape"
                + ("; it seems to be turned by a quarter" if turned else "")
            )

    def grid(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The centres of the ideal samples, as a row and a column that broadcast."""
        rows, columns = np.ogrid[: self.camera.height, : self.camera.width]
        return columns + 0.5, rows + 0.5

    @cached_property
    def _sources(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Where each ideal sample lies in the pictures, from 0 to 1 across and down."""
        (u, v), lens, stated = self.grid(), self.camera.projection, self._shot.camera
        if self._shot.distortion and isinstance(lens, Perspective):
            with np.errstate(all="ignore"):
                x, y = map(np.nan_to_num, self._shot.distortion.apply(*tangents(lens, u, v)))
                u, v = lens.center[0] + lens.focal[0] * x, lens.center[1] + lens.focal[1] * y
        if self._shot.equal_area:
            v = self.camera.height / 2 * (1 - np.cos(v * np.pi / self.camera.height))
        return (
            np.clip((self._origin[0] + u * self._step[0]) / stated.width, -1, 2),
            np.clip((self._origin[1] + v * self._step[1]) / stated.height, -1, 2),
        )

    def nearest(self, values: NDArray[Any], path: Path) -> NDArray[Any]:
        """A depth map or mask of any resolution; 0 outside it. Blending would make up surfaces."""
        height, width = values.shape
        self._check_shape(path, (width, height))
        u, v = self._sources
        columns, rows = (
            np.clip(at * n + 1e-6, 0, n - 1).astype(np.intp) for at, n in ((u, width), (v, height))
        )
        return np.where((u >= 0) & (u <= 1) & (v >= 0) & (v <= 1), values[rows, columns], 0)

    def texture(self, picture: Frame | NDArray[Any]) -> Frame:
        """From BT.709 samples, which stay as they are if they can, or from RGB."""
        size = (picture.planes[0] if isinstance(picture, Frame) else picture).shape[1::-1]
        if size != self._size:
            raise InputError(f"{self._shot.picture}: the size of its frames changes")
        k, (u, v) = self._downscale, self._sources
        x, y = u * size[0] / k - 0.5, v * size[1] / k - 0.5
        left, top = round(float(x.flat[0])), round(float(y.flat[0]))
        width, height = self.camera.width, self.camera.height
        is_cut = all(
            np.abs(at + 0.5 - start - grid).max() < 1e-3
            for at, start, grid in zip((x, y), (left, top), self.grid(), strict=True)
        )
        if isinstance(picture, Frame) and is_cut and k == 1 and left % 2 == top % 2 == 0:
            luma, *chroma = convert_frame(picture, TEXTURE_FORMAT).planes
            planes = [luma[top:, left:][:height, :width]]
            planes += [c[top // 2 :, left // 2 :][: height // 2, : width // 2] for c in chroma]
            return Frame(tuple(np.ascontiguousarray(plane) for plane in planes), 10)
        rgb = picture
        if isinstance(rgb, Frame):
            rgb = to_float_rgb(rgb.planes, rgb.bit_depth)
        if k > 1:
            whole = rgb[: size[1] // k * k, : size[0] // k * k]
            rows = whole.reshape(size[1] // k, k, -1).sum(axis=1).reshape(size[1] // k, -1, k, 3)
            rgb = np.einsum("yxkc->yxc", rows) / np.float32(k * k)
        if is_cut:
            return from_rgb(rgb[top:, left:][:height, :width], TEXTURE_FORMAT)
        places = np.array(np.broadcast_arrays(y, x))
        channels = run_each(
            lambda channel: ndimage.map_coordinates(channel, places, order=3, mode="nearest"),
            np.moveaxis(rgb, 2, 0),
        )
        return from_rgb(np.dstack(channels), TEXTURE_FORMAT)
