import json
import subprocess
import sys

import pytest
from lxml import etree

import v3c
from tests import streams
from v3c_tools import dump


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in.bit").write_bytes(streams.stream())
    return tmp_path / "in.bit"


@pytest.fixture
def run(capfd):
    def run(*arguments, code=0):
        assert dump.main([str(argument) for argument in arguments]) == code
        return capfd.readouterr()

    return run


@pytest.mark.parametrize(("suffix", "name", "count"), [("hls", "hls", 24), ("csv", "bitrate", 22)])
def test_the_output_of_tmiv_is_reproduced(shared, tmp_path, run, suffix, name, count):
    expected = list(shared.glob(f"corpus/*/*.{suffix}"))
    assert len(expected) >= count
    for file in expected:
        run(file.with_suffix(".bit"), "--format", name, "-o", tmp_path / "out")
        assert (tmp_path / "out").read_bytes() == file.read_bytes(), file


def test_text_is_a_tree_with_meanings(path, run):
    lines = run(path).out.splitlines()
    assert "    ptl_profile_toolset_idc = 64  # MIV Main" in lines
    assert "    asps_log2_patch_packing_block_size = 4  # blocks of 16x16" in lines
    assert "          dq_norm_disp_low = 0.25  # depth 4" in lines


def test_hls_and_bitrate_follow_tmiv(path, run):
    hls = run(path, "--format", "hls").out
    assert "\nvps_frame_width[ 0 ]=128\n" in hls
    assert "\nce_view_pos_y[ 1 ]=0.25\n" in hls
    assert "\nDeltaAfocSt( 0, 0 )=1\n" in hls
    assert "\npdu_2d_size_x_minus1[ 0 ][ 1 ]=2\n" in hls
    assert "\natdu_patch_mode[ 0 ][ 2 ]=I_END\nAtduTotalNumPatches[ 0 ]=2\n" in hls
    size = list(v3c.read(path))[3].origin.size
    assert f"\nV3C_GVD,0,0,,1,{size},{size}\n" in run(path, "--format", "bitrate").out


def test_bits_agree_in_every_format(path, run):
    text = run(path, "--bits", "--only", "ptl_level_idc").out
    assert text.splitlines()[1].split()[:3] == ["16.0", "8", "u(8)"]
    profile = json.loads(run(path, "--bits", "--format", "json").out)["unit"][0]
    assert profile["profile_tier_level"]["@bits"]["ptl_level_idc"] == [128, 8]
    root = etree.fromstring(run(path, "--bits", "--format", "xml").out.encode())
    assert dict(root.find(".//ptl_level_idc").attrib) == {
        "bit_offset": "128",
        "width": "8",
        "meaning": "3.5",
    }


@pytest.mark.parametrize(
    ("only", "units"),
    [
        (["vps"], [0]),
        (["V3C_GVD,cad"], [1, 3]),
        (["atlas=0"], [2, 3, 4]),
        (["atlas=0", "video"], [3, 4]),
        (["NAL_CASPS"], [1]),
    ],
)
def test_only_selects_units(path, run, only, units):
    lines = run(path, *(word for term in only for word in ("--only", term))).out.splitlines()
    assert [line.split()[0] for line in lines if line[0] != " "] == [f"unit[{i}]" for i in units]


def test_only_selects_elements_by_name_pattern_or_path(path, run):
    widths = ["unit[0].vps_frame_width[0] = 128", "unit[2].nal[0].asps_frame_width = 128"]
    assert run(path, "--only", "*_frame_width").out.splitlines() == widths
    assert run(path, "--only", "unit[2].nal[0].asps_frame_width").out.splitlines() == widths[1:]
    assert (
        run(path, "--only", "asps_frame_width", "--format", "hls").out == "asps_frame_width=128\n"
    )
    for line in run(path, "--paths").out.splitlines()[::17]:
        assert run(path, "--only", line.split()[0]).out == line + "\n"


def test_a_misspelt_or_absent_selection_is_not_silent(path, run):
    assert "did you mean 'asps_frame_width'" in run(path, "--only", "asps_frame_widht", code=2).err
    assert "nothing in" in run(path, "--only", "atlas=5").err


def test_summary(path, run):
    summary = json.loads(run(path, "--summary", "--format", "json").out)
    assert summary["total_bytes"] == path.stat().st_size
    assert summary["bitrate"] == 8 * path.stat().st_size * 25 / 2
    text = run(path, "--summary").out
    for fact in ("MIV Main, HEVC Main10", "3.5", "2 in 1 intra period, at 25 fps", "2 patches"):
        assert fact in text


def test_payloads_are_included_only_on_request(path, run):
    start = list(v3c.read(path))[3].payload.read(0, 32).hex()
    assert start in run(path, "--payloads").out
    assert start not in run(path).out


@pytest.mark.parametrize("name", ["text", "hls", "json", "xml"])
def test_a_cut_off_stream_is_dumped_as_far_as_it_goes(path, run, name):
    path.write_bytes(streams.stream(frames=0)[:-3])
    out, err = run(path, "--format", name, code=1)
    assert "afps_extension_present_flag" in out
    assert "in.bit: unit[2].ssvu_v3c_unit_size at byte" in err
    assert "cut off" in err
    if name == "json":
        assert "cut off" in json.loads(out)["error"]
    if name == "xml":
        assert "cut off" in etree.fromstring(out.encode()).findtext("error")


def test_a_broken_unit_is_dumped_up_to_its_fault(path, run):
    units = streams.units(frames=0)
    units[1].nal_units[1] = v3c.NalUnit(49, b"\x00\xc0\x00")
    v3c.write(path, units)
    out, err = run(path, code=1)
    assert "caf_miv_extension_present_flag = 1" in out
    assert "pdu_2d_pos_x" in out
    assert "miv_view_params_list.mvp_num_views_minus1 at byte" in err


def test_files_are_replaced_but_an_input_is_not(path, run):
    output = path.with_suffix(".json")
    output.write_text("old")
    run(path, "-o", output)
    assert json.loads(output.read_text())["version"] == 2
    assert "is an input" in run(path, "-o", path, code=2).err
    assert "No such file" in run(path.with_name("absent.bit"), code=2).err
    assert "does not go with" in run(path, "--format", "hls", "--bits", code=2).err


def test_in_a_pipeline_it_reads_standard_input_and_ends_quietly(path):
    path.write_bytes(v3c.to_bytes(streams.units(frames=0) * 200))
    command = [sys.executable, "-c", "import sys, v3c_tools.dump as d; sys.exit(d.main())", "-"]
    with (
        path.open("rb") as source,
        subprocess.Popen(command, stdin=source, stdout=-1, stderr=-1) as process,
    ):
        assert process.stdout.readline().startswith(b"ssvh_unit_size")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
