"""Names for coded values. Elements hold plain integers, which compare equal to these."""

from __future__ import annotations

from enum import IntEnum
from functools import cache


class UnitType(IntEnum):
    V3C_VPS = 0
    V3C_AD = 1
    V3C_OVD = 2
    V3C_GVD = 3
    V3C_AVD = 4
    V3C_PVD = 5
    V3C_CAD = 6
    V3C_BMD = 7
    """V-DMC's base mesh."""
    V3C_ADD = 8
    """V-DMC's arithmetically coded displacements."""


ATLAS_UNIT_TYPES = (UnitType.V3C_AD, UnitType.V3C_CAD)
VIDEO_UNIT_TYPES = (UnitType.V3C_OVD, UnitType.V3C_GVD, UnitType.V3C_AVD, UnitType.V3C_PVD)
UNIT_TYPES_WITH_ATLAS_ID = (UnitType.V3C_AD, *VIDEO_UNIT_TYPES)
DECODED_UNIT_TYPES = (UnitType.V3C_VPS, *ATLAS_UNIT_TYPES, *VIDEO_UNIT_TYPES)


class NalUnitType(IntEnum):
    NAL_TRAIL_N = 0
    NAL_TRAIL_R = 1
    NAL_TSA_N = 2
    NAL_TSA_R = 3
    NAL_STSA_N = 4
    NAL_STSA_R = 5
    NAL_RADL_N = 6
    NAL_RADL_R = 7
    NAL_RASL_N = 8
    NAL_RASL_R = 9
    NAL_SKIP_N = 10
    NAL_SKIP_R = 11
    NAL_BLA_W_LP = 16
    NAL_BLA_W_RADL = 17
    NAL_BLA_N_LP = 18
    NAL_GBLA_W_LP = 19
    NAL_GBLA_W_RADL = 20
    NAL_GBLA_N_LP = 21
    NAL_IDR_W_RADL = 22
    NAL_IDR_N_LP = 23
    NAL_GIDR_W_RADL = 24
    NAL_GIDR_N_LP = 25
    NAL_CRA = 26
    NAL_GCRA = 27
    NAL_ASPS = 36
    NAL_AFPS = 37
    NAL_AUD = 38
    NAL_V3C_AUD = 39
    NAL_EOS = 40
    NAL_EOB = 41
    NAL_FD = 42
    NAL_PREFIX_NSEI = 43
    NAL_SUFFIX_NSEI = 44
    NAL_PREFIX_ESEI = 45
    NAL_SUFFIX_ESEI = 46
    NAL_AAPS = 47
    NAL_CASPS = 48
    NAL_CAF_IDR = 49
    NAL_CAF_TRIAL = 50


IRAP_NAL_UNIT_TYPES = range(NalUnitType.NAL_BLA_W_LP, 30)
TILE_NAL_UNIT_TYPES = frozenset(t for t in NalUnitType if t < NalUnitType.NAL_ASPS)
PREFIX_SEI_NAL_UNIT_TYPES = (NalUnitType.NAL_PREFIX_NSEI, NalUnitType.NAL_PREFIX_ESEI)
SUFFIX_SEI_NAL_UNIT_TYPES = (NalUnitType.NAL_SUFFIX_NSEI, NalUnitType.NAL_SUFFIX_ESEI)
SEI_NAL_UNIT_TYPES = PREFIX_SEI_NAL_UNIT_TYPES + SUFFIX_SEI_NAL_UNIT_TYPES
CAF_NAL_UNIT_TYPES = (NalUnitType.NAL_CAF_IDR, NalUnitType.NAL_CAF_TRIAL)


class CodecGroup(IntEnum):
    AVC_PROGRESSIVE_HIGH = 0
    HEVC_MAIN10 = 1
    HEVC444 = 2
    VVC_MAIN10 = 3
    HEVC_MAIN = 4
    MP4RA = 127


class Toolset(IntEnum):
    VPCC_BASIC = 0
    VPCC_EXTENDED = 1
    MIV_MAIN = 64
    MIV_EXTENDED = 65
    MIV_GEOMETRY_ABSENT = 66
    VDMC_0 = 128
    VDMC_1 = 129


VPCC_TOOLSETS = (Toolset.VPCC_BASIC, Toolset.VPCC_EXTENDED)
MIV_TOOLSETS = (Toolset.MIV_MAIN, Toolset.MIV_EXTENDED, Toolset.MIV_GEOMETRY_ABSENT)
VDMC_TOOLSETS = (Toolset.VDMC_0, Toolset.VDMC_1)


class Reconstruction(IntEnum):
    REC0 = 0
    REC1 = 1
    REC2 = 2
    UNCONSTRAINED = 255


class MaxDecodes(IntEnum):
    MAX_1 = 0
    MAX_2 = 1
    MAX_3 = 2
    MAX_4 = 3
    MAX_6 = 4
    MAX_12 = 5
    MAX_16 = 6
    MAX_24 = 7
    MAX_32 = 8
    UNCONSTRAINED = 15


class Level(IntEnum):
    LEVEL_1_0 = 30
    LEVEL_1_5 = 45
    LEVEL_2_0 = 60
    LEVEL_2_5 = 75
    LEVEL_3_0 = 90
    LEVEL_3_5 = 105
    LEVEL_4_0 = 120
    LEVEL_4_5 = 135
    LEVEL_8_5 = 255


class AttributeType(IntEnum):
    ATTR_TEXTURE = 0
    ATTR_MATERIAL_ID = 1
    ATTR_TRANSPARENCY = 2
    ATTR_REFLECTANCE = 3
    ATTR_NORMAL = 4
    ATTR_UNSPECIFIED = 15


class RegionType(IntEnum):
    """`pin_region_type_id_minus2`."""

    V3C_OVD = 0
    V3C_GVD = 1
    V3C_AVD = 2


class VpsExtensionType(IntEnum):
    VPS_EXT_UNSPECIFIED = 0
    VPS_EXT_PACKED = 1
    VPS_EXT_MIV = 2
    VPS_EXT_MIV_2 = 3
    VPS_EXT_VDMC = 4


class AtlasFrameType(IntEnum):
    I_TILES = 0
    P_AND_I_TILES = 1
    SKIP_P_AND_I_TILES = 2
    SKIP_TILES = 3


class TileType(IntEnum):
    P_TILE = 0
    I_TILE = 1
    SKIP_TILE = 2


class IntraPatchMode(IntEnum):
    I_INTRA = 0
    I_RAW = 1
    I_EOM = 2
    I_END = 14


class InterPatchMode(IntEnum):
    P_SKIP = 0
    P_MERGE = 1
    P_INTER = 2
    P_INTRA = 3
    P_RAW = 4
    P_EOM = 5
    P_END = 14


class PatchOrientation(IntEnum):
    FPO_NULL = 0
    FPO_SWAP = 1
    FPO_ROT90 = 2
    FPO_ROT180 = 3
    FPO_ROT270 = 4
    FPO_MIRROR = 5
    FPO_MROT90 = 6
    FPO_MROT180 = 7


class CameraType(IntEnum):
    EQUIRECTANGULAR = 0
    PERSPECTIVE = 1
    ORTHOGRAPHIC = 2


class QuantizationLaw(IntEnum):
    LINEAR_DISPARITY = 0
    PIECEWISE_LINEAR_DISPARITY = 2
    LINEAR_DEPTH = 4


_LABELS: dict[type[IntEnum], list[str]] = {
    CodecGroup: [
        "AVC Progressive High",
        "HEVC Main10",
        "HEVC444",
        "VVC Main10",
        "HEVC Main",
        "MP4RA",
    ],
    Toolset: [
        *("V-PCC Basic", "V-PCC Extended"),
        *("MIV Main", "MIV Extended", "MIV Geometry Absent"),
        *("V-DMC Toolset 0", "V-DMC Toolset 1"),
    ],
    Reconstruction: ["Rec0", "Rec1", "Rec2", "Rec Unconstrained"],
    MaxDecodes: [member.name.lower() for member in MaxDecodes],
    Level: [member.name[6:].replace("_", ".") for member in Level],
    AtlasFrameType: ["I_TILE", "P_TILE and I_TILE", "SKIP_TILE, P_TILE and I_TILE", "SKIP_TILE"],
    CameraType: [member.name.lower() for member in CameraType],
}


class _Labels(dict[int, str]):
    def __missing__(self, value: int) -> str:
        return f"[unknown:{value}]"


@cache
def labels(enum: type[IntEnum]) -> dict[int, str]:
    """What people call each value, such as `MIV Main`. For a reserved one, `get` gives None."""
    return _Labels(zip(enum, _LABELS.get(enum) or [member.name for member in enum], strict=True))
