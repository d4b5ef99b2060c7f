"""Names for the coded values of SEI messages."""

from __future__ import annotations

from enum import IntEnum


class PayloadType(IntEnum):
    """In lower case, each names the member of `SeiMessage` for its payload, if it has syntax."""

    BUFFERING_PERIOD = 0
    ATLAS_FRAME_TIMING = 1
    FILLER_PAYLOAD = 2
    USER_DATA_REGISTERED_ITU_T_T35 = 3
    USER_DATA_UNREGISTERED = 4
    RECOVERY_POINT = 5
    NO_RECONSTRUCTION = 6
    TIME_CODE = 7
    SEI_MANIFEST = 8
    SEI_PREFIX_INDICATION = 9
    ACTIVE_SUB_BITSTREAMS = 10
    COMPONENT_CODEC_MAPPING = 11
    SCENE_OBJECT_INFORMATION = 12
    OBJECT_LABEL_INFORMATION = 13
    PATCH_INFORMATION = 14
    VOLUMETRIC_RECTANGLE_INFORMATION = 15
    ATLAS_OBJECT_ASSOCIATION = 16
    VIEWPORT_CAMERA_PARAMETERS = 17
    VIEWPORT_POSITION = 18
    DECODED_ATLAS_INFORMATION_HASH = 19
    PACKED_INDEPENDENT_REGIONS = 20
    ATTRIBUTE_TRANSFORMATION_PARAMS = 64
    OCCUPANCY_SYNTHESIS = 65
    GEOMETRY_SMOOTHING = 66
    ATTRIBUTE_SMOOTHING = 67
    VPCC_REGISTERED_SEI_MESSAGE = 68
    VIEWING_SPACE = 128
    VIEWING_SPACE_HANDLING = 129
    GEOMETRY_UPSCALING_PARAMETERS = 130
    ATLAS_VIEW_ENABLED = 131
    OMAF_V1_COMPATIBLE = 132
    GEOMETRY_ASSISTANCE = 133
    EXTENDED_GEOMETRY_ASSISTANCE = 134
    MIV_REGISTERED_SEI_MESSAGE = 135


class ElementaryShapeOperation(IntEnum):
    ADD = 0
    SUBTRACT = 1
    INTERSECT = 2


class PrimitiveShapeOperation(IntEnum):
    ADD = 0
    INTERPOLATE = 1


class PrimitiveShapeType(IntEnum):
    CUBOID = 0
    SPHEROID = 1
    HALFSPACE = 2


class GupType(IntEnum):
    HVR = 0


class HashType(IntEnum):
    MD5 = 0
    CRC = 1
    CHECKSUM = 2


class HandlingDeviceClass(IntEnum):
    VHDC_ALL = 0
    VHDC_HMD = 1
    VHDC_PHONE = 2
    VHDC_ASD = 3


class HandlingApplicationClass(IntEnum):
    VHAC_ALL = 0
    VHAC_AR = 1
    VHAC_VR = 2
    VHAC_WEB = 3
    VHAC_SD = 4


class HandlingMethod(IntEnum):
    VHM_NULL = 0
    VHM_RENDER = 1
    VHM_FADE = 2
    VHM_EXTRAP = 3
    VHM_RESET = 4
    VHM_STRETCH = 5
    VHM_ROTATE = 6
