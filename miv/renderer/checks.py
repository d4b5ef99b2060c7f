"""Refusing what cannot be rendered, with the cause."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.access_unit import AccessUnit
from miv.camera import Camera, Equirectangular, Perspective
from v3c import InputError
from v3c.syntax import RegionType

_LONGEST_SIDE = 1 << 16


def check_camera(camera: Camera) -> None:
    def refuse(key: str, value: object, rule: str) -> InputError:
        return InputError(f"camera '{camera.name}': '{key}' is {value}; {rule}")

    lens = camera.projection
    for key, value in (("width", camera.width), ("height", camera.height)):
        if not 1 <= value <= _LONGEST_SIDE:
            raise refuse(key, value, f"it must be from 1 to {_LONGEST_SIDE}")
    for key, numbers in (asdict(lens) | asdict(camera.pose)).items():
        if not np.all(np.abs(numbers) < 1e15):
            raise refuse(key, numbers, "it must be finite")
        if key.endswith("_range") and abs(numbers[1] - numbers[0]) < 1e-6:
            raise refuse(key, numbers, "it must not be empty")
        is_length = key == "focal" or not isinstance(lens, Perspective | Equirectangular)
        if is_length and key in asdict(lens) and np.abs(numbers).min() < 1e-9:
            raise refuse(key, numbers, "it must not be zero")
    if abs(math.hypot(*camera.pose.orientation) - 1) > 0.01:
        raise refuse("orientation", camera.pose.orientation, "it must be a unit quaternion")


def check_size(camera: Camera, name: str, plane: NDArray[Any]) -> None:
    if plane.shape != (camera.height, camera.width):
        raise InputError(
            f"camera '{camera.name}' is {camera.width}x{camera.height}, but its {name} is "
            + "x".join(map(str, plane.shape[::-1]))
        )


def views_without_geometry(unit: AccessUnit) -> set[int]:
    """The IDs of the views that have patches in an atlas that carries no depth."""
    view_ids: set[int] = set()
    for atlas in unit.atlases:
        k, asme = unit.vps.atlas_index(atlas.atlas_id), atlas.asps.asps_miv_extension
        pin = unit.vps.packing_information(k)
        if not (
            unit.vps.vps_geometry_video_present_flag[k]
            or (pin and RegionType.V3C_GVD in pin.pin_region_type_id_minus2)
            or (asme and (asme.asme_patch_constant_depth_flag or asme.asme_ancillary_atlas_flag))
        ):
            view_ids.update(patch.view_id for patch in atlas.patches)
    return view_ids


def check_geometry(unit: AccessUnit, supplied: Collection[int] | None) -> None:
    if missing := sorted(views_without_geometry(unit).difference(supplied or ())):
        raise InputError(
            f"the stream has no geometry for view{'s' * (len(missing) > 1)} "
            f"{', '.join(map(str, missing))}; supply depth maps with --depth, or as 'disparity'"
        )
