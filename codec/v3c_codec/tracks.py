"""Finds the intra periods of a video component, and decodes its frames on demand."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import v3c_codec
from v3c import BitstreamError, InputError, Payload, Unit
from v3c.carriage.identify import video_codec_name
from v3c.components import Component
from v3c.syntax import CodecGroup
from v3c_codec import Codec, Frame, VideoError
from v3c_codec.errors import UnsupportedVideoError
from v3c_codec.nal import RADL_TYPES, RASL_TYPES, NalUnitInfo, classify_nal_unit

if TYPE_CHECKING:
    from v3c.atlas.demux import Sequence

CODECS: dict[int, Codec] = {
    CodecGroup.AVC_PROGRESSIVE_HIGH: Codec.AVC,
    CodecGroup.HEVC_MAIN10: Codec.HEVC,
    CodecGroup.HEVC444: Codec.HEVC,
    CodecGroup.VVC_MAIN10: Codec.VVC,
    CodecGroup.HEVC_MAIN: Codec.HEVC,
}

_MAX_PARAMETER_SETS = 128


class VideoOptions(NamedTuple):
    """The arguments of `v3c_codec.decode`."""

    decoder: str = "pyav"
    program: str | None = None
    threads: int = 0
    check_hashes: bool = False


class Span(NamedTuple):
    """Where a video NAL unit is."""

    payload: Payload
    offset: int
    size: int
    is_parameter_set: bool = False

    def read(self) -> bytes:
        return self.payload.read(self.offset, self.size)

    def classify(self, codec: Codec) -> NalUnitInfo:
        return classify_nal_unit(self.payload.read(self.offset, min(self.size, 3)), codec)


@dataclass(eq=False)
class Segment:
    """The NAL units from one random access point up to the next, in decoding order."""

    unit: Unit
    """The V3C unit that holds its first slice."""
    parameter_sets: list[bytes]
    """Those of earlier segments, for a decoder that starts here."""
    first_picture: int
    """Counts in decoding order."""
    random_access: bool
    closed: bool
    spans: list[Span] = field(default_factory=list)
    radl: int = 0
    rasl: int = 0
    trailing: int = 0
    """With the random access picture itself."""
    first_frame: int = 0
    """The place of the random access picture in output order."""
    following: Segment | None = None

    @property
    def leading(self) -> int:
        """The leading pictures that are output when decoding has begun earlier."""
        return self.radl + (0 if self.closed else self.rasl)


class VideoPeriod(NamedTuple):
    """The frames from one random access point up to the next, in output order."""

    track: VideoTrack
    segment: Segment
    frame_count: int

    def frame(self, offset: int) -> Frame:
        return self.track.frame(self.segment, self.segment.first_frame + offset)


class VideoTrack:
    """One video component of a sequence. Frames in order are fastest, but any order works."""

    def __init__(
        self, sequence: Sequence, component: Component, source: str, options: VideoOptions
    ) -> None:
        self.component = component
        self.codec = CODECS.get(sequence.vps.profile_tier_level.ptl_profile_codec_group_idc)
        """Where the codec group names none, it is set from the first NAL unit."""
        self.first_unit: Unit | None = None
        self.framing_error: tuple[BitstreamError, Unit] | None = None
        self._source, self._options = source, options
        self._scan_lock, self._decode_lock = sequence.lock, threading.Lock()
        self._segments = self._scan(sequence.units(component))
        self._frames: Iterator[Frame] | None = None
        self._decoding: Segment | None = None
        self._first_picture = self._next_frame = 0
        self._last_frame: Frame | None = None
        self._process = os.getpid()

    def periods(self) -> Iterator[VideoPeriod]:
        """To be called once."""
        with self._scan_lock:
            segment = next(self._segments, None)
        while segment:
            following = self._after(segment)
            count = segment.trailing + (following.leading if following else 0)
            yield VideoPeriod(self, segment, count)
            segment = following

    def frame(self, segment: Segment, index: int) -> Frame:
        with self._decode_lock:
            if self._last_frame is None or index != self._next_frame - 1:
                self._last_frame = None
                self._last_frame = self._decode(segment, index)
            return self._last_frame

    def skip_hashes(self) -> None:
        """Check picture hashes no longer, once decoding starts afresh after an error."""
        self._options = self._options._replace(check_hashes=False)

    def _decode(self, segment: Segment, index: int) -> Frame:
        is_near = self._decoding and segment in (self._decoding, self._decoding.following)
        is_ahead = is_near and index >= self._next_frame
        frames, self._frames = self._frames, None  # After an error, decoding starts afresh.
        if frames is None or not is_ahead or self._process != os.getpid():
            assert self.codec
            self._process = os.getpid()  # A decoder does not survive a fork.
            frames = v3c_codec.decode(
                self._nal_units(segment), self.codec, **self._options._asdict()
            )
            self._first_picture = segment.first_picture
            self._next_frame = segment.first_frame - segment.radl
        try:
            frame = next(islice(frames, index - self._next_frame, None), None)
            if frame is None:
                raise VideoError(f"the video decoder gave no frame {index}")
        except VideoError as error:
            picture = None if error.picture is None else self._first_picture + error.picture
            cause = type(error)(error.cause, picture)
            kind = UnsupportedVideoError if isinstance(error, UnsupportedVideoError) else InputError
            raise kind(f"{self._source}: {self.component}: {cause}") from cause
        self._frames, self._decoding, self._next_frame = frames, segment, index + 1
        return frame

    def _nal_units(self, segment: Segment | None) -> Iterator[bytes]:
        yield from segment.parameter_sets if segment else ()
        while segment:
            yield from (span.read() for span in segment.spans)
            segment = self._after(segment)

    def _after(self, segment: Segment) -> Segment | None:
        with self._scan_lock:
            if segment.following is None and (following := next(self._segments, None)):
                following.first_frame = segment.first_frame + segment.trailing + following.leading
                segment.following = following
            return segment.following

    def _spans(self, units: Iterator[Unit]) -> Iterator[tuple[Unit, Span]]:
        for unit in units:
            self.first_unit = self.first_unit or unit
            payload = unit.payload
            assert isinstance(payload, Payload)
            try:
                for offset, size in payload.nal_spans():
                    yield unit, Span(payload, offset, size)
            except BitstreamError as error:
                self.framing_error = (unit.framing_error or error, unit)
                return

    def _scan(self, units: Iterator[Unit]) -> Iterator[Segment]:
        segment: Segment | None = None
        waiting: list[Span] = []  # These belong to the picture that follows.
        parameter_sets: list[bytes] = []
        pictures, is_new_picture = 0, False
        for unit, span in self._spans(units):
            codec = self.codec = self.codec or Codec[video_codec_name(span.read()[:3])]
            info = span.classify(codec)
            is_new_picture |= info.starts_picture
            if info.is_vcl and is_new_picture:
                if segment is None or info.random_access:
                    if segment:
                        parameter_sets = _in_force(parameter_sets, segment)
                        yield segment
                    segment = Segment(
                        unit, parameter_sets, pictures, info.random_access, info.closed
                    )
                if info.nal_unit_type in RADL_TYPES[codec]:
                    segment.radl += 1
                elif info.nal_unit_type in RASL_TYPES[codec]:
                    segment.rasl += 1
                else:
                    segment.trailing += 1
                pictures, is_new_picture = pictures + 1, False
            waiting.append(span._replace(is_parameter_set=info.parameter_set))
            if segment and (info.is_vcl or (len(waiting) == 1 and not info.leads_access_unit)):
                segment.spans += waiting
                waiting = []
        if segment:
            yield segment


def _in_force(earlier: list[bytes], segment: Segment) -> list[bytes]:
    """The distinct parameter sets up to the end of a segment, the newest last."""
    newer = dict.fromkeys(span.read() for span in segment.spans if span.is_parameter_set)
    return [*(unit for unit in earlier if unit not in newer), *newer][-_MAX_PARAMETER_SETS:]
