"""The frames of one shot, as the encoder wants them."""

from __future__ import annotations

import warnings
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.formats.disparity import expand_disparity
from miv.formats.importers.calibration import check_centre
from miv.formats.importers.capture import DEPTH_UNITS, ImportSettings, Levels, Shot
from miv.formats.importers.clips import Clip
from miv.formats.importers.lenses import ray_lengths
from miv.formats.importers.rectifier import Rectifier
from miv.formats.importers.registration import registered
from miv.formats.importers.upright import turned_camera, turned_frame
from v3c import InputError, UsageError
from v3c_codec import Frame
from v3c_codec.ycbcr import BT601, BT709

_SHORTEST, _LONGEST = 1e-20, 1e20
_NO_READING = 65535
"""What Kinects, among others, store where they measured nothing."""
_STRAY_SHARE, _STRAY_NEARNESS = 0.001, 10


class ShotReader(ExitStack):
    """Holds the shot's files open: use it in `with`."""

    def __init__(self, shot: Shot, settings: ImportSettings) -> None:
        super().__init__()
        self.shot, self._settings = shot, settings
        self._untagged = {"bt601": BT601, "bt709": BT709}.get(settings.color_matrix or "")
        size = shot.camera.width, shot.camera.height
        with ExitStack() as files:

            def clip(path: Path, raw_format: str | None = None, still: int | None = None) -> Clip:
                return files.enter_context(closing(Clip(path, size, raw_format, still)))

            self.pictures = clip(shot.picture, shot.raw_formats[0], shot.still)
            self.depth_maps = clip(shot.depth, shot.raw_formats[1]) if shot.depth else None
            self._mask = clip(shot.mask) if shot.mask else None
            self._confidence = clip(shot.confidence) if shot.confidence else None
            stored, downscale = self.pictures.size(), settings.downscale
            if settings.max_size:
                downscale = max(downscale, -(-max(stored) // settings.max_size))
            self._rectifier = Rectifier(shot, stored, downscale)
            self.push(files.pop_all())
        self.camera = turned_camera(self._rectifier.camera, shot.quarter_turns)
        along = settings.depth_along
        self.along_ray = shot.depth_along_ray if along is None else along == "ray"
        self.unit = 1.0
        """The unit of the depth map that was read last,"""
        self.levels: Levels | None = None
        """and its levels, if it does not hold lengths."""
        self.is_metric = False
        """Whether that unit was stated, and is one of the metre's."""

    def texture(self, index: int) -> Frame:
        picture = self.pictures.color(index, self._untagged)
        return turned_frame(self._rectifier.texture(picture), self.shot.quarter_turns)

    def disparity(self, index: int) -> NDArray[np.float32] | None:
        """1 / depth, and 0 where it is unknown. None if the shot has no depth map."""
        if self.depth_maps is None:
            return None
        disparity, sensor = self._stored_disparity(self.depth_maps, index), self.shot.depth_camera
        if self._confidence:
            confidence, _ = self._confidence.values(0)
            if confidence.shape != disparity.shape:
                raise InputError(f"{self._confidence.path}: its size is not that of its depth map")
            disparity *= confidence > 0
        camera = self._rectifier.camera
        if sensor and sensor.lens:
            lens, (height, width) = sensor.lens, disparity.shape
            check_centre(Camera("", width, height, lens), self.depth_maps.path.parent)
            u, v = np.arange(width)[None], np.arange(height)[:, None]
            rays = ray_lengths(lens, u + 0.5, v + 0.5) if self.along_ray else 1
        else:
            disparity = self._rectifier.nearest(disparity, self.depth_maps.path)
            rays = ray_lengths(camera.projection, *self._rectifier.grid()) if self.along_ray else 1
        disparity *= rays
        if sensor:
            disparity = registered(disparity, sensor, camera)
        if self._mask:
            mask, bits = self._mask.values(0)
            disparity *= self._rectifier.nearest(mask, self._mask.path) >= 1 << (bits - 1)
        if self._settings.depth_range:
            near, far = self._settings.depth_range
            disparity *= (disparity <= 1.000001 / near) & (disparity >= 0.999999 / far)
        elif not self.levels:
            _drop_strays(disparity)
        return np.ascontiguousarray(np.rot90(disparity, self.shot.quarter_turns))

    def _stored_disparity(self, clip: Clip, index: int) -> NDArray[np.float32]:
        path, (values, bits) = clip.path, clip.values(index)
        if self.shot.decode:
            values = self.shot.decode(values)
            bits = 8 * values.itemsize
        whole, unit = values.dtype.kind != "f", self._settings.depth_unit or self.shot.depth_unit
        unit = unit or (self.shot.integer_unit if whole else None)
        self.is_metric = unit in DEPTH_UNITS.values()
        self.unit, self.levels = unit or 1.0, self.shot.levels if whole else None
        if self.levels:
            bits = min(bits, self.levels.bit_depth)
            if values.min() < 0 or int(values.max()) >> bits:
                raise InputError(
                    f"{path}: a sample is {values.max()}, more than {bits} bits hold; "
                    "correct 'BitDepthDepth'"
                )
            frame = Frame((values.astype(np.uint16),), bits)
            disparity = expand_disparity(
                frame, self.levels.depth_range, self.levels.has_invalid_depth
            )
            return disparity / np.float32(self.unit)
        if whole and unit is None:
            raise UsageError(
                f"{path}: whole numbers have no unit of their own; state it, such as "
                "--depth-unit mm. If bright is near in them they are no lengths: leave them out "
                "with --from-scratch"
            )
        if bits == 8:
            warnings.warn(
                "the depth maps have 8 bits, too few for lengths; are they only previews?",
                stacklevel=1,
            )
        with np.errstate(all="ignore"):
            depth = values.astype(np.float64) * self.unit
            known = np.isfinite(depth) & (depth > _SHORTEST)
            if whole and bits == 16:
                known &= values != _NO_READING
            return np.where(known, 1 / np.minimum(depth, _LONGEST), 0).astype(np.float32)


def _drop_strays(disparity: NDArray[np.float32]) -> None:
    """A sample at the lens would take most of the written file's levels, which nothing restores."""
    known = disparity[disparity > 0]
    if not known.size or known.max() <= _STRAY_NEARNESS * known.min():
        return
    strays = disparity > _STRAY_NEARNESS * np.quantile(known, 1 - _STRAY_SHARE)
    if strays.any():
        disparity[strays] = 0
        warnings.warn(
            f"a few depths are over {_STRAY_NEARNESS} times nearer than the rest, and count as "
            "unknown; a --depth-range that holds them keeps them",
            stacklevel=1,
        )
