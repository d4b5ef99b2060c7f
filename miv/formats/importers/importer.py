"""From a capture's files to a sequence that the encoder takes."""

from __future__ import annotations

import math
import tempfile
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from miv.camera import Camera, Perspective
from miv.depth import estimate_sequence
from miv.formats.importers import agreement, axes, selection
from miv.formats.importers.calibration import matrix_pose, pinhole
from miv.formats.importers.capture import Capture, DepthCamera, ImportSettings, Shot
from miv.formats.importers.layouts import read_capture
from miv.formats.importers.rectifier import TEXTURE_FORMAT
from miv.formats.importers.shot_reader import ShotReader
from miv.formats.importers.sparse import range_of_points
from miv.formats.importers.text_files import read_numbers
from miv.formats.sequence import CameraDescription, Sequence
from miv.formats.view_writer import write_views
from miv.source_view import SourceView
from v3c import InputError, UsageError
from v3c.support.files import StrPath
from v3c.support.folders import output_folder
from v3c.support.progress import Progress, notify


@dataclass(frozen=True)
class _Survey:
    """What a first reading of one shot's files finds."""

    camera: Camera
    description: CameraDescription
    frames: int
    frame_rate: float | None
    thumbnail: agreement.Thumbnail | None = None
    depth_unit: float = 1.0
    along_ray: bool = False
    is_metric: bool = False


def import_capture(
    source: StrPath,
    folder: StrPath,
    settings: ImportSettings | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sequence:
    """Write `sequence.json` and its YUV files into `folder`, and warn if the views disagree.

    `source` is a camera file of a known layout or a folder with one, a folder of photographs, or a
    video. `progress` takes the steps done and the steps in all.
    """
    settings = settings or ImportSettings()
    capture = read_capture(Path(source), settings)
    shots = [_corrected(s, capture, settings) for s in selection.usable_shots(capture, settings)]
    shots = _thinned(shots, capture, settings)
    start = capture.start if settings.start is None else settings.start
    wanted = settings.frames or capture.frames
    if shots[0].still is not None:  # These two have chosen the stills.
        start, wanted = 0, None
    estimating = settings.estimate and not shots[0].depth
    if estimating and len({shot.camera.pose.position for shot in shots}) < 2:
        raise InputError(
            f"{capture.path}: there are no depth maps, and estimating them takes views from two "
            "places or more; give --depth, a folder of depth maps that are named after the pictures"
        )
    if estimating and settings.downscale == 1 and not settings.max_size:
        settings = replace(settings, max_size=selection.usual_size(shots))
    steps, done = (3 if estimating else 2) * len(shots), 0.0

    def step(size: float = 1) -> None:
        nonlocal done
        done += size
        if progress:
            progress(round(done), steps)

    surveys = []
    for shot in shots:
        with ShotReader(shot, settings) as reader:
            surveys.append(_survey(reader, start, wanted, settings))
        step()
    sequence = _sequence(capture, surveys, Path(folder), settings)
    inputs = [capture.path, *capture.other_paths, *filter(None, [settings.depth_to_color])]
    for shot in capture.shots:
        inputs += filter(None, (shot.picture, shot.depth, shot.mask, shot.confidence))
    with output_folder(folder, "miv-import", inputs) as output:
        staged = replace(sequence, path=output.staging / sequence.path.name)
        output.check(sequence.path.name)
        with write_views(staged) as append:
            for shot in shots:
                with ShotReader(shot, settings) as reader:
                    depth_range = sequence.descriptions[reader.camera.name].depth_range
                    for index in range(start, start + sequence.frame_count):
                        texture, disparity = reader.texture(index), reader.disparity(index)
                        append(SourceView(reader.camera, texture, disparity, depth_range))
                step()
        if estimating:
            staged = _with_depth(staged, lambda n: nullcontext(partial(step, len(shots) / n)))
    sequence = replace(staged, path=sequence.path)
    if estimating:
        views = (sequence.read_view(name) for name in sequence.source_names)
        doubt = agreement.doubt_estimate([agreement.Thumbnail.of(view) for view in views])
    else:
        first = surveys[0]
        reading = agreement.Reading(
            capture.camera_axes, first.depth_unit, first.along_ray, settings
        )
        doubt = agreement.find_disagreement([s.thumbnail for s in surveys if s.thumbnail], reading)
    if doubt:
        warnings.warn(doubt, stacklevel=2)
    return sequence


def _with_depth(sequence: Sequence, progress: Progress) -> Sequence:
    """Replace the files of a sequence by those that have estimated depth."""
    folder = sequence.path.parent
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        estimated = estimate_sequence(sequence, scratch, progress=progress)
        for path in filter(Path.exists, estimated.input_paths):
            path.replace(folder / path.name)
    return replace(estimated, path=sequence.path)


def _corrected(shot: Shot, capture: Capture, settings: ImportSettings) -> Shot:
    """With its cameras as the settings ask, and a range to search if it has no depth map."""
    pose = shot.camera.pose
    pose = axes.inverted(pose, capture.camera_axes) if settings.invert_poses else pose
    pose = axes.half_turned(pose, 1) if settings.flip_axes else pose
    camera, sensor = replace(shot.camera, pose=pose), shot.depth_camera
    calibrated = settings.intrinsics or settings.depth_intrinsics or settings.depth_to_color
    if calibrated and not isinstance(camera.projection, Perspective):
        raise UsageError(f"camera '{camera.name}' is not perspective, so it has no intrinsics")
    if settings.intrinsics:
        camera = replace(camera, projection=pinhole(settings.intrinsics, "--intrinsics"))
    if settings.depth_intrinsics:
        lens = pinhole(settings.depth_intrinsics, "--depth-intrinsics")
        sensor = replace(sensor or DepthCamera(None), lens=lens)
    if settings.depth_to_color:
        path = Path(settings.depth_to_color)
        offset = matrix_pose(read_numbers(path), axes.OPENCV_AXES, f"{path}: it")
        sensor = replace(sensor or DepthCamera(None), pose=offset)
    depth_range = settings.depth_range or shot.depth_range
    if not shot.depth and not depth_range:
        depth_range = range_of_points(camera, capture.points())
    return replace(shot, camera=camera, depth_camera=sensor, depth_range=depth_range)


def _thinned(shots: list[Shot], capture: Capture, settings: ImportSettings) -> list[Shot]:
    is_long = (capture.is_recording or not shots[0].depth) and not settings.views
    count = settings.max_views or (selection.USUAL_VIEWS if is_long else len(shots))
    if len(shots) <= count:
        return shots
    if not settings.max_views:
        notify(f"choosing {count} of the {len(shots)} views; --max-views or --views chooses others")
    depths = []
    for shot in shots[:: len(shots) // 3]:
        if shot.depth:
            with ShotReader(shot, settings) as reader:
                if (disparity := reader.disparity(0)) is not None and disparity.any():
                    depths.append(1 / float(np.median(disparity[disparity > 0])))
        elif shot.depth_range:
            depths.append(2 / sum(1 / limit for limit in shot.depth_range))
    depth = float(np.median(depths)) if depths else None
    poses = [shot.camera.pose for shot in shots]
    return [shots[i] for i in selection.spread_views(poses, count, depth, capture.is_recording)]


def _survey(
    reader: ShotReader, start: int, wanted: int | None, settings: ImportSettings
) -> _Survey:
    maps = reader.depth_maps or reader.pictures
    clip = min(reader.pictures, maps, key=lambda clip: clip.count)
    if clip.count < start + (wanted or 1):
        raise InputError(
            f"{clip.path}: frame {start + (wanted or 1) - 1} is wanted, but its last is "
            f"{clip.count - 1}"
        )
    if not wanted and reader.pictures.count != maps.count:
        warnings.warn("pictures and depth maps differ in length; the shorter counts", stacklevel=3)
    frames = wanted or clip.count - start
    if (first := reader.disparity(start)) is None:
        searched = reader.shot.depth_range or CameraDescription().depth_range
        description = CameraDescription(searched, False, TEXTURE_FORMAT, depth_format=None)
        return _Survey(reader.camera, description, frames, reader.pictures.frame_rate)
    lowest, highest, holes = math.inf, 0.0, False
    for index in range(start, start + frames):
        disparity = first if index == start else reader.disparity(index)
        assert disparity is not None
        lowest = min(lowest, float(disparity.min(initial=math.inf, where=disparity > 0)))
        highest, holes = max(highest, float(disparity.max())), holes or not disparity.all()
    if highest == 0:
        cause = "inside --depth-range" if settings.depth_range else "a finite length above zero"
        raise InputError(f"{maps.path}: no depth in it is {cause}")
    if settings.depth_range:
        depth_range = settings.depth_range
    elif reader.levels and not reader.along_ray:  # Then every level stays as it is.
        near, far = reader.levels.depth_range
        depth_range = near * reader.unit, far * reader.unit
        holes |= reader.levels.has_invalid_depth
    else:
        depth_range = float(f"{0.999 / highest:.4g}"), float(f"{1.002 / lowest:.4g}")
    view = SourceView(reader.camera, reader.texture(start), first, depth_range)
    return _Survey(
        reader.camera,
        CameraDescription(depth_range, holes, TEXTURE_FORMAT),
        frames,
        reader.pictures.frame_rate,
        agreement.Thumbnail.of(view),
        reader.unit,
        reader.along_ray,
        reader.is_metric,
    )


def _sequence(
    capture: Capture, surveys: list[_Survey], folder: Path, settings: ImportSettings
) -> Sequence:
    sources = [survey.camera for survey in surveys]
    scene = capture.scene_axes
    if scene is None:
        scene = axes.guess_scene_axes([camera.pose for camera in sources])
    if scene is not axes.MIV_AXES:
        sources = [replace(camera, pose=axes.in_axes(camera.pose, scene)) for camera in sources]
    center = np.mean([camera.pose.position for camera in sources], axis=0)
    cameras = {camera.name: camera for camera in (*sources, *capture.other_cameras)}
    central = min(sources, key=lambda camera: math.dist(camera.pose.position, center))
    cameras.setdefault("viewport", _viewport(central))
    nears, fars = zip(*(survey.description.depth_range for survey in surveys), strict=True)
    descriptions = dict.fromkeys(cameras, CameraDescription((min(nears), max(fars)), True))
    descriptions |= {survey.camera.name: survey.description for survey in surveys}
    lengths = {survey.frames for survey in surveys}
    if len(lengths) > 1:
        warnings.warn(
            f"the views have {min(lengths)} to {max(lengths)} frames; the shortest counts",
            stacklevel=3,
        )
    x, y, z = map(float, center)
    return Sequence(
        name=folder.resolve().name.encode(errors="replace").decode() or "sequence",
        frame_rate=settings.frame_rate or capture.frame_rate or surveys[0].frame_rate or 30.0,
        frame_count=min(lengths),
        cameras=cameras,
        descriptions=descriptions,
        source_names=tuple(camera.name for camera in sources),
        bounding_box_center=(x, y, z),
        lengths_in_meters=capture.in_metres or surveys[0].is_metric,
        path=folder / "sequence.json",
    )


def _viewport(camera: Camera) -> Camera:
    """A camera to render with, where this one stands."""
    if isinstance(camera.projection, Perspective):
        return replace(camera, name="viewport")
    width = max(camera.width // 8, 8) * 2
    height = width * 9 // 32 * 2
    lens = Perspective((width / 2, width / 2), (width / 2, height / 2))
    return Camera("viewport", width, height, lens, camera.pose)
