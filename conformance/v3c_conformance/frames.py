"""Checks each frame as the decoder assembles it, and makes its lines of the output log."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from miv.decoder.decoder import Assembler
from miv.decoder.views import Views, with_views
from v3c import Unit
from v3c.atlas.coded_frames import CodedFrame
from v3c.atlas.demux import Sequence
from v3c.atlas.patches import AtlasFrame
from v3c.components import Component, video_components
from v3c.syntax import TileType
from v3c.units import lend_body
from v3c_codec.timeline import FrameState, frame_states
from v3c_codec.tracks import VideoOptions
from v3c_conformance.output_log import LogLine, LogMaker, video_crc
from v3c_conformance.recorder import Recorder
from v3c_conformance.rules import constraints, decoding, portability, sei
from v3c_conformance.rules.atlas_hash import check_hashes
from v3c_conformance.rules.profile import ANY_MIV, profile_of, toolset_constraints
from v3c_conformance.rules.video import VideoChecker

if TYPE_CHECKING:
    from v3c_conformance.point_clouds import PointCloudChecker

_RATES = {"patches": "patch_rate", "raw_patches": "raw_patch_rate", "eom_patches": "eom_patch_rate"}


class FrameChecker:
    def __init__(self, recorder: Recorder, name: str, video: VideoOptions | None) -> None:
        self.frame_count = 0
        self.points: PointCloudChecker | None = None
        self._recorder, self._name, self._options = recorder, name, video
        self._report = partial(decoding.report_fault, recorder)
        self._assembler = Assembler(name, self._report)
        self._video = VideoChecker(recorder)
        self._log = LogMaker()
        self._rates = constraints.RateWindow()
        self._common: CodedFrame | None = None
        self._views: Views = ()
        self._atlases: dict[int, tuple[AtlasFrame, Counter[str]]] = {}
        self._sequence: Sequence | None = None
        self._components: list[Component] = []

    def frames(
        self, units: Iterable[Unit]
    ) -> Iterator[tuple[FrameState, Views, Iterable[LogLine]]]:
        """Each frame, with its lines in MIV's output log. There are none without video."""
        states = frame_states(units, self._name, self._report, self._options)
        for state, views in with_views(states, self._report):
            self._views = views
            if state.sequence is not self._sequence:
                self._start_sequence(state)
            yield state, views, self._check(state)
            self.frame_count += 1
        if self.points:
            self.points.finish_group()

    def _start_sequence(self, state: FrameState) -> None:
        sequence = self._sequence = state.sequence
        self._components = list(video_components(sequence.vps))
        self._recorder.apply(decoding.VPS_UNUSED, decoding.FIRST_IRAP, decoding.ATLAS_FRAME_MISSING)
        if self._options and self._components:
            self._recorder.apply(decoding.VIDEO_MISSING)

    def _check(self, state: FrameState) -> Iterable[LogLine]:
        vps, recorder = state.sequence.vps, self._recorder
        ptl = recorder.at(state.sequence.vps_unit, "profile_tier_level")
        if (ptc := toolset_constraints(vps)) and ptc.ptc_one_v3c_frame_only_flag:
            at = ptl / "profile_toolset_constraints_information.ptc_one_v3c_frame_only_flag"
            if self.frame_count < 2 or state.order_count == 0:
                at.require(
                    constraints.ONE_FRAME, not self.frame_count, "0, as there are more frames"
                )
        if state.common and state.common is not self._common:
            self._check_common(state.common)
        amounts: Counter[str] = Counter()
        for atlas_id, frame in state.atlases.items():
            if atlas_id not in self._atlases or self._atlases[atlas_id][0] is not frame:
                self._atlases[atlas_id] = frame, self._check_atlas(state, frame)
            amounts.update(self._atlases[atlas_id][1])

        lines: Iterable[LogLine] = ()
        if self._options and vps.profile_tier_level.is_vpcc:
            amounts.update(self._check_points(state, self._options))
        elif self._options:
            crcs, amounts["sample_rate"] = self._check_video(state)
            recorder.apply(decoding.SIZE_LIMIT)
            lines = self._log.lines(self._assembler.access_unit(state, self._views), crcs)
        self._rates.add(ptl / "ptl_level_idc", vps, state.frame_rate, amounts)
        return lines

    def _check_common(self, frame: CodedFrame) -> None:
        self._common = frame
        if self._views:
            self._recorder.apply(decoding.NO_VIEWS, decoding.VIEW_ID)
            if not frame.starts_period:
                self._recorder.apply(decoding.VIEW_UPDATE, decoding.ORDER_COUNT)
            sei.check_view_references(self._recorder, frame, len(self._views))

    def _check_atlas(self, state: FrameState, frame: AtlasFrame) -> Counter[str]:
        """Gives what the frame adds to the rates that a level limits."""
        recorder, vps, coded = self._recorder, state.sequence.vps, frame.coded
        applies = {
            (decoding.TILE_ID, decoding.TILE_MISSING): True,
            (decoding.ORDER_COUNT,): not coded.starts_period,
            (decoding.PATCH_REFERENCE,): any(
                tile.atlas_tile_header.ath_type != TileType.I_TILE for _, tile in coded.tiles
            ),
            (decoding.PATCH_IN_TILE,): frame.patches,
            (decoding.PATCH_VIEW, decoding.PATCH_IN_VIEW): frame.patches and self._views,
            (decoding.TILE_OFFSETS,): frame.tiles[1:] and self._views,
        }
        recorder.apply(*(rule for rules, holds in applies.items() if holds for rule in rules))
        for nal_unit, _ in coded.tiles:  # Memory that is used again at once is still in the cache.
            lend_body(nal_unit, None)
        if profile_of(vps) in ANY_MIV:
            portability.check_atlas_frame(recorder, frame)
        if not any(recorder.is_muted(nal_unit) for nal_unit, _ in coded.tiles):
            check_hashes(recorder, frame)

        counts = Counter(patches=len(frame.patches))
        if coded.asps.asps_raw_patch_enabled_flag or coded.asps.asps_eom_patch_enabled_flag:
            counts.update(raw_patches=len(frame.raw_patches), eom_patches=len(frame.eom_patches))
        for quantity, count in counts.items():
            constraints.check_level(recorder.at(coded.first), vps, quantity, count)
        return Counter({_RATES[quantity]: count for quantity, count in counts.items()})

    def _check_video(self, state: FrameState) -> tuple[dict[Component, int | None], int]:
        """The CRC of each video, and the luma samples of all."""
        crcs: dict[Component, int | None] = dict.fromkeys(self._components)
        samples = 0
        for component, period in state.video.items():
            atlas = state.atlases.get(component.atlas_id)
            asps = None
            if atlas and not self._recorder.is_muted(atlas.coded.first):
                asps = atlas.coded.asps
            if frame := self._video.frame(period, state.order_count, state.sequence.vps, asps):
                crcs[component] = video_crc(component, frame)
                samples += frame.width * frame.height
        if state.video:
            self._recorder.apply(
                decoding.VIDEO_FIRST_IRAP, decoding.FRAME_COUNT, decoding.VIDEO_FRAME_MISSING
            )
        return crcs, samples

    def _check_points(self, state: FrameState, options: VideoOptions) -> Counter[str]:
        """Gives what the frame adds to the rates that a level limits."""
        from v3c_conformance.point_clouds import PointCloudChecker

        self.points = self.points or PointCloudChecker(self._recorder, self._name, options.threads)
        self._recorder.apply(decoding.VIDEO_FIRST_IRAP, decoding.FRAME_COUNT)
        videos, samples = {}, 0
        for component, pictures in state.pictures.items():
            decoded = (
                self._video.frame(*picture, state.sequence.vps, None) for picture in pictures
            )
            frames = tuple(filter(None, decoded))
            samples += sum(frame.width * frame.height for frame in frames)
            if len(frames) == len(pictures):
                videos[component] = frames
        return self.points.check(state, self.frame_count, videos) + Counter(sample_rate=samples)
