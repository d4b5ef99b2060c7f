"""A multi-view sequence: its cameras, and the raw video files of each."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from miv.camera import Camera, Vector3
from miv.formats.disparity import expand_disparity
from miv.formats.file_names import safe_file_name, yuv_file_name
from miv.source_view import SourceView
from v3c import InputError, UsageError
from v3c.support.suggest import did_you_mean
from v3c.support.words import counted
from v3c_codec import Frame
from v3c_codec.color import convert_frame
from v3c_codec.raw_format import PIXEL_FORMAT, PixelFormat, read_raw_frame

_MOST_PROBLEMS_LISTED = 6


@dataclass(frozen=True)
class CameraDescription:
    """What a sequence file says of a camera's pictures. A pixel format of None: no such file."""

    depth_range: tuple[float, float] = (0.1, 1000.0)
    """Near and far. Far may be infinite."""
    has_invalid_depth: bool = False
    """Whether level 0 of the depth map means "unknown", not "far"."""
    texture_format: str = "yuv420p10le"
    depth_format: str | None = "yuv420p16le"
    entity_format: str | None = None
    transparency_format: str | None = None
    background: bool = False
    mpi_layers: int = 1


@dataclass(frozen=True)
class Sequence:
    """The content of a sequence file. It keeps no file open, and can be pickled."""

    name: str
    frame_rate: float
    frame_count: int
    cameras: dict[str, Camera]
    descriptions: dict[str, CameraDescription]
    """By camera name."""
    source_names: tuple[str, ...]
    """The cameras that an encoder may read."""
    source_ids: tuple[int, ...] = ()
    """The view ID of each source camera, if the file gives them."""
    bounding_box_center: Vector3 = (0.0, 0.0, 0.0)
    lengths_in_meters: bool = True
    path: Path = Path("sequence.json")
    """The sequence file. The video files are beside it."""

    def camera(self, name: str) -> Camera:
        """The camera of this name, or an error that suggests one."""
        if name not in self.cameras:
            hint = did_you_mean(name, self.cameras) or f"; it has {', '.join(self.cameras)}"
            raise InputError(f"{self.path}: there is no camera '{name}'{hint}")
        return self.cameras[name]

    def video_path(self, name: str, component: str = "texture") -> Path:
        """TMIV's name for a camera's `texture`, `depth`, `entity` or `transparency` file."""
        camera = self.camera(name)
        stem = f"{safe_file_name(name)}_{component}"
        size, form = (camera.width, camera.height), self._format(name, component)
        return self.path.parent / yuv_file_name(stem, size, str(form))

    def read_view(
        self, name: str, frame: int = 0, *, depth: bool = True, entities: bool = True
    ) -> SourceView:
        """One frame of one camera, with its entity map if that file is there."""
        camera, description = self.camera(name), self.descriptions[name]
        texture, disparity, labels = self._read(name, "texture", frame), None, None
        if depth and description.depth_format:
            disparity = expand_disparity(
                self._read(name, "depth", frame),
                description.depth_range,
                description.has_invalid_depth,
            )
        if entities and description.entity_format and self._find(name, "entity")[0].is_file():
            labels = self._read(name, "entity", frame).planes[0]
        return SourceView(camera, texture, disparity, description.depth_range, labels)

    def check_files(
        self,
        names: Iterable[str] | None = None,
        start: int = 0,
        frames: int | None = None,
        *,
        depth: bool = True,
        entities: bool = False,
    ) -> None:
        """Raise unless `read_view` will find these frames; by default all, of all sources.

        With `entities`, the cameras must have entity maps.
        """
        end = max(self.frame_count, start + 1) if frames is None else start + frames
        problems = [
            problem
            for name in (self.source_names if names is None else names)
            for component in self._components(name, depth, entities)
            if (problem := self._problem(name, component, end))
        ]
        if len(problems) > _MOST_PROBLEMS_LISTED:
            more = len(problems) - _MOST_PROBLEMS_LISTED
            problems[_MOST_PROBLEMS_LISTED:] = [f"and {more} more"]
        if problems:
            raise InputError("\n  ".join(problems))

    @property
    def input_paths(self) -> list[Path]:
        """The sequence file and the video files of all cameras: what no output may replace."""
        return [self.path] + [
            self._find(name, component)[0]
            for name in self.cameras
            for component in self._components(name, depth=True, entities=False)
        ]

    def _components(self, name: str, depth: bool, entities: bool) -> list[str]:
        description = self.descriptions[self.camera(name).name]
        components = ["texture", "depth"] if depth and description.depth_format else ["texture"]
        if entities or (description.entity_format and self._find(name, "entity")[0].is_file()):
            components.append("entity")
        return components

    def _format(self, name: str, component: str) -> PixelFormat:
        if component not in ("texture", "depth", "entity", "transparency"):
            raise UsageError(f"'{component}' is not texture, depth, entity or transparency")
        pixel_format = getattr(self.descriptions[name], f"{component}_format")
        if pixel_format is None:
            key = "BitDepthEntities" if component == "entity" else f"BitDepth{component.title()}"
            raise InputError(f"{self.path}: camera '{name}' has no {component} map (no '{key}')")
        return PixelFormat.parse(pixel_format)

    def _find(self, name: str, component: str) -> tuple[Path, PixelFormat]:
        """The declared file or, failing that, the only one that differs just in pixel format."""
        path, form = self.video_path(name, component), self._format(name, component)
        if not path.is_file():
            start = path.name.removesuffix(f"{form}.yuv")
            others = [
                (other, PixelFormat.parse(ending))
                for other in path.parent.glob(f"{glob.escape(start)}*.yuv")
                if re.fullmatch(PIXEL_FORMAT, ending := other.stem[len(start) :])
            ]
            if len(others) == 1:
                return others[0]
        return path, form

    def _problem(self, name: str, component: str, frames: int) -> str | None:
        """Why the file does not hold this many frames."""
        camera, (path, form) = self.cameras[name], self._find(name, component)
        each = form.frame_bytes(camera.width, camera.height)
        count = counted(frames, "frame")
        expected = f"{frames * each} bytes ({count} of {camera.width}x{camera.height} {form})"
        if not path.is_file():
            return f"{path}: the file is missing; expected {expected}"
        size = path.stat().st_size
        if size < frames * each:
            return f"{path}: the file is too short: {size} bytes, expected {expected}"
        if size % each:
            return (
                f"{path}: {size} bytes is not a whole number of frames, so the size or the "
                f"pixel format is wrong; expected {expected}"
            )
        return None

    def _read(self, name: str, component: str, frame: int) -> Frame:
        if frame < 0:
            raise UsageError(f"there is no frame {frame}; the first is 0")
        if problem := self._problem(name, component, frame + 1):
            raise InputError(problem)
        camera, (path, form) = self.cameras[name], self._find(name, component)
        size = camera.width, camera.height
        with open(path, "rb") as file:
            file.seek(frame * form.frame_bytes(*size))
            picture = read_raw_frame(
                file, size, form, f"{path}: frame {frame}", luma_only=component != "texture"
            )
        if component == "texture" and picture.chroma_format != "420":
            return convert_frame(picture, str(PixelFormat("420", form.bit_depth)))
        return picture
