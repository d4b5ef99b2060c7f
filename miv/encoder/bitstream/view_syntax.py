"""From views to the structures of the common atlas."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from miv.camera import Camera, Equirectangular, Perspective, Pose
from miv.view import View
from v3c import syntax
from v3c.syntax.views import QUATERNION_ONE


def common_sequence_parameters(
    frame_rate: float,
    order_count_bits: int,
    *,
    has_depth: bool = True,
    poor_depth: bool = False,
    in_metres: bool = True,
) -> syntax.CommonAtlasSequenceParameterSetRbsp:
    rate = Fraction(frame_rate).limit_denominator(1001)
    return syntax.CommonAtlasSequenceParameterSetRbsp(
        casps_log2_max_common_atlas_frame_order_cnt_lsb_minus4=order_count_bits - 4,
        casps_extension_present_flag=True,
        casps_miv_extension_present_flag=True,
        casps_miv_extension=syntax.CaspsMivExtension(
            casme_depth_low_quality_flag=poor_depth,
            casme_depth_quantization_params_present_flag=has_depth,
            casme_vui_params_present_flag=True,
            vui_parameters=syntax.VuiParameters(
                vui_timing_info_present_flag=True,
                vui_num_units_in_tick=rate.denominator,
                vui_time_scale=rate.numerator,
                vui_coordinate_system_parameters_present_flag=True,
                coordinate_system_parameters=syntax.CoordinateSystemParameters(),
                vui_unit_in_metres_flag=in_metres,
            ),
        ),
    )


def common_atlas_frame(
    views: Sequence[View], has_depth: bool = True
) -> syntax.CommonAtlasFrameRbsp:
    """The IDR frame, which carries the whole view parameter list."""
    return syntax.CommonAtlasFrameRbsp(
        caf_extension_present_flag=True,
        caf_miv_extension_present_flag=True,
        caf_miv_extension=syntax.CafMivExtension(
            miv_view_params_list=_view_params_list(views, has_depth)
        ),
    )


def _view_params_list(views: Sequence[View], has_depth: bool) -> syntax.MivViewParamsList:
    ids = [view.view_id for view in views]
    explicit = ids != list(range(len(views)))
    lenses = [camera_intrinsics(view.camera) for view in views]
    same_lens = all(lens == lenses[0] for lens in lenses)
    ranges = [_depth_quantization(view) for view in views if has_depth]
    same_range = has_depth and all(one == ranges[0] for one in ranges)
    has_graph = any(view.parents is not None for view in views)
    return syntax.MivViewParamsList(
        mvp_num_views_minus1=len(views) - 1,
        mvp_explicit_view_id_flag=explicit,
        mvp_view_id=ids if explicit else [],
        camera_extrinsics=[camera_extrinsics(view.camera.pose) for view in views],
        mvp_inpaint_flag=[view.inpainted for view in views],
        mvp_intrinsic_params_equal_flag=same_lens,
        camera_intrinsics=lenses[:1] if same_lens else lenses,
        mvp_depth_quantization_params_equal_flag=same_range,
        depth_quantization=ranges[:1] if same_range else ranges,
        mvp_pruning_graph_params_present_flag=has_graph,
        pruning_parents=[_pruning_parents(view.parents) for view in views if has_graph],
    )


def vector_part(pose: Pose, one: int) -> tuple[int, int, int]:
    """x, y and z of a quaternion in fixed point. Decoders derive a positive w."""
    x, y, z, w = pose.orientation
    scale = one if w >= 0 else -one
    return int(scale * x), int(scale * y), int(scale * z)  # Towards zero: the norm stays within 1.


def camera_extrinsics(pose: Pose) -> syntax.CameraExtrinsics:
    x, y, z = vector_part(pose, QUATERNION_ONE)
    return syntax.CameraExtrinsics(
        ce_view_pos_x=pose.position[0],
        ce_view_pos_y=pose.position[1],
        ce_view_pos_z=pose.position[2],
        ce_view_quat_x=x,
        ce_view_quat_y=y,
        ce_view_quat_z=z,
    )


def camera_intrinsics(camera: Camera) -> syntax.CameraIntrinsics:
    lens = camera.projection
    ci = syntax.CameraIntrinsics(
        ci_projection_plane_width_minus1=camera.width - 1,
        ci_projection_plane_height_minus1=camera.height - 1,
    )
    if isinstance(lens, Perspective):
        ci.ci_cam_type = syntax.CameraType.PERSPECTIVE
        ci.ci_perspective_focal_hor, ci.ci_perspective_focal_ver = lens.focal
        ci.ci_perspective_center_hor, ci.ci_perspective_center_ver = lens.center
    elif isinstance(lens, Equirectangular):
        ci.ci_cam_type = syntax.CameraType.EQUIRECTANGULAR
        ci.ci_erp_phi_min, ci.ci_erp_phi_max = lens.horizontal_range
        ci.ci_erp_theta_min, ci.ci_erp_theta_max = lens.vertical_range
    else:
        ci.ci_cam_type = syntax.CameraType.ORTHOGRAPHIC
        ci.ci_ortho_width, ci.ci_ortho_height = lens.width, lens.height
    return ci


def _depth_quantization(view: View) -> syntax.DepthQuantization:
    """The first edition's only law, which is linear in disparity."""
    return syntax.DepthQuantization(
        dq_norm_disp_low=view.depth_quantization.norm_disp_low,
        dq_norm_disp_high=view.depth_quantization.norm_disp_high,
        dq_depth_occ_threshold_default=view.depth_quantization.occupancy_threshold,
    )


def _pruning_parents(parents: Sequence[int] | None) -> syntax.PruningParents:
    if not parents:
        return syntax.PruningParents(pp_is_root_flag=True)
    return syntax.PruningParents(pp_num_parent_minus1=len(parents) - 1, pp_parent_idx=list(parents))
