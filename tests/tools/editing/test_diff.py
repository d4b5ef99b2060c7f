import json
from pathlib import Path

import pytest

import v3c
from tests import streams
from v3c import syntax
from v3c_tools import dump


@pytest.fixture
def diff(capfd):
    def diff(other, *options, code=1):
        Path("a.bit").write_bytes(streams.stream())
        Path("b.bit").write_bytes(other if isinstance(other, bytes) else v3c.to_bytes(other))
        assert dump.main(["a.bit", "--diff", "b.bit", *options]) == code
        return capfd.readouterr()

    return diff


def test_equal_streams_print_no_data(diff):
    assert diff(streams.units(), code=0).out == ""


def test_elements_are_listed_by_path(diff):
    other = streams.units(vps_frame_width=[130])
    other[2].nal_units[2] = streams.tile([streams.patch(), streams.patch(1, 0, 3, 1, view=1)])
    patch = "unit[2].nal[2].atlas_tile_data_unit.patch_information_data[1].patch_data_unit"
    assert diff(other).out.splitlines() == [
        "unit[0].vps_frame_width[0]: 128 -> 130",
        f"{patch}.pdu_2d_pos_x: 2 -> 1",
    ]
    assert diff(other, "--only", "vps").out.count("\n") == 1
    assert diff(other, "--only", "asps_frame_width", code=0).out == ""
    assert json.loads(diff(other, "--format", "json").out)["differences"][0]["other_value"] == "130"


def test_an_inserted_unit_does_not_shift_the_rest(diff):
    sei = streams.sei(syntax.GeometryUpscalingParameters())
    lines = diff(streams.units(common=[sei, streams.views()])).out.splitlines()
    assert lines[0].startswith("unit[1].ssvu_v3c_unit_size: ")
    assert lines[1:] == ["unit[1].nal[1]: (absent) -> NAL_PREFIX_NSEI, 9 bytes"]


def test_order_and_missing_units(diff):
    vps, common, atlas, geometry, _ = streams.units()
    lines = diff([vps, common, geometry, atlas]).out.splitlines()
    assert len(lines) == 2 and "the order differs" in lines[0]
    assert lines[1].startswith("unit[4]: atlas 0 attribute0") and lines[1].endswith("(absent)")


def test_every_flipped_bit_is_found(diff):
    stream = streams.stream()
    for bit in range(3, 8 * len(stream), 97):
        flipped = int.from_bytes(stream) ^ 1 << 8 * len(stream) - 1 - bit
        assert diff(flipped.to_bytes(len(stream))).out, bit


def test_payloads_give_their_first_differing_byte(diff):
    other = streams.units()
    data = other[4].payload.read()
    other[4].payload = v3c.Payload(data[:9] + b"\xaa" + data[10:])
    size = f"{len(data)} bytes"
    assert diff(other).out == f"unit[4].payload: {size} -> {size}  # they differ from byte 9\n"


def test_a_broken_stream_is_compared_as_far_as_it_goes(diff):
    printed = diff(streams.stream()[:-5])
    assert "unit[4].payload" in printed.out and "b.bit: unit[4]" in printed.err
