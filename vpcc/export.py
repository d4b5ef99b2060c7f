"""The files that vpcc-decode writes."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from itertools import islice

from v3c import UsageError
from v3c.support.files import rereadable
from v3c.support.folders import output_folder
from v3c.support.machine import core_count
from v3c.support.overlap import overlapped
from v3c.support.progress import Progress, no_progress
from vpcc.access_unit import AccessUnit
from vpcc.decoder import Decoder

_MAX_FRAMES_AT_ONCE = 3
"""Parts of a frame's work use one thread. More frames at once would cost more memory than time."""


@dataclass(frozen=True)
class DecodeRequest:
    input: str
    output: str
    start: int = 0
    frames: int | None = None
    ascii: bool = False
    reconstruction: int | None = None
    depth_offsets: str | None = None
    jobs: int | None = None
    dialect: str | None = None


def decode(request: DecodeRequest, progress: Progress = no_progress) -> int:
    """Write `frame_0000.ply` and so on, numbered as in the stream. Gives the number of files."""
    stream = Decoder(
        rereadable(request.input),
        reconstruction=request.reconstruction,
        depth_offsets=request.depth_offsets,
        jobs=request.jobs,
        dialect=request.dialect,
    )
    stop = request.start + request.frames if request.frames else None
    count = sum(1 for _ in islice(stream, stop)) - request.start
    if count <= 0:
        last = count + request.start - 1
        raise UsageError(f"{stream.name}: --start is {request.start}, but the last frame is {last}")
    if request.frames and count < request.frames:
        warnings.warn(f"{stream.name}: there are only {count} frames", stacklevel=1)

    def write(unit: AccessUnit) -> None:
        unit.cloud.write_ply(
            folder.staging / f"frame_{unit.index:04}.ply", binary=not request.ascii
        )

    with (
        output_folder(request.output, "vpcc-decode", [request.input]) as folder,
        progress(count) as step,
    ):
        units = map(_with_video, islice(stream, request.start, stop))
        for _ in overlapped(write, units, min(request.jobs or core_count(), _MAX_FRAMES_AT_ONCE)):
            step()
    return count


def _with_video(unit: AccessUnit) -> AccessUnit:
    """Frames are worked on side by side, but their video must be decoded in order."""
    for atlas in unit.atlases:
        for load in atlas.video.values():
            load()
    return unit
