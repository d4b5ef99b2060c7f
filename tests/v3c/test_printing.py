"""Reading and printing in one pass, on every table, against what the tracer reads."""

import io
from collections import Counter

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import v3c
from tests import streams
from tests.v3c import random_streams
from tests.v3c.test_engine import Listing
from v3c.dump import json_format, text, xml_format
from v3c.dump.walk import DumpWalk
from v3c.engine.reading import Coded


class CodedOnly(Listing):
    def line_text(self, line, text):
        return None if line.descriptor == "inferred" else super().line_text(line, text)


def listing(elements, place):
    """The element that the tracer adds for a wrong length is no line of a table."""
    texts = (
        f"{place}{e.name}={e.value!r} " if e.descriptor else listing(e.children, place + ">")
        for e in elements
        if e.name != "vps_extensions_length_excess"
    )
    return f"({''.join(texts)})"


def intact_and_flipped(pairs, random):
    for _, intact in pairs:
        data = bytearray(intact.data or b"\0")
        data[random.randrange(len(data))] ^= 1 << random.randrange(8)
        yield from (intact, intact._replace(data=bytes(data)))


def test_the_text_or_the_error_is_the_tracers():
    texts, errors = [], []

    @settings(max_examples=80, phases=[Phase.generate])
    @given(random_streams.structures(), st.randoms(use_true_random=True))
    def compare(pairs, random):
        for coded in intact_and_flipped(pairs, random):
            parsed, elements = coded.trace()
            printed = coded.text(CodedOnly.function(coded.structure, False), "")
            assert str(printed) == str(parsed.error or listing(elements, ""))
            (errors if parsed.error else texts).append(printed)

    compare()
    assert errors
    for name in ("pdu_texture_offset", "ipdu_patch_index", "epdu_points", "plrd_present_flag"):
        assert any(name in text for text in texts)


@pytest.mark.parametrize(
    "layout",
    [
        text._Lines(2),
        text._Lines(2, bits=True, paths=True),
        json_format._Members(3),
        json_format._PlacedMembers(3, bits=True),
        xml_format._Nodes(1, bits=True),
    ],
)
def test_a_layout_is_quick_exactly_where_nothing_is_wrong_and_says_the_same(layout):
    outcomes = Counter()

    @settings(max_examples=25, phases=[Phase.generate])
    @given(random_streams.structures(), st.randoms(use_true_random=True))
    def compare(pairs, random):
        for coded in intact_and_flipped(pairs, random):
            parsed, elements = coded.trace()
            outcome = "error" if parsed.error else "violation" if parsed.violations else "regular"
            pieces = layout.pieces_if_regular(coded)
            assert (pieces is not None) == (outcome == "regular")
            assert pieces is None or layout.text(pieces) == layout.text(layout.pieces(elements))
            outcomes[outcome] += 1

    compare()
    assert len(outcomes) == 3


@pytest.fixture(scope="module")
def dozen_patches():
    return v3c.to_bytes(streams.units(1, [streams.tile([streams.patch(x) for x in range(12)])]))


def dump_and_match(data, format, **options):
    found = v3c.dump.write(file := io.BytesIO(), data, format, **options)
    return file.getvalue(), found


@pytest.mark.parametrize(("format", "bits"), [("text", False), ("json", False), ("json", True)])
@pytest.mark.parametrize(
    "pattern",
    [
        "pdu_2d_pos_?",
        "patch_information_data[*].*.pdu_2d_pos_x",
        "patch_information_data[11]",
        "patch_information_data[??]",
        "*1*.patch_data_unit",
        "*1?*.patch_data_unit",
        "rbsp_trailing_bits",
        "nal[2].atlas_tile_header",
        "nal",
        "plr_data",
    ],
)
def test_patterns_select_the_same_with_and_without_the_tracer(
    dozen_patches, monkeypatch, format, bits, pattern
):
    quick = dump_and_match(dozen_patches, format, only=[pattern], bits=bits)
    monkeypatch.setattr(DumpWalk, "_quick_pieces", lambda *_: None)
    assert quick == dump_and_match(dozen_patches, format, only=[pattern], bits=bits)
    assert quick[1] == (pattern != "plr_data")


@pytest.mark.parametrize(
    "options",
    [{"bits": True}, {"paths": True}, {"only": ["pdu_2d_*"]}, {"only": ["camera_extrinsics[1]"]}],
)
def test_options_do_not_send_patches_through_the_tracer(dozen_patches, monkeypatch, options):
    traced, trace = [], Coded.trace
    monkeypatch.setattr(Coded, "trace", lambda self: traced.append(self.structure) or trace(self))
    assert v3c.dump.to_text(dozen_patches, **options)
    assert traced and v3c.syntax.AtlasTileLayerRbsp not in traced
