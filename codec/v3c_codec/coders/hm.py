"""Encoding and decoding with HM, the HEVC reference software."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from v3c_codec.coders import programs
from v3c_codec.coders.ffmpeg_gaps import SCREEN_CONTENT, GapFinder
from v3c_codec.coders.programs import CODED_FILE, RAW_FILE
from v3c_codec.errors import UnsupportedVideoError, VideoError
from v3c_codec.frame import Frame
from v3c_codec.levels import lowest_level
from v3c_codec.nal import Codec, is_entry_point, split_access_units, to_annex_b
from v3c_codec.raw_format import PixelFormat
from v3c_codec.settings import EncoderSettings
from v3c_codec.video_format import decodable_format

ENCODER_NAMES = ("TAppEncoder", "TAppEncoderStatic")
_DECODER_NAMES = ("TAppDecoder", "TAppDecoderStatic")
_GOP_SIZE = 16
_PICTURE_LINE = re.compile(r"^POC .*", re.MULTILINE)


def encode(first: Frame, frames: Iterable[Frame], settings: EncoderSettings) -> Iterator[bytes]:
    program = programs.find_program("HM's encoder", ENCODER_NAMES, settings.program)
    level = lowest_level(Codec.HEVC, first.width, first.height, settings.frame_rate)
    profile = "main" if first.bit_depth == 8 else "main10"
    options = {
        **programs.shared_options(first, settings),
        "ReconFile": "",
        "FrameRate": max(1, round(settings.frame_rate)),
        "Profile": profile if first.chroma_format == "420" else "main-RExt",
        "Level": level.name if level and not settings.lossless else "8.5",
        **tool_options(settings),
        "GOPSize": _GOP_SIZE,
        **{f"Frame{number}": entry for number, entry in enumerate(_gop(), 1)},
        "IntraQPOffset": -min(3, settings.qp),
        "LambdaFromQpEnable": 1,
        "SearchRange": 64 if settings.preset == "fast" else 384,
        "ASR": 1,
        **dict.fromkeys(
            ["TransquantBypassEnable", "CUTransquantBypassFlagForce"], settings.lossless
        ),
        "CostMode": "lossless" if settings.lossless else "lossy",
    }
    return programs.encode_periods(program, options, frames, settings)


def tool_options(settings: EncoderSettings) -> dict[str, object]:
    """The block sizes, tools and shortcuts of a preset, which HTM names alike."""
    fast = settings.preset == "fast"
    return {
        "MaxCUWidth": 64,
        "MaxCUHeight": 64,
        "MaxPartitionDepth": 4,
        "QuadtreeTULog2MaxSize": 5,
        "QuadtreeTUMaxDepthInter": 2 if fast else 3,
        "QuadtreeTUMaxDepthIntra": 2 if fast else 3,
        "IntraPeriod": -1,
        "FEN": 1,
        "TransformSkip": 1,
        "TransformSkipFast": 1,
        **dict.fromkeys(["ECU", "CFM", "ESD"], fast),
    }


def hierarchy(size: int) -> Iterator[tuple[int, int, list[int]]]:
    """The B pictures of a GOP in coding order: position, level, and offsets of the references."""

    def entry(position: int, level: int, references: list[int]) -> tuple[int, int, list[int]]:
        deltas = (other - position for other in references)
        return position, level, sorted(deltas, key=lambda delta: (delta > 0, abs(delta)))

    def between(low: int, high: int, coded: list[int]) -> Iterator[tuple[int, int, list[int]]]:
        if high - low > 1:
            middle = (low + high) // 2
            yield entry(middle, len(coded) - 1, coded)
            yield from between(low, middle, [*coded, middle])
            yield from between(middle, high, [*coded, middle])

    yield entry(size, 0, [0, -size])
    yield from between(0, size, [0, size])


def _gop() -> Iterator[str]:
    """One QP step coarser in each level."""
    for position, level, deltas in hierarchy(_GOP_SIZE):
        # Position, QP offset and its model, chroma offsets, lambda factor, deblocking offsets,
        # temporal ID, active references, all references, and no prediction of this list.
        references = " ".join(map(str, [len(deltas), *deltas]))
        yield f"B {position} {level + 1} 0 0 0 0 1.0 0 0 {level} 2 {references} 0"


def installed_decoder() -> str | None:
    return next(filter(None, map(shutil.which, _DECODER_NAMES)), None)


def decode(
    nal_units: Iterable[bytes], program: str | None, check_hashes: bool, first_picture: int = 0
) -> Iterator[Frame]:
    """HM runs once from each entry point to the next, so that sizes may change."""
    path = programs.find_program("HM's decoder", _DECODER_NAMES, program)
    command = [path, "-b", CODED_FILE, "-o", RAW_FILE, f"--SEIDecodedPictureHash={check_hashes:d}"]
    return _decode_periods(command, nal_units, first_picture)


def _decode_periods(command: list[str], nal_units: Iterable[bytes], first: int) -> Iterator[Frame]:
    for start, pictures in groupby(_numbered(nal_units, first), key=lambda picture: picture[0]):
        with tempfile.TemporaryDirectory(prefix="v3c-") as folder:
            formats, finder, gaps = set(), GapFinder(Codec.HEVC), set()
            count = 0
            with open(Path(folder, CODED_FILE), "wb") as file:
                for count, (_, units) in enumerate(pictures, 1):
                    if video := decodable_format(units, Codec.HEVC, start + count - 1):
                        formats.add(video)
                    gaps.update(finder.gaps(units))
                    file.write(to_annex_b(units))
            if len(formats) != 1:
                raise VideoError(f"HM needs one format here, and finds {len(formats)}", start)
            (video,) = formats
            # A frame has one bit depth, so HM is to scale chroma to that of luma.
            depth = ["-d", str(video.bit_depth)]
            code, log = programs.run_program([*command, *depth], folder)
            _check_build(log, gaps, start)
            _check_log(code, log, start, count)
            size = video.width, video.height
            form = PixelFormat(video.chroma_format, video.bit_depth)
            yield from programs.read_frames("HM", Path(folder, RAW_FILE), size, form, start)


def _numbered(nal_units: Iterable[bytes], first: int) -> Iterator[tuple[int, list[bytes]]]:
    """Each access unit, with the number of the last entry point."""
    start = first
    for index, units in enumerate(split_access_units(nal_units, Codec.HEVC), first):
        start = index if is_entry_point(units, Codec.HEVC) else start
        yield start, units


def _check_build(log: str, gaps: set[str], start: int) -> None:
    """A plain HM ignores the screen content extension. One that has it says SCM in its banner."""
    if SCREEN_CONTENT in gaps and "SCM" not in log:
        raise UnsupportedVideoError(f"it uses {SCREEN_CONTENT}, and this HM is not an SCM", start)
    if "High bit depth support must be enabled" in log:
        raise UnsupportedVideoError("it needs an HM that is built for high bit depths", start)


def _check_log(code: int, log: str, start: int, count: int) -> None:
    lines = _PICTURE_LINE.findall(log)
    for index, line in enumerate(lines, start):
        if "***ERROR***" in line:
            raise VideoError("it does not match its picture hash", index)
    if (lost := log.find("inserting lost poc")) >= 0:
        index = start + len(_PICTURE_LINE.findall(log, 0, lost))
        raise VideoError("a picture that it needs is missing", index)
    if code or not lines:
        index = start + min(len(lines), count - 1)
        raise VideoError(f"HM stopped here or later: {programs.complaint(code, log)}", index)
