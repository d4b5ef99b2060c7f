"""miv-metrics: the quality of a video against its reference."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from v3c import UsageError
from v3c.support.files import output_file, path_key, refuse_overwrite
from v3c_tools import _cli

_JSON_VERSION = 1
Scores = dict[str, float]


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-metrics",
        "Measure PSNR, WS-PSNR, IV-PSNR and VMAF of raw YUV, Y4M, MP4 or PNG.",
        [
            "miv-metrics v0_texture_1920x1080_yuv420p10le.yuv rendered.yuv",
            "miv-metrics truth.y4m rendered.y4m --metrics all --format json",
            "miv-metrics a.yuv b.yuv --size 4096x2048 --pixel-format yuv420p10le --erp",
            "miv-metrics a.y4m b.y4m --frames 1 --mask objects.png --error-picture error.png",
        ],
    )
    add = parser.add_argument
    add("reference", metavar="REFERENCE", help="the ground truth; - is standard input")
    add("test", metavar="TEST", help="raw video takes the other's size and format if it names none")
    add("-o", "--output", default="-", help="(standard output)")
    add(
        "--format",
        choices=["text", "json", "csv"],
        type=str.lower,
        help="(by -o's suffix, or text)",
    )
    add(
        "--metrics",
        default="psnr,ws-psnr,iv-psnr",
        metavar="LIST",
        help="any of psnr, ws-psnr, iv-psnr and vmaf with commas between, or all (all but vmaf)",
    )
    add("--size", type=_cli.picture_size, metavar="WxH", help="of raw video (from its name)")
    add("--pixel-format", metavar="NAME", help="of raw video, such as yuv420p10le (from its name)")
    add("--convert", action="store_true", help="convert TEST to REFERENCE's format and range")
    add("--start", **_cli.INDEX, default=0, help="first frame (0)")
    add("--test-start", **_cli.INDEX, help="TEST's first frame (--start)")
    add("--frames", **_cli.COUNT, help="how many (all)")
    sphere = parser.add_mutually_exclusive_group().add_argument
    sphere(
        "--erp",
        dest="latitudes",
        action="store_const",
        const=(-90.0, 90.0),
        help="equirectangular pictures from pole to pole: weight WS-PSNR and IV-PSNR",
    )
    sphere(
        "--latitudes", nargs=2, type=float, metavar=("LOW", "HIGH"), help="partial ERP, in degrees"
    )
    sphere("--flat", action="store_true", help="not equirectangular, whatever the pictures' shape")
    add("--mask", metavar="FILE", help="measure where it is not 0; one frame, or as REFERENCE")
    add("--error-picture", metavar="FILE", help="write the luma error, 8 times brighter")
    add("--average", choices=["mean", "l2", "min"], default="mean", help="over frames (mean)")
    _cli.add_jobs_option(add)
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    from miv.metrics import METRICS, average_scores
    from miv.metrics.video_files import Comparison, compare

    names = [name.strip().replace("-", "_") for name in args.metrics.lower().split(",")]
    names = [{"wspsnr": "ws_psnr", "ivpsnr": "iv_psnr"}.get(name, name) for name in names]
    comparison = _cli.from_options(Comparison, args, metrics=METRICS if "all" in names else names)
    _check_paths(args, comparison.inputs)
    with output_file(args.output, comparison.inputs) as output:
        rows, latitudes, origin = compare(comparison, partial(_cli.progress, args, "Measuring"))
        overall = average_scores(list(rows.values()), args.average)
        suffix = Path(args.output).suffix.lower()[1:]
        match args.format or suffix:
            case "json":
                text = _json(rows, overall, args.average, latitudes)
            case "csv":
                text = _csv(rows, overall)
            case _:
                text = _text(rows, overall, args.average)
        output.write(text.encode())
    if origin and "ws_psnr_y" in overall:
        _cli.say(args, f"WS-PSNR: {origin}")
    return 0


def _check_paths(args: argparse.Namespace, inputs: list[str]) -> None:
    if args.error_picture:
        refuse_overwrite(args.error_picture, inputs)
        if path_key(args.error_picture) == path_key(args.output):
            raise UsageError("the scores and the error picture need different outputs")


def _text(rows: dict[int, Scores], overall: Scores, average: str) -> str:
    from miv.metrics import label

    table = [["frame", *("{} {} ({})".format(*label(key)) for key in overall)]]
    lines = [*rows.items(), (f"overall ({average})", overall)]
    table += [[str(name), *(f"{score:.4f}" for score in row.values())] for name, row in lines]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "".join("  ".join(map(str.rjust, row, widths)) + "\n" for row in table)


def _csv(rows: dict[int, Scores], overall: Scores) -> str:
    from miv.metrics import label

    table = [["frame", *(f"{key}_{label(key)[2].lower()}" for key in overall)]]
    lines = [*rows.items(), ("overall", overall)]
    table += [[str(name), *(f"{score:.6f}" for score in row.values())] for name, row in lines]
    return "".join(",".join(row) + "\n" for row in table)


def _json(
    rows: dict[int, Scores], overall: Scores, average: str, latitudes: tuple[float, float] | None
) -> str:
    from miv.metrics import label

    document = {
        "version": _JSON_VERSION,
        **overall,
        "average": average,
        "latitudes": latitudes,
        "units": {key: label(key)[2] for key in overall},
        "frames": [{"frame": index, **row} for index, row in rows.items()],
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
