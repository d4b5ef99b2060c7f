"""Decoding and encoding, whichever library or program does the work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from v3c import InputError
from v3c_codec.frame import Frame
from v3c_codec.nal import Codec
from v3c_codec.settings import EncoderSettings, check_choice


def decode(
    nal_units: Iterable[bytes],
    codec: Codec,
    *,
    decoder: str = "pyav",
    program: str | None = None,
    threads: int = 0,
    check_hashes: bool = False,
) -> Iterator[Frame]:
    """Decode lazily, in output order. Corrupt video raises `VideoError`."""
    check_choice("video decoder", decoder, ("pyav",))
    from v3c_codec import _pyav_decoder

    return _pyav_decoder.decode(nal_units, codec, threads, check_hashes)


def encode(frames: Iterable[Frame], settings: EncoderSettings) -> Iterator[bytes]:
    """Encode frames of one size, bit depth and chroma format into NAL units."""
    checked = _checked(frames)
    first = next(checked, None)
    if first is None:
        return
    from v3c_codec import _pyav_encoder

    yield from _pyav_encoder.encode(first, chain([first], checked), settings)


def describe(frame: Frame) -> str:
    return f"{frame.width}x{frame.height} {frame.bit_depth}-bit {':'.join(frame.chroma_format)}"


def _checked(frames: Iterable[Frame]) -> Iterator[Frame]:
    expected = None
    for index, frame in enumerate(frames):
        found = describe(frame)
        expected = expected or found
        if found != expected:
            raise InputError(f"video frame {index} is {found}, but frame 0 is {expected}")
        across = 2 if frame.chroma_format in ("420", "422") else 1
        down = 2 if frame.chroma_format == "420" else 1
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
