"""Agreement with the streams and traces of the reference software."""

import lzma
import re

import pytest

import v3c


def test_parse_then_write_gives_the_same_bytes(shared):
    paths = [p for p in shared.glob("corpus/*/*.bi[tn]") if p.stem != "draft_2020"]
    assert len(paths) >= 27
    for path in paths:
        units = list(v3c.read(path))
        for unit in units:
            assert unit.payload is not None
            assert all(isinstance(nal_unit.rbsp, v3c.Structure) for nal_unit in unit.nal_units)
        assert v3c.to_bytes(units) == path.read_bytes(), path


def traced_values(trace):
    """For each unit and NAL unit in turn, the values that TMC2 read, by the bit where each ends."""
    payloads = []
    for line in trace.splitlines():
        if re.search(r": (v3cUnitHeader|nalUnitHeader) *$", line):
            payloads.append({})
        found = re.match(r"\[ *(\d+) - *(\d)\]: +Cod(?:U\[ *(\d+)\]|e[US]vlc): +(-?\d+)", line)
        if found and payloads and found[3] != "0":
            end = 8 * int(found[1]) + int(found[2])
            # A signed code is traced twice: as unsigned, and then with its sign.
            payloads[-1][end] = (int(found[3] or 0), int(found[4]))
    return payloads


@pytest.mark.parametrize("name", ["one_frame", "five_frames", "inter_patches"])
def test_values_agree_with_the_trace_of_tmc2(shared, name):
    folder = shared / "corpus/vpcc"
    traces = traced_values(lzma.decompress((folder / f"{name}.trace.xz").read_bytes()).decode())
    units = [u for unit in v3c.read(folder / f"{name}.bin") for u in (unit, *unit.nal_units)]
    compared = 0
    for unit, trace in zip(units, traces, strict=True):
        for element in (e for top in unit.elements()[1:] for e in top.walk()):
            if isinstance(element.value, int) and element.width:
                end = element.bit_offset + element.width - 8 * unit.origin.byte_offset
                # TMC2 reads some neighbours, which later editions split up, as one value.
                last = min(bit for bit in trace if bit >= end)
                width, value = trace[last]
                if width:
                    assert last - width <= end - element.width, element
                    value = value >> (last - end) & ((1 << element.width) - 1)
                assert (element.value, bool(width) or last == end) == (value, True), element
                compared += 1
    assert compared > 300


def test_a_draft_stream_is_called_one(shared):
    first = next(iter(v3c.read(shared / "corpus/vpcc/draft_2020.bin")))
    with pytest.raises(v3c.BitstreamError, match=r"unit\[0\]\.\w+.* at byte \d+.*pre-standard"):
        _ = first.payload
