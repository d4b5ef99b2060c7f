"""Speed and compression on scenes of miv-sample, or on your own. A clone is all that it needs.

python -m benchmarks.sample [--tmiv DIR] [--seed N] [--size W H] [--frames N]
python -m benchmarks.sample SEQUENCE.json [--hold-out CAMERA...] [--complete-depth] [--tmiv DIR]

Of a sequence, all sources are judged, and all other cameras that have a texture file.
TMIV drops the samples that have no depth, and we fill them. So a sensor's holes would hide the
difference in coding; with --complete-depth, both get what miv-depth makes of the sources.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.encoder_quality import compare
from benchmarks.encoder_speed import our_atlas_generation
from benchmarks.encoder_tools import our_points, tmiv_points
from benchmarks.processes import run_ours
from miv.depth import estimate_sequence
from miv.encoder import Settings, encode, make_plan
from miv.formats import Sequence, read_sequence, write_sequence
from miv.sample import write_sample
from v3c import Error

QPS = (22, 29, 36, 43)
SAMPLE_VIEWS, SAMPLE_CAMERAS = 9, ("v1", "x0", "x1")
ATLASES, SHARE_IN_AN_ATLAS = 2, 2.5 / 9
_KINDS = ("source_db", "between_db")
_RUNS = 3


def staged(scene: Sequence, held_out: Collection[str], folder: Path) -> Sequence:
    """Links to a sequence, named as TMIV expects. Held-out cameras have no depth file there."""
    for name in held_out:
        scene.camera(name)
    sources = [name for name in scene.source_names if name not in held_out]
    others = [n for n in scene.cameras if n not in sources and scene.video_path(n).is_file()]
    scene.check_files(sources)
    old = {f"v{i}": n for i, n in enumerate(sources)} | {f"x{i}": n for i, n in enumerate(others)}
    copy = replace(
        scene,
        cameras={new: replace(scene.cameras[name], name=new) for new, name in old.items()},
        descriptions={new: scene.descriptions[name] for new, name in old.items()},
        source_names=tuple(old)[: len(sources)],
        source_ids=(),
        path=folder / "sequence.json",
    )
    write_sequence(copy.path, copy)
    for new, name in old.items():
        for component in ("texture", "depth") if name in sources else ("texture",):
            copy.video_path(new, component).symlink_to(scene.video_path(name, component).resolve())
    return read_sequence(copy.path)


def with_complete_depth(scene: Sequence, frames: int, folder: Path) -> Sequence:
    complete = estimate_sequence(scene, folder, frames=min(frames, scene.frame_count))
    for name in scene.cameras.keys() - scene.source_names:
        complete.video_path(name).symlink_to(scene.video_path(name))
    return complete


def scenes(
    args: argparse.Namespace, folder: Path
) -> Iterator[tuple[str, Sequence, Collection[str]]]:
    """Each with its label and the cameras to judge."""
    if args.sequence:
        scene = staged(read_sequence(args.sequence), args.hold_out, folder / "scene")
        if args.complete_depth:
            scene = with_complete_depth(scene, args.frames, folder / "complete")
        yield scene.name, scene, list(scene.cameras)
        return
    for projection in ("perspective", "equirectangular"):
        scene = write_sample(
            folder / projection,
            size=tuple(args.size),
            views=SAMPLE_VIEWS,
            frames=args.frames,
            projection=projection,
            seed=args.seed,
        )
        yield projection, scene, SAMPLE_CAMERAS


def timed_points(scene: Sequence, like: dict[str, Any], stream: Path) -> list[dict[str, Any]]:
    """Like `tmiv_points`. Only the first point is timed."""
    frames, limit = like["frames"], like["max_luma_picture_size"]
    settings = Settings(qp=QPS[0], frames=frames, max_atlases=ATLASES, max_luma_picture_size=limit)
    points = our_points(scene, settings, like["points"])
    encode(make_plan(scene, settings), stream)
    cameras = [word for name in like["points"][0]["per_camera_db"] for word in ("--camera", name)]
    render = stream, "--cameras", scene.path, *cameras, "-o", stream.with_name("{camera}.yuv")
    limits = "--frames", frames, "--max-atlases", ATLASES, "--max-luma-picture-size", limit
    points[0]["rendering"] = min(run_ours("render", *render) for _ in range(_RUNS))
    points[0]["atlases"] = our_atlas_generation(scene.path, *limits)
    return points


def row(scene: str, coder: str, points: list[dict[str, Any]], gain: str = "") -> str:
    costs = (points[0][work] for work in ("atlases", "rendering"))
    times = (f"{cost.wall_s:.1f} s, {cost.peak_mb:.0f} MB" for cost in costs)
    kinds = [key for key in _KINDS if key in points[0]]
    curve = (
        f"{point['bytes'] / 1000:.0f} kB {' / '.join(f'{point[key]:.2f}' for key in kinds)} dB"
        for point in points
    )
    return f"| {scene} | {coder} | {' | '.join(times)} | {', '.join(curve)} | {gain} |"


def rising(points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each with the best quality up to its size: a BD-PSNR needs that, and captures level off."""
    return [
        point
        | {
            key: max(other[key] for other in points if other["bytes"] <= point["bytes"])
            for key in point.keys() & _KINDS
        }
        for point in points
    ]


def measure(args: argparse.Namespace, folder: Path) -> None:
    for label, scene, cameras in scenes(args, folder):
        samples = sum(scene.cameras[n].width * scene.cameras[n].height for n in scene.source_names)
        like = {
            "frames": min(args.frames, scene.frame_count),
            "max_luma_picture_size": args.atlas_samples or round(SHARE_IN_AN_ATLAS * samples),
            "points": [{"qp": qp, "per_camera_db": cameras} for qp in QPS],
        }
        ours, gain = timed_points(scene, like, folder / "ours.bit"), ""
        if args.tmiv:
            theirs = tmiv_points(args.tmiv.resolve(), scene, like)
            print(row(label, "TMIV", theirs))
            curves = compare(label, rising(theirs), rising(ours))
            gain = "; ".join(f"{c.cameras} {c.bd_psnr}, {c.bd_rate}" for c in curves)
            for curve in curves:
                if note := curve.bd_psnr.note or curve.bd_rate.note:
                    print(f"{label}, {curve.cameras}: {note}", file=sys.stderr)
        print(row(label, "Ours", ours, gain), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("sequence", nargs="?", type=Path, help="a sequence file with depth (two sample scenes)")
    add("--hold-out", nargs="+", default=(), metavar="CAMERA", help="sources to keep from both")
    add("--complete-depth", action="store_true", help="run miv-depth on the sources first")
    add("--tmiv", type=Path, help="TMIV's install folder, with bin and share")
    add("--frames", type=int, default=2, help="at most (2)")
    add("--atlas-samples", type=int, help=f"in each atlas ({SHARE_IN_AN_ATLAS:.2f} of all views')")
    add("--seed", type=int, default=101, help="of the samples (101, on which nothing was tuned)")
    add("--size", type=int, nargs=2, default=(512, 288), metavar=("W", "H"), help="of the samples")
    args = parser.parse_args()
    print("| Scene | Coder | Making atlases | Rendering | Source / between | BD-PSNR, BD-rate |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        try:
            measure(args, Path(folder))
        except (Error, OSError) as error:
            parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
