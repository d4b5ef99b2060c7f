"""Video coding and multiplexing of one intra period."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import v3c
import v3c_codec
from miv.encoder.atlas.period import Period
from miv.encoder.bitstream import rate_control
from miv.encoder.bitstream.coder_tools import code_video
from miv.encoder.bitstream.rate_control import Quality
from miv.encoder.bitstream.units import metadata_units, size_of, video_unit
from miv.encoder.plan.rate_model import share_of_period
from miv.encoder.settings import Settings
from miv.mending import CAPTURE
from v3c_codec import Codec, Frame

Video = tuple[int, str]
"""An atlas and one of its components."""

_DEPTH_VIDEOS = "geometry", "occupancy"
_CHROMA_OFFSETS = {
    "x265": ("cbqpoffs", "crqpoffs"),
    "x264": ("chroma-qp-offset",),
    "hm": ("CbQpOffset", "CrQpOffset"),
    "vvenc": ("CbQpOffset", "CrQpOffset"),
}


@dataclass(frozen=True, eq=False)
class CodedPeriod:
    """One intra period as it stands in the stream. It can be pickled."""

    period: Period
    units: tuple[v3c.Unit, ...]
    sizes: dict[str, int]
    """The bytes of `metadata` and of each video component, all atlases together."""
    qps: tuple[int, ...]
    """The texture QPs used; rate control may take two."""


def check_coder(settings: Settings) -> None:
    """Code one small picture, so that a missing program or a bad option shows before long work."""
    if settings.coder != "none":
        luma, chroma = np.zeros((128, 128), np.uint16), np.zeros((64, 64), np.uint16)
        picture = Frame((luma, chroma, chroma), settings.video_bit_depth)
        list(v3c_codec.encode([picture], settings.video_settings(settings.qp, 30)))


def code_period(
    period: Period, qp: int | None = None, tick: Callable[[], None] = lambda: None
) -> CodedPeriod:
    """Code the videos and multiplex. A `qp` replaces the QP and the bitrate of the settings.

    Atlases that were pruned for another QP are then made again, unless the period has been
    changed since. `tick` is called for each picture that goes to the coder.
    """
    plan, settings = period.plan, period.plan.settings
    if qp is not None:
        settings = replace(settings, qp=qp, bitrate=None)
        wanted = replace(plan, settings=settings)
        if period.pruning_qp != wanted.pruning_qp and period._is_as_pruned():
            from miv.encoder.atlas.generation import Generator, fit  # These load numba.

            period = Generator(fit(wanted.unfitted()), period.frames, lambda: None).period()
    videos = [(atlas, name) for atlas in range(len(period.atlases)) for name in settings.videos]

    def pictures(atlas: int, name: str) -> Iterator[Frame]:
        for frame in period.pictures(atlas, [name]):
            yield frame[name]
            tick()

    @cache
    def coded_at(video: Video, quality: Quality) -> v3c.Unit:
        coder = settings.video_settings(quality.qp, plan.sequence.frame_rate)
        if quality.chroma_offset:
            offsets = dict.fromkeys(_CHROMA_OFFSETS[settings.coder], quality.chroma_offset)
            coder = replace(coder, options={**coder.options, **offsets})
        is_texture, is_capture = video[1] not in _DEPTH_VIDEOS, period.mismatch >= CAPTURE
        return video_unit(*video, code_video(pictures(*video), coder, is_texture, is_capture))

    def coded(video: Video, quality: Quality) -> v3c.Unit:
        if video[1] in _DEPTH_VIDEOS:
            quality = Quality(settings.geometry_qp_for(quality.qp, period.mismatch))
        return coded_at(video, quality)

    metadata = metadata_units(period)
    sizes = {"metadata": size_of(metadata)}
    choice = {} if settings.coder == "none" else dict.fromkeys(videos, Quality(settings.qp))
    if settings.bitrate is not None:
        stream_bytes = settings.bitrate / 8 * len(plan.frames) / plan.sequence.frame_rate
        share = share_of_period(period.frames, plan.periods)
        choice = rate_control.fit(
            videos,
            lambda video, quality: size_of([coded(video, quality)]),
            stream_bytes * share - sizes["metadata"],
            settings.qp,
            63 if settings.codec is Codec.VVC else 51,
        )

    parts = list(metadata)
    for video, quality in choice.items():
        parts.append(coded(video, quality))
        sizes[video[1]] = sizes.get(video[1], 0) + size_of(parts[-1:])
    qps = {quality.qp for video, quality in choice.items() if video[1] == settings.videos[-1]}
    return CodedPeriod(period, tuple(parts), sizes, tuple(sorted(qps)))
