import asyncio
import json
import math
from pathlib import Path

import pytest

from miv_experiment.plan import read_plan
from miv_experiment.qp_search import search_qps
from v3c import InputError
from v3c_tools import experiment

SEQUENCE = '[[sequence]]\npath = "flat é/sample.json"\n'
CONDITION = '[[condition]]\nname = "a"\n'


def read(text, encoding="utf-8"):
    Path("plan.toml").write_bytes(text.encode(encoding))
    return read_plan("plan.toml")


def test_views_take_patterns(folder):
    text = SEQUENCE + 'views = ["v[12]"]\n' + CONDITION + 'coded_views = ["v[!1]"]\n'
    assert read(text) == read(text.replace("v[12]", 'v1", "v2').replace("v[!1]", 'v0", "v2'))


def test_as_people_save_it(folder):
    text = 'rates = "3dof-natural"\n' + SEQUENCE + CONDITION + 'kind = "view-anchor"\n'
    other = text.replace("rates", "Rates").replace("view-anchor", "View_Anchor")
    other = other.replace("[[sequence", "\n[[SEQUENCE").replace("\n", "\r\n").replace("/", "\\\\")
    assert read(text) == read(other, "utf-16") == read(other, "utf-8-sig")


@pytest.mark.parametrize(
    ("top", "kind", "expected"),
    [
        ("", "miv", [3, 7, 11, 15, 19]),
        ("", "view-anchor", [8, 11, 14, 17, 20]),
        ("", "3dof-anchor", [7, 12, 17, 22, 27]),
        ("", "6dof-anchor", [34, 39, 42, 45, 48]),
        ("rates = { qps = [20, 37, 51] }", "6dof-anchor", [29, 43, 51]),
        ('rates = "6dof"', "miv", [34, 39, 42, 45, 48]),
        ("rates = { qps = [40, 30], geometry_qps = [9, 5] }", "miv", [5, 9]),
    ],
)
def test_geometry_qps(folder, top, kind, expected):
    (curve,) = read(f'{top}\n{SEQUENCE}{CONDITION}kind = "{kind}"').curves
    assert [curve.geometry_qp(*point) for point in enumerate(curve.rates.qps)] == expected


def test_frame_selections(folder):
    path = folder / "flat é/sample.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"Frames_number": 120}))

    def content(line):
        return read(f"{SEQUENCE}{line}\n{CONDITION}").curves[0].content

    assert content('synthesized_frames = "head-and-tail"').synthesized_frames == {
        *range(32),
        *range(88, 120),
    }
    assert content("synthesized_frames = [[2, 4], 9]").synthesized_frames == {2, 3, 4, 9}
    assert content('start = 5\nframes = "reduced"').frames == range(5, 22)


@pytest.mark.parametrize(
    ("top", "sequence", "condition", "message"),
    [
        ("version = 2", "", "", "reads 1"),
        ("metrix = []", "", "", "did you mean 'metrics'"),
        ('metrics = ["vmf"]', "", "", "did you mean 'vmaf'"),
        ('anchor = "b"', "", "", "not one of a"),
        ("rates = { qps = [22, 22] }", "", "", "twice"),
        ("rates = { bitrates = [5, 9] }", "", "", "in bit/s"),
        ('rates = { qps = [22], bitrates = ["5M"] }', "", "", "either qps or bitrates"),
        ("", "frames = 5", "", "sequence 1: 'frames' has 5, not a whole number from 1 to 4"),
        ("", 'views = ["v11"]', "", "did you mean 'v1'"),
        ("", "synthesized_frames = [[3, 1]]", "", "a range is"),
        ("", SEQUENCE, "", "'sample' twice"),
        ("", "", "settings = { blok_size = 8 }", "did you mean 'block_size'"),
        ("", "", "settings = { qp = 8 }", "set under rates"),
        ("", "", 'render = { inpaintr = "none" }', "did you mean 'inpainter'"),
        ("", "", 'kind = "3dof-anchor"\nsettings = { groups = 2 }', "no use for groups"),
        ("", "", 'kind = "6dof-anchor"\nsettings = { coder = "x265" }', "no use for coder"),
        ("", "", 'coded_views = "A2"', "needs 15 source cameras"),
        ("", "", 'streams = { other = ["a.bit"] }', "not one of sample"),
        ("", "", 'streams = ["a.bit"]\nrates = "miv"', "does not go with"),
    ],
)
def test_mistakes(folder, top, sequence, condition, message):
    with pytest.raises(InputError, match=message):
        read(f"{top}\n{SEQUENCE}{sequence}\n{CONDITION}{condition}\n")


def test_missing_extra_names_its_command(monkeypatch, capsys):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert experiment.main(["plan.toml"]) == 2
    assert 'pip install -e ".[experiment]"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("at_zero", "expected"),
    [(500e6, [18, 22, 26, 31, 35]), (9e9, [40, 44, 47, 49, 51]), (1e6, [1, 3, 5, 7, 9])],
)
def test_qp_search(at_zero, expected):
    async def bitrate_at(qp):
        return at_zero * math.exp(-0.13 * qp)

    assert asyncio.run(search_qps([50e6, 28e6, 16e6, 9e6, 5e6], bitrate_at, 51)) == expected
