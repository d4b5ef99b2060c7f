import json

import pytest
from hypothesis import given, settings

import v3c
import v3c.dump
from tests import streams
from tests.v3c import random_streams
from v3c import syntax
from v3c_conformance.testgen.draft import Draft
from v3c_tools import build, dump

FORMATS = ["json", "xml"]


def dumped(folder, data, name="json", options=("--payloads",), code=0):
    (folder / "in.bit").write_bytes(data)
    assert dump.main([str(folder / "in.bit"), "-o", str(folder / f"in.{name}"), *options]) == code
    return folder / f"in.{name}"


def built(path, *options):
    output = path.with_name("out.bit")
    assert build.main([str(path), "-o", str(output), *options]) == 0
    return output.read_bytes()


def refusal(path, capsys):
    assert build.main([str(path), "-o", str(path.with_name("out.bit"))]) == 1
    assert not path.with_name("out.bit").exists()
    return capsys.readouterr().err


@pytest.mark.parametrize("name", FORMATS)
def test_the_corpus_survives(shared, tmp_path, name):
    paths = [p for p in shared.glob("corpus/*/*.bi[tn]") if p.stem != "draft_2020"]
    assert len(paths) >= 27
    for path in paths:
        assert built(dumped(tmp_path, path.read_bytes(), name)) == path.read_bytes(), path


@pytest.mark.filterwarnings("error", "ignore:.*but also fits")
@settings(max_examples=25)
@given(data=random_streams.streams())
def test_random_streams_survive(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("random")
    for name, options in [("json", []), ("xml", []), ("json", ["--bits"]), ("xml", ["--bits"])]:
        assert built(dumped(folder, data, name, options)) == data
    assert dump.main([str(folder / "in.bit"), "-o", str(folder / "in.hls")]) == 0


@pytest.mark.parametrize("name", FORMATS)
def test_oddities_and_broken_units_survive(tmp_path, name):
    units = streams.units(vps_extensions_length_excess=-1, byte_alignment="")
    mapping = syntax.ComponentCodecMapping(ccm_codec_4cc=["</x>\x01 \udcff"])
    units[1].nal_units.insert(0, streams.sei(mapping))
    units[2].nal_units.extend([v3c.NalUnit(60, b"odd"), v3c.NalUnit(36, b"\0")])
    units[2].payload.remainder = b"\xff"
    data = v3c.to_bytes([*units, v3c.Unit(30, v3c.Payload(b"new")), v3c.Unit(3, v3c.Payload())])
    assert built(dumped(tmp_path, data, name, code=1)) == data


def test_an_edit_changes_the_stream_and_its_lengths(tmp_path):
    path = dumped(tmp_path, streams.stream())
    document = json.loads(path.read_text())
    document["unit"][2]["nal"][0]["asps_frame_width"] = 60000
    del document["unit"][3]
    path.write_text(json.dumps(document))
    units = list(v3c.read(built(path)))
    assert units[2].nal_units[0].rbsp.asps_frame_width == 60000
    assert [unit.header.vuh_unit_type for unit in units] == [0, 6, 1, 4]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_dump_as_windows_saves_it(tmp_path, name, encoding):
    path = dumped(tmp_path, streams.stream(), name)
    text = "\n" + path.read_text().replace("asps_", "ASPS_").replace("\n", "\r\n\r\n")
    path.write_bytes(text.encode(encoding))
    assert built(path) == streams.stream()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("json", '_idc": 105', '_idc": 999', "unit[0].profile_tier_level.ptl_level_idc: 999 does"),
        ("json", '_idc": 105', '_idc": "high"', "ptl_level_idc: expected a whole number"),
        ("json", '_idc": 105', '_idc": 1.5', "ptl_level_idc: expected a whole number"),
        ("json", "asps_frame_width", "asps_frame_widht", "did you mean 'asps_frame_width'"),
        ("json", "asps_frame_width", "asps_frame_height", "'asps_frame_height' is given twice"),
        ("json", '"vps_atlas_id": [0]', '"vps_atlas_id": 0', "vps_atlas_id: expected a list"),
        ("json", '"version": 2', '"version": 3', "reads dumps of versions 1 to 2, not 3"),
        ("json", '"version": 2,', '"version": 2', "line 4, column 3: not valid JSON"),
        ("json", '"payload_base64"', '"@ignored"', "dump with --payloads"),
        ("xml", ">105<", ">-1<", "ptl_level_idc: -1 does not fit"),
        ("xml", ">0.25<", ">0,25<", "write decimals with a point"),
        ("xml", 'index="0"', 'index="9999999999"', "index is out of range"),
        ("xml", "</unit>", "</units>", "not valid XML"),
        ("xml", "<v3c-dump", '<!DOCTYPE a [<!ENTITY e "x">]><v3c-dump', "no DOCTYPE or entities"),
    ],
)
def test_mistakes_are_named(tmp_path, capsys, name, old, new, message):
    path = dumped(tmp_path, streams.stream(), name)
    path.write_text(path.read_text().replace(old, new, 1))
    error = refusal(path, capsys)
    assert f"in.{name}: " in error
    assert message in error


def test_a_partial_dump_is_refused(tmp_path, capsys):
    path = dumped(tmp_path, streams.stream(), options=["--only", "vps"])
    assert "without --only" in refusal(path, capsys)


def test_an_element_whose_condition_does_not_hold_gets_a_warning(tmp_path, capsys):
    path = dumped(tmp_path, streams.stream())
    flag = '"asps_extended_projection_enabled_flag": '
    path.write_text(path.read_text().replace(flag + "1", flag + "0"))
    built(path)
    assert "absent: unit[2].nal[0].asps_max_number_projections_minus1" in capsys.readouterr().err


def test_video_can_come_from_the_stream_that_was_dumped(tmp_path):
    path = dumped(tmp_path, streams.stream(), options=[])
    assert built(path, "--video-from", str(tmp_path / "in.bit")) == streams.stream()


@pytest.mark.parametrize("name", ["out.bit", "out.MP4"])
def test_a_sample_stream_under_the_name_of_a_container_draws_a_warning(name, tmp_path, capsys):
    (tmp_path / "in.json").write_text(v3c.dump.to_text(bytes(Draft()), "json", payloads=True))
    assert build.main([str(tmp_path / "in.json"), "-o", str(tmp_path / name)]) == 0
    assert ("v3c-edit package" in capsys.readouterr().err) == (name == "out.MP4")
