import io
import random
import sys

import numpy as np
import pytest

import v3c
from tests import streams
from tests.tools.web.blocks import read_blocks
from v3c.dump.walk import DumpWalk
from v3c_conformance.summary import summarize
from v3c_tools import report
from v3c_tools.web.report import content, tree, units
from v3c_tools.web.report.pictures import choose_frames


@pytest.fixture
def blocks_of(tmp_path):
    def make(data, *options):
        (tmp_path / "s.bit").write_bytes(data)
        page = tmp_path / "s.html"
        assert report.main([str(tmp_path / "s.bit"), "-o", str(page), "-q", *options]) == 0
        return read_blocks(page)

    return make


def nodes_of(blocks):
    """Path to (offset, width, value)."""
    found, labels, offset, width = {}, [], 0, 0
    for number in np.frombuffer(blocks["nodes"], "<u4"):
        offset += width if blocks["rows"][number][0] < len(labels) else 0
        depth, gap, width, label, *_, value = blocks["rows"][number]
        labels[depth:], offset = [label], offset + gap
        found[".".join(labels)] = offset, width, value
    return found


def assert_true_to(data, blocks):
    nodes = nodes_of(blocks)
    for unit in v3c.read(data):
        for top in (e for part in (unit, *unit.nal_units) for e in part.elements()):
            for element in (e for e in top.walk() if e.width):
                assert nodes[element.path][:2] == (element.bit_offset, element.width)
                if isinstance(element.value, int):
                    assert nodes[element.path][2] == str(int(element.value))
    charted = {c["name"]: dict(c["frameBytes"]) for c in blocks["report"]["components"]}
    summary = summarize(DumpWalk(v3c.read(data)))
    assert {name: sum(sizes.values()) for name, sizes in charted.items()} == summary.component_bytes
    assert max(max(sizes) for sizes in charted.values()) == summary.frames - 1
    assert blocks["bytes"] == data
    return charted


def test_the_verifier_s_pass_serves_the_summary_unless_it_skips_units(blocks_of, monkeypatch):
    passes = []
    monkeypatch.setattr(content, "summarize", lambda *given: passes.append(1) or summarize(*given))
    stream = streams.units(3)
    assert len(blocks_of(v3c.to_bytes(stream), "--pictures", "0")["report"]["frames"]) == 3
    assert not passes

    vps = stream[0].payload  # The verifier does not know what the frames of this profile hold.
    vps.profile_tier_level.ptl_profile_toolset_idc, vps.vps_extension_present_flag = 100, False
    vps.vps_extension_count, vps.vps_extension_type, vps.vps_extension = 0, [], []
    assert len(blocks_of(v3c.to_bytes(stream), "--pictures", "0")["report"]["frames"]) == 3
    assert passes


def test_tree_bytes_and_bitrates_agree_with_the_stream(blocks_of):
    tiles = [streams.tile([streams.patch()]), streams.tile([streams.patch(1)], order_count=2)]
    data = v3c.to_bytes(streams.units(3, tiles) + streams.units(2))
    charted = assert_true_to(data, blocks_of(data))
    assert list(charted["atlas 0 atlas data"]) == [0, 2, 3]
    assert list(charted["atlas 0 geometry"]) == [0, 1, 2, 3, 4]
    assert [frame for frame, size in charted["parameter sets"].items() if size] == [0, 3]


@pytest.mark.parametrize(
    ("name", "layers"),
    [
        ("miv/frame_packing.bit", {"texture", "geometry", "occupancy"}),
        ("miv/mpi.bit", {"texture", "transparency"}),
        ("vpcc/inter_patches.bin", {"texture", "geometry", "occupancy"}),
    ],
)
def test_streams_by_others(blocks_of, shared, name, layers):
    data = (shared / "corpus" / name).read_bytes()
    blocks = blocks_of(data, "--pictures", "1")
    assert_true_to(data, blocks)
    assert set(blocks["pictures-0"]["0"]["layers"]) == layers


def test_frames_with_pictures(blocks_of):
    assert choose_frames(0, 300, 4) == [0, 99, 199, 299]
    assert (choose_frames(5, 9, 1), choose_frames(5, 9, 0)) == ([5], [])
    blocks = blocks_of(streams.stream(6), "--start", "2", "--frames", "3", "--pictures", "2")
    assert [name for name in blocks if name.startswith("pictures")] == ["pictures-2", "pictures-4"]
    assert blocks["pictures-4"]["0"]["layers"]["geometry"]["caption"].endswith(str(streams.luma(4)))
    assert blocks_of(streams.stream(), "--no-video")["report"]["pictureFrames"] == []


def test_video_is_shown_without_its_atlas_data(blocks_of):
    parts = streams.units()
    blocks = blocks_of(v3c.to_bytes(parts[:2] + parts[3:]))
    assert blocks["layouts"][0]["unread"]
    assert set(blocks["pictures-0"]["0"]["layers"]) == {"geometry", "texture"}


def test_a_large_file_keeps_its_metadata_bytes(blocks_of, monkeypatch):
    monkeypatch.setattr(units, "WHOLE_FILE_BYTES", 0)
    data = streams.stream()
    blocks = blocks_of(data)
    spans = blocks["report"]["spans"]
    assert blocks["bytes"] == b"".join(data[start:end] for start, end in spans) != data
    assert spans[0][0] == 0 and 8 * spans[0][1] > nodes_of(blocks)["unit[3].payload"][0]


def test_the_tree_says_where_it_stops(blocks_of, monkeypatch):
    monkeypatch.setattr(tree, "MAX_NODES", 20)
    blocks = blocks_of(streams.stream())
    assert blocks["report"]["firstWithoutElements"] == "unit[1]"
    assert "unit[2].nal[2]" in nodes_of(blocks)


def test_damaged_streams_still_get_a_page(blocks_of):
    data, draw = streams.stream(), random.Random(1)
    metadata = list(v3c.read(data))[3].origin.byte_offset + 100
    for _ in range(25):
        damaged = bytearray(data[: draw.choice([len(data), draw.randrange(60, len(data))])])
        damaged[draw.randrange(9, min(metadata, len(damaged)))] ^= 1 << draw.randrange(8)
        blocks = blocks_of(bytes(damaged), "--pictures", "1")
        assert blocks["bytes"] == damaged
        assert all(
            start + width <= 8 * len(damaged) for start, width, _ in nodes_of(blocks).values()
        )


def test_the_page_does_not_name_the_folder(blocks_of, tmp_path):
    assert tmp_path.name not in str(blocks_of(streams.stream()[:-9]))


def test_command_line(tmp_path, monkeypatch, capsysbinary):
    monkeypatch.chdir(tmp_path)
    data = streams.stream()
    (tmp_path / "é s.bit").write_bytes(data)
    (tmp_path / "text.bit").write_text("This is no stream at all.")
    assert report.main(["é s.bit"]) == 0
    assert read_blocks(tmp_path / "é s.html")["report"]["name"] == "é s.bit"
    assert report.main(["é s.bit", "-o", "é s.bit"]) == 2
    assert report.main(["é s.bit", "--start", "2", "-o", "x.html"]) == 2
    assert report.main(["none.bit"]) == 2
    assert report.main(["text.bit"]) == 1
    assert b"text.bit: not a V3C stream" in capsysbinary.readouterr().err
    assert len(list(tmp_path.iterdir())) == 3
    assert (tmp_path / "é s.bit").read_bytes() == data
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert report.main(["-", "-o", "-"]) == 0
    assert capsysbinary.readouterr().out.startswith(b"<!DOCTYPE html>")
