"""Compression of the encoder and renderer against TMIV's.

python -m benchmarks.encoder_quality SCENES [--tmiv DIR] [--parts PART...] [--only SCENE...]

Quality does not depend on the machine, so ../shared/baselines can stand for TMIV on scenes made
with the default seed. Scenes of other seeds need --tmiv, which takes about ten minutes.
"""

from __future__ import annotations

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.encoder_tools import (
    decibels,
    find_scene,
    make_parser,
    our_errors,
    our_points,
    tmiv_points,
)
from benchmarks.processes import baseline
from miv.encoder import Settings, encode, make_plan
from miv.metrics import Delta, bd_psnr, bd_rate
from miv.renderer import RenderSettings

SCENES = ("Grid", "Arc", "Globe", "HoloLounge")
PARTS = ("curves", "fullhd", "variants", "groups")
BETWEEN = ("x0", "x1", "x2")
VARIANTS: dict[str, dict[str, Any]] = {
    "overlap selection": {"view_selection": "overlap"},
    "the same atlases at every QP": {"pruning_qp": 31},
    "graph pruner": {"pruner": "graph"},
    "basic views only": {"additional_views": False},
    "full depth range": {"geometry_step": 0},
}


class Curve(NamedTuple):
    scene: str
    cameras: str
    """`source` or `between`."""
    points: list[tuple[float, float]]
    """Bytes and decibels."""
    bd_psnr: Delta
    bd_rate: Delta


def baseline_settings(name: str, **changes: Any) -> Settings:
    limits = {
        key: baseline(name)[key] for key in ("frames", "max_atlases", "max_luma_picture_size")
    }
    return Settings(**limits | changes)


def baseline_points(scenes: Path, name: str, **changes: Any) -> list[dict[str, Any]]:
    """Ours for one scene, at the baseline's QPs and limits."""
    settings = baseline_settings(name, **changes)
    return our_points(find_scene(scenes, name), settings, baseline(name)["points"])


def compare(name: str, anchor: list[dict[str, Any]], test: list[dict[str, Any]]) -> list[Curve]:
    results = []
    for kind in ("source", "between"):
        if (key := f"{kind}_db") in anchor[0]:
            theirs, ours = ([(p["bytes"], p[key]) for p in points] for points in (anchor, test))
            results.append(Curve(name, kind, ours, bd_psnr(theirs, ours), bd_rate(theirs, ours)))
    return results


def all_curves(
    scenes: Path, tmiv: Path | None = None, names: Iterable[str] = SCENES
) -> list[Curve]:
    """Against the baselines or, given its folder, against TMIV run on the same scenes."""
    results = []
    for name in names:
        anchor = baseline(name)["points"]
        if tmiv:
            anchor = tmiv_points(tmiv, find_scene(scenes, name), baseline(name))
        results += compare(name, anchor, baseline_points(scenes, name))
    return results


def full_hd(scenes: Path) -> tuple[float, dict[str, float]]:
    """The bitrate reached, and decibels for each in-between camera and for `all` of them."""
    scene, stream = find_scene(scenes, "FullHD"), io.BytesIO()
    report = encode(make_plan(scene, baseline_settings("FullHD", bitrate=105e6)), stream)
    errors = our_errors(stream.getvalue(), scene, BETWEEN)
    each = {name: decibels([error]) for name, error in errors.items()}
    return report.bitrate, each | {"all": decibels(errors.values())}


def groups(scenes: Path) -> dict[str, tuple[int, float]]:
    """Bytes and in-between decibels of Grid at QP 27, in one group and in two of two atlases."""
    scene, one, two = find_scene(scenes, "Grid"), io.BytesIO(), io.BytesIO()
    encode(make_plan(scene, baseline_settings("Grid")), one)
    split = baseline_settings("Grid", groups=2, max_atlases=4, max_luma_picture_size=165_000)
    encode(make_plan(scene, split), two)
    results = {}
    for label, stream, by_group, decodes in (
        ("one group", one, False, None),
        ("two groups, all atlases at once", two, False, None),
        ("two groups, rendered by group", two, True, None),
        ("two groups, 4 decoders", two, False, 4),
        ("two groups, 2 decoders", two, False, 2),
    ):
        settings = RenderSettings(by_group=by_group)
        errors = our_errors(stream.getvalue(), scene, BETWEEN, settings, decodes)
        results[label] = stream.tell(), decibels(errors.values())
    return results


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:2])
    parser.add_argument("--only", nargs="+", choices=SCENES, default=SCENES)
    args = parser.parse_args()
    if "curves" in args.parts:
        print("Against", "TMIV, run here" if args.tmiv else "the figures in ../shared/baselines")
        for curve in all_curves(args.scenes, args.tmiv, args.only):
            points = " ".join(f"{size:.0f}:{db:.2f}" for size, db in curve.points)
            print(f"{curve.scene} {curve.cameras}: {curve.bd_psnr}, {curve.bd_rate}; {points}")
    if "fullhd" in args.parts:
        bitrate, found = full_hd(args.scenes)
        print(f"FullHD at {bitrate / 1e6:.1f} Mbit/s:", *(f"{n} {d:.2f}" for n, d in found.items()))
    if "variants" in args.parts:
        for name in args.only:
            defaults = baseline_points(args.scenes, name)
            for label, changes in VARIANTS.items():
                curves = compare(name, defaults, baseline_points(args.scenes, name, **changes))
                figures = (f"{curve.cameras} {curve.bd_psnr}" for curve in curves)
                print(f"{name}, {label} against the defaults:", *figures, flush=True)
    if "groups" in args.parts:
        for label, (size, db) in groups(args.scenes).items():
            print(f"{label}: {size} bytes, {db:.2f} dB")


if __name__ == "__main__":
    main()
