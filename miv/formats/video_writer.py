"""Writing frames as raw YUV, Y4M, PNG and MP4."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from miv.formats import y4m
from miv.formats.file_names import numbered_path, warn_of_wrong_name
from v3c import InputError, UsageError
from v3c.support.files import StrPath, output_file, output_path, refuse_overwrite
from v3c_codec.color import convert_frame, from_rgb, to_rgb
from v3c_codec.frame import Frame, check_levels, describe
from v3c_codec.raw_format import PixelFormat, write_raw_frame

_LARGEST_AVC_SIDE = 16384
_OWN_PNG = re.compile(rb"\x89PNG.{33}pHYs\0{7}\x01\0.{8}IDAT\x78\x5e", re.DOTALL)

Sink = Callable[[Frame, int], None]
"""Takes a frame and its index."""


class VideoWriter:
    """Takes the frames of one output. `write_video` makes one."""

    def __init__(self, name: str, sink: Sink, fixed_layout: bool) -> None:
        self._name, self._sink, self._fixed_layout = name, sink, fixed_layout
        self._layout = ""
        self.frame_count = 0

    def write(self, frame: Frame) -> None:
        check_levels(f"{self._name}: frame {self.frame_count}", frame)
        layout = describe(frame)
        if self._fixed_layout and self.frame_count and layout != self._layout:
            raise InputError(
                f"{self._name}: frame {self.frame_count} is {layout}, but the file holds "
                f"{self._layout}; only PNG frames can differ"
            )
        self._sink(frame, self.frame_count)
        self._layout = layout
        self.frame_count += 1


@contextmanager
def write_video(
    path: StrPath, frame_rate: float = 30.0, inputs: Iterable[StrPath] = ()
) -> Iterator[VideoWriter]:
    """A writer whose files appear when the block succeeds, and never replace one of `inputs`.

    The suffix chooses the format: `.yuv`, `.y4m`, `.png` or `.mp4`. Several PNG frames are
    numbered: `out_0000.png` and so on. `-` is Y4M on standard output.
    """
    name = os.fspath(path)
    suffix = ".y4m" if name == "-" else ".yuv" if name == os.devnull else Path(name).suffix.lower()
    raw = partial(_raw, is_y4m=suffix == ".y4m")
    sinks: dict[str, Any] = {".yuv": raw, ".y4m": raw, ".png": _png, ".mp4": _mp4}
    if suffix not in sinks:
        raise UsageError(f"{name}: the name must end in one of {', '.join(sinks)}")
    if not 0.001 <= frame_rate <= 100_000:
        raise UsageError(f"{name}: {frame_rate:g} is not a usable frame rate")
    with sinks[suffix](name, frame_rate, list(inputs)) as sink:
        writer = VideoWriter(name, sink, fixed_layout=suffix != ".png")
        yield writer
        if writer.frame_count == 0:
            raise InputError(f"{name}: there is no frame to write")


@contextmanager
def _raw(path: str, frame_rate: float, inputs: list[StrPath], is_y4m: bool) -> Iterator[Sink]:
    with output_file(path, inputs) as file:

        def write(frame: Frame, index: int) -> None:
            size, form = (frame.width, frame.height), PixelFormat.of(frame)
            if is_y4m:
                header = b"" if index else y4m.header(size, form, frame_rate)
                file.write(header + y4m.FRAME_HEADER)
            elif index == 0:
                warn_of_wrong_name(path, "written", size, form)
            write_raw_frame(file, frame)

        yield write


def png_bytes(frame: Frame) -> bytes:
    """8-bit RGB, or 16-bit grey for a frame of one plane."""
    import av

    if len(frame.planes) == 1:
        grey = convert_frame(frame, "gray16le").planes[0]
        picture = av.VideoFrame.from_ndarray(grey, format="gray16be")
    else:
        picture = av.VideoFrame.from_ndarray(to_rgb(frame), format="rgb24")
    coder = av.CodecContext.create("png", "w")
    coder.width, coder.height, coder.pix_fmt = frame.width, frame.height, picture.format.name
    coder.options = {"pred": "paeth", "compression_level": "3"}
    return b"".join(bytes(packet) for packet in (*coder.encode(picture), *coder.encode(None)))


def _is_own_png(path: Path) -> bool:
    """By the chunks before the pixels and the level of compression, which other programs change."""
    with open(path, "rb") as file:
        return _OWN_PNG.match(file.read(64)) is not None


@contextmanager
def _png(path: str, frame_rate: float, inputs: list[StrPath]) -> Iterator[Sink]:
    refuse_overwrite(path, inputs)
    first, count = b"", 0  # The name of the first depends on whether a second comes.
    with ExitStack() as outputs:

        def save(target: Path, data: bytes) -> None:
            outputs.enter_context(output_path(target, inputs)).write_bytes(data)

        def save_numbered(index: int, data: bytes) -> None:
            target = numbered_path(Path(path), index)
            if target.is_file() and not _is_own_png(target):
                refuse_overwrite(target, inputs)
                raise UsageError(
                    f"{target} would be replaced by frame {index}, but it is not a frame that "
                    "this toolkit wrote; choose another output name, or move it away"
                )
            save(target, data)

        def write(frame: Frame, index: int) -> None:
            nonlocal first, count
            count = index + 1
            if index == 0:
                first = png_bytes(frame)
                return
            if index == 1:
                save_numbered(0, first)
                first = b""
            save_numbered(index, png_bytes(frame))

        yield write
        if first:
            save(Path(path), first)
    stale = [Path(path), numbered_path(Path(path), count)] if count > 1 else []
    for old in filter(Path.exists, stale):
        warnings.warn(f"{old} is left from before, and is not one of the new frames", stacklevel=1)


@contextmanager
def _reported_as(path: str, temporary: Path) -> Iterator[None]:
    """FFmpeg names the temporary file in its errors, such as that of a full disk."""
    try:
        yield
    except OSError as error:
        if error.filename != f"file:{temporary}":
            raise
        raise OSError(error.errno, error.strerror, path) from None


@contextmanager
def _mp4(path: str, frame_rate: float, inputs: list[StrPath]) -> Iterator[Sink]:
    """8-bit 4:2:0 AVC with the index first: what browsers play."""
    import av

    from v3c_codec.coders.pyav_frames import to_pyav

    with (
        output_path(path, inputs) as temporary,
        _reported_as(path, temporary),
        av.open(f"file:{temporary}", "w", "mp4", {"movflags": "+faststart"}) as container,
    ):
        stream = container.add_stream(
            "libx264", y4m.rate_fraction(frame_rate), {"crf": "16", "preset": "veryfast"}
        )
        coder = stream.codec_context
        coder.pix_fmt = "yuv420p"
        coder.colorspace = coder.color_primaries = coder.color_trc = 1  # BT.709
        coder.color_range = 1  # Limited
        coder.thread_count, coder.thread_type = 4, "FRAME"  # The bytes depend on these.

        def write(frame: Frame, index: int) -> None:
            if len(frame.planes) == 1:
                frame = from_rgb(to_rgb(frame), "yuv420p")
            luma, *chroma = convert_frame(frame, "yuv420p").planes
            luma = np.pad(luma, ((0, frame.height % 2), (0, frame.width % 2)), mode="edge")
            picture = to_pyav(Frame((luma, *chroma), 8))
            if index == 0:
                if max(picture.width, picture.height) > _LARGEST_AVC_SIDE:
                    raise UsageError(
                        f"{path}: MP4 holds at most {_LARGEST_AVC_SIDE} samples a side"
                    )
                coder.width, coder.height = picture.width, picture.height
            picture.pts = index
            container.mux(stream.encode(picture))

        yield write
        container.mux(stream.encode(None))
