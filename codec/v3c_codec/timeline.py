"""Lines up the sub-bitstreams of a stream into frames, without decoding any video.

The video sets the length of each intra period, since atlas data may leave frames out. Without
video, and in V-PCC, there is a frame wherever some atlas data has one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from types import MappingProxyType
from typing import NamedTuple

from v3c import Structure, Unit, syntax
from v3c.atlas.coded_frames import CodedFrame, coded_frames
from v3c.atlas.demux import Demux, Sequence
from v3c.atlas.faults import Fault, FaultHandler
from v3c.atlas.patches import AtlasFrame, PatchDecoder
from v3c.components import COMMON, Component, video_components
from v3c.syntax import UnitType
from v3c.syntax.codes import VIDEO_UNIT_TYPES
from v3c_codec.map_pictures import MapPictures, Picture
from v3c_codec.tracks import VideoOptions, VideoPeriod, VideoTrack

ASSUMED_FRAME_RATE = 30.0
"""For a stream without timing information."""


class FrameState(NamedTuple):
    """What is in force at one frame. After a fault, some of it may be missing."""

    sequence: Sequence
    order_count: int
    common: CodedFrame | None
    """The newest common atlas frame."""
    atlases: dict[int, AtlasFrame]
    """The newest frame of each atlas, by atlas ID."""
    video: dict[Component, VideoPeriod]
    sei: tuple[Structure, ...]
    arrived: tuple[CodedFrame | AtlasFrame, ...] = ()
    """The common atlas frames and atlas frames since the frame before, in order."""
    pictures: Mapping[Component, tuple[Picture, ...]] = MappingProxyType({})
    """Of V-PCC, in the place of `video`."""

    @property
    def casps(self) -> syntax.CommonAtlasSequenceParameterSetRbsp | None:
        if self.common and (caf := self.common.caf):
            return self.common.context.casps(caf.caf_common_atlas_sequence_parameter_set_id)
        return None

    @property
    def frame_rate(self) -> float | None:
        casme = self.casps.casps_miv_extension if self.casps else None
        vuis = [casme.vui_parameters] if casme else []
        vuis += (atlas.coded.asps.vui_parameters for atlas in self.atlases.values())
        return next((vui.frame_rate for vui in vuis if vui and vui.frame_rate), None)


def frame_states(
    units: Iterable[Unit], source: str, report: FaultHandler, video: VideoOptions | None
) -> Iterator[FrameState]:
    """The frames of a stream. Its video is ignored if `video` is None."""
    demux = Demux(units)

    def report_cause_first(fault: Fault) -> None:
        # Data that is missing may lie in a unit that could not be read.
        if fault.kind.endswith("-missing"):
            demux.report_faults(report)
        report(fault)

    for sequence in demux.sequences(report):
        yield from _SequenceTimeline(sequence, source, report_cause_first, video).frame_states()


class _AtlasTrack:
    """The frames of one atlas sub-bitstream, with a look at the next."""

    def __init__(self, sequence: Sequence, component: Component) -> None:
        self.component = component
        self.stray_faults: list[Fault] = []
        self._lock = sequence.lock
        self._frames = coded_frames(
            sequence.units(component), component == COMMON, self.stray_faults
        )
        self.next: CodedFrame | None = None
        self.take()

    def take(self) -> CodedFrame | None:
        with self._lock:
            taken, self.next = self.next, next(self._frames, None)
        return taken

    @property
    def next_in_period(self) -> CodedFrame | None:
        return None if self.next is None or self.next.starts_period else self.next


class _SequenceTimeline:
    def __init__(
        self, sequence: Sequence, source: str, report: FaultHandler, video: VideoOptions | None
    ) -> None:
        self._sequence, self._report = sequence, report
        vps = sequence.vps
        is_vpcc = vps.profile_tier_level.is_vpcc
        self._decoders = {
            atlas_id: PatchDecoder(vps, k, report) for k, atlas_id in enumerate(vps.vps_atlas_id)
        }
        components = [COMMON] if vps.miv_extension or not is_vpcc else []
        components += (Component(UnitType.V3C_AD, atlas_id) for atlas_id in self._decoders)
        self._tracks = [_AtlasTrack(sequence, component) for component in components]
        self._announced = {*components, *video_components(vps)}
        self._video = [
            VideoTrack(sequence, c, source, video) for c in video_components(vps) if video
        ]
        self._maps = MapPictures(sequence, self._video, report) if is_vpcc else None
        self._now = FrameState(sequence, 0, None, {}, {}, ())

    def frame_states(self) -> Iterator[FrameState]:
        scans = {track: track.periods() for track in self._video if not self._maps}
        for number in count():
            periods = {t.component: p for t, scan in scans.items() if (p := next(scan, None))}
            if number == 0:
                scans = {track: scans[track] for track in scans if self._is_present(track, periods)}
            if not (periods if scans else any(track.next for track in self._tracks)):
                break
            frame_counts = {
                t: periods[t.component].frame_count if t.component in periods else 0 for t in scans
            }
            yield from self._period(periods, min(frame_counts.values(), default=None))
            self._check_frame_counts(frame_counts, periods, number)
        self._finish()

    def _is_present(self, track: VideoTrack, periods: dict[Component, VideoPeriod]) -> bool:
        if period := periods.get(track.component):
            if not period.segment.random_access:
                message = f"{track.component} does not start with a random access point"
                self._report(Fault("video-first-irap", message, period.segment.unit))
            return True
        self._report_framing(track)
        message = f"the VPS announces {track.component} video, but the stream has no picture of it"
        unit = track.first_unit or self._sequence.vps_unit
        self._report(Fault("video-missing", message, unit, fatal=False))
        return False

    def _period(
        self, periods: dict[Component, VideoPeriod], frame_count: int | None
    ) -> Iterator[FrameState]:
        if frame_count == 0:
            return
        self._now = self._now._replace(order_count=0, video=periods, sei=(), arrived=())
        for track in self._tracks:
            if frame := track.take():
                self._apply(track, frame)
            else:
                self._report_stray(track)
                message = f"an intra period starts, but {track.component} has no frame for it"
                unit = next((p.segment.unit for p in periods.values()), self._sequence.vps_unit)
                self._report(Fault("atlas-frame-missing", message, unit))
        while True:
            yield self._now._replace(pictures=self._maps.next_frame()) if self._maps else self._now
            coming = [f.order_count for track in self._tracks if (f := track.next_in_period)]
            order_count = self._now.order_count + 1
            if frame_count is None and coming:
                order_count = max(order_count, min(coming))
            elif order_count >= (frame_count or 0):
                break
            self._now = self._now._replace(order_count=order_count, arrived=())
            for track in self._tracks:
                while (frame := track.next_in_period) and frame.order_count <= order_count:
                    track.take()
                    self._apply(track, frame)
        for track in self._tracks:
            self._drop_frames(track, to_end=False)

    def _apply(self, track: _AtlasTrack, frame: CodedFrame) -> None:
        for fault in frame.faults:
            self._report(fault)
        now = self._now
        if track.component == COMMON:
            now = now._replace(common=frame, arrived=(*now.arrived, frame))
        elif frame.tiles:
            atlas_id = track.component.atlas_id
            decoded = self._decoders[atlas_id].decode(frame)
            atlases = {**now.atlases, atlas_id: decoded}
            now = now._replace(atlases=atlases, arrived=(*now.arrived, decoded))
        renewed = {type(payload) for payload in frame.sei}
        kept = (payload for payload in now.sei if type(payload) not in renewed)
        self._now = now._replace(sei=(*kept, *frame.sei))

    def _drop_frames(self, track: _AtlasTrack, to_end: bool) -> None:
        first = track.next
        while frame := track.next if to_end else track.next_in_period:
            track.take()
            for fault in frame.faults:
                self._report(fault)
            if frame is first:
                message = f"{track.component} has a frame for which there is no video frame"
                self._report(Fault("video-frame-missing", message, frame.first, fatal=False))

    def _check_frame_counts(
        self,
        frame_counts: dict[VideoTrack, int],
        periods: dict[Component, VideoPeriod],
        number: int,
    ) -> None:
        if len(set(frame_counts.values())) > 1:
            shortest = min(frame_counts, key=lambda track: frame_counts[track])
            self._report_framing(shortest)
            counts = ", ".join(f"{track.component} {n}" for track, n in frame_counts.items())
            message = f"in intra period {number}, the numbers of video frames differ: {counts}"
            unit, period = shortest.first_unit, periods.get(shortest.component)
            found, most = frame_counts[shortest], max(frame_counts.values())
            if period and (early := period.segment.following):
                longest = max(frame_counts, key=lambda track: frame_counts[track])
                unit = early.unit
                message = (
                    f"the random access points do not line up: {shortest.component} has one at "
                    f"frame {early.first_frame}, and {longest.component} has none"
                )
            fault = Fault("video-frames-missing", message, unit)
            self._report(fault._replace(found=f"{found} frames", expected=f"{most} frames"))

    def _report_framing(self, track: VideoTrack) -> None:
        if track.framing_error:
            (error, unit), track.framing_error = track.framing_error, None
            if not unit.framing_error:
                self._report(Fault.unreadable("video-framing", error, unit))

    def _report_stray(self, track: _AtlasTrack) -> None:
        while track.stray_faults:
            self._report(track.stray_faults.pop(0))

    def _finish(self) -> None:
        if self._maps:
            self._maps.finish()
        for video_track in self._video:
            self._report_framing(video_track)
        for track in self._tracks:
            self._drop_frames(track, to_end=True)
            self._report_stray(track)
        with self._sequence.lock:
            unread = self._sequence.unread()
        for component, unit in unread.items():
            if component not in self._announced:
                kind = "video" if component.unit_type in VIDEO_UNIT_TYPES else "atlas"
                message = f"the VPS does not announce {component}"
                self._report(Fault(f"{kind}-unannounced", message, unit, fatal=False))
