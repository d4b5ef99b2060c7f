"""The view parameter list, from common atlas frames."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from miv.camera import Camera, Equirectangular, Orthographic, Perspective, Pose, Projection
from miv.view import ChromaScaling, DepthQuantization, View
from v3c import syntax
from v3c.atlas.coded_frames import CodedFrame
from v3c.atlas.faults import Fault, FaultHandler
from v3c.atlas.patches import AtlasFrame
from v3c.atlas.tiles import Rectangle
from v3c.syntax.views import QUATERNION_ONE
from v3c_codec.timeline import FrameState

Views = tuple[View, ...]


def with_views(
    states: Iterable[FrameState], report: FaultHandler
) -> Iterator[tuple[FrameState, Views]]:
    """Each frame of a timeline with the views in force, against which its patches are checked."""
    sequence = None
    views: Views = ()
    for state in states:
        if state.sequence is not sequence:
            sequence, views = state.sequence, ()
        for frame in state.arrived:
            if isinstance(frame, CodedFrame):
                views = _decode_views(frame, views, report)
                if frame.caf and not views and frame.starts_period:
                    message = "the common atlas frame has no MIV extension, and so no views"
                    report(Fault("no-views", message, frame.first))
            elif views:
                _check_patches(frame, views, report)
        yield state, views


def _check_patches(frame: AtlasFrame, views: Views, report: FaultHandler) -> None:
    cameras = {view.view_id: view.camera for view in views}
    for patch, source in zip(frame.patches, frame.sources, strict=True):
        if not (camera := cameras.get(patch.view_id)):
            message = f"the patch belongs to view {patch.view_id}, which is not in the list"
            element = f"{source.element}.patch_data_unit.pdu_projection_id"
            report(Fault("patch-view-id", message, source.nal_unit, element))
            continue
        width, height = patch.view_size
        # A subsampled patch needs room only up to its last sample.
        slack = (patch.lod_x if patch.lod_x > patch.lod_y else patch.lod_y) - 1
        u, v = patch.u, patch.v
        if u < 0 or v < 0 or u + width > camera.width + slack or v + height > camera.height + slack:
            room = f"view {patch.view_id} of {camera.width}x{camera.height}"
            report(source.outside("patch-in-view", Rectangle(u, v, width, height), room))


def _decode_views(frame: CodedFrame, views: Views, report: FaultHandler) -> Views:
    """The views after a frame: a new list, or `views` with the frame's updates."""
    extension = frame.caf.caf_miv_extension if frame.caf else None
    if extension is None:
        return views
    if extension.miv_view_params_list is None:
        return _update(views, extension, frame, report)
    mvp = extension.miv_view_params_list
    for view_id, uses in Counter(mvp.mvp_view_id).items():
        if uses > 1:
            second = mvp.mvp_view_id.index(view_id, mvp.mvp_view_id.index(view_id) + 1)
            element = f"caf_miv_extension.miv_view_params_list.mvp_view_id[{second}]"
            report(Fault("view-id-unique", f"{uses} views have ID {view_id}", frame.first, element))
    return tuple(_view(mvp, v) for v in range(mvp.mvp_num_views_minus1 + 1))


def _view(mvp: syntax.MivViewParamsList, v: int) -> View:
    view_id = mvp.mvp_view_id[v] if mvp.mvp_explicit_view_id_flag else v
    intrinsics = mvp.camera_intrinsics[0 if mvp.mvp_intrinsic_params_equal_flag else v]
    quantization = DepthQuantization()
    if mvp.depth_quantization:
        index = 0 if mvp.mvp_depth_quantization_params_equal_flag else v
        quantization = _depth_quantization(mvp.depth_quantization[index])
    return View(
        view_id,
        _camera(f"v{view_id}", intrinsics, _pose(mvp.camera_extrinsics[v])),
        quantization,
        parents=tuple(mvp.pruning_parents[v].pp_parent_idx) if mvp.pruning_parents else None,
        inpainted=mvp.mvp_inpaint_flag[v],
        background=bool(mvp.mvp_view_background_flag) and mvp.mvp_view_background_flag[v],
        chroma_scaling=_chroma_scaling(mvp.chroma_scaling[v]) if mvp.chroma_scaling else None,
    )


def _update(
    views: Views, came: syntax.CafMivExtension, frame: CodedFrame, report: FaultHandler
) -> Views:
    updates: list[tuple[str, str, list[int], list[Any]]] = []
    if e := came.miv_view_params_update_extrinsics:
        updates.append(("extrinsics", "mvpue", e.mvpue_view_idx, e.camera_extrinsics))
    if i := came.miv_view_params_update_intrinsics:
        updates.append(("intrinsics", "mvpui", i.mvpui_view_idx, i.camera_intrinsics))
    if d := came.miv_view_params_update_depth_quantization:
        updates.append(("depth_quantization", "mvpudq", d.mvpudq_view_idx, d.depth_quantization))
    if c := came.miv_view_params_update_chroma_scaling:
        updates.append(("chroma_scaling", "mvpucs", c.mvpucs_view_idx, c.chroma_scaling))
    updated = list(views)
    for name, prefix, indices, values in updates:
        for n, (index, value) in enumerate(zip(indices, values, strict=True)):
            if index < len(views):
                updated[index] = _updated_view(updated[index], value)
            elif views:
                element = f"caf_miv_extension.miv_view_params_update_{name}.{prefix}_view_idx[{n}]"
                message = f"view index {index} is updated, but there are {len(views)} views"
                report(Fault("view-update-index", message, frame.first, element))
    return tuple(updated) if updates else views


def _updated_view(view: View, value: Any) -> View:
    if isinstance(value, syntax.CameraExtrinsics):
        return replace(view, camera=replace(view.camera, pose=_pose(value)))
    if isinstance(value, syntax.CameraIntrinsics):
        return replace(view, camera=_camera(view.camera.name, value, view.camera.pose))
    if isinstance(value, syntax.DepthQuantization):
        return replace(view, depth_quantization=_depth_quantization(value))
    return replace(view, chroma_scaling=_chroma_scaling(value))


def _pose(ce: syntax.CameraExtrinsics) -> Pose:
    x, y, z = (
        q / QUATERNION_ONE for q in (ce.ce_view_quat_x, ce.ce_view_quat_y, ce.ce_view_quat_z)
    )
    w = math.sqrt(max(0.0, 1.0 - (x * x + y * y + z * z)))
    return Pose((ce.ce_view_pos_x, ce.ce_view_pos_y, ce.ce_view_pos_z), (x, y, z, w))


def _camera(name: str, ci: syntax.CameraIntrinsics, pose: Pose) -> Camera:
    projection: Projection
    if ci.ci_cam_type == syntax.CameraType.EQUIRECTANGULAR:
        projection = Equirectangular(
            (ci.ci_erp_phi_min, ci.ci_erp_phi_max), (ci.ci_erp_theta_min, ci.ci_erp_theta_max)
        )
    elif ci.ci_cam_type == syntax.CameraType.PERSPECTIVE:
        projection = Perspective(
            (ci.ci_perspective_focal_hor, ci.ci_perspective_focal_ver),
            (ci.ci_perspective_center_hor, ci.ci_perspective_center_ver),
        )
    else:
        projection = Orthographic(ci.ci_ortho_width, ci.ci_ortho_height)
    width, height = ci.ci_projection_plane_width_minus1, ci.ci_projection_plane_height_minus1
    return Camera(name, width + 1, height + 1, projection, pose)


def _depth_quantization(dq: syntax.DepthQuantization) -> DepthQuantization:
    low, high = dq.dq_norm_disp_low, dq.dq_norm_disp_high
    if dq.dq_quantization_law == syntax.QuantizationLaw.LINEAR_DEPTH:
        low, high = (1 / z if z else math.inf for z in (dq.dq_linear_far, dq.dq_linear_near))
    threshold, pivots = dq.dq_depth_occ_threshold_default, tuple(dq.dq_pivot_norm_disp)
    return DepthQuantization(low, high, threshold, dq.dq_quantization_law, pivots)


def _chroma_scaling(cs: syntax.ChromaScaling) -> ChromaScaling:
    return ChromaScaling(cs.cs_u_min, cs.cs_u_max, cs.cs_v_min, cs.cs_v_max)
