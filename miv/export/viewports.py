"""Rendering a stream, or uncoded views, to video files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from miv import AccessUnit, Camera, SourceView
from miv.decoder.playing import (
    check_start,
    decoding_ahead,
    open_stream,
    survey,
    warn_of_missing_frames,
)
from miv.export.cameras import CameraChoice, plan_shots, shot_camera
from miv.export.depth_files import DepthFiles
from miv.export.playback import in_order, showings
from miv.formats import (
    CameraDescription,
    Sequence,
    convert_frame,
    quantize_disparity,
    read_sequence,
    safe_file_name,
    write_video,
)
from miv.formats.sequence_file import sequences_beside
from miv.source_view import lacks_depth, warn_of_missing_depth
from v3c import InputError, UsageError
from v3c.support.files import StrPath, file_label, path_key
from v3c.support.machine import core_count
from v3c.support.overlap import overlapped
from v3c.support.progress import Progress, no_progress
from v3c_codec import Frame
from v3c_codec.timeline import ASSUMED_FRAME_RATE

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from miv.depth import DepthEstimator
    from miv.renderer import Renderer, Viewport

Source = AccessUnit | list[SourceView]

_VIEWPORTS_AT_ONCE = 2  # Parts of preparing, rendering and writing use only one thread.


@dataclass(frozen=True)
class RenderRequest:
    input: str
    output: str
    """Here and in `depth_output`, `{camera}` stands for the camera's name."""
    depth_output: str | None = None
    start: int = 0
    frames: int | None = None
    cameras: str | None = None
    choice: CameraChoice = field(default_factory=CameraChoice)
    depth: str | None = None
    max_decodes: int | None = None
    dialect: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Of `RenderSettings`, whose import waits until the first frame is being decoded."""
    jobs: int | None = None


def render(request: RenderRequest, progress: Progress = no_progress) -> list[str]:
    """Gives a description of each output."""
    with ExitStack() as stack:
        job = _Job(request, stack)
        with progress(job.length * len(job.shots)) as step:
            job.run(step)
    return job.outputs


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """The renderer does not know which file it works on."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(path):
            raise
        raise InputError(f"{path}: {error}") from None


def _refuse_source_view(path: Path) -> None:
    """A pattern names files that the user may not have thought of."""
    for sequence in sequences_beside(path) if path.suffix == ".yuv" and path.exists() else ():
        if path in sequence.input_paths:
            raise UsageError(
                f"{path} is a view of {sequence.path}; choose another output name, or move it away"
            )


class _Showing(NamedTuple):
    output: int
    place: int
    renderer: Renderer
    camera: Camera


class _Job:
    def __init__(self, request: RenderRequest, stack: ExitStack) -> None:
        self._request, self._stack = request, stack
        uncoded = read_sequence(request.input) if request.input.lower().endswith(".json") else None
        if uncoded and (request.depth or request.max_decodes):
            raise UsageError("--depth and --max-decodes are for streams, not for sequence files")
        self._sequence = read_sequence(request.cameras) if request.cameras else uncoded
        self.shots = plan_shots(request.choice, request.frames, self._sequence)
        for pattern in filter(None, (request.output, request.depth_output)):
            if len(self.shots) > 1 and "{camera}" not in pattern:
                raise UsageError(
                    f"{pattern}: there are {len(self.shots)} cameras"
                    + (
                        " (the trace moves its own, 'viewport')"
                        if request.choice.pose_trace
                        else ""
                    )
                    + ", so the name must hold {camera}"
                )
        self._depth = DepthFiles(request.depth, self._sequence) if request.depth else None
        self._estimator: DepthEstimator | None = None
        self._inputs: list[StrPath] = [request.input, request.choice.pose_trace or request.input]
        self._inputs += self._depth.paths if self._depth else []
        for sequence in filter(None, (uncoded, self._sequence)):
            self._inputs += sequence.input_paths

        wanted = request.frames or len(self.shots[-1].trace) or None
        self._frame_rate = self._sequence.frame_rate if self._sequence else ASSUMED_FRAME_RATE
        self._depth_range = CameraDescription().depth_range
        self._frames = self._read_views(uncoded, wanted) if uncoded else self._decode(wanted)
        self.length = wanted if wanted and request.choice.pose_trace else self._frame_count
        warn_of_missing_frames(file_label(request.input), request.start, wanted, self.length)
        self._blind: set[int] = set()
        self._writers: dict[tuple[int, str], Callable[[int, Frame], None]] = {}
        self._paths: set[str] = set()
        self.outputs: list[str] = []

    def _read_views(self, sequence: Sequence, wanted: int | None) -> Iterator[Source]:
        start = self._request.start
        check_start(self._request.input, start, sequence.frame_count)
        self._frame_count = min(sequence.frame_count - start, wanted or sequence.frame_count)
        entities = self._request.settings.get("entities") is not None
        sequence.check_files(None, start, self._frame_count, entities=entities)

        def read(frame: int) -> list[SourceView]:
            views = [sequence.read_view(n, frame, entities=entities) for n in sequence.source_names]
            if frame == start:
                warn_of_missing_depth(
                    [
                        view.camera.name
                        for view in views
                        if view.disparity is not None
                        and lacks_depth(view.disparity.max(), view.depth_range)
                    ]
                )
            return views

        return map(read, range(start, start + self._frame_count))

    def _decode(self, wanted: int | None) -> Iterator[Source]:
        request = self._request
        stream = open_stream(request.input, request.dialect)
        self._frame_count, depth_range = survey(stream, request.start, wanted)
        self._depth_range = depth_range or self._depth_range
        units = islice(stream, request.start, request.start + self._frame_count)
        if request.max_decodes or request.jobs == 1:
            return units
        return self._stack.enter_context(decoding_ahead(units, request.jobs))

    def run(self, step: Callable[[], None]) -> None:
        def draw(showing: _Showing) -> tuple[int, int, Viewport]:
            with _naming(self._request.input):
                return showing.output, showing.place, showing.renderer.render(showing.camera)

        at_once = min(self._request.jobs or core_count(), _VIEWPORTS_AT_ONCE)
        for result in overlapped(draw, self._showings(), at_once):
            self._write(*result)
            step()

    def _showings(self) -> Iterator[_Showing]:
        from miv.renderer import Renderer, RenderSettings, select_atlases
        from miv.renderer.checks import check_unit

        request, settings = self._request, RenderSettings(**self._request.settings)
        choices: dict[int, list[int]] = {}  # The atlases, for each sweep through the frames.
        for index, frame in enumerate(self._frames):
            unit = frame if isinstance(frame, AccessUnit) else None
            if unit:
                with _naming(request.input):
                    check_unit(unit)  # Before a camera is taken from it.
                self._frame_rate = unit.frame_rate or self._frame_rate
                if unit.order_count == 0:
                    choices.clear()
            elif settings.source_depth == "auto" and isinstance(frame, list):
                settings = replace(settings, source_depth=_depth_quality(frame, request.jobs))
            disparity = self._missing_geometry(unit) if unit else None
            renderer, atlases = None, None
            for place in showings(index, self._frame_count, self.length):
                cameras = [
                    shot_camera(shot, place, request.choice, request.input, self._sequence, unit)
                    for shot in self.shots
                ]
                self._open_outputs(cameras)
                sweep = place // self._frame_count
                if unit and request.max_decodes and sweep not in choices:
                    choices[sweep] = select_atlases(unit, cameras, request.max_decodes)
                if renderer is None or atlases != choices.get(sweep):
                    renderer, atlases = None, choices.get(sweep)  # Frees the memory first.
                    with _naming(request.input):
                        renderer = Renderer(
                            frame, settings, atlases=atlases, disparity=disparity, jobs=request.jobs
                        )
                yield from (_Showing(n, place, renderer, c) for n, c in enumerate(cameras))

    def _missing_geometry(self, unit: AccessUnit) -> dict[int, NDArray[np.float32]] | None:
        from miv.renderer.checks import views_without_geometry

        if self._depth:
            return self._depth.read(unit)
        if not views_without_geometry(unit):
            return None
        from miv.depth import DepthEstimator

        self._estimator = self._estimator or DepthEstimator(jobs=self._request.jobs)
        with _naming(self._request.input):
            return self._estimator.estimate_unit(unit)

    def _open_outputs(self, cameras: list[Camera]) -> None:
        if self._writers:
            return
        for number, camera in enumerate(cameras):
            for kind, pattern in (
                ("texture", self._request.output),
                ("depth", self._request.depth_output),
            ):
                if not pattern:
                    continue
                path = pattern.replace("{camera}", safe_file_name(camera.name))
                if path_key(path) in self._paths and path != os.devnull:
                    raise UsageError(f"{path}: two outputs have this name")
                self._paths.add(path_key(path))
                if path != pattern:
                    _refuse_source_view(Path(path))
                writer = self._stack.enter_context(
                    write_video(path, self._frame_rate, self._inputs)
                )
                self._writers[number, kind] = self._stack.enter_context(
                    in_order(writer.write, path)
                )
                detail = f"camera {camera.name}, {camera.width}x{camera.height}"
                if kind == "depth":
                    detail = "depth range: {:.7g} to {:.7g}".format(*self._range_of(camera))
                if self.length > 1 and path.lower().endswith(".png"):
                    path = f"{path[:-4]}_*{path[-4:]}"
                self.outputs.append(f"{path} ({detail}, frames: {self.length})")

    def _range_of(self, camera: Camera) -> tuple[float, float]:
        about = self._sequence.descriptions.get(camera.name) if self._sequence else None
        return about.depth_range if about else self._depth_range

    def _write(self, number: int, place: int, viewport: Viewport) -> None:
        if number not in self._blind and viewport.holes.all():
            self._blind.add(number)
            warnings.warn(
                f"camera {viewport.camera.name} sees nothing of the scene in frame {place}; "
                "check its position and rotation",
                stacklevel=1,
            )
        self._writers[number, "texture"](place, viewport.texture)
        if pattern := self._request.depth_output:
            depth = quantize_disparity(viewport.disparity, self._range_of(viewport.camera))
            if pattern.lower().endswith(".yuv"):
                depth = convert_frame(depth, "yuv420p16le")
            self._writers[number, "depth"](place, depth)


def _depth_quality(views: list[SourceView], jobs: int | None) -> str:
    """Judged once, as the encoder does: a verdict that changed between frames would flicker."""
    from miv.mending.assessment import has_poor_depth

    has_depth = all(view.disparity is not None for view in views)
    return "poor" if has_depth and has_poor_depth(views, jobs) else "good"
