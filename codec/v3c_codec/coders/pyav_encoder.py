"""Encoding with the x265 and x264 inside PyAV."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import av
import av.logging

from v3c import UsageError
from v3c.support.machine import core_count
from v3c.support.suggest import did_you_mean
from v3c_codec.coders.pyav_frames import to_pyav
from v3c_codec.frame import Frame, describe
from v3c_codec.nal import classify_nal_unit, from_annex_b
from v3c_codec.raw_format import PixelFormat
from v3c_codec.settings import EncoderSettings

_AVC_SEI = 6
_X265_MIN_SIZE = 16
# Wavefronts cost bytes, most of all in small pictures, which gain least from more threads.
_WAVEFRONT_MIN_SAMPLES = 2_000_000
_COMMON_OPTIONS = (  # For suggestions only: the coders cannot list theirs.
    "amp aq-mode b-adapt b-pyramid bframes cbqpoffs crf crqpoffs ctu cutree deblock ipratio me "
    "merange pbratio psy-rd rc-lookahead rd rdoq-level rect ref sao subme tskip weightp"
)
_log_lock = threading.Lock()


def encode(first: Frame, frames: Iterable[Frame], settings: EncoderSettings) -> Iterator[bytes]:
    if settings.coder == "x265" and first.width == _X265_MIN_SIZE:
        settings = replace(settings, intra_period=1)  # One CTU wide at best; see `_x265`.
    context = _open(first, settings)
    # x265 can leave its caller's floating-point unit in MMX state, in which the next remainder or
    # long double is NaN. That state belongs to a thread, so the coder gets its own.
    with ThreadPoolExecutor(1) as thread:
        for index, frame in enumerate(frames):
            picture = to_pyav(frame)
            picture.pts = index
            yield from thread.submit(list, _send(context, picture, settings)).result()
        yield from thread.submit(list, _send(context, None, settings)).result()


def _open(first: Frame, settings: EncoderSettings) -> av.VideoCodecContext:
    if settings.coder == "x265" and min(first.width, first.height) < _X265_MIN_SIZE:
        raise UsageError(f"x265 needs at least 16x16 samples, and this video is {describe(first)}")
    context = av.CodecContext.create(f"lib{settings.coder}", "w")
    assert isinstance(context, av.VideoCodecContext)
    context.width, context.height = first.width, first.height
    context.pix_fmt = str(PixelFormat.of(first))
    context.framerate = Fraction(settings.frame_rate).limit_denominator(1001)
    context.time_base = 1 / context.framerate
    ours = _x265(first, settings) if settings.coder == "x265" else _x264(settings)
    parameters = {**ours, **settings.options}
    context.options = {
        "preset": settings.preset,
        "forced-idr": "1",
        "tune": str(parameters.pop("tune", "psnr")),
        f"{settings.coder}-params": ":".join(
            f"{_escape(name)}={_escape(value)}" for name, value in parameters.items()
        ),
    }
    try:
        if settings.options:
            _open_checking_options(context, settings)
        else:
            context.open()
    except av.FFmpegError:
        options = "".join(f", {name}={value}" for name, value in settings.options.items())
        raise UsageError(f"{settings.coder} refuses {describe(first)} video{options}") from None
    return context


def _escape(value: object) -> str:
    text = str(int(value) if isinstance(value, bool) else value)
    return "".join(f"\\{letter}" if letter in ":='\\" else letter for letter in text)


def _open_checking_options(context: av.VideoCodecContext, settings: EncoderSettings) -> None:
    """FFmpeg only logs an option that the coder does not know, and carries on."""
    with _log_lock, av.logging.Capture() as logs:
        level, skip_repeated = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(av.logging.WARNING)
        av.logging.set_skip_repeated(False)
        try:
            context.open()
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skip_repeated)
    for name, value in settings.options.items():
        complaints = (f"option: {name}.", f"value for {name}:", f"option '{name} =")
        if any(complaint in message for _, _, message in logs for complaint in complaints):
            known = _COMMON_OPTIONS.split()
            hint = "" if name in known else did_you_mean(name, known)
            raise UsageError(f"{settings.coder} does not take the option {name}={value}{hint}")


def _x265(first: Frame, settings: EncoderSettings) -> dict[str, object]:
    parameters: dict[str, object] = {
        "log-level": "none",
        "qp": settings.qp,
        "lossless": settings.lossless,
        # With keyint=1 x265 would signal an intra profile, which a Main 10 decoder may refuse.
        "keyint": max(2, settings.intra_period),
        "scenecut": 0,
        "open-gop": 0,
        "repeat-headers": 1,
        "info": 0,
        "vui-timing-info": 0,
        "hash": settings.picture_hash,
        "min-cu-size": 8,  # ultrafast would pad to 16, and TMIV does not crop the padding.
        "wpp": first.width * first.height >= _WAVEFRONT_MIN_SAMPLES,
        # x265 would choose these by the number of cores, and they change the bytes. Its
        # look-ahead works in one and the same way with 4 to 12 threads.
        "frame-threads": 3,
        "lookahead-slices": 0,
        "pools": min(max(settings.threads or core_count(), 4), 12),
    }
    if str(settings.options.get("slices", 1)) != "1":  # x265 crashes on them without wavefronts.
        parameters["wpp"] = True
        if first.width <= 128 or first.height <= 64:
            raise UsageError(f"x265 cannot divide {describe(first)} video into slices")
    # x265 needs one whole CTU, and mispredicts in pictures that are only one CTU wide.
    if (room := min(first.width - 1, first.height)) < 64:
        parameters["ctu"] = 32 if room >= 32 else 16
    return parameters


def _x264(settings: EncoderSettings) -> dict[str, object]:
    return {
        "qp": 0 if settings.lossless else max(1, settings.qp),  # 0 would change the profile.
        "keyint": settings.intra_period,
        "scenecut": 0,
        "threads": 4,  # The count changes the bytes.
        "lookahead-threads": 1,
        "sliced-threads": 0,
        "cpu-independent": 1,
    }


def _send(
    context: av.VideoCodecContext, picture: av.VideoFrame | None, settings: EncoderSettings
) -> Iterator[bytes]:
    if picture is not None and settings.intra_period == 1:
        picture.pict_type = av.video.frame.PictureType.I
    try:
        packets = context.encode(picture)
    except av.FFmpegError as error:
        raise UsageError(f"{settings.coder} failed: {error.strerror}") from None
    for packet in packets:
        for unit in from_annex_b(bytes(packet)):
            kind = classify_nal_unit(unit, settings.codec).nal_unit_type
            if not (settings.coder == "x264" and kind == _AVC_SEI):  # Its version and options
                yield unit
