"""A stream on one screen, found without decoding any video."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from enum import IntEnum

from miv.decoder.views import Views, with_views
from v3c import Unit, syntax
from v3c.atlas.faults import Fault
from v3c.components import Component
from v3c.detection import Detection
from v3c.dump.walk import DumpWalk
from v3c.support.words import counted
from v3c.syntax.codes import labels
from v3c_codec.timeline import ASSUMED_FRAME_RATE, FrameState, frame_states
from v3c_codec.tracks import VideoOptions

FrameWatcher = Callable[[FrameState, Views], None]

VERSION = 2
_ROWS_SHOWN = 12


@dataclass
class AtlasSummary:
    atlas_id: int
    width: int
    height: int
    block_size: int
    most_tiles: int = 0
    most_patches: int = 0


@dataclass
class Summary:
    """Profiles, views and atlases list all that occur, in a stream where they change."""

    profiles: list[str] = field(default_factory=list)
    levels: list[str] = field(default_factory=list)
    frames: int = 0
    intra_periods: int = 0
    frame_rate: float | None = None
    has_video: bool = False
    views: list[str] = field(default_factory=list)
    atlases: list[AtlasSummary] = field(default_factory=list)
    sei: list[str] = field(default_factory=list)
    total_bytes: int = 1
    component_bytes: dict[str, int] = field(default_factory=dict)
    dialects: list[str] = field(default_factory=list)
    writers: list[str] = field(default_factory=list)

    def bitrate(self, size: int) -> float | None:
        """In bit/s, at the assumed frame rate if the stream gives none."""
        frame_rate = self.frame_rate or ASSUMED_FRAME_RATE
        return 8 * size * frame_rate / self.frames if self.frames else None


class Summarizer:
    """Makes a summary of the units and the frames that it is given. It passes frames on."""

    def __init__(self, on_frame: FrameWatcher = lambda *_: None) -> None:
        self._summary, self._sizes = Summary(), Counter[Component]()
        self._on_frame = on_frame
        self._views: Views = ()

    def add_unit(self, unit: Unit) -> None:
        assert unit.origin
        origin, summary = unit.origin, self._summary
        self._sizes[Component.of(unit.header)] += origin.size
        summary.total_bytes += origin.size + origin.size_field.width // 8
        if origin.parameter_set and (vps := origin.parameter_set.value):
            _add_profile(summary, vps.profile_tier_level)
        if origin.detection:
            _add_writer(summary, origin.detection)

    def add_frame(self, state: FrameState, views: Views) -> None:
        _add_frame(self._summary, state)
        self._on_frame(state, views)
        if views and views is not self._views:
            _add_views(self._summary, views)
        self._views = views

    def summary(self) -> Summary:
        by_atlas = sorted(self._sizes, key=lambda c: (c.unit_type not in (0, 6), c.atlas_id, c))
        self._summary.component_bytes = {str(c): self._sizes[c] for c in by_atlas}
        return self._summary


def summarize(walk: DumpWalk, on_frame: FrameWatcher = lambda *_: None) -> Summary:
    """Of a broken stream, as much as could be read; the errors are noted in `walk`."""
    summarizer = Summarizer(on_frame)

    def units() -> Iterator[Unit]:
        for unit in walk.units():
            summarizer.add_unit(unit)
            if unit.origin and unit.origin.parameter_set:
                walk.note_body(unit, unit.origin.parameter_set.error)
            yield unit

    def note(fault: Fault) -> None:
        # The walk has noted the errors of whole units; what the values mean is for the verifier.
        if fault.kind == "video-framing" or not isinstance(fault.unit, Unit):
            walk.note(fault.error)

    states = frame_states(units(), walk.stream.name, note, VideoOptions())
    for state, views in with_views(states, note):
        summarizer.add_frame(state, views)
    return summarizer.summary()


def _add(entries: list[str], entry: str) -> None:
    if entry not in entries:
        entries.append(entry)


def _label(enum: type[IntEnum], value: int) -> str:
    return labels(enum).get(value, f"unknown ({value})")


def _add_profile(summary: Summary, ptl: syntax.ProfileTierLevel) -> None:
    toolset = _label(syntax.Toolset, ptl.ptl_profile_toolset_idc)
    if (ptc := ptl.profile_toolset_constraints_information) and ptc.ptc_restricted_geometry_flag:
        toolset += " Restricted Geometry"
    codec_group = _label(syntax.CodecGroup, ptl.ptl_profile_codec_group_idc)
    _add(summary.profiles, f"{toolset}, {codec_group}")
    tier = ", high tier" if ptl.ptl_tier_flag else ""
    _add(summary.levels, _label(syntax.Level, ptl.ptl_level_idc) + tier)


def _add_writer(summary: Summary, detection: Detection) -> None:
    _add(summary.dialects, detection.dialect.name)
    writer = detection.doubt or f"probably {detection.writer}"
    if detection.dialect.program and detection.is_outdated:
        writer += "; 'v3c-edit fix' upgrades its outdated syntax"
    elif not detection.dialect.is_outdated and not detection.doubt:
        writer = f"{detection.writer}, or another program with that syntax"
    _add(summary.writers, writer)


def _add_views(summary: Summary, views: Views) -> None:
    kinds = Counter(
        f"{type(camera.projection).__name__.lower()} of {camera.width}x{camera.height}"
        for camera in (view.camera for view in views)
    )
    _add(summary.views, ", ".join(f"{count} {kind}" for kind, count in kinds.items()))


def _add_frame(summary: Summary, state: FrameState) -> None:
    summary.frames += 1
    summary.intra_periods += state.order_count == 0
    summary.frame_rate = summary.frame_rate or state.frame_rate
    summary.has_video |= bool(state.video or state.pictures)
    for payload in state.sei:
        _add(summary.sei, _label(syntax.PayloadType, syntax.SeiMessage.of(payload).payload_type))
    for atlas_id, frame in state.atlases.items():
        asps = frame.coded.asps
        block_size = 1 << asps.asps_log2_patch_packing_block_size
        key = (atlas_id, asps.asps_frame_width, asps.asps_frame_height, block_size)
        known = (a for a in summary.atlases if (a.atlas_id, a.width, a.height, a.block_size) == key)
        if (atlas := next(known, None)) is None:
            summary.atlases.append(atlas := AtlasSummary(*key))
        atlas.most_tiles = max(atlas.most_tiles, len(frame.tiles))
        atlas.most_patches = max(atlas.most_patches, len(frame.patches))


def dump(walk: DumpWalk, output_format: str) -> Iterator[str]:
    summary = summarize(walk)
    if output_format == "json":
        bitrates = {name: summary.bitrate(size) for name, size in summary.component_bytes.items()}
        head = {"format": "v3c-summary", "version": VERSION}
        tail = {"bitrate": summary.bitrate(summary.total_bytes), "component_bitrates": bitrates}
        yield json.dumps(head | asdict(summary) | tail, indent=2) + "\n"
        return
    yield from (f"{name:<10}{value}\n" for name, value in facts(summary))
    width = max(map(len, ["component", *summary.component_bytes]))
    yield f"\n{'component':<{width}} {'bytes':>13} {'kbit/s':>12} {'share':>7}\n"
    for name, size in [*summary.component_bytes.items(), ("total", summary.total_bytes)]:
        bitrate = summary.bitrate(size)
        rate = "-" if bitrate is None else f"{bitrate / 1000:,.1f}"
        yield f"{name:<{width}} {size:>13,} {rate:>12} {size / summary.total_bytes:>7.1%}\n"


def facts(summary: Summary) -> Iterator[tuple[str, str]]:
    """Names and values, as lines of text."""
    yield from (("profile", profile) for profile in summary.profiles[:_ROWS_SHOWN])
    yield from (("level", level) for level in summary.levels[:_ROWS_SHOWN])
    yield from (("writer", writer) for writer in summary.writers[:_ROWS_SHOWN])
    rate = f"{summary.frame_rate:g} fps" if summary.frame_rate else ""
    frames = (
        f"{summary.frames} in {counted(summary.intra_periods, 'intra period')}, at "
        + (rate or f"an assumed {ASSUMED_FRAME_RATE:g} fps")
        + ("" if summary.has_video else "; there is no video, so only frames with metadata count")
    )
    yield "frames", frames if summary.frames else "none"
    yield from (("views", views) for views in summary.views[:_ROWS_SHOWN])
    for atlas in summary.atlases[:_ROWS_SHOWN]:
        tiles = f", {atlas.most_tiles} tiles" if atlas.most_tiles > 1 else ""
        yield (
            f"atlas {atlas.atlas_id}",
            f"{atlas.width}x{atlas.height} in blocks of {atlas.block_size}{tiles}, "
            f"up to {counted(atlas.most_patches, 'patch', 'es')}",
        )
    if len(summary.atlases) > _ROWS_SHOWN:
        yield "", f"and {len(summary.atlases) - _ROWS_SHOWN} more atlases"
    if summary.sei:
        yield "SEI", ", ".join(summary.sei)
