"""The levels of the video codecs: limits on picture size and sample rate."""

from __future__ import annotations

from typing import NamedTuple

from v3c_codec.nal import Codec


class Level(NamedTuple):
    """One level. Sizes count luma samples; rates count them per second."""

    name: str
    max_picture_size: int
    max_sample_rate: int

    def allows(self, width: int, height: int, frame_rate: float) -> bool:
        """Whether such video fits, including the limit on the longer side."""
        return (
            width * height <= self.max_picture_size
            and max(width, height) ** 2 <= 8 * self.max_picture_size
            and width * height * frame_rate <= self.max_sample_rate
        )


_HEVC_AND_VVC = (
    Level("1", 36_864, 552_960),
    Level("2", 122_880, 3_686_400),
    Level("2.1", 245_760, 7_372_800),
    Level("3", 552_960, 16_588_800),
    Level("3.1", 983_040, 33_177_600),
    Level("4", 2_228_224, 66_846_720),
    Level("4.1", 2_228_224, 133_693_440),
    Level("5", 8_912_896, 267_386_880),
    Level("5.1", 8_912_896, 534_773_760),
    Level("5.2", 8_912_896, 1_069_547_520),
    Level("6", 35_651_584, 1_069_547_520),
    Level("6.1", 35_651_584, 2_139_095_040),
    Level("6.2", 35_651_584, 4_278_190_080),
)

# AVC counts macroblocks of 256 samples.
_AVC = tuple(
    Level(name, 256 * size, 256 * rate)
    for name, size, rate in (
        ("1", 99, 1_485),
        ("1.1", 396, 3_000),
        ("1.2", 396, 6_000),
        ("1.3", 396, 11_880),
        ("2", 396, 11_880),
        ("2.1", 792, 19_800),
        ("2.2", 1_620, 20_250),
        ("3", 1_620, 40_500),
        ("3.1", 3_600, 108_000),
        ("3.2", 5_120, 216_000),
        ("4", 8_192, 245_760),
        ("4.1", 8_192, 245_760),
        ("4.2", 8_704, 522_240),
        ("5", 22_080, 589_824),
        ("5.1", 36_864, 983_040),
        ("5.2", 36_864, 2_073_600),
        ("6", 139_264, 4_177_920),
        ("6.1", 139_264, 8_355_840),
        ("6.2", 139_264, 16_711_680),
    )
)

LEVELS: dict[Codec, tuple[Level, ...]] = {
    Codec.AVC: _AVC,
    Codec.HEVC: _HEVC_AND_VVC,
    Codec.VVC: _HEVC_AND_VVC,
}


def lowest_level(codec: Codec, width: int, height: int, frame_rate: float) -> Level | None:
    """The lowest level whose size and sample rate limits hold such video, if any does."""
    return next((x for x in LEVELS[codec] if x.allows(width, height, frame_rate)), None)
