"""Which tools each profile allows."""

from __future__ import annotations

import enum
from collections.abc import Collection
from typing import NamedTuple

from v3c import syntax
from v3c.syntax import AttributeType, CodecGroup, Level, MaxDecodes, Reconstruction, Toolset
from v3c.syntax import UnitType as U
from v3c.syntax.codes import labels
from v3c_conformance.recorder import Place
from v3c_conformance.rule import MIV, TMC2, TMIV_PARSER, V3C, Rule, error, unchecked
from v3c_conformance.rules.dialect import OUTDATED


class Profile(enum.StrEnum):
    BASIC = "V-PCC Basic"
    VPCC_EXTENDED = "V-PCC Extended"
    MAIN = "MIV Main"
    EXTENDED = "MIV Extended"
    RESTRICTED = "MIV Extended Restricted Geometry"
    ABSENT = "MIV Geometry Absent"


BASIC, VPCC_EXTENDED, MAIN, EXTENDED, RESTRICTED, ABSENT = Profile
ANY_VPCC = (BASIC, VPCC_EXTENDED)
ANY_MIV = (MAIN, EXTENDED, RESTRICTED, ABSENT)

_PROFILES: dict[int, Profile] = {
    Toolset.VPCC_BASIC: BASIC,
    Toolset.VPCC_EXTENDED: VPCC_EXTENDED,
    Toolset.MIV_MAIN: MAIN,
    Toolset.MIV_EXTENDED: EXTENDED,
    Toolset.MIV_GEOMETRY_ABSENT: ABSENT,
}
_MIV_TABLE, _VPCC_TABLE = f"{MIV} Table A-1", f"{V3C} Table H-3"
_ADVICE = "Leave the tool out, or signal a profile that has it."


def profile_of(vps: syntax.V3cParameterSet | None) -> Profile | None:
    """None if the toolset is unknown."""
    if vps is None:
        return None
    ptl = vps.profile_tier_level
    profile, ptc = _PROFILES.get(ptl.ptl_profile_toolset_idc), toolset_constraints(vps)
    is_restricted = profile is EXTENDED and ptc and ptc.ptc_restricted_geometry_flag
    return RESTRICTED if is_restricted else profile


def toolset_constraints(
    vps: syntax.V3cParameterSet,
) -> syntax.ProfileToolsetConstraintsInformation | None:
    return vps.profile_tier_level.profile_toolset_constraints_information


def describe_profile(vps: syntax.V3cParameterSet) -> str:
    ptl, profile = vps.profile_tier_level, profile_of(vps)
    group, level = ptl.ptl_profile_codec_group_idc, ptl.ptl_level_idc
    toolset = ptl.ptl_profile_toolset_idc
    return (
        f"{profile.value if profile else labels(Toolset).get(toolset, f'toolset {toolset}')}, "
        f"{labels(CodecGroup).get(group, f'codec group {group}')}, "
        f"level {labels(Level).get(level, f'code {level}')}"
    )


class Constraint(NamedTuple):
    """The values that each profile allows for something. A profile not listed allows all."""

    rule: Rule
    allowed: dict[Profile, Collection[int]]

    def check(self, place: Place, profile: Profile | None, value: int, subject: str = "") -> None:
        """`subject` names the value if it is not that of the element at `place`."""
        if profile not in self.allowed:
            return
        allowed = self.allowed[profile]
        if value in allowed:
            place.recorder.apply(self.rule)
            return
        expected = " or ".join(getattr(v, "name", str(v)) for v in allowed)
        message = f"{profile.value} {'does not allow' if value else 'needs'} {subject}"
        place.require(
            self.rule,
            False,
            f"{expected} in {profile.value}",
            found=int(value) if subject or not value else "",
            message=message if subject else "",
        )


def _constraint(
    name: str, statement: str, *rows: tuple[Collection[Profile], Collection[int]], source: str = ""
) -> Constraint:
    allowed = {profile: values for profiles, values in rows for profile in profiles}
    tables = {_MIV_TABLE if profile in ANY_MIV else _VPCC_TABLE: 0 for profile in allowed}
    rule = error(f"profile-{name}", statement, source or "; ".join(tables), _ADVICE)
    return Constraint(rule, allowed)


def _off(name: str, tool: str, profiles: Collection[Profile]) -> Constraint:
    names = ["MIV"] * (set(ANY_MIV) <= set(profiles)) + ["V-PCC"] * (set(ANY_VPCC) <= set(profiles))
    names += (p.value for p in profiles if p.value.split()[0] not in names)
    verb = "has" if len(names) == 1 else "have"
    return _constraint(name, f"{' and '.join(names)} {verb} no {tool}.", (profiles, [0]))


UNIT_TYPE = _constraint(
    "unit-type",
    "The stream has only the types of V3C unit that its profile allows.",
    (ANY_VPCC, [U.V3C_AD, U.V3C_OVD, U.V3C_GVD, U.V3C_AVD]),
    ([MAIN], [U.V3C_AD, U.V3C_GVD, U.V3C_AVD, U.V3C_CAD]),
    ([RESTRICTED, ABSENT], [U.V3C_AD, U.V3C_AVD, U.V3C_PVD, U.V3C_CAD]),
)
TEMPORAL_ID = _constraint(
    "temporal-id", "MIV has one temporal layer.", (ANY_MIV, [1]), source=f"{MIV} A.1"
)
RECONSTRUCTION = _constraint(
    "reconstruction",
    "MIV's reconstruction profile is unconstrained.",
    (ANY_MIV, [Reconstruction.UNCONSTRAINED]),
)
MIV_EXTENSION = _constraint(
    "miv-extension",
    "The VPS of a MIV stream has the MIV extension; no structure of a V-PCC stream has one.",
    (ANY_MIV, [1]),
    (ANY_VPCC, [0]),
)
PACKED_VIDEO = _off("packed-video", "packed video", (MAIN, *ANY_VPCC))
ATLAS_COUNT = _off("atlas-count", "second atlas", ANY_VPCC)
MAP_COUNT = _constraint(
    "map-count", "MIV has one map, and V-PCC Basic at most two.", (ANY_MIV, [0]), ([BASIC], [0, 1])
)
MAP_STREAMS = _constraint(
    "map-streams", "V-PCC Basic codes each map in a video of its own.", ([BASIC], [1]), source=TMC2
)
OCCUPANCY_VIDEO = _constraint(
    "occupancy-video",
    "V-PCC has occupancy video. Of MIV, only Extended without restricted geometry may have it.",
    (ANY_VPCC, [1]),
    ([MAIN, RESTRICTED, ABSENT], [0]),
)
GEOMETRY_VIDEO = _constraint(
    "geometry-video",
    "V-PCC and MIV Main have geometry video; Restricted Geometry and Geometry Absent have none.",
    ([*ANY_VPCC, MAIN], [1]),
    ([RESTRICTED, ABSENT], [0]),
)
MSB_ALIGNMENT = _off("msb-alignment", "geometry or attributes aligned to the top bit", ANY_MIV)
ATTRIBUTE_COUNT = _constraint(
    "attribute-count",
    "MIV has at most one attribute, MIV Extended at most two, and Restricted Geometry two.",
    ([MAIN, ABSENT], [0, 1]),
    ([EXTENDED], [0, 1, 2]),
    ([RESTRICTED], [2]),
)
ATTRIBUTE_TYPE = _constraint(
    "attribute-type",
    "A MIV attribute is texture or, in MIV Extended, transparency. Restricted Geometry has both.",
    ([MAIN, ABSENT], [AttributeType.ATTR_TEXTURE]),
    ([EXTENDED, RESTRICTED], [AttributeType.ATTR_TEXTURE, AttributeType.ATTR_TRANSPARENCY]),
)
THREE_CHANNELS = _constraint(
    "attribute-channels",
    "MIV's texture, and every attribute of V-PCC Basic, has three channels.",
    ([*ANY_MIV, BASIC], [2]),
)
ONE_CHANNEL = _constraint(
    "transparency-channels", "MIV's transparency has one channel.", ([EXTENDED, RESTRICTED], [0])
)
EMBEDDED_OCCUPANCY = _constraint(
    "embedded-occupancy",
    "MIV Main embeds occupancy in geometry; Restricted Geometry and Geometry Absent do not.",
    ([MAIN], [1]),
    ([RESTRICTED, ABSENT], [0]),
)
CONSTANT_DEPTH = _constraint(
    "constant-depth",
    "MIV Main has no patches of constant depth; MIV Extended needs them if it has no geometry.",
    ([MAIN], [0]),
    ([EXTENDED, RESTRICTED], [1]),
)
TILE_TYPE = _constraint(
    "tile-type", "MIV has only intra tiles.", (ANY_MIV, [syntax.TileType.I_TILE])
)
PATCH_MODE = _constraint(
    "patch-mode", "MIV has only intra patches.", (ANY_MIV, [syntax.IntraPatchMode.I_INTRA])
)
QUANTIZATION_LAW = _off("quantization-law", "depth quantization law but the linear one", ANY_MIV)

# By the element that switches the tool on.
ASPS_TOOLS = {
    "asps_max_dec_atlas_frame_buffering_minus1": _off("frame-buffer", "reference frames", ANY_MIV),
    "asps_long_term_ref_atlas_frames_flag": _off("long-term", "long-term references", ANY_MIV),
    "asps_use_eight_orientations_flag": _off("orientations", "turned or mirrored patches", [BASIC]),
    "asps_extended_projection_enabled_flag": _off("projections", "extended projection", [BASIC]),
    "asps_patch_precedence_order_flag": _off("precedence", "reversed patch precedence", ANY_MIV),
    "asps_pixel_deinterleaving_enabled_flag": _off("deinterleaving", "interleaved maps", ANY_MIV),
    "asps_raw_patch_enabled_flag": _off("raw-patches", "raw patches", ANY_MIV),
    "asps_eom_patch_enabled_flag": _off("eom-patches", "EOM patches", (*ANY_MIV, BASIC)),
    "asps_plr_enabled_flag": _off("plr", "point local reconstruction", (*ANY_MIV, BASIC)),
    "asps_vpcc_extension_present_flag": _off("vpcc-extension", "V-PCC extension", ANY_MIV),
}
AFPS_TOOLS = {
    "afps_lod_mode_enabled_flag": _off("lod", "level of detail per patch", ANY_MIV),
    "afps_raw_3d_offset_bit_count_explicit_mode_flag": _off(
        "raw-offsets", "explicit width of raw patch offsets", ANY_MIV
    ),
}

SECOND_EDITION = error(
    "profile-second-edition",
    "The profiles of the first edition have no second-edition MIV extensions.",
    f"{_MIV_TABLE}; {_VPCC_TABLE}",
    "Write the first edition's extensions only. The stream can still be decoded and rendered.",
    after=(OUTDATED,),
)
TIER = error("ptl-tier", "The tier is the main one.", "TMIV's checker", "Clear ptl_tier_flag.")
LEVEL_CODE = error(
    "ptl-level",
    "The level is one of 1.0 to 4.5, or 8.5.",
    f"{V3C} A.6.2, Table A-5",
    "Write 30 times the level number.",
)
MAX_DECODES_CODE = error(
    "ptl-max-decodes", "ptl_max_decodes_idc is not reserved.", TMIV_PARSER, "Write 0 to 8, or 15."
)
UNKNOWN = unchecked(
    "profile-unknown",
    "The codec group, toolset and reconstruction profile are known to TMIV or TMC2.",
    "The stream may follow a later edition. All that does not depend on the profile was checked.",
)


def check_first_edition(place: Place, profile: Profile | None, present: object, owner: str) -> None:
    if profile:
        place.require(
            SECOND_EDITION,
            not present,
            "no second-edition extension",
            message=f"the {owner} has a second-edition MIV extension, but {profile.value} is a "
            "profile of the first edition",
            cause="stock TMIV 19.1 always writes second-edition extensions",
        )


def check_profile_tier_level(place: Place, vps: syntax.V3cParameterSet) -> None:
    ptl, profile = vps.profile_tier_level, profile_of(vps)
    parts: list[tuple[str, type[enum.IntEnum]]] = [
        ("codec_group", CodecGroup),
        ("toolset", Toolset),
    ]
    if profile not in ANY_MIV:
        parts.append(("reconstruction", Reconstruction))
    for part, known in parts:
        value = getattr(ptl, name := f"ptl_profile_{part}_idc")
        (place / name).require(
            UNKNOWN,
            value in labels(known),
            ", ".join(f"{code} ({label})" for code, label in labels(known).items()),
            message=f"{name} is {value}, a profile that neither TMIV nor TMC2 knows",
        )
    if profile is None:
        return
    reconstruction = ptl.ptl_profile_reconstruction_idc
    RECONSTRUCTION.check(place / "ptl_profile_reconstruction_idc", profile, reconstruction)
    (place / "ptl_tier_flag").require(TIER, not ptl.ptl_tier_flag, 0)
    (place / "ptl_level_idc").require(
        LEVEL_CODE, ptl.ptl_level_idc in labels(Level), "30 to 135 in steps of 15, or 255"
    )
    (place / "ptl_max_decodes_idc").require(
        MAX_DECODES_CODE, ptl.ptl_max_decodes_idc in labels(MaxDecodes), "0 to 8, or 15"
    )
