"""Encoding with the x265 and x264 inside PyAV."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av

from v3c import UsageError
from v3c_codec._pyav_frames import pixel_format, to_pyav
from v3c_codec.frame import Frame
from v3c_codec.nal import classify_nal_unit, from_annex_b
from v3c_codec.settings import EncoderSettings

_AVC_SEI = 6


def encode(first: Frame, frames: Iterable[Frame], settings: EncoderSettings) -> Iterator[bytes]:
    try:
        context = _open(first, settings)
        for index, frame in enumerate(frames):
            picture = to_pyav(frame)
            picture.pts = index
            yield from _nal_units(context.encode(picture), settings)
        yield from _nal_units(context.encode(None), settings)
    except av.FFmpegError as error:
        raise UsageError(f"{settings.coder} failed: {error.strerror}") from None


def _open(first: Frame, settings: EncoderSettings) -> av.VideoCodecContext:
    context = av.CodecContext.create(f"lib{settings.coder}", "w")
    assert isinstance(context, av.VideoCodecContext)
    context.width, context.height = first.width, first.height
    context.pix_fmt = pixel_format(first)
    context.framerate = Fraction(settings.frame_rate).limit_denominator(1001)
    context.time_base = 1 / context.framerate
    ours = _x265_parameters(settings) if settings.coder == "x265" else _x264_parameters(settings)
    parameters = {**ours, **settings.options}
    context.options = {
        "preset": settings.preset,
        "tune": "psnr",
        f"{settings.coder}-params": ":".join(f"{k}={v}" for k, v in parameters.items()),
    }
    context.open()
    return context


def _x265_parameters(settings: EncoderSettings) -> dict[str, object]:
    return {
        "log-level": "none",
        "qp": settings.qp,
        "lossless": int(settings.lossless),
        "keyint": settings.intra_period,
        "min-keyint": settings.intra_period,
        "scenecut": 0,
        "open-gop": 0,
        "repeat-headers": 1,
        "info": 0,
        "hash": int(settings.picture_hash),
        # x265 would choose these by the number of cores, and they change the bytes.
        "frame-threads": 2,
        "lookahead-slices": 0,
        "pools": settings.threads or "*",
    }


def _x264_parameters(settings: EncoderSettings) -> dict[str, object]:
    return {
        "qp": 0 if settings.lossless else settings.qp,
        "keyint": settings.intra_period,
        "scenecut": 0,
        "threads": 1,
        "sliced-threads": 0,
    }


def _nal_units(packets: Iterable[av.Packet], settings: EncoderSettings) -> Iterator[bytes]:
    for packet in packets:
        for unit in from_annex_b(bytes(packet)):
            kind = classify_nal_unit(unit, settings.codec).nal_unit_type
            if not (settings.coder == "x264" and kind == _AVC_SEI):
                yield unit
