"""Compression of the encoder and renderer against TMIV's figures in ../shared/baselines.

python tools/benchmarks/encoder_quality.py SCENES [curves] [fullhd] [variants] [groups] [--tmiv DIR]

Quality does not depend on the machine, so the baselines stand for TMIV's encoder. With --tmiv,
`curves` also has TmivDecoder render our streams, which shows the encoder's share of the gain.
"""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.encoder_tools import (
    baseline,
    decibels,
    find_scene,
    make_parser,
    our_errors,
    tmiv_errors,
)
from miv.encoder import Settings, code_period, encode, generate_atlases, make_plan, write_stream
from miv.metrics import Delta, bd_psnr, bd_rate
from miv.renderer import RenderSettings

SCENES = ("Grid", "Arc", "Globe", "HoloLounge")
BETWEEN = ("x0", "x1", "x2")
VARIANTS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "overlap selection": {"view_selection": "overlap"},
    "graph pruner": {"pruner": "graph"},
    "basic views only": {"additional_views": False},
    "full depth range": {"geometry_step": 0},
    "full-size geometry": {"geometry_scale": 1},
    "texture offsets": {"texture_offsets": True},
    "occupancy for each frame": {"occupancy_per_frame": True},
    "background view": {"background_view": True},
    "depth holes left": {"fill_depth": "never"},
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


def curves(scenes: Path, name: str, tmiv: Path | None = None, **changes: Any) -> list[Curve]:
    """One scene at the baseline's QPs and limits. TmivDecoder renders if `tmiv` is given."""
    scene, anchor = find_scene(scenes, name), baseline(name)["points"]
    plan = make_plan(scene, baseline_settings(name, **changes))
    periods = [generate_atlases(plan, frames) for frames in plan.periods]
    points: dict[str, list[tuple[float, float]]] = {}
    with tempfile.TemporaryDirectory() as folder:
        stream = Path(folder, "stream.bit")
        for point in anchor:
            write_stream((code_period(period, point["qp"]) for period in periods), stream)
            names = point["per_camera_db"]
            if tmiv:
                errors = tmiv_errors(tmiv, stream, scene, names, len(plan.frames))
            else:
                errors = our_errors(stream, scene, names)
            for kind, is_source in (("source", True), ("between", False)):
                if own := [e for n, e in errors.items() if (n in scene.source_names) == is_source]:
                    points.setdefault(kind, []).append((stream.stat().st_size, decibels(own)))
    results = []
    for kind, ours in points.items():
        theirs = [(point["bytes"], point[f"{kind}_db"]) for point in anchor]
        results.append(Curve(name, kind, ours, bd_psnr(theirs, ours), bd_rate(theirs, ours)))
    return results


def all_curves(scenes: Path, tmiv: Path | None = None) -> list[Curve]:
    return [curve for name in SCENES for curve in curves(scenes, name, tmiv)]


def full_hd(scenes: Path, bitrate: float = 105e6) -> tuple[float, dict[str, float]]:
    """The bitrate reached, and decibels for each in-between camera and for `all` of them."""
    scene = find_scene(scenes, "FullHD")
    with tempfile.TemporaryDirectory() as folder:
        stream = Path(folder, "stream.bit")
        report = encode(make_plan(scene, baseline_settings("FullHD", bitrate=bitrate)), stream)
        errors = our_errors(stream, scene, BETWEEN)
    each = {name: decibels([error]) for name, error in errors.items()}
    return report.bitrate, each | {"all": decibels(errors.values())}


def groups(scenes: Path) -> dict[str, tuple[int, float]]:
    """Bytes and in-between decibels of Grid at QP 27, in one group and in two of two atlases."""
    scene, settings = find_scene(scenes, "Grid"), baseline_settings("Grid")
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        one, two = Path(folder, "one.bit"), Path(folder, "two.bit")
        encode(make_plan(scene, settings), one)
        split = replace(settings, groups=2, max_atlases=4, max_luma_picture_size=165_000)
        encode(make_plan(scene, split), two)
        for label, stream, by_group, decodes in (
            ("one group", one, False, None),
            ("two groups, all atlases at once", two, False, None),
            ("two groups, rendered by group", two, True, None),
            ("two groups, 4 decoders", two, False, 4),
            ("two groups, 2 decoders", two, False, 2),
        ):
            errors = our_errors(stream, scene, BETWEEN, RenderSettings(by_group=by_group), decodes)
            results[label] = stream.stat().st_size, decibels(errors.values())
    return results


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("parts", nargs="*", default=["curves", "fullhd"])
    args = parser.parse_args()
    if unknown := set(args.parts) - {"curves", "fullhd", "variants", "groups"}:
        parser.error(f"there is no part '{unknown.pop()}'")
    print("Compared with the figures in ../shared/baselines.")
    if "curves" in args.parts:
        for tmiv in dict.fromkeys([None, args.tmiv]):
            print("Rendered by", "TmivDecoder" if tmiv else "miv.renderer")
            for curve in all_curves(args.scenes, tmiv):
                points = " ".join(f"{size:.0f}:{db:.2f}" for size, db in curve.points)
                print(
                    f"  {curve.scene} {curve.cameras}: {curve.bd_psnr}, {curve.bd_rate}; {points}"
                )
    if "fullhd" in args.parts:
        bitrate, found = full_hd(args.scenes)
        print(f"FullHD at {bitrate / 1e6:.1f} Mbit/s:", *(f"{n} {d:.2f}" for n, d in found.items()))
    if "variants" in args.parts:
        for label, changes in VARIANTS.items():
            rows = (curve for name in SCENES for curve in curves(args.scenes, name, **changes))
            print(f"{label}:", ", ".join(f"{c.scene} {c.cameras} {c.bd_psnr}" for c in rows))
    if "groups" in args.parts:
        for label, (size, db) in groups(args.scenes).items():
            print(f"{label}: {size} bytes, {db:.2f} dB")


if __name__ == "__main__":
    main()
