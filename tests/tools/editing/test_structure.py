"""The actions that move units: extract, mux, select and concat."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import miv
import v3c
import v3c_codec
import v3c_conformance
from tests import streams
from v3c import syntax
from v3c.syntax import NalUnitType


def open_gop_video():
    """Four periods with CRA and RASL pictures, and parameter sets only at the start."""
    video = streams.video(16, 4, options=(("open-gop", 1), ("bframes", 3), ("b-adapt", 0)))
    types = [nal_unit[0] >> 1 for nal_unit in video]
    assert types[:3] == [32, 33, 34] and types.count(21) == 3 and 8 in types
    return [*video[:3], *(nal_unit for nal_unit in video if not 32 <= nal_unit[0] >> 1 <= 34)]


def written():
    return Path("out.bit").read_bytes()


def frames(path="out.bit"):
    """The number that each frame's texture shows."""
    numbers = {streams.luma(index): index for index in range(40)}
    return [numbers[int(au.atlases[0].attributes[0].planes[0][0, 0])] for au in miv.open(path)]


def long_units(periods=3, nal_units=None, atlas_ids=(0,)):
    """As TMIV writes them: one unit for each sub-bitstream, and parameter sets only once."""
    nal_units = nal_units or streams.video(4 * periods, 4)
    units = [
        streams.vps(atlas_ids),
        streams.common_unit(streams.casps(), *(streams.views() for _ in range(periods))),
    ]
    units += (unit for j in atlas_ids for unit in streams.video_units(nal_units, j))
    for j in atlas_ids:
        tiles = (streams.tile([streams.patch(x)]) for x in range(periods))
        units.append(streams.atlas_unit(streams.asps(), streams.afps(), *tiles, atlas_id=j))
    return units


def test_extract_writes_annex_b(edit):
    edit("extract", streams.units() + streams.units(), "--video", "Geometry", output="g.hevc")
    assert Path("g.hevc").read_bytes() == v3c_codec.to_annex_b(streams.video(2) * 2)


@pytest.mark.parametrize(
    ("video", "message"),
    [("texture", "more than one video"), ("1:textur", "did you mean '1:texture'")],
)
def test_extract_lists_the_videos(edit, video, message):
    err = edit("extract", long_units(atlas_ids=(0, 1)), "--video", video, code=2).err
    assert message in err and "0:texture, " in err


@pytest.mark.parametrize("videos", [[], ["päck ed"], ["päck ed/in_geo_c03.hevc", "päck ed"]])
def test_extract_then_mux_gives_the_same_bytes(edit, videos):
    edit("extract", long_units(atlas_ids=(0, 3)), output="päck ed")
    edit("mux", "päck ed/in_no_video.bit", *videos)
    assert written() == Path("in.bit").read_bytes()


def test_mux_deals_the_video_out_over_the_units_of_each_period(edit):
    Path("v.bin").write_bytes(v3c_codec.to_annex_b(streams.video(6, 4)))
    edit("mux", streams.units(0) + streams.units(0), "0:geometry=v.bin", "texture=v.bin")
    assert [unit.header.vuh_unit_type for unit in v3c.read("out.bit")] == [0, 6, 3, 4, 1] * 2
    assert frames() == list(range(6))


def test_mux_replaces_a_video(edit):
    Path("v.bin").write_bytes(v3c_codec.to_annex_b(streams.video(2, first=5)))
    edit("mux", streams.units(), "0:texture=v.bin")
    assert frames() == [5, 6]


def test_mux_codes_raw_atlases(edit):
    pictures = np.repeat(np.arange(100, 200, 20, dtype="<u2"), 128 * 192)
    for kind in ("geo", "tex"):
        pictures.tofile(f"in_{kind}_c00_128x128_yuv420p10le.yuv")
    metadata = streams.units(0) + streams.units(0)
    assert "give the --intra-period" in edit("mux", metadata, code=2).err
    edit("mux", metadata, "--intra-period", 3, "--qp", 4)
    assert frames() == list(range(5))
    assert [au.order_count for au in miv.open("out.bit")] == [0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "holds no video"),
        (b"RIFF....", "does not begin with an Annex B start code"),
        (b"\0\0\1\x67\x64", "the video is AVC, but the VPS announces HEVC"),
        (b"\0\0\1\x40\x01\x0c", "does not start with a random access point"),
        (None, "2 random access point(s), but the atlas data has 1"),
    ],
)
def test_mux_refuses_video_that_does_not_fit(edit, data, message):
    Path("v.bin").write_bytes(v3c_codec.to_annex_b(streams.video(6, 4)) if data is None else data)
    err = edit("mux", streams.units(), "0:texture=v.bin", code=1).err
    assert err.startswith("v3c-edit: v.bin: ") and message in err


def test_mux_names_what_is_lacking(edit):
    Path("v.bin").write_bytes(v3c_codec.to_annex_b(streams.video(2)))
    assert "found for 0:geometry;" in edit("mux", streams.units(0), "texture=v.bin", code=2).err
    assert "does not tell which video" in edit("mux", streams.units(0), "v.bin", code=2).err


@pytest.mark.parametrize(("periods", "kept"), [("0", [0]), ("1-2", [1, 2]), ("2,0", [0, 2])])
def test_select_splits_units_that_span_periods(edit, periods, kept):
    assert edit("select", long_units(), "--periods", periods).err == ""
    assert frames() == [4 * period + i for period in kept for i in range(4)]
    assert [au.atlases[0].patches[0].x // 16 for au in miv.open("out.bit")][::4] == kept


def test_select_keeps_whole_units_as_they_are(edit):
    edit("select", streams.units(3) + streams.units(2) + streams.units(1), "--periods", 1)
    assert written() == streams.stream(2)


def test_select_carries_over_only_the_parameter_sets_that_are_not_sent_again(edit):
    units = long_units()
    units[-1].nal_units.insert(3, streams.asps())
    units[-1].nal_units.insert(
        3, v3c.NalUnit(NalUnitType.NAL_AUD, syntax.AccessUnitDelimiterRbsp())
    )
    edit("select", units, "--periods", 1)
    atlas = list(v3c.read("out.bit"))[-1]
    assert [nal_unit.header.nal_unit_type for nal_unit in atlas.nal_units] == [38, 36, 37, 23]


@pytest.mark.parametrize(
    ("periods", "expected"),
    [("3", range(12, 16)), ("1", range(4, 9)), ("0,2-3", [*range(5), *range(8, 16)])],
)
def test_select_cuts_open_groups_of_pictures(edit, periods, expected):
    err = edit("select", long_units(4, open_gop_video()), "--periods", periods).err
    assert frames() == list(expected)
    assert ("is kept too" in err) == (periods != "3")
    assert v3c_conformance.verify("out.bit").conforms


@pytest.mark.parametrize(("option", "number"), [("--atlases", 5), ("--groups", 1)])
def test_select_rewrites_the_vps(edit, option, number):
    units, expected = long_units(atlas_ids=(2, 5)), long_units(atlas_ids=(5,))
    for stream, ids in ((units, [0, 1]), (expected, [0])):
        mapping = syntax.GroupMapping(gm_group_count=len(ids), gm_group_id=ids)
        stream[0].payload.miv_extension.group_mapping = mapping
    assert edit("select", units, option, number).err == ""
    assert written() == v3c.to_bytes(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "select needs"),
        (("--periods", "1-3"), "has intra periods 0 to 2, not 3"),
        (("--atlases", "1"), "has no atlas 1; it has 0"),
        (("--groups", "1"), "has no group 1; it has 0"),
    ],
)
def test_select_refuses_what_is_not_there(edit, options, message):
    assert message in edit("select", long_units(), *options, code=2).err


def test_concat_appends_units(edit):
    v3c.write("b.bit", long_units())
    assert edit("concat", streams.units(), "b.bit", "b.bit").err == ""
    assert written() == v3c.to_bytes(streams.units() + long_units() + long_units())


def test_concat_undoes_what_says_that_the_stream_ends(edit):
    first = streams.units(1)
    ptl = first[0].payload.profile_tier_level
    ptl.ptl_toolset_constraints_present_flag = True
    ptl.profile_toolset_constraints_information = syntax.ProfileToolsetConstraintsInformation(
        ptc_one_v3c_frame_only_flag=True, ptc_attribute_max_dimension_minus1=2
    )
    first[2].nal_units.append(v3c.NalUnit(NalUnitType.NAL_EOB, b""))
    first[3:] = streams.video_units([*streams.video(1), b"\x4a\x01"])
    err = edit("concat", first, "in.bit").err
    assert "NAL_EOB is now NAL_EOS" in err and "ptc_one_v3c_frame_only_flag is now 0" in err
    assert tuple(list(v3c.read("out.bit"))[3].payload.nal_units()) == streams.video(1)
    assert v3c_conformance.verify("out.bit").conforms


def test_concat_turns_a_cra_picture_into_a_broken_link(edit):
    open_gop = long_units(4, open_gop_video())
    edit("select", open_gop, "--periods", 3, output="b.bit")
    edit("concat", long_units(), "b.bit")
    assert frames() == list(range(16))
    assert 16 in [nal[0] >> 1 for nal in list(v3c.read("out.bit"))[7].payload.nal_units()]


def test_extract_then_mux_on_the_corpus(edit, shared):
    paths = [p.with_suffix(".bit") for p in shared.glob("corpus/*/*.dec")]
    paths += [shared / f"corpus/vpcc/{name}.bin" for name in ("five_frames", "inter_patches")]
    assert len(paths) >= 25
    for path in paths:
        edit("extract", path, output="parts")
        edit("mux", f"parts/{path.stem}_no_video.bit", "--no-verify")
        assert written() == path.read_bytes(), path


def log_of(shared, name):
    return (shared / f"corpus/miv/{name}.dec").read_text()


def without_frame_numbers(log):
    return [line.partition(" ")[2] for line in log.splitlines()]


def reference_log(path):
    subprocess.run(["TmivDecoderLog", "-b", path, "-o", "ref.dec"], check=True, capture_output=True)
    return Path("ref.dec").read_text()


def our_log(path):
    report = v3c_conformance.verify(path)
    assert report.conforms, report.errors
    return report.log


both_decoders = pytest.mark.parametrize(
    "decode",
    [
        our_log,
        pytest.param(
            reference_log,
            marks=pytest.mark.skipif(
                not shutil.which("TmivDecoderLog"), reason="needs TmivDecoderLog on PATH"
            ),
        ),
    ],
)


@both_decoders
@pytest.mark.parametrize(
    ("name", "options", "lines"),
    [
        ("three_periods", ("--periods", 2), slice(128, None)),
        ("rewritten_sets", ("--periods", 1, "--atlases", 0), slice(16, 32, 2)),
        ("geometry_packing", ("--atlases", 1), slice(1, None, 2)),
    ],
)
def test_select_on_the_corpus(edit, shared, decode, name, options, lines):
    edit("select", shared / f"corpus/miv/{name}.bit", *options, "--no-verify")
    expected = without_frame_numbers(log_of(shared, name))[lines]
    assert without_frame_numbers(decode("out.bit")) == expected


@both_decoders
def test_concat_on_the_corpus(edit, shared, decode):
    names = ["sei", "main_hevc"] if decode is reference_log else ["sei", "main_vvc", "tiles"]
    edit("concat", *(shared / f"corpus/miv/{name}.bit" for name in names), "--no-verify")
    expected = "".join(log_of(shared, name) for name in names)
    assert without_frame_numbers(decode("out.bit")) == without_frame_numbers(expected)


@both_decoders
def test_stock_tmiv_output_conforms_after_fix(edit, shared, decode):
    edit("fix", shared / "corpus/stock/empty_miv2.bit")
    assert decode("out.bit") == (shared / "corpus/stock/empty_miv2.dec").read_text()


def test_periods_of_point_clouds_go_by_their_frames(edit, shared):
    first, second = (shared / f"corpus/vpcc/{n}.bin" for n in ("five_frames", "inter_patches"))
    edit("concat", first, second, "--no-verify", output="both.bit")
    edit("select", "both.bit", "--periods", 1, "--no-verify")
    assert written() == second.read_bytes()
