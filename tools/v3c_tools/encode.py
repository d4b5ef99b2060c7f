"""miv-encode: multi-view video to one MIV stream."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from v3c import UsageError
from v3c.support.files import file_label
from v3c_tools import _cli

if TYPE_CHECKING:
    from miv.encoder import Plan, Report, Settings


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-encode",
        "Encode multi-view video with depth into one MIV stream.",
        [
            "miv-encode sample/sample.json -o sample.bit",
            "miv-encode scene.json --dry-run",
            "miv-encode scene.json -o scene.bit --bitrate 2M --frames 8",
            "miv-encode scene.json -o scene.bit --groups 2 --max-atlases 4 --settings mine.toml",
            "miv-encode scene.json -o raw/scene.bit --coder none --set pruner=graph",
        ],
    )
    add, index = parser.add_argument, _cli.non_negative_int
    add("sequence", metavar="SEQUENCE.json", help="an MPEG sequence file, its videos beside it")
    add("-o", "--output", metavar="OUT.bit", help="the stream; - is standard output")
    add("--dry-run", action="store_true", help="print the plan, from the cameras alone")
    add("--format", choices=("text", "json"), default="text", help="of the plan and the report")
    add("--settings", metavar="FILE.toml", help="any of the keys in docs/encoding.md")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="one such key; repeatable")
    _cli.add_jobs_option(add)
    add("--scheduler", metavar="ADDRESS", help="spread the intra periods over this Dask cluster")

    add = parser.add_argument_group("what to encode").add_argument
    add("--start", **_cli.INDEX, help="the first frame (default: 0)")
    add("--frames", **_cli.COUNT, help="how many frames (default: all)")
    add("--views", nargs="+", action="extend", metavar="NAME", help="names or patterns (all)")
    add("--groups", **_cli.COUNT, help="groups of views, coded apart (default: 1)")

    video = parser.add_argument_group("video")
    rate = video.add_mutually_exclusive_group().add_argument
    rate("--qp", type=index, help="of texture (default: 27)")
    rate("--bitrate", metavar="BITS", help="of the whole stream, each second: 800k, 20M")
    add = video.add_argument
    add(
        "--geometry-qp",
        type=index,
        metavar="QP",
        help="(default: 0.8 QP - 14.2; more for captures)",
    )
    add("--intra-period", **_cli.COUNT, help="frames (default: 32)")
    add(
        "--coder",
        metavar="{x265,x264,hm,vvenc,none}",
        help="none writes raw atlases beside a stream without video (default: x265)",
    )

    add = parser.add_argument_group("decoder limits").add_argument
    add("--limits", metavar="{low,high}", help="the preset for all below (default: low)")
    add("--max-atlases", **_cli.COUNT, help="(default: 2)")
    add("--max-luma-picture-size", metavar="SAMPLES", help="of one video (low: 8912896)")
    add("--max-luma-sample-rate", metavar="SAMPLES", help="of all, each second (low: 1069547520)")
    return _cli.run(parser, _encode, argv)


def _encode(args: argparse.Namespace) -> int:
    _cli.warn_if_container(args.output)
    if args.output is None and not args.dry_run:
        raise UsageError("name the stream with -o OUT.bit, or ask for the plan with --dry-run")
    if args.output == "-" and args.format == "json" and not args.dry_run:
        raise UsageError("the stream and the JSON report cannot both go to standard output")
    from miv.encoder import encode, make_plan
    from miv.formats import read_sequence

    settings = _settings(args)
    plan = make_plan(read_sequence(args.sequence), settings)
    if args.dry_run:
        print(json.dumps(_plan_data(plan), indent=2) if args.format == "json" else _plan_text(plan))
        return 0

    with ExitStack() as stack:
        executor = None
        if args.scheduler:
            from miv.cluster import connect, for_workers

            plan = for_workers(plan)
            executor = stack.enter_context(connect(args.scheduler, [plan.sequence.path])).map
        show = stack.enter_context(_cli.share_progress(args, "Encoding"))
        inputs = filter(None, [args.settings])
        report = encode(plan, args.output, executor=executor, progress=show, inputs=inputs)
    if args.format == "json":
        print(json.dumps({"version": 1, **vars(report)}, indent=2, default=str))
    else:
        _cli.say(args, _report_text(args.output, report))
    return 0


def _settings(args: argparse.Namespace) -> Settings:
    """Options win over --set, which wins over the file."""
    import tomllib

    from miv.encoder import Settings
    from miv.formats.user_files import parse_toml, read_toml
    from miv.formats.view_names import split_patterns

    table: dict[str, Any] = {}
    for item in args.set:
        key, equals, text = item.partition("=")
        if not equals:
            raise UsageError(f"--set {item}: expected KEY=VALUE")
        try:
            table[key] = parse_toml(f"value = {text}", f"--set {key}")["value"]
        except tomllib.TOMLDecodeError:
            table[key] = {"true": True, "false": False}.get(text.lower(), text)
    if args.views:
        args.views = split_patterns(args.views)
    options = {item.name: getattr(args, item.name, None) for item in fields(Settings)}
    given = Settings.read_values(table)
    if args.qp is not None:
        given["bitrate"] = None
    given |= Settings.read_values({k: v for k, v in options.items() if v is not None})
    if args.settings is None:
        return Settings(**given)
    if "qp" in given:
        given.setdefault("bitrate", None)
    source = file_label(args.settings)
    return replace(Settings.from_table(read_toml(args.settings), source), **given)


def _plan_data(plan: Plan) -> dict[str, Any]:
    names = [camera.name for camera in plan.cameras]
    return {
        "version": 1,
        "start": plan.frames.start,
        "frames": len(plan.frames),
        "intra_periods": len(plan.periods),
        "groups": [
            {
                "basic_views": [names[view] for view in group.basic],
                "cost": group.cost,
                "additional_views": [names[v] for v in group.views if v not in group.basic],
                "atlases": group.atlases,
            }
            for group in plan.groups
        ],
        "fit_atlases": plan.fits_atlases,
        "decoders": len(plan.videos),
        "luma_sample_rate": plan.sequence.frame_rate * sum(w * h for w, h in plan.videos),
    }


def _plan_text(plan: Plan) -> str:
    data = _plan_data(plan)
    lines = [
        f"{plan.sequence.name}: frames {plan.frames[0]} to {plan.frames[-1]} "
        f"in {data['intra_periods']} intra period(s)"
    ]
    for index, group in enumerate(data["groups"]):
        lines += [
            f"Group {index}",
            f"  Basic views: {' '.join(group['basic_views'])} (cost {group['cost']:.6g})",
            f"  Additional views: {' '.join(group['additional_views']) or 'none'}",
            f"  Atlases: {_sizes(group['atlases'])}",
        ]
    lines.append(
        f"{data['decoders']} video decoder(s), {data['luma_sample_rate']:,.0f} luma samples/s"
    )
    if plan.fits_atlases:
        lines.append("These are upper limits: the atlases shrink to what pruning leaves.")
    return "\n".join(lines)


def _sizes(atlases: Sequence[tuple[int, int]]) -> str:
    return " ".join(f"{width}x{height}" for width, height in atlases)


def _report_text(output: str, report: Report) -> str:
    total = sum(report.sizes.values())
    name = "standard output" if output == "-" else Path(output)
    qps = " to ".join(map(str, sorted({*report.qps[:1], *report.qps[-1:]})))
    lines = [
        f"{name}: {report.frames} frame(s), {report.bitrate / 1e6:.3f} Mbit/s"
        + (f", QP {qps}" if qps else "")
        + f", up to {report.most_patches} patches"
        + (", poor depth" if report.poor_depth else ""),
        f"Atlases: {_sizes(report.atlases)}",
    ]
    if report.dropped_share:
        lines.append(
            f"The atlases are full: the least useful {report.dropped_share:.1%} of the blocks "
            "worth coding were dropped."
        )
    lines += [f"Raw atlas: {path}" for path in report.raw_files]
    for component, size in (*report.sizes.items(), ("total", total)):
        lines.append(f"  {component:<10}{size:>13,} bytes {size / total:>7.1%}")
    return "\n".join(lines)
