"""The whole encoding: periods, one after another, into a file."""

from __future__ import annotations

import io
import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import v3c
from miv.encoder.atlas.period import Period
from miv.encoder.bitstream import rate_control
from miv.encoder.bitstream.coding import CodedPeriod, check_coder, code_period
from miv.encoder.bitstream.units import STREAM_HEADER_SIZE
from miv.encoder.plan.planning import Plan
from miv.formats import VideoWriter, write_video, yuv_file_name
from miv.source_view import warn_of_missing_depth
from v3c import UsageError
from v3c.support.files import StrPath, output_file

Executor = Callable[[Callable[[range], CodedPeriod], list[range]], Iterable[CodedPeriod]]
"""Like `map`: calls a picklable function for each intra period, and gives the results in order."""

_SHORT_NAMES = {"texture": "tex", "geometry": "geo", "occupancy": "occ", "packed": "pac"}


@dataclass(frozen=True)
class Report:
    """What was written."""

    frames: int
    bitrate: float
    sizes: dict[str, int]
    """The bytes of `metadata` and of each video component; their sum is the size of the file."""
    qps: tuple[int, ...]
    """The texture QPs used."""
    poor_depth: bool
    most_patches: int
    """In one frame."""
    dropped_share: float
    """Of the blocks that pruning kept, the share that found no room."""
    raw_files: tuple[Path, ...]
    """The atlases, if the coder is `none`."""
    atlases: tuple[tuple[int, int], ...] = ()
    """Width and height of each."""


def fit_atlases(plan: Plan) -> Plan:
    """Settle the size of the atlases, which `generate_atlases` otherwise does for every period."""
    from miv.encoder.atlas.generation import fit

    return fit(plan)


def generate_atlases(plan: Plan, frames: range, tick: Callable[[], None] = lambda: None) -> Period:
    """Prune, cluster and pack one of `plan.periods`. `tick` is called for each frame of a group."""
    from miv.encoder.atlas.generation import Generator, fit

    return Generator(fit(plan), frames, tick).period()


def encode(
    plan: Plan,
    output: StrPath | BinaryIO,
    *,
    executor: Executor | None = None,
    progress: Callable[[float], None] = lambda share: None,
    inputs: Iterable[StrPath] = (),
) -> Report:
    """Check the sources, then encode to a path or to a binary file, which stays open.

    `progress` hears the share done; `inputs` stay untouched.
    """
    plan.check_files()
    if plan.settings.coder == "none":
        _named(output)
    protected = [*plan.sequence.input_paths, *inputs]
    meter = _Meter(plan, progress)

    def periods() -> Iterable[CodedPeriod]:
        if executor is None:  # Other machines may have coders that this one lacks.
            check_coder(plan.settings)
        code = partial(_encode_period, fit_atlases(plan))
        run = executor or map
        for coded in run(code if executor else partial(code, tick=meter.tick), plan.periods):
            yield coded
            meter.finish(coded.period.frames)

    report, target = write_stream(periods(), output, protected), plan.settings.bitrate
    if target and abs(report.bitrate / target - 1) > rate_control.TOLERANCE:
        warnings.warn(
            f"the stream has {report.bitrate / 1e3:,.0f} kbit/s, not {target / 1e3:,.0f}: "
            "no QP comes closer with these atlases",
            stacklevel=2,
        )
    return report


def write_stream(
    periods: Iterable[CodedPeriod], output: StrPath | BinaryIO, inputs: Iterable[StrPath] = ()
) -> Report:
    """Join coded periods into a V3C sample stream. Each is written as it arrives."""
    inputs, totals = list(inputs), _Totals()
    with ExitStack() as outputs:
        if isinstance(output, str | os.PathLike):
            file = outputs.enter_context(output_file(output, inputs))
        elif isinstance(output, io.TextIOBase) or not hasattr(output, "write"):
            raise UsageError(f"the output is a path or a binary file, not {type(output).__name__}")
        else:
            file = output
        raw = _RawAtlases(inputs, outputs)

        def units() -> Iterator[v3c.Unit]:
            for coded in periods:
                yield from coded.units
                totals.add(coded)
                if coded.period.plan.settings.coder == "none":
                    raw.write(coded.period, _named(output))

        v3c.write(file, units())
    warn_of_missing_depth(totals.without_depth)
    return totals.report(tuple(raw.writers))


def _named(output: StrPath | BinaryIO) -> Path:
    if isinstance(output, str | os.PathLike) and os.fspath(output) != "-":
        return Path(output)
    raise UsageError("without a coder the atlases go beside the stream, so it needs a file name")


def _encode_period(
    plan: Plan, frames: range, tick: Callable[[], None] = lambda: None
) -> CodedPeriod:
    return code_period(generate_atlases(plan, frames, tick), tick=tick)


class _Totals:
    def __init__(self) -> None:
        self._sizes = Counter({"metadata": STREAM_HEADER_SIZE})
        self._qps: set[int] = set()
        self.without_depth: dict[str, None] = {}
        self._frames = self._most_patches = self._wanted = self._dropped = 0

    def add(self, coded: CodedPeriod) -> None:
        period = self._last = coded.period
        self._sizes.update(coded.sizes)
        self._qps.update(coded.qps)
        self.without_depth |= dict.fromkeys(period.without_depth)
        self._frames += len(period.frames)
        self._most_patches = max(self._most_patches, sum(len(a.patches) for a in period.atlases))
        self._wanted += period.wanted_blocks
        self._dropped += period.dropped_blocks

    def report(self, raw_files: tuple[Path, ...]) -> Report:
        return Report(
            self._frames,
            8 * self._sizes.total() * self._last.plan.sequence.frame_rate / self._frames,
            dict(self._sizes),
            tuple(sorted(self._qps)),
            self._last.poor_depth,
            self._most_patches,
            self._dropped / max(self._wanted, 1),
            raw_files,
            tuple((atlas.width, atlas.height) for atlas in self._last.atlases),
        )


class _RawAtlases:
    """The uncoded videos beside a stream, named as TMIV names them."""

    def __init__(self, inputs: list[StrPath], outputs: ExitStack) -> None:
        self._inputs, self._outputs = inputs, outputs
        self.writers: dict[Path, VideoWriter] = {}

    def write(self, period: Period, stream: Path) -> None:
        for atlas in range(len(period.atlases)):
            for pictures in period.pictures(atlas):
                for name, picture in pictures.items():
                    stem = f"{stream.stem}_{_SHORT_NAMES[name]}_c{atlas:02}"
                    form = "yuv420p" if picture.bit_depth == 8 else "yuv420p10le"
                    size = picture.width, picture.height
                    path = stream.with_name(yuv_file_name(stem, size, form))
                    if path not in self.writers:
                        if path.exists() and not stream.exists():
                            raise UsageError(
                                f"{path} would be replaced, but it is not left from an earlier "
                                f"{stream.name}; choose another output name, or move it away"
                            )
                        writer = write_video(path, inputs=self._inputs)
                        self.writers[path] = self._outputs.enter_context(writer)
                    self.writers[path].write(picture)


class _Meter:
    """Turns ticks into a share. Rate control's further passes wait at the end of their period."""

    def __init__(self, plan: Plan, listener: Callable[[float], None]) -> None:
        self._plan, self._listener = plan, listener
        passes = 0 if plan.settings.coder == "none" else 3 if plan.settings.bitrate else 1
        self._step = 1 / (len(plan.groups) + passes * len(plan.videos))
        self._finished, self._current = 0, 0.0

    def tick(self) -> None:
        self._current = min(self._current + self._step, self._plan.settings.intra_period)
        self._listener(min(1.0, (self._finished + self._current) / len(self._plan.frames)))

    def finish(self, frames: range) -> None:
        self._finished, self._current = self._finished + len(frames), 0.0
        self._listener(self._finished / len(self._plan.frames))
