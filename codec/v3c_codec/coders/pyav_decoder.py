"""Decoding with FFmpeg, which is told to stop where it would conceal."""

from __future__ import annotations

import ctypes
import os
import warnings
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import av

from v3c.support.machine import core_count
from v3c_codec.coders import picture_hash
from v3c_codec.coders.pyav_frames import from_pyav
from v3c_codec.errors import VideoError
from v3c_codec.frame import Frame
from v3c_codec.levels import LEVELS
from v3c_codec.nal import RASL_TYPES, Codec, classify_nal_unit, is_entry_point, to_annex_b
from v3c_codec.video_format import VideoFormat

_DECODERS = {Codec.AVC: "h264", Codec.HEVC: "hevc", Codec.VVC: "vvc"}
_MAX_THREADS = 8  # Each holds a picture of its own.
_MAX_HISTORY_BYTES = 32 << 20
_MAX_WAITING = 256  # Far more than reordering and threads can hold back


@dataclass(frozen=True)
class _Picture:
    index: int
    data: bytes
    format: VideoFormat
    is_entry_point: bool
    skippable: bool
    hash: bytes | None


def decode(
    access_units: Iterable[tuple[list[bytes], VideoFormat]],
    codec: Codec,
    threads: int,
    check_hashes: bool,
) -> Iterator[Frame]:
    decoder = _Decoder(codec, threads or min(core_count(), _MAX_THREADS), check_hashes)
    pictures = _pictures(access_units, codec, check_hashes)
    while True:
        try:
            picture = next(pictures, None)
        except VideoError:
            yield from decoder.send(None)
            raise
        yield from decoder.send(picture)
        if picture is None:
            return


def _pictures(
    access_units: Iterable[tuple[list[bytes], VideoFormat]], codec: Codec, check_hashes: bool
) -> Iterator[_Picture]:
    for index, (units, video_format) in enumerate(access_units):
        types = (classify_nal_unit(unit, codec).nal_unit_type for unit in units)
        yield _Picture(
            index,
            to_annex_b(units),
            video_format,
            is_entry_point(units, codec),
            any(kind in RASL_TYPES[codec] for kind in types),
            picture_hash.find_hash(units) if check_hashes and codec is Codec.HEVC else None,
        )


class _Decoder:
    """Threads report a fault some pictures late. So the coded pictures since the last entry point
    are kept, and after a fault one thread decodes them again to find the picture to blame."""

    def __init__(self, codec: Codec, threads: int, check_hashes: bool) -> None:
        self._codec = codec
        self._check_hashes = check_hashes
        self._context = self._open(threads)
        self._waiting: dict[int, _Picture] = {}
        self._history: deque[list[_Picture]] = deque()
        self._history_bytes = 0
        self._is_inherited = False
        _DECODING.add(self)

    def abandon(self) -> None:
        """A forked child has none of its threads, so using or freeing it would wait for ever."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._context))
        self._is_inherited = True

    def send(self, picture: _Picture | None) -> Iterator[Frame]:
        """The frames that a picture releases; None releases all that are left."""
        if self._is_inherited:
            raise VideoError("decoding that began before a fork cannot go on after it")
        if picture is not None:
            self._waiting[picture.index] = picture
            self._remember(picture)
        try:
            yield from self._decode(picture)
        except av.FFmpegError as error:
            yield from self._fail(f"{self._explain(error)}, here or in the next few pictures")
        # PyAV drops an error that follows a frame; it shows as a picture that never comes out.
        while len(self._waiting) > (_MAX_WAITING if picture else 0):
            oldest = next(iter(self._waiting.values()))
            if not oldest.skippable:
                yield from self._fail("it was not output; a picture that it needs may be missing")
            del self._waiting[oldest.index]

    def _open(self, threads: int) -> av.VideoCodecContext:
        context = av.CodecContext.create(_DECODERS[self._codec], "r")
        assert isinstance(context, av.VideoCodecContext)
        context.thread_type = "AUTO"
        context.thread_count = threads
        context.options = {
            "err_detect": "explode+crccheck" if self._check_hashes else "explode",
            # With room for FFmpeg's alignment of rows.
            "max_pixels": str(2 * LEVELS[self._codec][-1].max_picture_size),
            # Without the first, it crops the left side only as far as rows stay aligned. Without
            # the second, its VVC decoder holds a picture for each core of the machine.
            "flags": "+unaligned" + "+low_delay" * (self._codec is Codec.VVC and threads == 1),
        }
        return context

    def _decode(self, picture: _Picture | None) -> Iterator[Frame]:
        packet = None
        if picture is not None:
            packet = av.Packet(picture.data)
            packet.pts = picture.index
        for output in self._context.decode(packet):
            if output.pts is not None and (source := self._waiting.pop(output.pts, None)):
                yield self._frame(output, source)

    def _frame(self, output: av.VideoFrame, source: _Picture) -> Frame:
        if output.is_corrupt:
            raise VideoError(f"the {self._codec.name} data is corrupt", source.index)
        # FFmpeg adds grey chroma to 4:0:0 AVC.
        luma_only = self._codec is Codec.AVC and source.format.chroma_format == "400"
        frame = from_pyav(output, luma_only)
        if source.hash is not None:
            coded_size = source.format.coded_width, source.format.coded_height
            if (frame.width, frame.height) != coded_size:
                warnings.warn("CRCs and checksums of cropped video are not checked", stacklevel=1)
            elif not picture_hash.matches(source.hash, frame):
                raise VideoError("it does not match its picture hash", source.index)
        return frame

    def _remember(self, picture: _Picture) -> None:
        history = self._history
        if picture.is_entry_point:
            history.append([])
        if history:
            history[-1].append(picture)
            self._history_bytes += len(picture.data) + 256
        oldest = next(iter(self._waiting))
        while history and (
            history[0][-1].index < oldest or self._history_bytes > _MAX_HISTORY_BYTES
        ):
            self._history_bytes -= sum(len(old.data) + 256 for old in history.popleft())

    def _fail(self, cause: str) -> Iterator[Frame]:
        """The sound frames before the fault, then the error: `cause` unless one thread finds it."""
        oldest = next(iter(self._waiting), None)
        if oldest is not None and self._history and self._history[0][0].index <= oldest:
            self._context = self._open(threads=1)
            for picture in (picture for period in self._history for picture in period):
                try:
                    yield from self._decode(picture)
                except av.FFmpegError as error:
                    raise VideoError(self._explain(error), picture.index) from None
        raise VideoError(cause, oldest) from None

    def _explain(self, error: av.FFmpegError) -> str:
        if isinstance(error, av.error.PatchWelcomeError):
            return f"it is corrupt, or uses a part of {self._codec.name} that FFmpeg lacks"
        hint = ", or does not match its picture hash" if self._check_hashes else ""
        return f"the {self._codec.name} data is corrupt{hint}"


def _abandon_inherited() -> None:
    for decoder in _DECODING:
        decoder.abandon()


_DECODING: weakref.WeakSet[_Decoder] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_inherited)
