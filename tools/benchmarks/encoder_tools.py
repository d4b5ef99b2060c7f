"""What the encoder's benchmarks share: scenes, the quality measure, and running TMIV."""

from __future__ import annotations

import argparse
import io
import json
import math
import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import miv
import v3c
import v3c_codec
from benchmarks.processes import SHARED, Cost, run
from miv.encoder import Settings, encode, make_plan
from miv.encoder.bitstream.units import video_unit
from miv.formats import Sequence, open_video, read_sequence
from miv.renderer import Renderer, RenderSettings, select_atlases
from v3c_codec import Frame


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenes", type=Path, help="holds RIG/RIG.json, made by make_scene.py")
    parser.add_argument("--tmiv", type=Path, help="TMIV's install folder, with bin and share")
    return parser


def find_scene(scenes: Path, name: str) -> Sequence:
    """A generated scene, or the captured one among the test data."""
    path = scenes / name / f"{name}.json"
    captured = SHARED / "scenes" / name / f"{name}.json"
    return read_sequence(captured if captured.exists() and not path.exists() else path)


def squared_error(scene: Sequence, name: str, frame: int, picture: Frame) -> float:
    """Of 10-bit luma; rows of equirectangular pictures count by the cosine of their latitude."""
    camera = scene.camera(name)
    truth = scene.read_view(name, frame, depth=False, entities=False).texture.planes[0]
    by_row = np.square(picture.planes[0].astype(np.float32) - truth).mean(axis=1)
    lens = camera.projection
    low, high = lens.vertical_range if isinstance(lens, miv.Equirectangular) else (0, 0)
    latitudes = high + (low - high) * (np.arange(camera.height) + 0.5) / camera.height
    return float(np.average(by_row, weights=np.cos(np.radians(latitudes))))


def decibels(errors: Iterable[float]) -> float:
    return 10 * math.log10(1023**2 / np.mean(list(errors)))


def our_errors(
    stream: bytes,
    scene: Sequence,
    names: Iterable[str],
    settings: RenderSettings | None = None,
    max_decodes: int | None = None,
) -> dict[str, float]:
    """The mean squared error of each camera, over the frames of a stream."""
    errors: dict[str, list[float]] = {name: [] for name in names}
    for unit in miv.open(stream):
        whole = None if max_decodes else Renderer(unit, settings)
        for name, found in errors.items():
            camera = scene.camera(name)
            renderer = whole or Renderer(
                unit, settings, atlases=select_atlases(unit, [camera], max_decodes or 0)
            )
            found.append(squared_error(scene, name, unit.index, renderer.render(camera).texture))
    return {name: float(np.mean(found)) for name, found in errors.items()}


def tmiv_rendering(
    tmiv: Path, stream: Path, scene: Sequence, names: Iterable[str], frames: int
) -> tuple[Cost, dict[str, float]]:
    """Like `our_errors`, with TmivDecoder as it made the baselines: no edge blur, no margin."""
    names = list(names)
    config = _anchor(tmiv, "A_4_TMIV_decode.json")
    config["Renderer"]["ViewWeightingSynthesizer"]["edgeBlurringDepthThreshold"] = 1e9
    config = {key: value for key, value in config.items() if "VideoFrame" not in key}
    with tempfile.TemporaryDirectory() as folder:
        config |= {
            "patchMargin": 0,
            "configDirectory": str(scene.path.parent),
            "inputViewportParamsPathFmt": scene.path.name,
            "inputDirectory": str(stream.parent),
            "inputBitstreamPathFmt": stream.name,
            "outputDirectory": folder,
            "outputViewportTexturePathFmt": "{4}_{5}x{6}_{7}.yuv",
        }
        cameras = [part for name in names for part in ("-v", name)]
        arguments = ("-s", scene.name, "-r", "R", "-n", frames, "-N", frames, *cameras)
        cost = _run_tmiv(tmiv / "bin" / "TmivDecoder", config, folder, *arguments)
        errors = {}
        for name in names:
            with open_video(next(Path(folder).glob(f"{name}_*.yuv"))) as video:
                each = [squared_error(scene, name, *pair) for pair in enumerate(video)]
            errors[name] = float(np.mean(each))
    return cost, errors


def tmiv_atlas_generation(
    tmiv: Path, scene: Sequence, frames: int, picture_size: int, folder: Path, small: bool = False
) -> Cost:
    """TmivEncoder with the MIV Main anchor's settings, less those that the baselines leave off.

    `small` scenes take blocks of 16 and no inpainted view. The outputs go into `folder`.
    """
    config = _anchor(tmiv, "A_1_TMIV_encode.json")
    allocator = config["ServerSideInpainter"]["BasicViewAllocator"]
    allocator["enableSemiBasicViews"] = False
    config |= {
        "patchMarginEnabledFlag": False,
        "codecGroupIdc": "HEVC Main10",
        "maxLumaPictureSize": picture_size,
        "configDirectory": str(scene.path.parent),
        "inputSequenceConfigPathFmt": scene.path.name,
        "inputDirectory": str(scene.path.parent.parent),
        "outputDirectory": str(folder),
        "outputBitstreamPathFmt": "metadata.bit",
        "outputGeometryVideoDataPathFmt": "geometry_{3}_{4}x{5}_{6}.yuv",
        "outputTextureVideoDataPathFmt": "texture_{3}_{4}x{5}_{6}.yuv",
    }
    if small:
        del config["ServerSideInpainter"]
        config |= {"ViewOptimizerMethod": "BasicViewAllocator", "BasicViewAllocator": allocator}
        config["blockSize"] = config["Packer"]["minPatchSize"] = 16
    arguments = ("-s", scene.path.parent.name, "-n", frames, "-f", 0)
    return _run_tmiv(tmiv / "bin" / "TmivEncoder", config, folder, *arguments)


def our_points(
    scene: Sequence, settings: Settings, wanted: Iterable[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Our rate points, at the QPs and cameras of points like a baseline file's."""
    points = []
    for point in wanted:
        stream = io.BytesIO()
        encode(make_plan(scene, replace(settings, qp=point["qp"])), stream)
        errors = our_errors(stream.getvalue(), scene, point["per_camera_db"])
        points.append(rate_point(point["qp"], stream.tell(), scene, errors))
    return points


def tmiv_points(tmiv: Path, scene: Sequence, like: Any) -> list[dict[str, Any]]:
    """Measure TMIV on a small scene, at the frames, limits, QPs and cameras of a baseline file."""
    points, frames = [], like["frames"]
    with tempfile.TemporaryDirectory() as name:
        folder, stream = Path(name), Path(name, "stream.bit")
        atlases = tmiv_atlas_generation(
            tmiv, scene, frames, like["max_luma_picture_size"], folder, small=True
        )
        for point in like["points"]:
            settings, units = Settings(qp=point["qp"]), list(v3c.read(folder / "metadata.bit"))
            for path in sorted(folder.glob("*.yuv")):
                video, atlas, *_ = path.name.split("_")
                qp = settings.qp if video == "texture" else settings.geometry_qp_for(settings.qp)
                coded = v3c_codec.encode(open_video(path), settings.video_settings(qp, 30))
                units.append(video_unit(int(atlas), video, coded))
            v3c.write(stream, units)
            cost, errors = tmiv_rendering(tmiv, stream, scene, point["per_camera_db"], frames)
            costs = {"atlases": atlases, "rendering": cost}
            points.append(rate_point(point["qp"], stream.stat().st_size, scene, errors) | costs)
    return points


def rate_point(qp: int, size: int, scene: Sequence, errors: dict[str, float]) -> dict[str, Any]:
    """With the keys that a point of a baseline file has."""
    point: dict[str, Any] = {"qp": qp, "bytes": size}
    for key, is_source in (("source_db", True), ("between_db", False)):
        if own := [e for name, e in errors.items() if (name in scene.source_names) == is_source]:
            point[key] = decibels(own)
    return point


def _anchor(tmiv: Path, name: str) -> Any:
    return json.loads((tmiv / "share/config/ctc/miv_main_anchor" / name).read_text())


def _run_tmiv(program: Path, config: object, folder: str | Path, *arguments: object) -> Cost:
    path = Path(folder, "config.json")
    path.write_text(json.dumps(config))
    return run(program, "-c", path, "-j", os.cpu_count(), *arguments)
