"""Reading raw YUV, Y4M, MP4 and PNG as frames."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from miv.formats import y4m
from miv.formats.file_names import (
    PICTURE_SUFFIXES,
    VIDEO_SUFFIXES,
    numbered_files,
    parse_yuv_file_name,
    warn_of_wrong_name,
)
from v3c import InputError, UsageError
from v3c.carriage.identify import SIGNATURE_SIZE, foreign_format, starts_sample_stream
from v3c.support.files import STANDARD_INPUT, StrPath, file_label, input_file
from v3c_codec.color import from_rgb
from v3c_codec.frame import Frame, describe
from v3c_codec.raw_format import PixelFormat, read_raw_frame
from v3c_codec.ycbcr import BT709

if TYPE_CHECKING:
    import av

Coding = tuple[tuple[float, float] | None, bool | None]
"""The luma weights, and whether the range is full; each None if the file does not say."""
Size = tuple[int, int]

_MEDIA_SIGNATURE = re.compile(
    rb"\0\0..ftyp|\x89PNG\r\n|\x1a\x45\xdf\xa3|\xff\xd8\xff...JFIF", re.DOTALL
)


class Video:
    """Frames by index or in a loop. `open_video` makes one; close it, or use it in `with`."""

    def __init__(
        self,
        name: str,
        read: Callable[[int], Frame],
        length: int,
        frame_rate: float | None,
        resources: ExitStack,
        coding: Coding = (None, None),
    ) -> None:
        if length == 0:
            raise InputError(f"{name}: there is no frame in the file")
        first = read(0)
        self._name, self._read, self._length = name, read, length
        self._layout = describe(first)
        self._resources = resources.pop_all()
        self.width, self.height = first.width, first.height
        self.pixel_format = str(PixelFormat.of(first))
        self.frame_rate = frame_rate
        """None if the file does not state one."""
        self._coding = coding

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: int) -> Frame:
        if not -self._length <= index < self._length:
            raise IndexError(f"{self._name} has {self._length} frames, and no frame {index}")
        frame = self._read(index % self._length)
        if describe(frame) != self._layout:
            raise InputError(
                f"{self._name}: frame {index} is {describe(frame)}, but the first is {self._layout}"
            )
        return frame

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(self._length))

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_video(
    path: StrPath, size: tuple[int, int] | None = None, pixel_format: str | None = None
) -> Video:
    """Open raw YUV, Y4M, a compressed video, a picture, or numbered pictures; `-` is stdin.

    `size` (width, height) and `pixel_format` describe raw YUV whose name does not. Files with
    a header ignore them, except that RGB is converted to `pixel_format` (yuv420p10le).
    """
    return open_to_compare(path, size, pixel_format, None, as_stored=False)


def coding_of(video: Video) -> Coding:
    return video._coding


def open_to_compare(
    path: StrPath,
    size: Size | None,
    pixel_format: str | None,
    like: Callable[[], Video] | None,
    as_stored: bool = True,
) -> Video:
    """`as_stored` keeps the samples of full-range video. `like` supplies what a raw name lacks."""
    name, suffix = file_label(path), Path(path).suffix.lower()
    is_media = suffix in (*VIDEO_SUFFIXES, *PICTURE_SUFFIXES)
    as_stored &= suffix not in PICTURE_SUFFIXES
    with ExitStack() as resources:
        if is_media and numbered_files(Path(path)):
            return _open_media(Path(path), None, _rgb_format(pixel_format, like), False, resources)
        file, copy = resources.enter_context(input_file(path)), None
        if name == STANDARD_INPUT or not file.seekable():
            copy = Path(resources.enter_context(tempfile.TemporaryDirectory()), "video")
            pipe, file = file, resources.enter_context(open(copy, "w+b"))
            shutil.copyfileobj(pipe, file)
        file.seek(0)
        start = file.read(SIGNATURE_SIZE)
        file.seek(0)
        if is_media or _MEDIA_SIGNATURE.match(start):
            return _open_media(
                Path(name), copy, _rgb_format(pixel_format, like), as_stored, resources
            )
        frame_rate = None
        offsets: Sequence[int]
        if start.startswith(y4m.MAGIC) or suffix == ".y4m":
            size, form, frame_rate, full_range = y4m.read_header(file, name)
            offsets = y4m.frame_offsets(file, form.frame_bytes(*size), name)
        elif starts_sample_stream(start):
            raise InputError(f"{name}: this is a V3C stream, not a video; miv-render makes one")
        else:
            size, form, full_range = _raw_layout(name, size, pixel_format, like)
            offsets = _raw_offsets(file, name, size, form)

        def read(index: int) -> Frame:
            file.seek(offsets[index])
            return read_raw_frame(file, size, form, f"{name}: frame {index}")

        return Video(name, read, len(offsets), frame_rate, resources, (None, full_range))


def _raw_layout(
    name: str, size: Size | None, pixel_format: str | None, like: Callable[[], Video] | None
) -> tuple[Size, PixelFormat, bool | None]:
    """Also whether the range is known to be full."""
    named_size, named_format = parse_yuv_file_name(Path(name).name)
    size, pixel_format = size or named_size, pixel_format or named_format
    if like and not (size and pixel_format):
        other = like()
        bits = PixelFormat.parse(other.pixel_format).bit_depth
        size = size or (other.width, other.height)
        pixel_format = pixel_format or parse_yuv_file_name(Path(name).name, bits)[1]
        pixel_format = pixel_format or other.pixel_format
    if size is None or pixel_format is None:
        lacking = ["size"] * (size is None) + ["pixel format"] * (pixel_format is None)
        raise UsageError(
            f"{name}: raw video needs its {' and '.join(lacking)}, as an option or in a name "
            "like NAME_1920x1080_yuv420p10le.yuv"
        )
    if min(size) < 1:
        raise UsageError(f"{name}: {size[0]}x{size[1]} is not a picture size")
    try:
        form = PixelFormat.parse(pixel_format.replace("yuvj", "yuv"))
    except UsageError as error:
        raise UsageError(f"{name}: {error}; FFmpeg can convert it") from None
    warn_of_wrong_name(name, "read", size, form)
    return size, form, "yuvj" in pixel_format or None


def _raw_offsets(file: BinaryIO, name: str, size: Size, form: PixelFormat) -> range:
    found = foreign_format(file.read(SIGNATURE_SIZE))
    length, each = file.seek(0, os.SEEK_END), form.frame_bytes(*size)
    if length % each:
        raise InputError(
            f"{name}: {length} bytes is not a whole number of {size[0]}x{size[1]} {form} frames "
            f"({each} bytes each); the size or pixel format is wrong, or the file is cut short"
            + (f", or it is {found}" if found and found != "text" else "")
        )
    return range(0, length, each)


def _rgb_format(pixel_format: str | None, like: Callable[[], Video] | None) -> str:
    return pixel_format or (like().pixel_format if like else "yuv420p10le")


def _open_media(
    path: Path, copy: Path | None, rgb_format: str, as_stored: bool, resources: ExitStack
) -> Video:
    """A file, or the numbered pictures that stand for it."""
    from miv.formats import media

    if copy is None and (paths := numbered_files(path)):
        length, frame_rate = len(paths), None
    else:
        paths, file = [], resources.enter_context(closing(media.MediaFile(path, copy)))
        length, frame_rate = file.count, file.frame_rate if file.count > 1 else None

    def read(index: int) -> av.VideoFrame:
        return media.read_picture(paths[index]) if paths else file.read(index)

    def stored(picture: av.VideoFrame) -> Frame | None:
        is_kept = as_stored or "yuvj" not in picture.format.name
        return media.stored_frame(picture) if is_kept else None

    def as_frame(index: int) -> Frame:
        picture = read(index)
        return stored(picture) or from_rgb(media.picture_rgb(picture), rgb_format)

    first = read(0)
    coding = media.stated_coding(first) if stored(first) else (BT709, False)
    return Video(str(path), as_frame, length, frame_rate, resources, coding)
