"""Telling which layout a capture has."""

from __future__ import annotations

import errno
import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from miv.formats.fields import Fields
from miv.formats.file_names import PICTURE_SUFFIXES, VIDEO_SUFFIXES
from miv.formats.importers import (
    colmap,
    finding,
    iphone,
    llff,
    middlebury,
    nerf,
    opendibr,
    photographs,
    rgbd,
    rvs,
    tum,
)
from miv.formats.importers.capture import Capture, ImportSettings
from miv.formats.user_files import read_json
from v3c import InputError
from v3c.support.folders import RECORD

Reader = Callable[[ImportSettings], Capture]

_KNOWN = """The known layouts are:
  photographs, or one video     a folder of JPEG or PNG files; an MP4 or MOV file
  COLMAP                        cameras.bin or cameras.txt, also under sparse/
  NeRF, Instant NGP, nerfstudio transforms.json
  LLFF                          poses_bounds.npy
  Middlebury                    *_par.txt
  RGB-D frames                  *.pose.txt or pose/*.txt, and intrinsics; cam.info.txt
  TUM RGB-D                     rgb.txt and groundtruth.txt
  iPhone scanners               frame_*.json, keyframes/, metadata.json or odometry.csv
  RVS, TMIV, OpenDIBR           a JSON file with 'cameras'"""

_JSON_READERS = {
    "InputCameraParameterFile": rvs.read_rvs_configuration,
    "Axial_system": opendibr.read_opendibr,
    "frames": nerf.read_nerf,
    "cameras": rvs.read_rvs_cameras,
    "poses": iphone.read_record3d,
}
"""By the first of these keys that a file has."""
_FILE_READERS = {
    "poses_bounds*.npy": llff.read_llff,
    "*_par.txt": middlebury.read_middlebury,
    "cam.info.txt": rgbd.read_apc,
    "odometry.csv": iphone.read_stray_scanner,
}
_DATA_SUFFIXES = (".json", ".txt", ".xml", ".yaml", ".yml", ".csv", ".npy", ".npz", ".log", ".nvm")
_PROSE = ("readme", "license", "licence", "credit", "credits", "notes")


def read_capture(source: Path, settings: ImportSettings) -> Capture:
    if not source.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(source))
    if not source.is_dir():
        return _file_reader(source)(settings)
    if read := _folder_reader(source):
        return read(settings)
    if len(finding.pictures_in(source, PICTURE_SUFFIXES)) < photographs.FEWEST_PICTURES:
        inner = (folder for folder in sorted(source.iterdir()) if folder.is_dir())
        # An earlier import into a folder inside the capture is no capture.
        found = {f: r for f in inner if not (f / RECORD).exists() and (r := _folder_reader(f))}
        if found:
            return found[_only(source, list(found))](settings)
    return _read_bare_pictures(source, settings)


def _only(folder: Path, paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise InputError(f"{folder}: name one of {', '.join(path.name for path in paths[:8])}")
    return paths[0]


def _file_reader(path: Path) -> Reader:
    if model := colmap.find_model(path):
        return partial(colmap.read_colmap, model)
    for pattern, read in _FILE_READERS.items():
        if path.match(pattern):
            return partial(read, path)
    suffix = path.suffix.lower()
    if suffix in VIDEO_SUFFIXES:
        return partial(photographs.read_video, path)
    is_list = path.name in ("rgb.txt", "depth.txt")
    if suffix == ".txt" and not is_list and path.with_name("rgb.txt").is_file():
        return partial(tum.read_tum, path)
    if suffix == ".json" or _starts_like_json(path):
        root = Fields(read_json(path), str(path))
        for key, read_fields in _JSON_READERS.items():
            if key in root:
                return partial(read_fields, path, root)
    if reader := _frames_reader(path.parent):
        return reader
    cause = "has neither 'frames' nor 'cameras'" if suffix == ".json" else "is no known camera file"
    raise InputError(f"{path}: it {cause}. {_KNOWN}")


def _starts_like_json(path: Path) -> bool:
    if not path.is_file():  # A pipe can be read only once.
        return True
    with open(path, "rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith((b"{", b"/"))


def _frames_reader(folder: Path) -> Reader | None:
    """For the layouts that spread their cameras over several files."""
    if rgbd.pose_files(folder):
        return partial(rgbd.read_frame_folder, folder)
    if any(folder.glob("frame_[0-9]*.json")):
        return partial(iphone.read_scanner_app, folder)
    if any(folder.glob("*cameras/*.json")) and folder.resolve().name == "keyframes":
        return partial(iphone.read_polycam, folder)
    trajectory = finding.first_file(folder / name for name in tum.TRAJECTORIES)
    if trajectory and (folder / "rgb.txt").is_file():
        return partial(tum.read_tum, trajectory)
    return None


def _folder_reader(folder: Path) -> Reader | None:
    if known := finding.first_file(folder / f"transforms{end}.json" for end in ("", "_train")):
        return _file_reader(known)
    if model := colmap.find_model(folder):
        return partial(colmap.read_colmap, model)
    for pattern in _FILE_READERS:
        if files := finding.in_natural_order(folder.glob(pattern)):
            return _file_reader(_only(folder, files))
    if reader := _frames_reader(folder) or _frames_reader(folder / "keyframes"):
        return reader
    files = [file for file in sorted(folder.glob("[!.]*.json")) if _names_cameras(file)]
    return _file_reader(_only(folder, files)) if files else None


def _names_cameras(path: Path) -> bool:
    """By its text, so that a camera file with a syntax error is reported and not passed over."""
    text = path.read_bytes().replace(b"\0", b"").lower() if path.is_file() else b""
    return any(f'"{key}"'.lower().encode() in text for key in _JSON_READERS)


def _read_bare_pictures(source: Path, settings: ImportSettings) -> Capture:
    given = finding.given_folder(settings.images)
    folders = [given] if given else [source / name for name in (".", "images", "input", "rgb")]
    unknown = [
        file.name
        for file in sorted(source.glob("[!.]*"))
        if file.suffix.lower() in _DATA_SUFFIXES and file.stem.lower() not in _PROSE
    ]
    cause = f"{unknown[0]} is no known camera file" if unknown else "there is no camera file"
    for folder in folders:
        pictures = finding.pictures_in(folder, PICTURE_SUFFIXES)
        videos = finding.pictures_in(folder, VIDEO_SUFFIXES)
        if len(pictures) < 2 and not videos:
            continue
        if unknown:
            warnings.warn(f"{source}: {cause}, so the pictures alone count. {_KNOWN}", stacklevel=3)
        if len(pictures) < 2:
            return photographs.read_video(_only(folder, videos), settings)
        return photographs.read_photographs(folder, finding.in_natural_order(pictures), settings)
    raise InputError(f"{source}: {cause}, and there are no pictures. {_KNOWN}")
