"""Running external coders on raw files in a temporary folder."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path

from v3c import UsageError
from v3c_codec.errors import VideoError
from v3c_codec.frame import Frame
from v3c_codec.nal import from_annex_b
from v3c_codec.raw_format import PixelFormat, read_raw_frame, write_raw_frame
from v3c_codec.settings import EncoderSettings

RAW_FILE = "frames.yuv"
CODED_FILE = "video.bin"


def find_program(title: str, names: Sequence[str], program: str | None) -> str:
    """The absolute path of `program`, or else of the first of `names` on PATH."""
    for name in names if program is None else [os.path.expanduser(program)]:
        if path := shutil.which(name):
            return os.path.abspath(path)
    if program is not None:
        raise UsageError(f"{title}: '{program}' is not a program that can be run")
    raise UsageError(
        f"{title} is not installed: put {' or '.join(names)} on PATH, or give its path in the "
        "'program' setting ('coder_program' for the MIV encoder)"
    )


def run_program(command: Sequence[str], folder: str) -> tuple[int, str]:
    """The exit code, and all that the program printed."""
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )
    return done.returncode, done.stdout.decode(errors="replace")


def complaint(code: int, log: str) -> str:
    """The lines of a log that most likely say what went wrong."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    words = ("error", "unknown", "assert")
    telling = [line for line in lines if any(word in line.lower() for word in words)]
    if code < 0 and not telling:  # A crash, or no memory left: the last line has no part in it.
        return f"signal {-code} ended it"
    return "; ".join(telling[:3] or lines[-1:]) or f"exit code {code}"


def write_frames(path: Path, frames: Iterable[Frame]) -> int:
    """As a raw file; returns their number."""
    count = 0
    with open(path, "wb") as file:
        for frame in frames:
            write_raw_frame(file, frame)
            count += 1
    return count


def read_frames(
    title: str, path: Path, size: tuple[int, int], form: PixelFormat, start: int
) -> Iterator[Frame]:
    """From the raw file of the decoder `title`. `start` numbers the first picture in errors."""
    if not path.exists():
        raise VideoError(f"{title} wrote no frames", start)
    count, rest = divmod(path.stat().st_size, form.frame_bytes(*size))
    if rest:
        raise VideoError(f"{title} wrote frames of another format than the video declares", start)
    with open(path, "rb") as file:
        yield from (read_raw_frame(file, size, form, f"{title}'s output") for _ in range(count))


def shared_options(first: Frame, settings: EncoderSettings) -> dict[str, object]:
    """The options that HM and VVenC name alike."""
    return {
        "InputFile": RAW_FILE,
        "BitstreamFile": CODED_FILE,
        "SourceWidth": first.width,
        "SourceHeight": first.height,
        "InputBitDepth": first.bit_depth,
        "InternalBitDepth": first.bit_depth,
        "InputChromaFormat": first.chroma_format,
        "ConformanceWindowMode": 1,
        "QP": settings.qp,
        "SEIDecodedPictureHash": int(settings.picture_hash),
    }


def encode_periods(
    program: str, options: Mapping[str, object], frames: Iterable[Frame], settings: EncoderSettings
) -> Iterator[bytes]:
    """Run a coder once for each intra period, which closes the GOP and bounds the disk space."""
    command = [program, *arguments({**options, **settings.options})]
    remaining = iter(frames)
    for first in remaining:
        with tempfile.TemporaryDirectory(prefix="v3c-") as folder:
            period = chain([first], islice(remaining, settings.intra_period - 1))
            data = run_encoder(command, folder, write_frames(Path(folder, RAW_FILE), period))
        yield from from_annex_b(data)


def arguments(options: Mapping[str, object]) -> list[str]:
    return [
        f"--{name}={int(value) if isinstance(value, bool) else value}"
        for name, value in options.items()
    ]


def run_encoder(command: Sequence[str], folder: str, frame_count: int) -> bytes:
    """The byte stream that it writes."""
    code, log = run_program([*command, f"--FramesToBeEncoded={frame_count}"], folder)
    coded = Path(folder, CODED_FILE)
    if code or not coded.exists() or not coded.stat().st_size:
        raise UsageError(f"{command[0]} failed: {complaint(code, log)}")
    return coded.read_bytes()
