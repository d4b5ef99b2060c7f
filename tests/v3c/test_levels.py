import pytest

from v3c import levels
from v3c.syntax.codes import Level, MaxDecodes


@pytest.mark.parametrize(
    ("needs", "level"),
    [
        ({}, Level.LEVEL_1_0),
        ({"atlas_size": 2_228_224}, Level.LEVEL_1_0),
        ({"atlas_size": 2_228_225}, Level.LEVEL_2_0),
        ({"patches": 2_049, "attributes": 1}, Level.LEVEL_1_5),
        ({"sample_rate": 1_069_547_520, "picture_size": 8_912_896}, Level.LEVEL_2_5),
        ({"tiles": 501}, Level.LEVEL_4_0),
        ({"maps": 17}, None),
    ],
)
def test_lowest_level(needs, level):
    assert levels.lowest_level(**needs) is level


def test_limits_never_fall_with_the_level():
    for row in levels.LIMITS.values():
        assert list(row) == sorted(row)


def test_unlimited_and_reserved_levels_have_no_limit():
    assert levels.level_limit(Level.LEVEL_8_5, "patches") is None
    assert levels.level_limit(31, "patches") is None


def test_decoder_counts():
    assert levels.max_decodes_idc(4) is MaxDecodes.MAX_4
    assert levels.max_decodes_idc(5) is MaxDecodes.MAX_6
    assert levels.max_decodes_idc(33) is MaxDecodes.UNCONSTRAINED
    assert levels.decoder_limit(MaxDecodes.MAX_12) == 12
    assert levels.decoder_limit(MaxDecodes.UNCONSTRAINED) is None
