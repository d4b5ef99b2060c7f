"""The view parameter list."""

from __future__ import annotations

from v3c.engine.notation import Refusal, ceil_log2, fl, nested, signed, u, ue
from v3c.engine.structure import Structure
from v3c.syntax.capture import DistortionParameters, LightSourceExtrinsics, SensorExtrinsics
from v3c.syntax.casps import CaspsMiv2Extension, CaspsMivExtension
from v3c.syntax.codes import CameraType, QuantizationLaw, labels
from v3c.syntax.dialects import Dialect

QUATERNION_ONE = 1 << 30


class CameraExtrinsics(Structure):
    def syntax(self) -> None:
        self.ce_view_pos_x: float = fl(32)
        self.ce_view_pos_y: float = fl(32)
        self.ce_view_pos_z: float = fl(32)
        self.ce_view_quat_x: int = signed(32, min=-QUATERNION_ONE, max=QUATERNION_ONE)
        self.ce_view_quat_y: int = signed(32, min=-QUATERNION_ONE, max=QUATERNION_ONE)
        self.ce_view_quat_z: int = signed(32, min=-QUATERNION_ONE, max=QUATERNION_ONE)


class CameraIntrinsics(Structure):
    def syntax(self) -> None:
        self.ci_cam_type: int = u(8, enum=CameraType)
        if self.ci_cam_type > CameraType.ORTHOGRAPHIC:
            raise Refusal(f"camera type {self.ci_cam_type} is reserved")
        self.ci_projection_plane_width_minus1: int = u(16)
        self.ci_projection_plane_height_minus1: int = u(16)
        if self.ci_cam_type == CameraType.EQUIRECTANGULAR:
            self.ci_erp_phi_min: float = fl(32)
            self.ci_erp_phi_max: float = fl(32)
            self.ci_erp_theta_min: float = fl(32)
            self.ci_erp_theta_max: float = fl(32)
        elif self.ci_cam_type == CameraType.PERSPECTIVE:
            self.ci_perspective_focal_hor: float = fl(32)
            self.ci_perspective_focal_ver: float = fl(32)
            self.ci_perspective_center_hor: float = fl(32)
            self.ci_perspective_center_ver: float = fl(32)
        else:
            self.ci_ortho_width: float = fl(32)
            self.ci_ortho_height: float = fl(32)


class DepthQuantization(Structure):
    def syntax(self) -> None:
        self.dq_quantization_law: int = ue(enum=QuantizationLaw)
        if self.dq_quantization_law not in labels(QuantizationLaw):
            raise Refusal(f"quantization law {self.dq_quantization_law} is reserved")
        if self.dq_quantization_law == QuantizationLaw.LINEAR_DEPTH:
            self.dq_linear_near: float = fl(32)
            self.dq_linear_far: float = fl(32)
        else:
            self.dq_norm_disp_low: float = fl(32)
            self.dq_norm_disp_high: float = fl(32)
        if self.dq_quantization_law == QuantizationLaw.PIECEWISE_LINEAR_DISPARITY:
            self.dq_pivot_count_minus1: int = u(8)
            for _ in range(self.dq_pivot_count_minus1 + 1):
                self.dq_pivot_norm_disp: list[float] = fl(32)
        self.dq_depth_occ_threshold_default: int = ue()


class PruningParents(Structure):
    def syntax(self, view_count: int) -> None:
        self.pp_is_root_flag: bool = u(1)
        if not self.pp_is_root_flag:
            self.pp_num_parent_minus1: int = u(ceil_log2(view_count - 1), max=view_count - 2)
            for _ in range(self.pp_num_parent_minus1 + 1):
                self.pp_parent_idx: list[int] = u(ceil_log2(view_count), max=view_count - 1)


class ChromaScaling(Structure):
    def syntax(self, bit_depth: int) -> None:
        self.cs_u_min: int = u(bit_depth)
        self.cs_u_max: int = u(bit_depth)
        self.cs_v_min: int = u(bit_depth)
        self.cs_v_max: int = u(bit_depth)


class MivViewParamsList(Structure):
    """With an `..._equal_flag` set, the list that it governs has one entry for all views."""

    def syntax(
        self, casme: CaspsMivExtension, casme2: CaspsMiv2Extension, dialect: Dialect
    ) -> None:
        self.mvp_num_views_minus1: int = u(16)
        view_count = self.mvp_num_views_minus1 + 1
        self.mvp_explicit_view_id_flag: bool = u(1)
        if self.mvp_explicit_view_id_flag:
            for _ in range(view_count):
                self.mvp_view_id: list[int] = u(16)
        for v in range(view_count):
            self.camera_extrinsics: list[CameraExtrinsics] = nested()
            self.mvp_inpaint_flag: list[bool] = u(1)
            if cdi := casme2.capture_device_information:
                self.mvp_device_model_id: list[int] = u(6)
                m = cdi.model_index(self.mvp_device_model_id[v])
                for _ in range(len(cdi.cdi_sensor_component_id[m])):
                    if cdi.cdi_intra_sensor_parallax_flag[m]:
                        self.sensor_extrinsics: list[list[SensorExtrinsics | None]] = nested()
                    self.distortion_parameters: list[list[DistortionParameters]] = nested()
                for _ in range(cdi.cdi_light_source_count[m]):
                    self.light_source_extrinsics: list[list[LightSourceExtrinsics]] = nested()
        self.mvp_intrinsic_params_equal_flag: bool = u(1)
        for _ in range(1 if self.mvp_intrinsic_params_equal_flag else view_count):
            self.camera_intrinsics: list[CameraIntrinsics] = nested()
        if casme.casme_depth_quantization_params_present_flag:
            self.mvp_depth_quantization_params_equal_flag: bool = u(1)
            for _ in range(1 if self.mvp_depth_quantization_params_equal_flag else view_count):
                self.depth_quantization: list[DepthQuantization] = nested()
        self.mvp_pruning_graph_params_present_flag: bool = u(1)
        if self.mvp_pruning_graph_params_present_flag:
            for _ in range(view_count):
                self.pruning_parents: list[PruningParents] = nested(view_count)
        if casme2.casme_decoder_side_depth_estimation_flag:
            self.mvp_depth_reprojection_flag: bool = u(1)
        if casme2.casme_chroma_scaling_present_flag:
            bit_depth = casme2.casme_chroma_scaling_bit_depth_minus1 + 1
            if dialect.chroma_depth_in_view_list:
                self.mvp_chroma_scaling_bit_depth_minus1: int = u(5)
                bit_depth = self.mvp_chroma_scaling_bit_depth_minus1 + 1
            for _ in range(view_count):
                self.chroma_scaling: list[ChromaScaling] = nested(bit_depth)
        if casme2.casme_background_separation_enable_flag:
            for _ in range(view_count):
                self.mvp_view_background_flag: list[bool] = u(1)
