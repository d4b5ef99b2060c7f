"""MPEG's sequence files: JSON with the cameras of a scene, as TMIV and RVS read it."""

from __future__ import annotations

import json
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from miv.camera import Camera, Equirectangular, Orthographic, Perspective, Pose, Projection, Vector3
from miv.formats.fields import Fields
from miv.formats.sequence import CameraDescription, Sequence
from miv.formats.user_files import fold, read_json
from v3c import InputError
from v3c.support.files import StrPath, encode_text, file_label, input_stem, output_file
from v3c_codec.raw_format import PixelFormat

COLOR_SPACES = {f"YUV{chroma}": chroma for chroma in ("420", "400", "422", "444")}
_FORMAT_KEYS = {
    "texture_format": ("BitDepthColor", "ColorSpace", 10),
    "depth_format": ("BitDepthDepth", "DepthColorSpace", 16),
    "entity_format": ("BitDepthEntities", "EntitiesColorSpace", 0),
    "transparency_format": ("BitDepthTransparency", "TransparencyColorSpace", 0),
}
_NEVER_SOURCES = re.compile(r"viewport|center|x\d+", re.IGNORECASE)
_LARGEST_SIDE = 1 << 16  # MIV codes the size of a view in 16 bits,
_LARGEST_FLOAT = 3e38  # and its position and lens as 32-bit floats.


def read_sequence(path: StrPath) -> Sequence:
    """Read a sequence file of version 2 to 4, or without a version. No video file is opened."""
    root = Fields(read_json(path, "a sequence file"), file_label(path))
    if "cameras" not in root and "format" in root:
        raise InputError(f"{root.place}: this is a {root.text('format')} file, not a sequence file")
    version = re.match(r"\d{1,9}", root.text("Version", "4.0"))
    if version and int(version[0]) > 4:
        raise root.error("Version", f"is {root.text('Version')}; versions up to 4 can be read")
    for key in ("Axial_system", "frames", "InputCameraParameterFile"):
        if key in root and ("cameras" not in root or key == "Axial_system"):
            raise root.error(key, "belongs to another kind of camera file; use miv-import first")
    cameras, descriptions = _cameras(root)
    sources = read_source_names(root, list(cameras))
    has_ids = "sourceCameraIds" in root and root.items("sourceCameraIds")
    ids = root.integers("sourceCameraIds", len(sources), 0, 65535) if has_ids else ()
    if len(set(ids)) < len(ids):
        raise root.error("sourceCameraIds", "has an ID twice")
    frame_rate = root.number("Fps", 30)
    if not 0.001 <= frame_rate <= 100_000:
        raise root.error("Fps", f"is {frame_rate:g}; it must be from 0.001 to 100000")
    key = "BoundingBox_center"
    center = read_vector(root, key) if key in root else (0.0, 0.0, 0.0)
    sequence = Sequence(
        name=root.text("Content_name", encode_text(input_stem(path, "sequence")).decode()),
        frame_rate=frame_rate,
        frame_count=root.integer("Frames_number", 1, 2**31 - 1, 1),
        cameras=cameras,
        descriptions=descriptions,
        source_names=tuple(sources),
        source_ids=ids,
        bounding_box_center=center,
        lengths_in_meters=root.flag("lengthsInMeters", True),
        path=Path(path),
    )
    for key, meant in root.misspelt(harmless=["BoundingBox_size", "frameRanges"]).items():
        warnings.warn(f"{root.place}: '{key}' is ignored; did you mean '{meant}'?", stacklevel=2)
    if "Frames_number" not in root and sources:
        return replace(sequence, frame_count=max(1, _frames_on_disk(sequence, sources[0])))
    return sequence


def sequences_beside(video: Path) -> Iterator[Sequence]:
    """Those in the folder of a video file. Other JSON files are passed over."""
    for path in sorted(filter(Path.is_file, video.parent.glob("*.json"))):
        with suppress(InputError, OSError):
            with warnings.catch_warnings(action="ignore"):
                sequence = read_sequence(path)
            yield sequence


def _frames_on_disk(sequence: Sequence, name: str) -> int:
    camera, path = sequence.cameras[name], sequence.video_path(name)
    form = PixelFormat.parse(sequence.descriptions[name].texture_format)
    each = form.frame_bytes(camera.width, camera.height)
    return path.stat().st_size // each if path.is_file() else 0


def camera_entries(root: Fields, overrides: Mapping[str, Any] | None = None) -> dict[str, Fields]:
    """The list under `cameras`, by name. `overrides` replace the values of every camera."""
    entries: dict[str, Fields] = {}
    replaced = {fold(key) for key in overrides or ()}
    for number, entry in enumerate(root.items("cameras"), 1):
        fields = Fields(entry, f"{root.place}: camera number {number}")
        name = fields.text("Name")
        if not name or name in entries:
            raise fields.error("Name", f"'{name}' is taken already" if name else "is empty")
        kept = {key: value for key, value in entry.items() if fold(key) not in {"name", *replaced}}
        entries[name] = Fields({**kept, **(overrides or {})}, f"{root.place}: camera '{name}'")
    if not entries:
        raise root.error("cameras", "is empty")
    return entries


def _cameras(root: Fields) -> tuple[dict[str, Camera], dict[str, CameraDescription]]:
    cameras: dict[str, Camera] = {}
    descriptions: dict[str, CameraDescription] = {}
    doubts: dict[str, list[str]] = {}
    for name, fields in camera_entries(root).items():
        cameras[name], descriptions[name] = read_camera(name, fields), _description(fields)
        found = [f"'{a}' is ignored; did you mean '{b}'?" for a, b in fields.misspelt().items()]
        lens = cameras[name].projection
        if isinstance(lens, Perspective) and min(lens.focal) < 0:
            found.append("'Focal' has a negative focal length, which turns the picture over")
        for doubt in found:
            doubts.setdefault(doubt, []).append(name)
    for doubt, (first, *others) in doubts.items():
        more = f" and {len(others)} more" if others else ""
        warnings.warn(f"{root.place}: camera '{first}'{more}: {doubt}", stacklevel=3)
    return cameras, descriptions


def read_source_names(root: Fields, names: list[str]) -> list[str]:
    sources = root.texts("sourceCameraNames") if "sourceCameraNames" in root else []
    if not sources:  # TMIV takes v0, v1 and so on; other naming schemes get the rest.
        numbered = [name for name in names if re.fullmatch(r"[vV]\d+", name)]
        return numbered or [name for name in names if not _NEVER_SOURCES.fullmatch(name)]
    for i, source in enumerate(sources):
        if source not in names:
            alike = [name for name in names if name.casefold() == source.casefold()]
            if len(alike) != 1:
                raise root.error("sourceCameraNames", f"has '{source}', which is not in 'cameras'")
            sources[i] = alike[0]
        if sources[i] in sources[:i]:
            raise root.error("sourceCameraNames", f"has '{source}' twice")
    return sources


def _floats(fields: Fields, key: str, count: int) -> tuple[float, ...]:
    values = fields.numbers(key, count)
    if max(map(abs, values)) > _LARGEST_FLOAT:
        raise fields.error(key, f"is {list(values)}, which is too large")
    return values


def read_vector(fields: Fields, key: str) -> Vector3:
    x, y, z = _floats(fields, key, 3)
    return x, y, z


def read_camera(name: str, fields: Fields, projection: Projection | None = None) -> Camera:
    width, height = fields.integers("Resolution", 2, 1, _LARGEST_SIDE)
    lenses = {
        "Perspective": _perspective,
        "Equirectangular": _equirectangular,
        "Orthographic": _orthographic,
    }
    projection = projection or fields.choice("Projection", lenses)(fields)
    pose = Pose.from_euler(read_vector(fields, "Position"), read_vector(fields, "Rotation"))
    return Camera(name, width, height, projection, pose)


def _perspective(fields: Fields) -> Projection:
    fx, fy = _floats(fields, "Focal", 2)
    if min(abs(fx), abs(fy)) < 1e-6:
        raise fields.error("Focal", f"is [{fx:g}, {fy:g}]; a focal length cannot be zero")
    corrected = "Principal_point" in fields and "Principle_point" not in fields
    cx, cy = _floats(fields, "Principal_point" if corrected else "Principle_point", 2)
    return Perspective((fx, fy), (cx, cy))


def _equirectangular(fields: Fields) -> Projection:
    def angles(key: str, widest: int, limit: int) -> tuple[float, float]:
        low, high = fields.numbers(key, 2)
        if not (-limit <= low < high <= limit and high - low <= widest):
            raise fields.error(
                key,
                f"is [{low:g}, {high:g}]; it must rise by at most {widest} degrees, "
                f"between -{limit} and {limit}",
            )
        return low, high

    return Equirectangular(angles("Hor_range", 360, 360), angles("Ver_range", 180, 90))


def _orthographic(fields: Fields) -> Projection:
    for key in ("OrthoWidth", "OrthoHeight"):
        if not 1 / _LARGEST_FLOAT < fields.number(key) < _LARGEST_FLOAT:
            raise fields.error(key, f"is {fields.number(key):g}; it must be a positive length")
    return Orthographic(fields.number("OrthoWidth"), fields.number("OrthoHeight"))


def read_depth_range(fields: Fields) -> tuple[float, float]:
    near, far = fields.numbers("Depth_range", 2, infinite=True)
    if not 1 / _LARGEST_FLOAT < near < min(far, _LARGEST_FLOAT):
        raise fields.error(
            "Depth_range", f"is [{near:g}, {far:g}]; it must be near then far, both above zero"
        )
    return near, far


def _description(fields: Fields) -> CameraDescription:
    depth_range = read_depth_range(fields)
    formats: dict[str, Any] = {}
    for attribute, (bits_key, space_key, default) in _FORMAT_KEYS.items():
        bits = fields.integer(bits_key, 0, 32, default)
        if not 8 <= bits <= 16 and (bits or attribute == "texture_format"):
            raise fields.error(bits_key, f"is {bits}; it must be from 8 to 16")
        chroma = fields.choice(space_key, COLOR_SPACES, "YUV420")
        formats[attribute] = str(PixelFormat(chroma, bits)) if bits else None
    return CameraDescription(
        depth_range=depth_range,
        has_invalid_depth=fields.flag("HasInvalidDepth", False),
        background=fields.flag("Background", False),
        mpi_layers=fields.integer("nbMpiLayers", 1, 65535, 1),
        **formats,
    )


def write_sequence(path: StrPath, sequence: Sequence, inputs: Iterable[StrPath] = ()) -> None:
    """Write a sequence file of version 4.0, which TMIV reads. `inputs` are never replaced."""
    head = {
        "Version": "4.0",
        "Content_name": sequence.name,
        "Fps": sequence.frame_rate,
        "Frames_number": sequence.frame_count,
        "lengthsInMeters": sequence.lengths_in_meters,
        "BoundingBox_center": sequence.bounding_box_center,
        "sourceCameraNames": sequence.source_names,
        **({"sourceCameraIds": sequence.source_ids} if sequence.source_ids else {}),
    }

    def members(values: dict[str, Any], indent: int) -> str:
        return ",\n".join(
            f'{" " * indent}"{key}": {json.dumps(value, ensure_ascii=False, allow_nan=False)}'
            for key, value in values.items()
        )

    try:
        cameras = ",\n".join(
            f"    {{\n{members(_camera_entry(camera, sequence.descriptions[name]), 6)}\n    }}"
            for name, camera in sequence.cameras.items()
        )
        text = f'{{\n{members(head, 2)},\n  "cameras": [\n{cameras}\n  ]\n}}\n'
    except ValueError as error:
        raise InputError(f"{file_label(path)}: cannot be written: {error}") from None
    with output_file(path, inputs) as file:
        file.write(encode_text(text))


def _camera_entry(camera: Camera, description: CameraDescription) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "Name": camera.name,
        "Position": [float(value) for value in camera.pose.position],
        "Rotation": [round(angle, 9) + 0.0 for angle in camera.pose.rotation],
        "Resolution": [camera.width, camera.height],
        "Projection": type(camera.projection).__name__,
    }
    match camera.projection:
        case Perspective(focal, center):
            entry |= {"Focal": focal, "Principle_point": center}
        case Equirectangular(horizontal, vertical):
            entry |= {"Hor_range": horizontal, "Ver_range": vertical}
        case Orthographic(width, height):
            entry |= {"OrthoWidth": width, "OrthoHeight": height}
    entry["Depth_range"] = ["inf" if math.isinf(z) else float(z) for z in description.depth_range]
    entry["HasInvalidDepth"] = description.has_invalid_depth
    for attribute, (bits_key, space_key, default) in _FORMAT_KEYS.items():
        if pixel_format := getattr(description, attribute):
            form = PixelFormat.parse(pixel_format)
            entry |= {bits_key: form.bit_depth, space_key: f"YUV{form.chroma_format}"}
        elif default:
            entry[bits_key] = 0
    if description.background:
        entry["Background"] = 1
    if description.mpi_layers > 1:
        entry["nbMpiLayers"] = description.mpi_layers
    return entry
