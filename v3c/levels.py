"""The limits of each V3C level, and the meaning of `ptl_max_decodes_idc`.

The figures are those of Tables A-5 to A-7 of ISO/IEC 23090-5 as TMIV and TMC2 hold them.
"""

from __future__ import annotations

from functools import cache

from v3c.syntax.codes import Level, MaxDecodes

__all__ = ["LIMITS", "decoder_limit", "level_limit", "lowest_level", "max_decodes_idc"]

_LIMITED_LEVELS = tuple(level for level in Level if level is not Level.LEVEL_8_5)

# One column per level: 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5. A row of six comes from TMC2 alone,
# which stops at level 3.5.
# fmt: off
LIMITS: dict[str, tuple[int, ...]] = {
    # Table A-5, per atlas: LevelMapCount, MaxNumAttributeCount, MaxNumAttributeDims
    "maps": (2, 2, 4, 4, 8, 8, 16, 16),
    "attributes": (1, 3, 4, 8, 16, 24, 32, 48),
    "attribute_dimensions": (3, 3, 3, 4, 5, 6),
    # Table A-5, for V-PCC: MaxNum{Proj,Raw,Eom}Points, and the same per second
    "points": (1_000_000, 2_000_000, 4_000_000, 8_000_000, 16_000_000, 32_000_000),
    "raw_points": (50_000, 100_000, 200_000, 400_000, 800_000, 1_600_000),
    "eom_points": (50_000, 100_000, 200_000, 400_000, 800_000, 1_600_000),
    "point_rate": (30_000_000, 60_000_000, 120_000_000, 240_000_000, 480_000_000, 960_000_000),
    "raw_point_rate": (1_500_000, 3_000_000, 6_000_000, 12_000_000, 24_000_000, 48_000_000),
    "eom_point_rate": (1_500_000, 3_000_000, 6_000_000, 12_000_000, 24_000_000, 48_000_000),
    # Table A-6, per atlas frame: MaxAtlasSize, MaxNumTiles, MaxNum{Proj,Raw,Eom}Patches
    "atlas_size": (2_228_224, 2_228_224, 8_912_896, 8_912_896,
                   35_651_584, 35_651_584, 134_217_728, 134_217_728),
    "tiles": (50, 50, 200, 200, 500, 500),
    "patches": (2_048, 4_096, 16_384, 32_384, 65_536, 65_536, 262_140, 262_140),
    "raw_patches": (32, 64, 128, 128, 512, 512),
    "eom_patches": (32, 32, 64, 64, 128, 512),
    # Table A-6, over all atlases: Max{Proj,Raw,Eom}PatchesPerSec
    "patch_rate": (65_536, 131_072, 524_288, 1_036_288,
                   2_097_152, 4_194_304, 8_388_608, 16_777_216),
    "raw_patch_rate": (1_024, 2_048, 4_096, 4_096, 16_384, 32_768),
    "eom_patch_rate": (1_024, 1_024, 2_048, 2_048, 4_096, 32_768),
    # Table A-7, in luma samples: MaxPictureSize per video, MaxAggregateLumaSr over all videos
    "picture_size": (2_228_224, 2_228_224, 8_912_896, 8_912_896,
                     35_651_584, 35_651_584, 142_606_336, 142_606_336),
    "sample_rate": (133_693_440, 267_386_880, 534_773_760, 1_069_547_520,
                    2_139_095_040, 4_278_190_080, 8_556_380_160, 17_112_760_320),
}
# fmt: on

_DECODERS = {
    code: int(code.name.removeprefix("MAX_"))
    for code in MaxDecodes
    if code is not MaxDecodes.UNCONSTRAINED
}


@cache
def level_limit(level: int, quantity: str) -> int | None:
    """The most of a quantity in `LIMITS` that a `ptl_level_idc` allows; None if none is known."""
    return dict[int, int](zip(_LIMITED_LEVELS, LIMITS[quantity], strict=False)).get(level)


def lowest_level(**needs: float) -> Level | None:
    """The lowest level that allows so much of each quantity in `LIMITS`; None if none does.

    Level 8.5 has no limits but is only for streams of one frame, so it is never the answer.

    >>> lowest_level(atlas_size=1920 * 4640, patches=300, sample_rate=1920 * 4640 * 30).name
    'LEVEL_2_0'
    """
    for level in _LIMITED_LEVELS:
        limits = ((level_limit(level, quantity), need) for quantity, need in needs.items())
        if all(limit is None or need <= limit for limit, need in limits):
            return level
    return None


def decoder_limit(idc: int) -> int | None:
    """The video decoders that a `ptl_max_decodes_idc` allows; None if unconstrained or reserved."""
    return dict[int, int](_DECODERS.items()).get(idc)


def max_decodes_idc(decoders: int) -> MaxDecodes:
    """The tightest `ptl_max_decodes_idc` for so many video sub-bitstreams."""
    fitting = (code for code, limit in _DECODERS.items() if decoders <= limit)
    return next(fitting, MaxDecodes.UNCONSTRAINED)
