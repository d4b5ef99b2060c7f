"""Coding atlases that come as files of raw pictures, as miv-encode would."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import v3c_codec
from miv.encoder.bitstream.coder_tools import code_video
from miv.encoder.settings import Settings
from miv.formats.video_reader import open_video
from v3c import UsageError
from v3c.components import Component
from v3c.syntax import UnitType
from v3c_codec import Codec

_CODERS = {Codec.AVC: "x264", Codec.HEVC: "x265", Codec.VVC: "vvenc"}


def code_raw_atlas(
    path: Path,
    component: Component,
    codec: Codec,
    period_count: int,
    qp: int | None = None,
    intra_period: int | None = None,
) -> Iterator[bytes]:
    settings = Settings()
    qp = settings.qp if qp is None else qp
    is_texture = component.unit_type not in (UnitType.V3C_GVD, UnitType.V3C_OVD)
    if not is_texture:
        qp = settings.geometry_qp_for(qp)
    with open_video(path) as video:
        # Atlas data need not tell how long a period is, since it may leave frames out.
        length = intra_period or _only_length(len(video), period_count) or settings.intra_period
        if -(-len(video) // length) != period_count:
            raise UsageError(
                f"{path}: {len(video)} frames do not make {period_count} intra period(s) of "
                f"{length}; give the --intra-period that the stream was made with"
            )
        coder = v3c_codec.EncoderSettings(coder=_CODERS[codec], qp=qp, intra_period=length)
        yield from code_video(video, coder, is_texture)


def _only_length(frames: int, period_count: int) -> int | None:
    """The length of a period, if just one splits the frames into so many periods."""
    shortest = -(-frames // period_count)
    return shortest if period_count == 1 or (shortest + 1) * (period_count - 1) >= frames else None
