"""Decoding and encoding, whichever library or program does the work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from v3c import InputError, UsageError
from v3c.support.suggest import check_choice
from v3c_codec.frame import SUBSAMPLING, Frame, describe
from v3c_codec.nal import Codec
from v3c_codec.settings import EncoderSettings


def decode(
    nal_units: Iterable[bytes],
    codec: Codec,
    *,
    decoder: str = "pyav",
    program: str | None = None,
    threads: int = 0,
    check_hashes: bool = False,
) -> Iterator[Frame]:
    """Decode lazily, in output order. Corrupt video raises `VideoError`.

    `pyav` hands HEVC that FFmpeg would get wrong to HM, or else raises `UnsupportedVideoError`.
    """
    check_choice("video decoder", decoder, ("pyav", "hm"))
    if decoder == "hm":
        if codec is not Codec.HEVC:
            raise UsageError(f"HM decodes only HEVC, and this video is {codec.name}")
        from v3c_codec.coders import hm

        return hm.decode(nal_units, program, check_hashes)
    if program is not None:
        raise UsageError("the pyav decoder is built in; only hm takes a program")
    from v3c_codec.coders import default_decoder

    return default_decoder.decode(nal_units, codec, threads, check_hashes)


def encode(frames: Iterable[Frame], settings: EncoderSettings) -> Iterator[bytes]:
    """Encode frames of one size, bit depth and chroma format into NAL units."""
    checked = _checked(frames)
    first = next(checked, None)
    if first is None:
        return
    if first.bit_depth not in (8, 10) and (settings.coder, first.bit_depth) != ("x265", 12):
        raise UsageError(f"{settings.coder} cannot code {describe(first)} video; use 8 or 10 bits")
    if settings.coder == "hm":
        from v3c_codec.coders.hm import encode as run
    elif settings.coder == "vvenc":
        from v3c_codec.coders.vvenc import encode as run
    else:
        from v3c_codec.coders.pyav_encoder import encode as run
    yield from run(first, chain([first], checked), settings)


def _checked(frames: Iterable[Frame]) -> Iterator[Frame]:
    expected = None
    for index, frame in enumerate(frames):
        found = describe(frame)
        expected = expected or found
        if found != expected:
            raise InputError(f"video frame {index} is {found}, but frame 0 is {expected}")
        across, down = SUBSAMPLING[frame.chroma_format]
        shapes = [plane.shape for plane in frame.planes[1:]]
        if shapes not in ([], 2 * [(frame.height / down, frame.width / across)]):
            raise InputError(
                f"video frame {index} is {found}: subsampling needs an even size, and two chroma "
                "planes of exactly half of it"
            )
        highest = max(int(plane.max(initial=0)) for plane in frame.planes)
        if highest >> frame.bit_depth:
            raise InputError(f"video frame {index} is {found}, but holds the value {highest}")
        yield frame
