"""Time and memory of miv-render, and how they grow. All times are of whole processes.

python -m benchmarks.render_speed SCENES [fullhd] [viewport] [playing] [first-run] [scaling]
    [--tmiv DIR]
"""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import miv
from benchmarks.encoder_speed import Growth
from benchmarks.encoder_tools import (
    decibels,
    find_scene,
    make_parser,
    squared_error,
    tmiv_rendering,
)
from benchmarks.processes import SHARED, Cost, baseline, ours, run_ours
from miv.encoder import Settings, encode, make_plan
from miv.formats import Sequence, open_video, write_sequence
from miv.renderer import Renderer
from miv.sample import write_sample

STREAM = SHARED / "baselines" / "FullHD.bit"
BETWEEN = ("x0", "x1", "x2")

_RUNS = 3
_COPIES = 5  # Of each camera, so that the viewports outweigh the noise in starting a process.
_PLAYED = 32
_BASELINE_VIEWPORT_S = 11.0  # From the description of the baselines.


class Rendering(NamedTuple):
    cost: Cost
    db: float


class FurtherViewport(NamedTuple):
    default_s: float
    fast_s: float
    tmiv_s: float


class FirstRun(NamedTuple):
    compiling_s: float
    compiling_cpu_s: float
    announced: bool
    """The first run gave the message, and the second did not."""


def _quickest(*arguments: object) -> Cost:
    """Of a few runs, so with kernels compiled and files in the page cache."""
    return min(run_ours("render", *arguments) for _ in range(_RUNS))


def _render(scene: Sequence, names: tuple[str, ...], folder: str, *options: object) -> Cost:
    cameras = [word for name in names for word in ("--camera", name)]
    output = Path(folder, "{camera}.yuv")
    return _quickest(STREAM, "--cameras", scene.path, *cameras, "-o", output, *options)


def our_full_hd(scenes: Path, *options: object) -> Rendering:
    """Decoding FullHD.bit, and rendering three cameras for its three frames."""
    scene, errors = find_scene(scenes, "FullHD"), []
    with tempfile.TemporaryDirectory() as folder:
        cost = _render(scene, BETWEEN, folder, *options)
        for name in BETWEEN:
            size = scene.camera(name).width, scene.camera(name).height
            with open_video(Path(folder, f"{name}.yuv"), size, "yuv420p10le") as video:
                errors += [squared_error(scene, name, *pair) for pair in enumerate(video)]
    return Rendering(cost, decibels(errors))


def tmiv_full_hd(scenes: Path, tmiv: Path | None = None) -> Rendering:
    """The same by TMIV; without `tmiv`, the baseline's figures."""
    figures = baseline("FullHD")
    if tmiv is None:
        point = figures["points"][0]
        return Rendering(Cost(**point["decode_and_render"]), point["between_db"])
    scene = find_scene(scenes, "FullHD")
    cost, errors = tmiv_rendering(tmiv, STREAM, scene, BETWEEN, figures["frames"])
    return Rendering(cost, decibels(errors.values()))


def further_viewport(scenes: Path, tmiv: Path | None = None) -> FurtherViewport:
    """The time that more cameras add to one frame of FullHD.bit, for each of them."""
    scene = find_scene(scenes, "FullHD")
    originals = {f"{name}_{copy}": name for copy in range(_COPIES) for name in BETWEEN}
    names = tuple(originals)
    with tempfile.TemporaryDirectory() as folder:
        copies = replace(
            scene,
            cameras={new: replace(scene.camera(old), name=new) for new, old in originals.items()},
            descriptions={new: scene.descriptions[old] for new, old in originals.items()},
            source_names=names,
            source_ids=(),
            path=Path(folder, "cameras.json"),
        )
        write_sequence(copies.path, copies)

        def each(*options: str) -> float:
            few, many = (
                _render(copies, n, folder, "--frames", 1, *options) for n in (names[:3], names)
            )
            return (many.wall_s - few.wall_s) / (len(names) - 3)

        default, fast, theirs = each(), each("--fast"), _BASELINE_VIEWPORT_S
    if tmiv:
        one, three = (tmiv_rendering(tmiv, STREAM, scene, n, 1)[0] for n in (BETWEEN[:1], BETWEEN))
        theirs = (three.wall_s - one.wall_s) / 2
    return FurtherViewport(default, fast, theirs)


def playing(scenes: Path) -> Cost:
    """One viewport for each frame of a period, in which FullHD's frames go back and forth."""
    scene = find_scene(scenes, "FullHD")
    frames = [[scene.read_view(name, k) for name in scene.source_names] for k in range(3)]
    with tempfile.TemporaryDirectory() as folder:
        stream, output = Path(folder, "period.bit"), Path(folder, "out.yuv")
        encode(make_plan([frames[(0, 1, 2, 1)[k % 4]] for k in range(_PLAYED)]), stream)
        return _quickest(stream, "--cameras", scene.path, "--camera", "x1", "-o", output)


def first_run() -> FirstRun:
    """The first run less the second, from a copy of `miv` beside which nothing can be written."""
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "miv")
        shutil.copytree(Path(miv.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
        for module in package.rglob("__init__.py"):
            module.with_name("__pycache__").touch()  # A file stops even the superuser.
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        environment |= {"HOME": folder, "XDG_CACHE_HOME": folder}
        command = [*ours("render"), str(STREAM), "--frames", "1", "--fov", "90", "-o", "out.yuv"]
        runs = []
        for _ in range(2):
            start, before = time.perf_counter(), sum(os.times()[2:4])
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, check=True
            )
            wall, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - before
            runs.append((wall, cpu, b"Compiling" in done.stderr))
    first, second = runs
    return FirstRun(first[0] - second[0], first[1] - second[1], first[2] and not second[2])


def scaling() -> dict[str, Growth]:
    """Frames by whole processes, less their start; views and patches by one frame's rendering."""
    with tempfile.TemporaryDirectory() as folder:
        scene = write_sample(Path(folder, "long"), frames=160)
        stream, output = Path(folder, "long.bit"), Path(folder, "out.yuv")
        encode(make_plan(scene, Settings(preset="ultrafast")), stream)
        idle, few, many = (_quickest(stream, "--frames", n, "-o", output) for n in (1, 16, 160))
        growth = (many.cpu_s - idle.cpu_s) / 159 / ((few.cpu_s - idle.cpu_s) / 15) * 10
        results = {"frames": Growth(16, 160, growth, many.peak_mb / few.peak_mb)}

        def by_views(count: int) -> float:
            rig = write_sample(Path(folder, str(count)), views=count, frames=1)
            views = [rig.read_view(name) for name in rig.source_names]
            return _cpu_s(lambda: Renderer(views, jobs=1).render(rig.camera("x0")))

        results["views"] = Growth(6, 60, by_views(60) / by_views(6), None)
        unit = next(iter(miv.open(stream)))
        (coarse, short), (fine, long) = (_by_patches(unit, scene.camera("x0"), n) for n in (10, 1))
    return results | {"patches": Growth(coarse, fine, long / short, None)}


def _by_patches(unit: miv.AccessUnit, camera: miv.Camera, run: int) -> tuple[int, float]:
    """The first atlas, cut into patches of one row and `run` columns of blocks."""
    atlas, view_id = unit.atlases[0], unit.atlases[0].patches[0].view_id
    (rows, columns), side = atlas.block_to_patch.shape, atlas.block_size
    across, height = columns // run, unit.view(view_id).camera.height
    patches = tuple(
        miv.Patch(view_id, x, y, run * side, side, x, y % height)
        for y in range(0, rows * side, side)
        for x in range(0, across * run * side, run * side)
    )
    blocks = np.full((rows, columns), -1, np.int32)
    blocks[:, : across * run] = np.arange(len(patches)).reshape(rows, across).repeat(run, 1)
    cut = replace(unit, atlases=(replace(atlas, patches=patches, block_to_patch=blocks),))
    return len(patches), _cpu_s(lambda: Renderer(cut, jobs=1).render(camera))


def _cpu_s(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(_RUNS))


def main() -> None:
    parser, parts = make_parser(__doc__), ["fullhd", "viewport", "playing", "first-run", "scaling"]
    parser.add_argument("parts", nargs="*", default=parts)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part '{unknown.pop()}'")
    source = "TMIV, run here" if args.tmiv else "TMIV, from ../shared/baselines (another machine)"
    if "fullhd" in args.parts:
        theirs = tmiv_full_hd(args.scenes, args.tmiv)
        rows = {
            "miv-render": our_full_hd(args.scenes),
            "miv-render --fast": our_full_hd(args.scenes, "--fast"),
        }
        for label, (cost, db) in (rows | {source: theirs}).items():
            print(
                f"{label}: {cost.wall_s:.2f} s, {cost.cpu_s:.2f} CPU s, {cost.peak_mb:.0f} MB, "
                f"{db:.2f} dB, speed x{theirs.cost.wall_s / cost.wall_s:.1f}"
            )
    if "viewport" in args.parts:
        seconds = further_viewport(args.scenes, args.tmiv)
        for label, each in zip(("miv-render", "miv-render --fast", source), seconds, strict=True):
            print(f"A further viewport, {label}: {each:.3f} s, speed x{seconds.tmiv_s / each:.0f}")
    if "playing" in args.parts:
        cost = playing(args.scenes)
        print(f"Playing {_PLAYED} frames: {cost.wall_s:.2f} s, {cost.peak_mb:.0f} MB")
    if "first-run" in args.parts:
        first = first_run()
        print(
            f"First run, read-only install: {first.compiling_s:.1f} s, "
            f"{first.compiling_cpu_s:.1f} CPU s, message: {first.announced}"
        )
    for name, growth in (scaling() if "scaling" in args.parts else {}).items():
        memory = f", memory x{growth.memory:.2f}" if growth.memory else ""
        print(f"{growth.small} to {growth.large} {name}: time x{growth.time:.1f}{memory}")


if __name__ == "__main__":
    main()
