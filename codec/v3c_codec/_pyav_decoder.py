"""Decoding with FFmpeg, which is told to stop where it would conceal."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator

import av

from v3c_codec._pyav_frames import from_pyav
from v3c_codec.errors import VideoError
from v3c_codec.frame import Frame
from v3c_codec.levels import LEVELS
from v3c_codec.nal import Codec, split_access_units, to_annex_b

_DECODERS = {Codec.AVC: "h264", Codec.HEVC: "hevc", Codec.VVC: "vvc"}


def decode(
    nal_units: Iterable[bytes], codec: Codec, threads: int, check_hashes: bool
) -> Iterator[Frame]:
    context = av.CodecContext.create(_DECODERS[codec], "r")
    assert isinstance(context, av.VideoCodecContext)
    context.thread_type = "AUTO"
    context.thread_count = threads or min(os.cpu_count() or 1, 8)
    context.options = {
        "err_detect": "explode+crccheck" if check_hashes else "explode",
        "max_pixels": str(2 * LEVELS[codec][-1].max_picture_size),
    }
    index = 0
    try:
        for index, units in enumerate(split_access_units(nal_units, codec)):
            packet = av.Packet(to_annex_b(units))
            packet.pts = index
            yield from map(from_pyav, context.decode(packet))
        yield from map(from_pyav, context.decode(None))
    except av.FFmpegError:
        raise VideoError(f"the {codec.name} data is corrupt", index) from None
