"""Speed and compression on scenes of miv-sample. It needs nothing but a clone.

python -m benchmarks.sample [--tmiv DIR] [--seed N] [--size W H] [--frames N]
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.encoder_quality import compare
from benchmarks.encoder_speed import our_atlas_generation
from benchmarks.encoder_tools import our_points, tmiv_points
from benchmarks.processes import run_ours
from miv.encoder import Settings, encode, make_plan
from miv.formats import Sequence
from miv.sample import write_sample

QPS = (22, 29, 36, 43)
CAMERAS = ("v1", "x0", "x1")
WANTED = [{"qp": qp, "per_camera_db": CAMERAS} for qp in QPS]
VIEWS, ATLASES, VIEWS_IN_AN_ATLAS = 9, 2, 2.5
_RUNS = 3


def timed_points(scene: Sequence, limit: int, stream: Path) -> list[dict[str, Any]]:
    """With the keys of `tmiv_points`. Only the first point is timed."""
    settings = Settings(qp=QPS[0], max_atlases=ATLASES, max_luma_picture_size=limit)
    points = our_points(scene, settings, WANTED)
    encode(make_plan(scene, settings), stream)
    cameras = [word for name in CAMERAS for word in ("--camera", name)]
    render = stream, "--cameras", scene.path, *cameras, "-o", stream.with_name("{camera}.yuv")
    limits = "--max-atlases", ATLASES, "--max-luma-picture-size", limit
    points[0]["rendering"] = min(run_ours("render", *render) for _ in range(_RUNS))
    points[0]["atlases"] = our_atlas_generation(scene.path, *limits)
    return points


def row(scene: str, coder: str, points: list[dict[str, Any]], gain: str = "") -> str:
    costs = (points[0][work] for work in ("atlases", "rendering"))
    times = (f"{cost.wall_s:.1f} s, {cost.peak_mb:.0f} MB" for cost in costs)
    curve = (f"{p['bytes'] / 1000:.0f} kB {p['between_db']:.1f} dB" for p in points)
    return f"| {scene} | {coder} | {' | '.join(times)} | {', '.join(curve)} | {gain} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tmiv", type=Path, help="TMIV's install folder, with bin and share")
    parser.add_argument("--seed", type=int, default=101, help="(101, on which nothing was tuned)")
    parser.add_argument("--size", type=int, nargs=2, default=(512, 288), metavar=("W", "H"))
    parser.add_argument("--frames", type=int, default=2)
    args = parser.parse_args()
    width, height = args.size
    limit = round(VIEWS_IN_AN_ATLAS * width * height)
    print("| Scene | Coder | Making atlases | Rendering | Between cameras | BD-PSNR, BD-rate |")
    print("| --- | --- | --- | --- | --- | --- |")
    for projection in ("perspective", "equirectangular"):
        with tempfile.TemporaryDirectory() as folder:
            scene = write_sample(
                Path(folder, "sample"),
                size=(width, height),
                views=VIEWS,
                frames=args.frames,
                projection=projection,
                seed=args.seed,
            )
            ours, gain = timed_points(scene, limit, Path(folder, "ours.bit")), ""
            if args.tmiv:
                like = {"frames": args.frames, "max_luma_picture_size": limit, "points": WANTED}
                theirs = tmiv_points(args.tmiv, scene, like)
                print(row(projection, "TMIV", theirs))
                curves = compare(projection, theirs, ours)
                gain = "; ".join(f"{c.cameras} {c.bd_psnr}, {c.bd_rate}" for c in curves)
            print(row(projection, "Ours", ours, gain), flush=True)


if __name__ == "__main__":
    main()
