"""What a video needs where it is cut or joined."""

from __future__ import annotations

from itertools import islice

from v3c import Payload
from v3c_codec import Codec
from v3c_codec.nal import split_access_units
from v3c_codec.tracks import Segment, Span

VVC_END_OF_SEQUENCE = b"\x00\xa9"
END_OF_BITSTREAM_TYPE = {Codec.AVC: 11, Codec.HEVC: 37, Codec.VVC: 22}
_DELIMITER_TYPE = {Codec.AVC: 9, Codec.HEVC: 35, Codec.VVC: 20}
_HEVC_BLA, _HEVC_CRA = 16, 21


def loose_span(nal_unit: bytes) -> Span:
    return Span(Payload(nal_unit), 0, len(nal_unit))


def as_broken_link(spans: list[Span]) -> list[Span]:
    """HEVC with its first picture turned from CRA into BLA, so that it can follow other video.

    An end of sequence before the CRA picture would do too, as it does in VVC, but an HEVC decoder
    then discards the pictures that it has not output yet.
    """
    result, pictures = list(spans), 0
    for index, span in enumerate(spans):
        info = span.classify(Codec.HEVC)
        pictures += info.starts_picture
        if pictures > 1:
            break
        if info.nal_unit_type == _HEVC_CRA:
            data = span.read()
            result[index] = loose_span(bytes([data[0] & 0x81 | _HEVC_BLA << 1]) + data[1:])
    return result


def cut(segment: Segment, codec: Codec, *, is_start: bool, is_end: bool) -> list[Span]:
    """A segment's NAL units, without the leading pictures at a start or the trailing at an end."""
    spans = iter(segment.spans)
    first, *others = (
        list(islice(spans, len(picture)))
        for picture in split_access_units((span.read() for span in segment.spans), codec)
    )
    kept = _with_parameter_sets(first, segment.parameter_sets, codec) if is_start else first
    for index, picture in enumerate(others):
        is_dropped = is_start if index < segment.radl + segment.rasl else is_end
        kept += (s for s in picture if not is_dropped or (s.is_parameter_set and not is_end))
    return kept


def _with_parameter_sets(picture: list[Span], in_force: list[bytes], codec: Codec) -> list[Span]:
    earlier = [loose_span(nal_unit) for nal_unit in in_force]
    types = [span.classify(codec).nal_unit_type for span in picture]
    if all(span.classify(codec).nal_unit_type in types for span in earlier):
        return picture
    at = int(types[0] == _DELIMITER_TYPE[codec])
    return [*picture[:at], *earlier, *picture[at:]]
