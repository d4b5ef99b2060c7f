<?xml version="1.0" encoding="UTF-8"?>
<v3c-dump version="1">
  <ssvh_unit_size_precision_bytes_minus1 meaning="4-byte sizes">3</ssvh_unit_size_precision_bytes_minus1>
  <ssvh_reserved_zero_5bits>0</ssvh_reserved_zero_5bits>
  <unit path="unit[0]">
    <ssvu_v3c_unit_size>34</ssvu_v3c_unit_size>
    <vuh_unit_type meaning="V3C_VPS">0</vuh_unit_type>
    <vuh_reserved_zero_27bits>0</vuh_reserved_zero_27bits>
    <profile_tier_level>
      <ptl_tier_flag>0</ptl_tier_flag>
      <ptl_profile_codec_group_idc meaning="HEVC Main10">1</ptl_profile_codec_group_idc>
      <ptl_profile_toolset_idc meaning="MIV Main">64</ptl_profile_toolset_idc>
      <ptl_profile_reconstruction_idc meaning="Rec Unconstrained">255</ptl_profile_reconstruction_idc>
      <ptl_reserved_zero_16bits>0</ptl_reserved_zero_16bits>
      <ptl_max_decodes_idc meaning="max_4">3</ptl_max_decodes_idc>
      <ptl_reserved_0xfff_12bits>4095</ptl_reserved_0xfff_12bits>
      <ptl_level_idc meaning="3.5">105</ptl_level_idc>
      <ptl_num_sub_profiles>0</ptl_num_sub_profiles>
      <ptl_extended_sub_profile_flag>0</ptl_extended_sub_profile_flag>
      <ptl_toolset_constraints_present_flag>0</ptl_toolset_constraints_present_flag>
    </profile_tier_level>
    <vps_v3c_parameter_set_id>0</vps_v3c_parameter_set_id>
    <vps_reserved_zero_8bits>0</vps_reserved_zero_8bits>
    <vps_atlas_count_minus1 meaning="means 1">0</vps_atlas_count_minus1>
    <vps_atlas_id index="0">0</vps_atlas_id>
    <vps_frame_width index="0">128</vps_frame_width>
    <vps_frame_height index="0">128</vps_frame_height>
    <vps_map_count_minus1 index="0" meaning="means 1">0</vps_map_count_minus1>
    <vps_auxiliary_video_present_flag index="0">0</vps_auxiliary_video_present_flag>
    <vps_occupancy_video_present_flag index="0">0</vps_occupancy_video_present_flag>
    <vps_geometry_video_present_flag index="0">1</vps_geometry_video_present_flag>
    <vps_attribute_video_present_flag index="0">1</vps_attribute_video_present_flag>
    <geometry_information index="0">
      <gi_geometry_codec_id>0</gi_geometry_codec_id>
      <gi_geometry_2d_bit_depth_minus1 meaning="10 bits">9</gi_geometry_2d_bit_depth_minus1>
      <gi_geometry_msb_align_flag>0</gi_geometry_msb_align_flag>
      <gi_geometry_3d_coordinates_bit_depth_minus1 meaning="10 bits">9</gi_geometry_3d_coordinates_bit_depth_minus1>
    </geometry_information>
    <attribute_information index="0">
      <ai_attribute_count>1</ai_attribute_count>
      <ai_attribute_type_id index="0" meaning="ATTR_TEXTURE">0</ai_attribute_type_id>
      <ai_attribute_codec_id index="0">0</ai_attribute_codec_id>
      <ai_attribute_dimension_minus1 index="0" meaning="means 3">2</ai_attribute_dimension_minus1>
      <ai_attribute_dimension_partitions_minus1 index="0" meaning="means 1">0</ai_attribute_dimension_partitions_minus1>
      <ai_attribute_2d_bit_depth_minus1 index="0" meaning="10 bits">9</ai_attribute_2d_bit_depth_minus1>
      <ai_attribute_msb_align_flag index="0">0</ai_attribute_msb_align_flag>
    </attribute_information>
    <vps_extension_present_flag>1</vps_extension_present_flag>
    <vps_extension_count>1</vps_extension_count>
    <vps_extensions_length_minus1 meaning="means 4">3</vps_extensions_length_minus1>
    <vps_extension_type index="0" meaning="VPS_EXT_MIV">2</vps_extension_type>
    <vps_extension_length index="0">1</vps_extension_length>
    <vps_extension index="0">
      <vps_miv_extension>
        <vme_geometry_scale_enabled_flag>0</vme_geometry_scale_enabled_flag>
        <vme_embedded_occupancy_enabled_flag>1</vme_embedded_occupancy_enabled_flag>
        <group_mapping>
          <gm_group_count>0</gm_group_count>
        </group_mapping>
      </vps_miv_extension>
    </vps_extension>
  </unit>
  <unit path="unit[1]">
    <ssvu_v3c_unit_size>140</ssvu_v3c_unit_size>
    <vuh_unit_type meaning="V3C_CAD">6</vuh_unit_type>
    <vuh_v3c_parameter_set_id>0</vuh_v3c_parameter_set_id>
    <vuh_reserved_zero_23bits>0</vuh_reserved_zero_23bits>
    <ssnh_unit_size_precision_bytes_minus1 meaning="4-byte sizes">3</ssnh_unit_size_precision_bytes_minus1>
    <ssnh_reserved_zero_5bits>0</ssnh_reserved_zero_5bits>
    <nal path="unit[1].nal[0]">
      <ssnu_nal_unit_size>24</ssnu_nal_unit_size>
      <nal_forbidden_zero_bit>0</nal_forbidden_zero_bit>
      <nal_unit_type meaning="NAL_PREFIX_NSEI">43</nal_unit_type>
      <nal_layer_id>0</nal_layer_id>
      <nal_temporal_id_plus1 meaning="means 0">1</nal_temporal_id_plus1>
      <sei_message index="0">
        <payload_type meaning="VIEWPORT_POSITION">18</payload_type>
        <payload_size>19</payload_size>
        <viewport_position>
          <vp_viewport_id>0</vp_viewport_id>
          <vp_camera_parameters_present_flag>0</vp_camera_parameters_present_flag>
          <vp_cancel_flag>0</vp_cancel_flag>
          <vp_persistent_flag>0</vp_persistent_flag>
          <vp_position index="0">0.0</vp_position>
          <vp_position index="1">0.1</vp_position>
          <vp_position index="2">inf</vp_position>
          <vp_rotation_qx meaning="0">0</vp_rotation_qx>
          <vp_rotation_qy meaning="0">0</vp_rotation_qy>
          <vp_rotation_qz meaning="0">0</vp_rotation_qz>
          <vp_center_view_flag>0</vp_center_view_flag>
          <vp_left_view_flag>0</vp_left_view_flag>
        </viewport_position>
      </sei_message>
    </nal>
    <nal path="unit[1].nal[1]">
      <ssnu_nal_unit_size>14</ssnu_nal_unit_size>
      <nal_forbidden_zero_bit>0</nal_forbidden_zero_bit>
      <nal_unit_type meaning="NAL_CASPS">48</nal_unit_type>
      <nal_layer_id>0</nal_layer_id>
      <nal_temporal_id_plus1 meaning="means 0">1</nal_temporal_id_plus1>
      <casps_common_atlas_sequence_parameter_set_id>0</casps_common_atlas_sequence_parameter_set_id>
      <casps_log2_max_common_atlas_frame_order_cnt_lsb_minus4 meaning="counts modulo 16">0</casps_log2_max_common_atlas_frame_order_cnt_lsb_minus4>
      <casps_extension_present_flag>1</casps_extension_present_flag>
      <casps_miv_extension_present_flag>1</casps_miv_extension_present_flag>
      <casps_miv_2_extension_present_flag>0</casps_miv_2_extension_present_flag>
      <casps_extension_6bits>0</casps_extension_6bits>
      <casps_miv_extension>
        <casme_depth_low_quality_flag>0</casme_depth_low_quality_flag>
        <casme_depth_quantization_params_present_flag>1</casme_depth_quantization_params_present_flag>
        <casme_vui_params_present_flag>1</casme_vui_params_present_flag>
        <vui_parameters>
          <vui_timing_info_present_flag>1</vui_timing_info_present_flag>
          <vui_num_units_in_tick>1</vui_num_units_in_tick>
          <vui_time_scale>25</vui_time_scale>
          <vui_poc_proportional_to_timing_flag>0</vui_poc_proportional_to_timing_flag>
          <vui_hrd_parameters_present_flag>0</vui_hrd_parameters_present_flag>
          <vui_tiles_restriction_present_flag>0</vui_tiles_restriction_present_flag>
          <vui_max_coded_video_resolution_present_flag>0</vui_max_coded_video_resolution_present_flag>
          <vui_coordinate_system_parameters_present_flag>0</vui_coordinate_system_parameters_present_flag>
          <vui_unit_in_metres_flag>0</vui_unit_in_metres_flag>
          <vui_display_box_info_present_flag>0</vui_display_box_info_present_flag>
          <vui_anchor_point_present_flag>0</vui_anchor_point_present_flag>
        </vui_parameters>
      </casps_miv_extension>
    </nal>
    <nal path="unit[1].nal[2]">
      <ssnu_nal_unit_size>85</ssnu_nal_unit_size>
      <nal_forbidden_zero_bit>0</nal_forbidden_zero_bit>
      <nal_unit_type meaning="NAL_CAF_IDR">49</nal_unit_type>
      <nal_layer_id>0</nal_layer_id>
      <nal_temporal_id_plus1 meaning="means 0">1</nal_temporal_id_plus1>
      <caf_common_atlas_sequence_parameter_set_id>0</caf_common_atlas_sequence_parameter_set_id>
      <caf_common_atlas_frm_order_cnt_lsb>0</caf_common_atlas_frm_order_cnt_lsb>
      <caf_extension_present_flag>1</caf_extension_present_flag>
      <caf_miv_extension_present_flag>1</caf_miv_extension_present_flag>
      <caf_extension_7bits>0</caf_extension_7bits>
      <caf_miv_extension>
        <miv_view_params_list>
          <mvp_num_views_minus1 meaning="means 2">1</mvp_num_views_minus1>
          <mvp_explicit_view_id_flag>0</mvp_explicit_view_id_flag>
          <camera_extrinsics index="0">
            <ce_view_pos_x>0.0</ce_view_pos_x>
            <ce_view_pos_y>0.0</ce_view_pos_y>
            <ce_view_pos_z>0.0</ce_view_pos_z>
            <ce_view_quat_x meaning="0">0</ce_view_quat_x>
            <ce_view_quat_y meaning="0">0</ce_view_quat_y>
            <ce_view_quat_z meaning="0">0</ce_view_quat_z>
          </camera_extrinsics>
          <mvp_inpaint_flag index="0">0</mvp_inpaint_flag>
          <camera_extrinsics index="1">
            <ce_view_pos_x>0.0</ce_view_pos_x>
            <ce_view_pos_y>0.25</ce_view_pos_y>
            <ce_view_pos_z>0.0</ce_view_pos_z>
            <ce_view_quat_x meaning="0">0</ce_view_quat_x>
            <ce_view_quat_y meaning="0">0</ce_view_quat_y>
            <ce_view_quat_z meaning="0">0</ce_view_quat_z>
          </camera_extrinsics>
          <mvp_inpaint_flag index="1">0</mvp_inpaint_flag>
          <mvp_intrinsic_params_equal_flag>1</mvp_intrinsic_params_equal_flag>
          <camera_intrinsics index="0">
            <ci_cam_type meaning="perspective">1</ci_cam_type>
            <ci_projection_plane_width_minus1 meaning="means 128">127</ci_projection_plane_width_minus1>
            <ci_projection_plane_height_minus1 meaning="means 128">127</ci_projection_plane_height_minus1>
            <ci_perspective_focal_hor>100.0</ci_perspective_focal_hor>
            <ci_perspective_focal_ver>100.0</ci_perspective_focal_ver>
            <ci_perspective_center_hor>64.0</ci_perspective_center_hor>
            <ci_perspective_center_ver>64.0</ci_perspective_center_ver>
          </camera_intrinsics>
          <mvp_depth_quantization_params_equal_flag>1</mvp_depth_quantization_params_equal_flag>
          <depth_quantization index="0">
            <dq_quantization_law meaning="LINEAR_DISPARITY">0</dq_quantization_law>
            <dq_norm_disp_low meaning="depth 4">0.25</dq_norm_disp_low>
            <dq_norm_disp_high meaning="depth 1">1.0</dq_norm_disp_high>
            <dq_depth_occ_threshold_default>0</dq_depth_occ_threshold_default>
          </depth_quantization>
          <mvp_pruning_graph_params_present_flag>0</mvp_pruning_graph_params_present_flag>
        </miv_view_params_list>
      </caf_miv_extension>
    </nal>
  </unit>
  <unit path="unit[2]">
    <ssvu_v3c_unit_size>53</ssvu_v3c_unit_size>
    <vuh_unit_type meaning="V3C_AD">1</vuh_unit_type>
    <vuh_v3c_parameter_set_id>0</vuh_v3c_parameter_set_id>
    <vuh_atlas_id>0</vuh_atlas_id>
    <vuh_reserved_zero_17bits>0</vuh_reserved_zero_17bits>
    <ssnh_unit_size_precision_bytes_minus1 meaning="4-byte sizes">3</ssnh_unit_size_precision_bytes_minus1>
    <ssnh_reserved_zero_5bits>0</ssnh_reserved_zero_5bits>
    <nal path="unit[2].nal[0]">
      <ssnu_nal_unit_size>15</ssnu_nal_unit_size>
      <nal_forbidden_zero_bit>0</nal_forbidden_zero_bit>
      <nal_unit_type meaning="NAL_ASPS">36</nal_unit_type>
      <nal_layer_id>0</nal_layer_id>
      <nal_temporal_id_plus1 meaning="means 0">1</nal_temporal_id_plus1>
      <asps_atlas_sequence_parameter_set_id>0</asps_atlas_sequence_parameter_set_id>
      <asps_frame_width>128</asps_frame_width>
      <asps_frame_height>128</asps_frame_height>
      <asps_geometry_3d_bit_depth_minus1 meaning="10 bits">9</asps_geometry_3d_bit_depth_minus1>
      <asps_geometry_2d_bit_depth_minus1 meaning="10 bits">9</asps_geometry_2d_bit_depth_minus1>
      <asps_log2_max_atlas_frame_order_cnt_lsb_minus4 meaning="counts modulo 16">0</asps_log2_max_atlas_frame_order_cnt_lsb_minus4>
      <asps_max_dec_atlas_frame_buffering_minus1 meaning="means 1">0</asps_max_dec_atlas_frame_buffering_minus1>
      <asps_long_term_ref_atlas_frames_flag>0</asps_long_term_ref_atlas_frames_flag>
      <asps_num_ref_atlas_frame_lists_in_asps>1</asps_num_ref_atlas_frame_lists_in_asps>
      <ref_list_struct index="0">
        <num_ref_entries>1</num_ref_entries>
        <abs_delta_afoc_st index="0">1</abs_delta_afoc_st>
        <straf_entry_sign_flag index="0">1</straf_entry_sign_flag>
      </ref_list_struct>
      <asps_use_eight_orientations_flag>1</asps_use_eight_orientations_flag>
      <asps_extended_projection_enabled_flag>1</asps_extended_projection_enabled_flag>
      <asps_max_number_projections_minus1 meaning="means 16">15</asps_max_number_projections_minus1>
      <asps_normal_axis_limits_quantization_enabled_flag>0</asps_normal_axis_limits_quantization_enabled_flag>
      <asps_normal_axis_max_delta_value_enabled_flag>0</asps_normal_axis_max_delta_value_enabled_flag>
      <asps_patch_precedence_order_flag>0</asps_patch_precedence_order_flag>
      <asps_log2_patch_packing_block_size meaning="blocks of 16x16">4</asps_log2_patch_packing_block_size>
      <asps_patch_size_quantizer_present_flag>0</asps_patch_size_quantizer_present_flag>
      <asps_map_count_minus1 meaning="means 1">0</asps_map_count_minus1>
      <asps_pixel_deinterleaving_enabled_flag>0</asps_pixel_deinterleaving_enabled_flag>
      <asps_raw_patch_enabled_flag>0</asps_raw_patch_enabled_flag>
      <asps_eom_patch_enabled_flag>0</asps_eom_patch_enabled_flag>
      <asps_plr_enabled_flag>0</asps_plr_enabled_flag>
      <asps_vui_parameters_present_flag>0</asps_vui_parameters_present_flag>
      <asps_extension_present_flag>1</asps_extension_present_flag>
      <asps_vpcc_extension_present_flag>0</asps_vpcc_extension_present_flag>
      <asps_miv_extension_present_flag>1</asps_miv_extension_present_flag>
      <asps_miv_2_extension_present_flag>0</asps_miv_2_extension_present_flag>
      <asps_extension_5bits>0</asps_extension_5bits>
      <asps_miv_extension>
        <asme_ancillary_atlas_flag>0</asme_ancillary_atlas_flag>
        <asme_embedded_occupancy_enabled_flag>1</asme_embedded_occupancy_enabled_flag>
        <asme_depth_occ_threshold_flag>0</asme_depth_occ_threshold_flag>
        <asme_geometry_scale_enabled_flag>0</asme_geometry_scale_enabled_flag>
        <asme_patch_constant_depth_flag>0</asme_patch_constant_depth_flag>
        <asme_patch_texture_offset_enabled_flag>0</asme_patch_texture_offset_enabled_flag>
        <asme_max_entity_id>0</asme_max_entity_id>
        <asme_inpaint_enabled_flag>0</asme_inpaint_enabled_flag>
      </asps_miv_extension>
    </nal>
    <nal path="unit[2].nal[1]">
      <ssnu_nal_unit_size>4</ssnu_nal_unit_size>
      <nal_forbidden_zero_bit>0</nal_forbidden_zero_bit>
      <nal_unit_type meaning="NAL_AFPS">37</nal_unit_type>
      <nal_layer_id>0</nal_layer_id>
      <nal_temporal_id_plus1 meaning="means 0">1</nal_temporal_id_plus1>
      <afps_atlas_frame_parameter_set_id>0</afps_atlas_frame_parameter_set_id>
      <afps_atlas_sequence_parameter_set_id>0</afps_atlas_sequence_parameter_set_id>
      <atlas_frame_tile_information>
        <afti_single_tile_in_atlas_frame_flag>1</afti_single_tile_in_atlas_frame_flag>
        <afti_signalled_tile_id_flag>0</afti_signalled_tile_id_flag>
      </atlas_frame_tile_information>
      <afps_output_flag_present_flag>0</afps_output_flag_present_flag>
      <afps_num_ref_idx_default_active_minus1 meaning="means 1">0</afps_num_ref_idx_default_active_minus1>
      <afps_additional_lt_afoc_lsb_len>0</afps_additional_lt_afoc_lsb_len>
      <afps_lod_mode_enabled_flag>0</afps_lod_mode_enabled_flag>
      <afps_raw_3d_offset_bit_count_explicit_mode_flag>0</afps_raw_3d_offset_bit_count_explicit_mode_flag>
      <afps_extension_present_flag>0</afps_extension_present_flag>
    </nal>
    <nal path="unit[2].nal[2]">
      <ssnu_nal_unit_size>17</ssnu_nal_unit_size>
      <nal_forbidden_zero_bit>0</nal_forbidden_zero_bit>
      <nal_unit_type meaning="NAL_IDR_N_LP">23</nal_unit_type>
      <nal_layer_id>0</nal_layer_id>
      <nal_temporal_id_plus1 meaning="means 0">1</nal_temporal_id_plus1>
      <atlas_tile_header>
        <ath_no_output_of_prior_atlas_frames_flag>0</ath_no_output_of_prior_atlas_frames_flag>
        <ath_atlas_frame_parameter_set_id>0</ath_atlas_frame_parameter_set_id>
        <ath_atlas_adaptation_parameter_set_id>0</ath_atlas_adaptation_parameter_set_id>
        <ath_id>0</ath_id>
        <ath_type meaning="I_TILE">1</ath_type>
        <ath_atlas_frm_order_cnt_lsb>0</ath_atlas_frm_order_cnt_lsb>
        <ath_ref_atlas_frame_list_asps_flag>1</ath_ref_atlas_frame_list_asps_flag>
      </atlas_tile_header>
      <atlas_tile_data_unit>
        <atdu_patch_mode index="0" meaning="I_INTRA">0</atdu_patch_mode>
        <patch_information_data index="0">
          <patch_data_unit>
            <pdu_2d_pos_x>0</pdu_2d_pos_x>
            <pdu_2d_pos_y>0</pdu_2d_pos_y>
            <pdu_2d_size_x_minus1 meaning="means 2">1</pdu_2d_size_x_minus1>
            <pdu_2d_size_y_minus1 meaning="means 2">1</pdu_2d_size_y_minus1>
            <pdu_3d_offset_u>0</pdu_3d_offset_u>
            <pdu_3d_offset_v>0</pdu_3d_offset_v>
            <pdu_3d_offset_d>0</pdu_3d_offset_d>
            <pdu_projection_id>0</pdu_projection_id>
            <pdu_orientation_index meaning="FPO_NULL">0</pdu_orientation_index>
            <pdu_miv_extension/>
          </patch_data_unit>
        </patch_information_data>
        <atdu_patch_mode index="1" meaning="I_INTRA">0</atdu_patch_mode>
        <patch_information_data index="1">
          <patch_data_unit>
            <pdu_2d_pos_x>2</pdu_2d_pos_x>
            <pdu_2d_pos_y>0</pdu_2d_pos_y>
            <pdu_2d_size_x_minus1 meaning="means 3">2</pdu_2d_size_x_minus1>
            <pdu_2d_size_y_minus1 meaning="means 1">0</pdu_2d_size_y_minus1>
            <pdu_3d_offset_u>0</pdu_3d_offset_u>
            <pdu_3d_offset_v>0</pdu_3d_offset_v>
            <pdu_3d_offset_d>0</pdu_3d_offset_d>
            <pdu_projection_id>1</pdu_projection_id>
            <pdu_orientation_index meaning="FPO_NULL">0</pdu_orientation_index>
            <pdu_miv_extension/>
          </patch_data_unit>
        </patch_information_data>
        <atdu_patch_mode index="2" meaning="I_END">14</atdu_patch_mode>
      </atlas_tile_data_unit>
    </nal>
  </unit>
  <unit path="unit[3]">
    <ssvu_v3c_unit_size>11</ssvu_v3c_unit_size>
    <vuh_unit_type meaning="V3C_GVD">3</vuh_unit_type>
    <vuh_v3c_parameter_set_id>0</vuh_v3c_parameter_set_id>
    <vuh_atlas_id>0</vuh_atlas_id>
    <vuh_map_index>0</vuh_map_index>
    <vuh_auxiliary_video_flag>0</vuh_auxiliary_video_flag>
    <vuh_reserved_zero_12bits>0</vuh_reserved_zero_12bits>
    <payload_size>7</payload_size>
    <payload_offset>248</payload_offset>
    <payload_base64>AAAAA0ABDA==</payload_base64>
  </unit>
</v3c-dump>
