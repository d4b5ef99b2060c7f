"""The table of speed and quality targets, in Markdown.

python -m benchmarks.targets SCENES [--tmiv DIR] [--rows ROW...]

With --tmiv, TMIV is timed on this machine. Its quality, which no machine changes, always comes
from ../shared/baselines.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks import (
    dump,
    encoder_quality,
    encoder_speed,
    render_quality,
    render_speed,
    verify_speed,
)
from benchmarks.encoder_tools import make_parser

_MB_IN_GB = 1024
_LINEAR = 1.1  # Leaves room for noise in the timing.
_FLAT = 1.25


class Row(NamedTuple):
    work: str
    target: str
    measured: str
    is_met: bool


def rendering(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    ours, theirs = render_speed.our_full_hd(scenes), render_speed.tmiv_full_hd(scenes, tmiv)
    speed = theirs.cost.wall_s / ours.cost.wall_s
    yield Row(
        "Decode `FullHD.bit`, render 3 cameras for 3 frames",
        "60 times TMIV's speed, under 1 GB, 36 dB",
        f"{speed:.1f} times: {ours.cost.wall_s:.2f} s, {ours.cost.peak_mb:.0f} MB, {ours.db:.2f} dB"
        f" (TMIV: {theirs.cost.wall_s:.1f} s, {theirs.cost.peak_mb:.0f} MB, {theirs.db:.2f} dB)",
        speed >= 60 and ours.cost.peak_mb < _MB_IN_GB and ours.db >= 36,
    )
    default, fast, peer = render_speed.further_viewport(scenes, tmiv)
    yield Row(
        "Each further 1080p viewport",
        "50 times",
        f"{peer / default:.0f} times: {default:.3f} s (TMIV: {peer:.1f} s)",
        peer / default >= 50,
    )
    loss = ours.db - render_speed.our_full_hd(scenes, "--fast").db
    yield Row(
        "The same with `--fast`",
        "100 times, losing at most 1.5 dB",
        f"{peer / fast:.0f} times: {fast:.3f} s, losing {loss:.2f} dB",
        peer / fast >= 100 and loss <= 1.5,
    )


def encoding(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    ours, theirs = encoder_speed.atlas_generation(scenes, tmiv)
    bitrate, decibels = encoder_quality.full_hd(scenes)
    speed = theirs.wall_s / ours.wall_s
    yield Row(
        "Atlas generation for `FullHD`",
        "25 times, under 1.5 GB, 36 dB at 105 Mbit/s",
        f"{speed:.1f} times: {ours.wall_s:.2f} s, {ours.peak_mb:.0f} MB, {decibels['all']:.2f} dB "
        f"at {bitrate / 1e6:.1f} Mbit/s (TMIV: {theirs.wall_s:.1f} s, {theirs.peak_mb:.0f} MB)",
        speed >= 25 and ours.peak_mb < 1.5 * _MB_IN_GB and decibels["all"] >= 36,
    )


def quality(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    gains = [score.gain for score in render_quality.synthesis(scenes).values()]
    yield Row(
        f"Our renderer on {len(gains)} of TMIV's streams",
        "+1 dB on average, none under -0.2 dB",
        f"{mean(gains):+.2f} dB on average, {min(gains):+.2f} dB at worst",
        mean(gains) >= 1 and min(gains) >= -0.2,
    )
    curves = encoder_quality.all_curves(scenes)
    psnrs = [curve.bd_psnr.value for curve in curves if curve.bd_psnr.value is not None]
    rates = [curve.bd_rate.value for curve in curves if curve.bd_rate.value is not None]
    overlap = f"; BD-rate {mean(rates):+.0f} % over the {len(rates)} that overlap" if rates else ""
    yield Row(
        "Our encoder and renderer on four scenes",
        "BD-PSNR +1.5 dB on average, no curve under +0.3 dB",
        f"{mean(psnrs):+.2f} dB on average over {len(psnrs)} of {len(curves)} curves, "
        f"{min(psnrs):+.2f} dB at worst{overlap}",
        len(psnrs) == len(curves) and mean(psnrs) >= 1.5 and min(psnrs) >= 0.3,
    )


def verifying(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    figures = verify_speed.measure()
    yield Row(
        f"`v3c-verify` on {figures.frames} frames of `FullHD`",
        "At most 1.5 times bare PyAV decoding",
        f"{figures.ratio:.2f} times: {figures.verify.wall_s:.1f} s "
        f"(PyAV: {figures.bare.wall_s:.1f} s)",
        figures.ratio <= 1.5,
    )


def dumping(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    times = dump.metadata_seconds(tmiv)
    theirs = times["TmivParser"]
    for job, factor in {"text": 8, "json": 8, "xml": 8, "hls": 4, "verify --no-video": 5}.items():
        yield Row(
            f"92,400 patches, `{job}`",
            f"At most {factor} times TmivParser's time",
            f"{times[job] / theirs:.1f} times: {times[job]:.2f} s (TmivParser: {theirs:.2f} s)",
            times[job] <= factor * theirs,
        )
    seconds = dump.summary_seconds()
    yield Row("`v3c-dump --summary`", "Under 0.2 s", f"{seconds:.3f} s", seconds < 0.2)


def first_run(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    first = render_speed.first_run()
    yield Row(
        "First `miv-render`, from a read-only install",
        "Under 30 s of compiling, with a message",
        f"{first.compiling_s:.1f} s, {'with' if first.announced else 'without'} a message",
        first.compiling_s < 30 and first.announced,
    )


def scaling(scenes: Path, tmiv: Path | None) -> Iterator[Row]:
    for name, measure in (("Encoding", encoder_speed.scaling), ("Rendering", render_speed.scaling)):
        growths = measure()
        memory = growths["frames"].memory or 0
        times = (f"{g.small:g} to {g.large:g} {kind}: x{g.time:.1f}" for kind, g in growths.items())
        yield Row(
            f"{name} ten times the frames, views or patches",
            "Time linear, memory flat in frames",
            f"{'; '.join(times)}; memory x{memory:.2f}",
            all(g.time <= _LINEAR * g.large / g.small for g in growths.values()) and memory < _FLAT,
        )


ROWS: dict[str, Callable[[Path, Path | None], Iterator[Row]]] = {
    rows.__name__: rows
    for rows in (rendering, encoding, quality, verifying, dumping, first_run, scaling)
}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    args = parser.parse_args()
    if args.tmiv:
        print("TMIV was timed on this machine.\n")
    else:
        print("TMIV was not run: its times are those of ../shared/baselines, on another machine.\n")
    print("| Work | Target | Measured | Met |\n| --- | --- | --- | --- |")
    for name in args.rows:
        for *cells, is_met in ROWS[name](args.scenes, args.tmiv):
            print(
                f"| {' | '.join(map(str, cells))} | {'Yes' if is_met else '**No**'} |", flush=True
            )


if __name__ == "__main__":
    main()
