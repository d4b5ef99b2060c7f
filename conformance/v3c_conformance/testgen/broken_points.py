"""V-PCC streams that break the rules on points."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from v3c import Structure
from v3c import syntax as s
from v3c.components import Component
from v3c.syntax import UnitType
from v3c_conformance.testgen.broken_profile import at_60_fps
from v3c_conformance.testgen.draft import Draft, point_cloud
from v3c_conformance.testgen.point_clouds import ball, cloud_draft, set_video

_FAST_FRAMES = 32  # At the limit of one frame each, they are over that of a second.


def _flat(
    size: tuple[int, int], patches: list[Structure], frames: int, occupancy: int = 1
) -> Draft:
    """Without attributes, and at 60 frames a second."""
    draft = at_60_fps(cloud_draft(size, patches, frames).drop(UnitType.V3C_AVD))
    draft.set(vps_attribute_video_present_flag=[False], asps_eom_fix_bit_count_minus1=3)
    set_video(draft, Component(UnitType.V3C_OVD), [np.full(size[::-1], occupancy)])
    return set_video(draft, Component(UnitType.V3C_GVD), [np.zeros(size[::-1])])


def _square(blocks: int) -> s.PatchDataUnit:
    return s.PatchDataUnit(pdu_2d_size_x_minus1=blocks - 1, pdu_2d_size_y_minus1=blocks - 1)


def _projected(blocks: int, frames: int) -> Draft:
    return _flat((16 * blocks,) * 2, [_square(blocks)], frames)


def _raw(count: int, frames: int) -> Draft:
    size = {"rpdu_2d_size_x_minus1": 24, "rpdu_2d_size_y_minus1": 24}
    return _flat((400, 400), [s.RawPatchDataUnit(rpdu_points_minus1=count - 1, **size)], frames)


def _enhanced(depths: int, frames: int) -> Draft:
    """128 x 128 samples, each with so many points behind it."""
    eom = s.EomPatchDataUnit(
        epdu_2d_pos_y=8,
        epdu_2d_size_x_minus1=7,
        epdu_2d_size_y_minus1=31,
        epdu_associated_patch_idx=[0],
        epdu_points=[depths * 128**2],
    )
    return _flat((128, 640), [_square(8), eom], frames, occupancy=17 - 2**depths)


def _old_offsets() -> Draft:
    draft = ball()
    for patch in draft.structures():
        if isinstance(patch, s.PatchDataUnit) and patch.pdu_projection_id >= 3:
            patch.pdu_3d_offset_d = 1024 - patch.pdu_3d_offset_d
    return draft


def _other_smoothed_colours() -> bytes:
    smoothing = s.GeometrySmoothing(gs_instances_updated=1, gs_method_type=[1])
    draft = point_cloud().set(ptl_profile_reconstruction_idc=s.Reconstruction.REC1)
    log = f"AtlasFrameIndex = 0\n MD5 checksum = {0:032}\n"
    return draft.add_sei(smoothing).zipped("cloud", "_rec_pcframe_log.txt", log)


POINTS: dict[str, Callable[[], Draft | bytes]] = {
    "points": lambda: _flat((64, 64), [s.RawPatchDataUnit(rpdu_points_minus1=99)], 1),
    "portability-depth-offsets": _old_offsets,
    "output-log-smoothing": _other_smoothed_colours,
    "level-points": lambda: _projected(63, 1),
    "level-point-rate": lambda: _projected(62, _FAST_FRAMES),
    "level-raw-points": lambda: _raw(50_001, 1),
    "level-raw-point-rate": lambda: _raw(50_000, _FAST_FRAMES),
    "level-eom-points": lambda: _enhanced(4, 1),
    "level-eom-point-rate": lambda: _enhanced(3, _FAST_FRAMES),
}
