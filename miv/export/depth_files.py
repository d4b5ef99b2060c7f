"""The depth maps that a user supplies for a stream without geometry."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from miv import AccessUnit, Camera, View
from miv.formats import Sequence, expand_disparity, open_video, read_sequence, safe_file_name
from miv.source_view import lacks_depth, warn_of_missing_depth
from v3c import InputError, UsageError


class DepthFiles:
    """A sequence file gives the range of each map. Its cameras are matched to views by pose."""

    def __init__(self, path: str, cameras: Sequence | None) -> None:
        self._pattern = path if "{camera}" in path else None
        place = Path(path)
        if self._pattern is None and not place.is_dir():
            cameras = read_sequence(place)
        elif self._pattern is None and cameras:
            cameras = replace(cameras, path=place / cameras.path.name)
        elif self._pattern is None and len(found := list(place.glob("[!.]*.json"))) == 1:
            cameras = read_sequence(found[0])
        if cameras is None:
            raise UsageError(f"{path}: depth maps need their depth ranges; add --cameras FILE.json")
        self._sequence = cameras

    @property
    def paths(self) -> list[Path]:
        described = self._sequence.descriptions.items()
        named = (name for name, about in described if self._pattern or about.depth_format)
        return [self._sequence.path, *map(self._path, named)]

    def read(self, unit: AccessUnit) -> dict[int, NDArray[np.float32]]:
        """The disparity of each view that has patches, by view ID."""
        view_ids = {patch.view_id for atlas in unit.atlases for patch in atlas.patches}
        return {view_id: self._read(unit.view(view_id), unit.index) for view_id in sorted(view_ids)}

    def _path(self, name: str) -> Path:
        if self._pattern:
            return Path(self._pattern.replace("{camera}", safe_file_name(name)))
        return self._sequence.video_path(name, "depth")

    def _read(self, view: View, frame: int) -> NDArray[np.float32]:
        sequence, camera = self._sequence, view.camera
        name = min(
            (*sequence.source_names, *sequence.cameras),
            key=lambda name: round(_difference(sequence.cameras[name], camera), 4),
        )
        if _difference(sequence.cameras[name], camera) > 0.01:
            raise InputError(f"{sequence.path}: no camera has the pose of view {view.view_id}")
        path, about, size = (
            self._path(name),
            sequence.descriptions[name],
            (camera.width, camera.height),
        )
        with open_video(path, size, about.depth_format) as video:
            if (video.width, video.height) != size or frame >= len(video):
                raise InputError(
                    f"{path}: it has {len(video)} frames of {video.width}x{video.height}, but "
                    f"view {view.view_id} needs frame {frame} at {camera.width}x{camera.height}"
                )
            disparity = expand_disparity(video[frame], about.depth_range, about.has_invalid_depth)
        if lacks_depth(disparity.max(), about.depth_range):
            warn_of_missing_depth([str(path)])
        return disparity


def _difference(a: Camera, b: Camera) -> float:
    turn = float(np.abs(np.subtract(a.pose.matrix, b.pose.matrix)).max())
    return math.dist(a.pose.position, b.pose.position) + turn
