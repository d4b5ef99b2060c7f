"""Cuts a stream into intra periods as it is read, and keeps the bytes of every NAL unit."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import NamedTuple

from v3c import InputError, NalUnit, Payload, Stream, Unit, syntax
from v3c.atlas.demux import Demux, Sequence
from v3c.atlas.faults import Fault
from v3c.carriage.atlas_frames import Period, PeriodFinder
from v3c.carriage.identify import video_codec_name
from v3c.carriage.setup_units import announced
from v3c.components import Component, pictures_per_frame
from v3c.edit.document import video_payload
from v3c.payload import NAL_LENGTH_SIZE, payload_of_spans
from v3c.stream import scan
from v3c.syntax.codes import ATLAS_UNIT_TYPES, DECODED_UNIT_TYPES, UnitType
from v3c.syntax.context import Context
from v3c.syntax.dialects import dialect_named
from v3c_codec.errors import VideoError
from v3c_codec.nal import RASL_TYPES, Codec, classify_nal_unit, split_access_units
from v3c_codec.picture_order import HEADER_BYTES, PictureOrder
from v3c_codec.timeline import ASSUMED_FRAME_RATE
from v3c_codec.tracks import CODECS, Span

_FRAME_RATES = (0.001, 10_000)


class AtlasPart(NamedTuple):
    unit_header: bytes
    period: Period


class VideoPart(NamedTuple):
    unit_header: bytes
    codec: Codec
    parameter_sets: list[bytes]
    """Those in force at its first picture."""
    pictures: list[list[Span]]
    ranks: list[int]
    """The place of each picture among these in output order."""
    is_open: bool = False
    """Whether some pictures are predicted from the period before."""
    is_first: bool = False

    @property
    def leading(self) -> int:
        """So many pictures are shown as the end of the period before."""
        return 0 if self.is_first else self.ranks[0]


class IntraPeriod(NamedTuple):
    vps: syntax.V3cParameterSet
    vps_unit: Unit
    atlases: dict[Component, AtlasPart]
    videos: dict[Component, VideoPart]
    frame_count: int = 0
    frame_rate: Fraction = Fraction(ASSUMED_FRAME_RATE)

    @property
    def vps_bytes(self) -> bytes:
        assert self.vps_unit.origin and self.vps_unit.origin.body
        return self.vps_unit.origin.body.data

    @property
    def is_vpcc(self) -> bool:
        return self.vps.profile_tier_level.is_vpcc

    def pictures_per_frame(self, component: Component) -> int:
        return pictures_per_frame(self.vps, component) if self.is_vpcc else 1


def intra_periods(stream: Stream, frame_rate: float | None = None) -> Iterator[IntraPeriod]:
    """`frame_rate` overrules the stream's."""
    count = 0
    finders: dict[Component, PeriodFinder] = {}
    for sequence in _sequences(stream):
        periods = _Cutter(stream.name, sequence, finders).periods()
        for period, following in pairwise(chain(periods, [None])):
            assert period
            rate = _frame_rate(period) or ASSUMED_FRAME_RATE if frame_rate is None else frame_rate
            if not _FRAME_RATES[0] <= rate <= _FRAME_RATES[1]:
                raise InputError(
                    f"{stream.name}: the frame rate is {rate:g}; give one from "
                    f"{_FRAME_RATES[0]} to {_FRAME_RATES[1]} with --frame-rate"
                )
            count += 1
            yield period._replace(
                frame_count=_frame_count(period, following),
                frame_rate=Fraction(rate).limit_denominator(1001),
            )
    if not count:
        raise InputError(f"{stream.name}: the stream has no frames")


def _frame_rate(period: IntraPeriod) -> float | None:
    contexts = [atlas.period.context for atlas in period.atlases.values()]
    extensions = (casps.casps_miv_extension for c in contexts for casps in c.casps_by_id.values())
    vuis = [extension.vui_parameters for extension in extensions if extension]
    vuis += (asps.vui_parameters for c in contexts for asps in c.asps_by_id.values())
    return next((vui.frame_rate for vui in vuis if vui and vui.frame_rate), None)


def _frame_count(period: IntraPeriod, following: IntraPeriod | None) -> int:
    counts = [atlas.period.frames[-1].order_count + 1 for atlas in period.atlases.values()]
    if period.is_vpcc:
        return max((len(atlas.period.frames) for atlas in period.atlases.values()), default=1)
    for component, video in period.videos.items():
        later = following.videos.get(component) if following else None
        counts.append(len(video.pictures) - video.leading + (later.leading if later else 0))
    return max(counts)


def _sequences(stream: Stream) -> Iterator[Sequence]:
    def stop(fault: Fault) -> None:
        if fault.kind != "vps-unused":
            raise fault.as_error(stream.name)

    def checked(unit: Unit) -> Unit:
        if unit.header.vuh_unit_type not in DECODED_UNIT_TYPES:
            cause = f"no kind of track is known for {Component.of(unit.header).name}"
            raise Fault("", cause, unit).as_error(stream.name)
        return unit

    return Demux(map(checked, scan(stream))).sequences(stop)


class _Cutter:
    """The periods of one sequence."""

    def __init__(
        self, source: str, sequence: Sequence, finders: dict[Component, PeriodFinder]
    ) -> None:
        self._source, self._sequence, self._vps = source, sequence, sequence.vps
        components = announced(sequence.vps)
        self._atlases = {
            c: self._atlas_parts(c, finders.setdefault(c, PeriodFinder()))
            for c in components
            if c.unit_type in ATLAS_UNIT_TYPES
        }
        self._videos = {c: self._video_parts(c) for c in components if c not in self._atlases}

    def periods(self) -> Iterator[IntraPeriod]:
        while True:
            atlases = {c: part for c, parts in self._atlases.items() if (part := next(parts, None))}
            period = IntraPeriod(self._vps, self._sequence.vps_unit, atlases, {})
            for component, parts in self._videos.items():
                atlas = atlases.get(Component(UnitType.V3C_AD, component.atlas_id))
                frames = len(atlas.period.frames) if atlas and period.is_vpcc else 0
                if video := _joined(parts, frames * period.pictures_per_frame(component)):
                    period.videos[component] = video
            if not (period.atlases or period.videos):
                break
            if not period.atlases:
                raise InputError(
                    f"{self._source}: {next(iter(period.videos))} has more intra periods than the "
                    "atlas data; v3c-verify tells more"
                )
            yield period
        for component, unit in self._sequence.unread().items():
            raise Fault("", f"the VPS does not announce {component}", unit).as_error(self._source)

    def _atlas_parts(self, component: Component, finder: PeriodFinder) -> Iterator[AtlasPart]:
        units = self._sequence.units(component)
        if first := next(units, None):
            nal_units = ((_bytes(n), 0.0) for unit in chain([first], units) for n in unit.nal_units)
            start = Context(self._vps, dialect=dialect_named(first.dialect))
            yield from (AtlasPart(_header(first), p) for p in finder.periods(nal_units, start))

    def _video_parts(self, component: Component) -> Iterator[VideoPart]:
        units = self._sequence.units(component)
        if not (first := next(units, None)):
            return
        group = self._vps.profile_tier_level.ptl_profile_codec_group_idc
        head = video_payload(first).read(NAL_LENGTH_SIZE, 2)
        codec = CODECS.get(group) or Codec[video_codec_name(head)]
        try:
            parts = _random_access_runs(_header(first), chain([first], units), codec)
            if not (part := next(parts, None)):
                raise VideoError("it has no picture")
            yield from chain([part], parts)
        except VideoError as error:
            raise InputError(f"{self._source}: {component}: {error}") from None


def _header(unit: Unit | NalUnit) -> bytes:
    assert unit.origin
    return unit.origin.header.data


def _bytes(nal_unit: NalUnit) -> bytes:
    assert nal_unit.origin
    rbsp = nal_unit.origin.body.data if nal_unit.origin.body else nal_unit.rbsp
    assert isinstance(rbsp, bytes)
    return _header(nal_unit) + rbsp


def _random_access_runs(header: bytes, units: Iterable[Unit], codec: Codec) -> Iterator[VideoPart]:
    spans: deque[Span] = deque()

    def heads() -> Iterator[bytes]:
        for payload in map(video_payload, units):
            for offset, size in payload.nal_spans():
                spans.append(Span(payload, offset, size))
                yield payload.read(offset, min(size, HEADER_BYTES))

    def finished(part: VideoPart) -> VideoPart:
        order = sorted(range(len(part.ranks)), key=part.ranks.__getitem__)
        return part._replace(ranks=sorted(range(len(order)), key=order.__getitem__))

    order, part = PictureOrder(codec), None
    for picture in split_access_units(heads(), codec):
        infos = [classify_nal_unit(head, codec) for head in picture]
        own = [spans.popleft()._replace(is_parameter_set=info.parameter_set) for info in infos]
        for span in (span for span in own if span.is_parameter_set):
            order.add_parameter_set(span.read())
        if any(info.is_vcl and info.random_access for info in infos):
            if part:
                yield finished(part)
            part = VideoPart(header, codec, order.parameter_sets, [], [], is_first=part is None)
        elif part is None:
            raise VideoError("it does not start with a random access point")
        elif any(info.nal_unit_type in RASL_TYPES[codec] for info in infos):
            part = part._replace(is_open=True)
        part.pictures.append(own)
        part.ranks.append(order.order_count(picture))
    if part:
        yield finished(part)


def _joined(parts: Iterator[VideoPart], pictures: int) -> VideoPart | None:
    """The next, with as many more as it takes to have so many pictures."""
    part = next(parts, None)
    while part and len(part.pictures) < pictures and (more := next(parts, None)):
        part.ranks.extend([len(part.pictures) + rank for rank in more.ranks])
        part.pictures.extend(more.pictures)
    return part


def picture_payload(spans: Iterable[Span]) -> Payload:
    return payload_of_spans(span[:3] for span in spans)
