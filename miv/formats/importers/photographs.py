"""Pictures alone, or one video, of a scene that stands still. pycolmap finds the cameras."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import av
import numpy as np

from miv.formats.importers import colmap, finding
from miv.formats.importers.axes import level_scene_axes
from miv.formats.importers.calibration import pinhole
from miv.formats.importers.capture import Capture, ImportSettings
from miv.formats.importers.upright import turned_camera
from miv.formats.media import MediaFile, read_picture
from miv.formats.view_names import select_views
from v3c import InputError, UsageError
from v3c.support.progress import notify

FEWEST_PICTURES = 3
_MOST_PICTURES = 40
"""Matching takes time in the square of their number."""
_FRAMES_COMPARED = 5
"""Of each stretch of a video, for the sharpest."""
_FEATURE_SIDE = 1024
_FEATURES = 3000
_FIRST_PAIR_DEGREES = 4.0
"""COLMAP's own 16 suit a walk around an object; a sweep in front of a scene has less."""


def read_photographs(folder: Path, pictures: list[Path], settings: ImportSettings) -> Capture:
    pycolmap = _pycolmap(folder)
    by_name = dict(zip(finding.camera_names(pictures), pictures, strict=True))
    names = select_views(settings.views or None, by_name, folder)
    if not settings.views and len(names) > (most := max(_MOST_PICTURES, settings.max_views or 0)):
        notify(f"taking {most} of the {len(names)} pictures; --views '*' takes all")
        names = [names[i] for i in np.linspace(0, len(names) - 1, most).round().astype(int)]
    chosen = {by_name[name].name: name for name in names}
    # PyAV names a damaged file, where COLMAP would pass over it.
    turns = {file: _quarter_turns(read_picture(folder / file)) for file in chosen}
    capture = _reconstruct(pycolmap, folder, folder, list(chosen), settings)
    placed = {shot.picture.name: shot for shot in capture.shots}
    shots = [
        replace(shot, camera=replace(shot.camera, name=name), quarter_turns=turns[file])
        for file, name in chosen.items()
        if (shot := placed.get(file))
    ]
    return _levelled(replace(capture, shots=shots, other_paths=pictures))


def read_video(path: Path, settings: ImportSettings) -> Capture:
    pycolmap = _pycolmap(path)
    with tempfile.TemporaryDirectory() as scratch, closing(MediaFile(path)) as video:
        stills, turns = {}, 0
        for index, frame in _sharp_frames(video, settings):
            name, luma = f"{_frame_name(index)}.pgm", frame.to_ndarray(format="gray")
            header = b"P5 %d %d 255\n" % (frame.width, frame.height)
            Path(scratch, name).write_bytes(header + luma.tobytes())
            stills[name], turns = index, _quarter_turns(frame)
        capture = _reconstruct(pycolmap, path, Path(scratch), list(stills), settings)
    shots = [
        replace(shot, picture=path, still=stills[shot.picture.name], quarter_turns=turns)
        for shot in capture.shots
    ]
    return _levelled(replace(capture, shots=shots, other_paths=[]))


def _pycolmap(source: Path) -> Any:
    try:
        import pycolmap
    except ImportError:
        raise UsageError(
            f"{source}: there is no camera file, and finding the cameras from the pictures needs "
            'pycolmap: in the clone, pip install -e ".[photos]"'
        ) from None
    return pycolmap


def _quarter_turns(picture: av.VideoFrame) -> int:
    """What the EXIF orientation or the video's display matrix asks for."""
    return round(picture.rotation / 90) % 4


def _frame_name(index: int) -> str:
    return f"frame_{index:05d}"


def _sharp_frames(
    video: MediaFile, settings: ImportSettings
) -> Iterator[tuple[int, av.VideoFrame]]:
    """The frames that the settings name, or else the sharpest of each stretch."""
    frames = range(video.count)[settings.start or 0 :][: settings.frames]
    if settings.views:
        named = {_frame_name(index): index for index in frames}
        stretches = [[named[name]] for name in select_views(settings.views, named, video.path)]
    else:
        count = min(len(frames), max(_MOST_PICTURES, settings.max_views or 0))
        ends = np.linspace(0, len(frames), count + 1).round().astype(int)
        stretches = [list(frames[a:b][:_FRAMES_COMPARED]) for a, b in pairwise(ends)]
    for stretch in stretches:
        yield max(((i, video.read(i)) for i in stretch), key=lambda pair: _sharpness(pair[1]))


def _sharpness(frame: av.VideoFrame) -> float:
    luma = frame.to_ndarray(format="gray")[::2, ::2].astype(np.float32)
    return float(sum(np.square(np.diff(luma, axis=axis)).sum() for axis in (0, 1)))


@contextmanager
def _silenced(pycolmap: Any) -> Iterator[None]:
    level, pycolmap.logging.minloglevel = pycolmap.logging.minloglevel, int(pycolmap.logging.FATAL)
    try:
        yield
    finally:
        pycolmap.logging.minloglevel = level


def _reconstruct(
    pycolmap: Any, source: Path, folder: Path, files: list[str], settings: ImportSettings
) -> Capture:
    """The largest model that COLMAP finds among these files of `folder`."""
    if len(files) < FEWEST_PICTURES:
        raise InputError(
            f"{source}: finding the cameras takes {FEWEST_PICTURES} pictures or more, "
            f"not {len(files)}"
        )
    notify(f"finding the cameras of {len(files)} pictures, which takes a while")
    with tempfile.TemporaryDirectory() as scratch, _silenced(pycolmap):
        models = _models(pycolmap, Path(scratch), folder, files, settings, folder != source)
        model = max(models, key=lambda model: model.num_reg_images(), default=None)
        if model is None or model.num_reg_images() < FEWEST_PICTURES:
            raise InputError(
                f"{source}: no cameras could be found. The pictures must be sharp, overlap by half "
                "or more, and show a still scene with detail from different places"
            )
        model.write(scratch)
        reading = replace(settings, images=folder, from_scratch=settings.depth is None)
        capture = colmap.read_colmap(Path(scratch, "cameras.bin"), reading)
        points = capture.points()
    placed = {shot.picture.name for shot in capture.shots}
    if lost := [Path(file).stem for file in files if file not in placed]:
        warnings.warn(
            f"{len(lost)} of {len(files)} pictures do not connect with the rest and are left out; "
            f"the first is '{lost[0]}'",
            stacklevel=2,
        )
    # Depth maps that lie about are not in the new model's unit.
    shots = [shot if settings.depth else replace(shot, depth=None) for shot in capture.shots]
    return replace(capture, path=source, shots=shots, points=lambda: points, is_selected=True)


def _models(
    pycolmap: Any,
    scratch: Path,
    folder: Path,
    files: list[str],
    settings: ImportSettings,
    is_video: bool,
) -> list[Any]:
    database, reader = scratch / "features.db", pycolmap.ImageReaderOptions()
    mapping = pycolmap.IncrementalPipelineOptions(
        min_model_size=FEWEST_PICTURES, extract_colors=False, random_seed=0
    )
    mapping.mapper.init_min_tri_angle = _FIRST_PAIR_DEGREES
    if settings.intrinsics:
        lens = pinhole(settings.intrinsics, "--intrinsics")
        reader.camera_model = "PINHOLE"
        reader.camera_params = ",".join(map(str, (*lens.focal, *lens.center)))
        mapping.ba_refine_focal_length = False
    extraction = pycolmap.FeatureExtractionOptions(max_image_size=_FEATURE_SIDE)
    extraction.sift.max_num_features = _FEATURES
    # Pictures of one size and EXIF focal length share a camera, which steadies its estimate.
    guesses = (pycolmap.infer_camera_from_image(folder / file) for file in files)
    groups: dict[tuple[float, ...], list[str]] = {}
    for file, guess in zip(files, guesses, strict=True):
        groups.setdefault((guess.width, guess.height, *guess.params), []).append(file)
    cpu, single = pycolmap.Device.cpu, pycolmap.CameraMode.SINGLE
    for group in groups.values():
        pycolmap.extract_features(database, folder, group, single, reader, extraction, cpu)
    match = pycolmap.match_sequential if is_video else pycolmap.match_exhaustive
    match(database, device=cpu)
    return list(pycolmap.incremental_mapping(database, folder, scratch, mapping).values())


def _levelled(capture: Capture) -> Capture:
    poses = [turned_camera(shot.camera, shot.quarter_turns).pose for shot in capture.shots]
    return replace(capture, scene_axes=level_scene_axes(poses))
