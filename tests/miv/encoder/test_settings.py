from dataclasses import fields
from pathlib import Path

import pytest

from miv.encoder import Settings
from v3c import InputError


def test_a_table_is_read_as_people_type_it():
    table = {"version": 1, "Max-Atlases": 4, "bitrate": "2.5M", "views": "v0, v2", "coder": "X264"}
    expected = Settings(max_atlases=4, bitrate=2.5e6, views=("v0", "v2"), coder="x264")
    assert Settings.from_table(table) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"intra_priod": 8}, "'intra_priod' is not a setting; did you mean 'intra_period'"),
        ({"pruner": "grpah"}, "did you mean 'graph'"),
        ({"qp": True}, "qp is True; it must be a whole number"),
        ({"qp": 27.5}, "whole number"),
        ({"qp": 52}, "outside x265's range"),
        ({"qp": 1, "QP": 2}, "qp is given twice"),
        ({"rotation": "no"}, "true or false"),
        ({"block_size": 12}, "not one of 8, 16"),
        ({"max_block_error": float("nan")}, "it must be 0 to 1"),
        ({"bitrate": float("inf")}, "1 or more"),
        ({"bitrate": "fast"}, "not a number such as"),
        ({"bitrate": 1e6, "coder": "none"}, "needs a video coder"),
        ({"views": ["v0", "v0"]}, "'v0' is listed twice"),
        ({"views": [0]}, "list of camera names"),
        ({"geometry": False, "entities": True}, "entities needs geometry"),
        ({"coder": "x264", "bit_depth": 10}, "8 bits"),
        ({"version": 2}, "this program reads 1"),
    ],
)
def test_a_bad_table_names_its_file_and_the_cause(table, message):
    with pytest.raises(InputError, match=f"^mine.toml: .*{message}"):
        Settings.from_table(table, "mine.toml")


def test_geometry_qp_follows_unless_given():
    assert [Settings().geometry_qp_for(qp) for qp in (10, 22, 27, 42)] == [1, 3, 7, 19]
    assert Settings(geometry_qp=0).geometry_qp_for(42) == 0


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[3] / "docs" / "encoding.md").read_text(encoding="utf-8")
    assert [item.name for item in fields(Settings) if f"`{item.name}`" not in manual] == []
