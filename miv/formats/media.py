"""Compressed pictures and videos, through PyAV."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from v3c import InputError
from v3c_codec import Frame
from v3c_codec.coders.pyav_frames import from_pyav
from v3c_codec.raw_format import PIXEL_FORMAT
from v3c_codec.ycbcr import BT601, BT709, to_float_rgb

# Playlists and the like are left out: they would open other files, or addresses.
_CONTAINERS = (
    "mov,matroska,avi,mpegts,h264,hevc,vvc,ivf,yuv4mpegpipe,"
    "png_pipe,jpeg_pipe,exr_pipe,tiff_pipe,bmp_pipe,webp_pipe,ppm_pipe,pgm_pipe"
)
_LUMA_WEIGHTS = {1: BT709, 5: BT601, 6: BT601, 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
"""By MatrixCoefficients of ITU-T H.273."""
_FULL_RANGE = 2


@contextmanager
def _reading(name: Path) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise InputError(f"{name}: not a readable picture or video: {error.strerror}") from None


class MediaFile:
    """The frames of a picture or video file by index. Reading them in order is fastest."""

    def __init__(self, path: Path, copy: Path | None = None) -> None:
        """`copy` holds the bytes, if `path` is a pipe."""
        self.path, self._copy = path, copy
        self._resources = ExitStack()
        self._frames: Iterator[av.VideoFrame] = iter(())
        self._next = self.count = 0
        with self._resources, _reading(path):
            container = self._open()
            stream = container.streams.video[0]
            self.frame_rate = float(stream.average_rate) if stream.average_rate else None
            packets = [
                (packet.pts, packet.is_keyframe)
                for packet in container.demux(stream)
                if packet.size and not packet.is_discard
            ]
            if len(packets) < stream.frames and not _has_edit_list(container, stream):
                raise InputError(f"{path}: cut short: {len(packets)} of {stream.frames} frames")
        if not packets:
            raise InputError(f"{path}: there is no picture in the file")
        self.count = self._next = len(packets)
        timed = sorted((time, key) for time, key in packets if time is not None)
        self._times = [time for time, _ in timed] if len(timed) == self.count else []
        self._keys = [0, *(i for i, (_, key) in enumerate(timed) if key and self._times)]

    def _open(self) -> av.container.InputContainer:
        self._resources.close()
        file = self._resources.enter_context(open(self._copy or self.path, "rb"))  # noqa: SIM115
        container = av.open(_Unnamed(file), "r", options={"format_whitelist": _CONTAINERS})
        self._resources.enter_context(container)
        if not container.streams.video or container.streams.video[0].codec_context is None:
            raise InputError(f"{self.path}: there is no picture or video that can be decoded")
        return container

    def read(self, index: int) -> av.VideoFrame:
        key = self._keys[bisect.bisect_right(self._keys, index) - 1]
        with _reading(self.path):
            if not key <= self._next <= index:
                self._frames, self._next = self._decode_from(key), key
            start, self._next = self._next, self.count  # After an error, start afresh.
            for position, frame in enumerate(self._frames, start):
                if position == index:
                    self._next = index + 1
                    return frame
        raise InputError(f"{self.path}: frame {index} cannot be decoded")

    def _decode_from(self, key: int) -> Iterator[av.VideoFrame]:
        container = self._open()
        stream = container.streams.video[0]
        if key:
            container.seek(self._times[key], stream=stream)
        for frame in container.decode(stream):
            if not key or frame.pts is None or frame.pts >= self._times[key]:
                yield frame

    def close(self) -> None:
        self._frames, self._next = iter(()), self.count
        self._resources.close()


def _has_edit_list(container: av.container.InputContainer, stream: av.VideoStream) -> bool:
    """Whether the file hides frames on purpose, as a trimmed MP4 does."""
    container.seek(0)
    return any(packet.is_discard for packet in container.demux(stream))


class _Unnamed:
    """A file without its name, so that FFmpeg goes by content and reads no pattern into it."""

    def __init__(self, file: Any) -> None:
        self.read, self.tell, self._seek = file.read, file.tell, file.seek

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return int(self._seek(offset, whence))
        except OSError:  # FFmpeg probes before the start of short files.
            return -1


def read_picture(path: Path) -> av.VideoFrame:
    """The first frame of a file."""
    with closing(MediaFile(path)) as media:
        return media.read(0)


def stored_frame(picture: av.VideoFrame) -> Frame | None:
    """The samples of a YCbCr or grey picture as they are; None for RGB."""
    name = picture.format.name.replace("yuvj", "yuv").replace("yuva", "yuv")
    if name in ("ya8", "ya16be", "gray16be", "monob", "monow"):
        name = "gray16le" if "16" in name else "gray"
        picture = picture.reformat(format=name)
    if not re.fullmatch(PIXEL_FORMAT, name):
        if picture.format.is_rgb or picture.format.has_palette:
            return None
        name = "yuv444p16le"  # Rare layouts, such as 4:1:1.
        picture = picture.reformat(format=name)
    return from_pyav(picture, luma_only=name.startswith("gray"))


def color_coding(
    picture: av.VideoFrame, untagged: tuple[float, float] | None = None
) -> tuple[tuple[float, float], bool]:
    """The luma weights of a YCbCr picture, and whether its range is full.

    Without a tag or `untagged`, high definition is BT.709 and the rest BT.601, as in players.
    """
    guess = untagged or (BT709 if picture.height > 576 or picture.width >= 1280 else BT601)
    full_range = picture.color_range == _FULL_RANGE or "yuvj" in picture.format.name
    return _LUMA_WEIGHTS.get(picture.colorspace, guess), full_range


def stated_coding(picture: av.VideoFrame) -> tuple[tuple[float, float] | None, bool | None]:
    """Like `color_coding`, but None for what the picture does not say."""
    full_range = color_coding(picture)[1] or (False if picture.color_range else None)
    return _LUMA_WEIGHTS.get(picture.colorspace), full_range


def stored_rgba(picture: av.VideoFrame) -> NDArray[Any]:
    """Height x width x 4, of `uint8` or `uint16`."""
    deep = max(component.bits for component in picture.format.components) > 8
    return picture.to_ndarray(format="rgba64le" if deep else "rgba")


def picture_rgb(
    picture: av.VideoFrame, untagged: tuple[float, float] | None = None
) -> NDArray[np.float32]:
    """RGB from 0 to 1, by the picture's own matrix and range. White shows through transparency."""
    if frame := stored_frame(picture):
        return to_float_rgb(frame.planes, frame.bit_depth, *color_coding(picture, untagged))
    stored = stored_rgba(picture)
    rgba = stored.astype(np.float32) / np.float32(np.iinfo(stored.dtype).max)
    return np.asarray(1 + (rgba[..., :3] - 1) * rgba[..., 3:], np.float32)
