"""The common atlas: whether its cameras, depth ranges and pruning graph can be used."""

from __future__ import annotations

import math
from graphlib import CycleError, TopologicalSorter

from v3c import Structure, syntax
from v3c.syntax import CameraType, NalUnitType, QuantizationLaw
from v3c.syntax.views import QUATERNION_ONE
from v3c_conformance.recorder import Place
from v3c_conformance.rule import DERIVED, Rule, error, warning
from v3c_conformance.rules import profile as allowed
from v3c_conformance.rules.atlas import IDR_ORDER_COUNT, check_flag
from v3c_conformance.rules.profile import Profile, profile_of
from v3c_conformance.rules.vps import check_capture_devices

_ANGLE_TOLERANCE = 1e-3

POSITION = error(
    "camera-position", "A camera's position is finite.", DERIVED, "Write finite coordinates."
)
QUATERNION = error(
    "quaternion",
    "The three coded parts of a rotation belong to a unit quaternion.",
    DERIVED,
    "Normalise the quaternion, make its fourth part positive, and code the other three.",
)
INTRINSICS = error(
    "camera-intrinsics",
    "Focal lengths and orthographic sizes are finite and not zero, and principal points finite.",
    DERIVED,
    "Write focal lengths and principal points in samples, and orthographic sizes in scene units.",
)
ERP_RANGE = error(
    "camera-erp-range",
    "An equirectangular camera spans more than nothing, and at most the whole sphere.",
    DERIVED,
    "Write the lower angle first, in degrees.",
)
DEPTH_RANGE = error(
    "depth-range",
    "A depth range is finite, runs from far to near, and reaches in front of the camera.",
    DERIVED,
    "Write 1 / far as dq_norm_disp_low and 1 / near as dq_norm_disp_high.",
)
FLAT_DEPTH_RANGE = warning(
    "depth-range-flat",
    "A depth range holds more than one depth.",
    DERIVED,
    "Widen the range, unless the view really is one plane.",
)
PRUNING_CYCLE = error(
    "pruning-cycle",
    "The pruning graph has no cycle.",
    DERIVED,
    "Give a view only parents that were pruned before it. Parents are list indices, not view IDs.",
)


def check_casps(
    place: Place, casps: syntax.CommonAtlasSequenceParameterSetRbsp, vps: syntax.V3cParameterSet
) -> None:
    second, profile = casps.casps_miv_2_extension, profile_of(vps)
    allowed.check_first_edition(
        place / "casps_miv_2_extension_present_flag", profile, second, "CASPS"
    )
    place /= "casps_miv_2_extension"
    if second or vps.miv_2_extension:
        second, vme = second or syntax.CaspsMiv2Extension(), vps.miv_2_extension
        flag = "decoder_side_depth_estimation_flag"
        check_flag(place, second, "casme", vme or syntax.VpsMiv2Extension(), flag, both_ways=True)
        check_capture_devices(place, second.capture_device_information)


def check_caf(
    place: Place, caf: syntax.CommonAtlasFrameRbsp, nal_unit_type: int, profile: Profile | None
) -> None:
    if nal_unit_type == NalUnitType.NAL_CAF_IDR:
        (place / "caf_common_atlas_frm_order_cnt_lsb").require(
            IDR_ORDER_COUNT, caf.caf_common_atlas_frm_order_cnt_lsb == 0, "0 in an IDR frame"
        )
    lists = vars(caf.caf_miv_extension).items() if caf.caf_miv_extension else ()
    for name, parameters in lists:
        at = place / f"caf_miv_extension.{name}"
        for i, ce in enumerate(getattr(parameters, "camera_extrinsics", ())):
            _check_extrinsics(at / f"camera_extrinsics[{i}]", ce)
        for i, ci in enumerate(getattr(parameters, "camera_intrinsics", ())):
            _check_intrinsics(at / f"camera_intrinsics[{i}]", ci)
        for i, dq in enumerate(getattr(parameters, "depth_quantization", ())):
            _check_depth(at / f"depth_quantization[{i}]", dq, profile)
        if graph := getattr(parameters, "pruning_parents", None):
            _check_pruning_graph(at, graph)


def check_quaternion(place: Place, parts: list[float], tolerance: float) -> None:
    """`place` is that of the first part; `tolerance` allows for rounding to the coded precision."""
    length = math.hypot(*parts)
    place.require(
        QUATERNION,
        length <= 1 + tolerance,
        "a length of at most 1",
        found=f"{length:.7g}",
        message=f"the three coded parts of the quaternion have length {length:.7g}, more than 1",
    )


def _check_finite(place: Place, rule: Rule, structure: Structure, *names: str) -> bool:
    return all(
        (place / name).require(rule, math.isfinite(getattr(structure, name)), "a finite number")
        for name in names
    )


def _check_extrinsics(place: Place, ce: syntax.CameraExtrinsics) -> None:
    _check_finite(place, POSITION, ce, "ce_view_pos_x", "ce_view_pos_y", "ce_view_pos_z")
    parts = [q / QUATERNION_ONE for q in (ce.ce_view_quat_x, ce.ce_view_quat_y, ce.ce_view_quat_z)]
    if max(map(abs, parts)) <= 1:  # Otherwise the element's own range is broken.
        check_quaternion(place / "ce_view_quat_x", parts, 1e-6)


def _check_intrinsics(place: Place, ci: syntax.CameraIntrinsics) -> None:
    if ci.ci_cam_type == CameraType.EQUIRECTANGULAR:
        for angle, widest in (("phi", 360), ("theta", 180)):
            names = f"ci_erp_{angle}_min", f"ci_erp_{angle}_max"
            if _check_finite(place, ERP_RANGE, ci, *names):
                low, high = (getattr(ci, name) for name in names)
                (place / names[1]).require(
                    ERP_RANGE,
                    0 < high - low <= widest + _ANGLE_TOLERANCE,
                    f"above {low:.7g}, by at most {widest}",
                )
        return
    scales = "ci_ortho_width", "ci_ortho_height"
    if ci.ci_cam_type == CameraType.PERSPECTIVE:
        scales = "ci_perspective_focal_hor", "ci_perspective_focal_ver"
        _check_finite(
            place, INTRINSICS, ci, "ci_perspective_center_hor", "ci_perspective_center_ver"
        )
    for name in scales:
        usable = 0 < abs(getattr(ci, name)) < math.inf
        (place / name).require(INTRINSICS, usable, "a finite number other than 0")


def _check_depth(place: Place, dq: syntax.DepthQuantization, profile: Profile | None) -> None:
    allowed.QUANTIZATION_LAW.check(place / "dq_quantization_law", profile, dq.dq_quantization_law)
    names = "dq_norm_disp_low", "dq_norm_disp_high"
    if dq.dq_quantization_law == QuantizationLaw.LINEAR_DEPTH:
        names = "dq_linear_near", "dq_linear_far"
    if _check_finite(place, DEPTH_RANGE, dq, *names):
        low, high = (getattr(dq, name) for name in names)
        # The low end may be negative: embedded occupancy keeps the lowest codes for itself.
        expected = f"above 0, and above {names[0]}, which is {low:.7g}"
        cause = "the two ends may be swapped" if 0 <= high < low else ""
        if (place / names[1]).require(
            DEPTH_RANGE, 0 < high >= low * (1 - 1e-6), expected, cause=cause
        ):
            (place / names[1]).require(FLAT_DEPTH_RANGE, high > low, expected)


def _check_pruning_graph(place: Place, graph: list[syntax.PruningParents]) -> None:
    place.recorder.apply(PRUNING_CYCLE)
    try:
        TopologicalSorter({v: view.pp_parent_idx for v, view in enumerate(graph)}).prepare()
    except CycleError as cycle:
        views = cycle.args[1]
        found = " -> ".join(map(str, views[:12]))
        (place / f"pruning_parents[{views[0]}]").require(
            PRUNING_CYCLE,
            False,
            "no cycle",
            found=found,
            message=f"view {views[0]} is its own ancestor: {found}",
        )
