"""Put a stream of each encoder mode through v3c-verify, our renderer and, if given, TMIV.

python -m benchmarks.encoder_modes SCENES [--tmiv DIR] [--only MODE...]

The modes with HM and VVenC need those programs on PATH.
"""

from __future__ import annotations

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.encoder_tools import decibels, find_scene, make_parser, our_errors, tmiv_rendering
from benchmarks.processes import run, run_ours
from miv import Orthographic
from miv.encoder import Settings, encode, make_plan

_CAMERA = "x1"
MODES: dict[str, tuple[str, dict[str, Any]]] = {
    "defaults": ("Grid", {}),
    "two intra periods": ("Grid", {"frames": 3, "intra_period": 2}),
    "bitrate": ("Grid", {"bitrate": 5e6}),
    "some views": ("Grid", {"views": ("v0", "v2", "v4", "v6", "v8")}),
    "overlap selection": ("Grid", {"view_selection": "overlap"}),
    "basic views only": ("Grid", {"additional_views": False}),
    "view per atlas": ("Grid", {"view_per_atlas": True}),
    "two groups": ("Grid", {"groups": 2, "max_atlases": 4}),
    "graph pruner": ("Grid", {"pruner": "graph"}),
    "entities": ("Grid", {"entities": True}),
    "occupancy video": ("Grid", {"occupancy": "video", "max_atlases": 2}),
    "occupancy for each frame": ("Grid", {"occupancy_per_frame": True}),
    "full-size geometry": ("Grid", {"geometry_scale": 1}),
    "blocks of 64": ("Grid", {"block_size": 64}),
    "texture offsets": ("Grid", {"texture_offsets": True}),
    "frame packing": ("Grid", {"frame_packing": True}),
    "packed occupancy": (
        "Grid",
        {"frame_packing": True, "occupancy": "video", "occupancy_scale": 2},
    ),
    "background view": ("Grid", {"background_view": True}),
    "SEI": ("Grid", {"viewing_space": True, "viewport": "viewport"}),
    "8 bits": ("Grid", {"bit_depth": 8}),
    "geometry absent": ("Grid", {"geometry": False}),
    "x264": ("Grid", {"coder": "x264"}),
    "HM": ("Grid", {"coder": "hm"}),
    "VVenC": ("Grid", {"coder": "vvenc", "preset": "faster"}),
    "no coder": ("Grid", {"coder": "none"}),
    "180 degrees": ("Dome", {}),
    "360 degrees": ("Globe", {"max_luma_picture_size": 600_000}),
    "orthographic": ("Ortho", {}),
    "captured": ("HoloLounge", {"frames": 1, "max_luma_picture_size": 600_000}),
    "invalid depth": ("HoloLounge", {"frames": 1, "fill_depth": "never"}),
}


def try_mode(scenes: Path, mode: str, tmiv: Path | None) -> list[str]:
    """The cells of a row, empty where a check does not apply. A program that fails raises."""
    name, changes = MODES[mode]
    scene = find_scene(scenes, name)
    settings = replace(Settings(frames=2, max_luma_picture_size=330_000), **changes)
    camera = _CAMERA if _CAMERA in scene.cameras else scene.source_names[len(scene.cameras) // 2]
    has_video = settings.coder != "none"
    our_db = log = tmiv_db = ""
    with tempfile.TemporaryDirectory() as folder:
        stream, ours, theirs = (Path(folder, file) for file in ("s.bit", "ours.dec", "theirs.dec"))
        report = encode(make_plan(scene, settings), stream)
        run_ours("verify", stream, *(["--log", ours] if has_video else ["--no-video"]))
        if has_video and settings.geometry:
            our_db = f"{decibels(our_errors(stream.read_bytes(), scene, [camera]).values()):.1f}"
        if tmiv and has_video and settings.coder != "x264":  # TMIV has no AVC decoder.
            run(tmiv / "bin" / "TmivDecoderLog", "-b", stream, "-o", theirs)
            log = "equal" if ours.read_text().split() == theirs.read_text().split() else "DIFFERS"
            # TMIV 19.1 misreads the height of an orthographic camera in a sequence file.
            if settings.geometry and not isinstance(scene.camera(camera).projection, Orthographic):
                _, errors = tmiv_rendering(tmiv, stream, scene, [camera], report.frames)
                tmiv_db = f"{decibels(errors.values()):.1f}"
        return [name, f"{stream.stat().st_size:,}", our_db, log, tmiv_db]


def main() -> int:
    parser = make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=MODES, default=MODES, metavar="MODE")
    args = parser.parse_args()
    failed = False
    print("| Mode | Scene | Bytes | Our dB | TMIV's log | TMIV's dB |")
    for mode in args.only:
        try:
            cells = try_mode(args.scenes, mode, args.tmiv)
            failed |= "DIFFERS" in cells
        except RuntimeError as error:
            failed, cells = True, [str(error)]
        print(f"| {mode} | {' | '.join(cells)} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
