"""The actions that change elements: set, insert-sei, remove-sei and fix."""

import json
from pathlib import Path

import pytest

import v3c
import v3c_codec
from tests import streams
from v3c import syntax
from v3c.syntax import NalUnitType
from v3c_tools import dump

VIEWS = "unit[1].nal[1].caf_miv_extension.miv_view_params_list"


def written():
    return Path("out.bit").read_bytes()


@pytest.mark.parametrize("value", ["60", "0x3c", "2.0", "level_2_0"])
def test_set_takes_numbers_and_names(edit, value):
    edit("set", streams.units(), f"unit[0].profile_tier_level.ptl_level_idc={value}")
    expected = streams.units()
    expected[0].payload.profile_tier_level.ptl_level_idc = 60
    assert written() == v3c.to_bytes(expected)


def test_set_takes_every_path_that_the_dump_prints(edit, capfd):
    Path("in.bit").write_bytes(streams.stream())
    dump.main(["in.bit", "--paths"])
    lines = [line.split("  #")[0] for line in capfd.readouterr().out.splitlines() if " = " in line]
    lengths = ("_unit_size =", "_length[", "_length_minus1 =")
    assignments = [a.replace(" = ", "=") for a in lines if not any(n in a for n in lengths)]
    assert len(assignments) > 150
    edit("set", "in.bit", *assignments)
    assert written() == streams.stream()


def test_a_partial_path_sets_all_that_it_matches(edit):
    assert "matches 2 elements" in edit("set", streams.units(), "ce_*_pos_z=7").err
    views = list(v3c.read("out.bit"))[1].nal_units[1].rbsp.caf_miv_extension.miv_view_params_list
    assert [(ce.ce_view_pos_z, ce.ce_view_pos_x) for ce in views.camera_extrinsics] == [(7, 0)] * 2


def test_set_adds_elements_entries_and_structures(edit):
    edit(
        "set",
        streams.units(),
        f"{VIEWS}.mvp_num_views_minus1=2",
        f"{VIEWS}.camera_extrinsics[2].ce_view_pos_y=0.5",
        f"{VIEWS}.mvp_inpaint_flag[2]=false",
        f"{VIEWS}.mvp_explicit_view_id_flag=1",
        f"{VIEWS}.mvp_view_id=[0, 1, 9]",
    )
    views = streams.views(3, mvp_explicit_view_id_flag=True, mvp_view_id=[0, 1, 9])
    assert written() == streams.stream(common=[views])


def test_units_that_depend_on_a_changed_width_keep_their_values(edit):
    edit("set", streams.units(), "asps_geometry_3d_bit_depth_minus1=15")
    before, after = (list(v3c.read(name))[2].nal_units[2] for name in ("in.bit", "out.bit"))
    assert after.rbsp == before.rbsp
    assert after.origin.size > before.origin.size


def test_a_nal_unit_of_a_new_type_keeps_its_bytes(edit):
    edit("set", with_sei(POSITION), "unit[1].nal[1].nal_unit_type=60")
    assert sum(a != b for a, b in zip(written(), Path("in.bit").read_bytes(), strict=True)) == 1


def test_a_broken_nal_unit_that_is_not_touched_keeps_its_bytes(edit):
    units = streams.units()
    units[1].nal_units.insert(0, v3c.NalUnit(NalUnitType.NAL_PREFIX_NSEI, b"\x12\x40\x01"))
    edit("set", units, "vui_time_scale=50")
    assert b"\x12\x40\x01" in written()
    assert "said to have 64 bytes" in edit("set", units, "unit[1].nal[0].x=1", code=1).err


@pytest.mark.parametrize(
    ("assignment", "code", "message"),
    [
        ("ptl_level_idc", 2, "is not PATH=VALUE"),
        ("unit[0].vps_frame_widht[0]=3", 2, "did you mean 'vps_frame_width'"),
        ("unit[9].vuh_atlas_id=1", 2, "the stream has 5 units"),
        ("unit[0].vps_frame_width[2]=3", 2, "has only 1 entries"),
        ("unit[0].vps_atlas_count_minus1[0]=3", 2, "takes 0 indices"),
        ("unit[0].ssvu_v3c_unit_size=3", 2, "lengths are worked out"),
        ("camera_extrinsics[1]=2", 2, "no element that matches"),
        ("unit[0].vps_atlas_id[0]=64", 1, "in.bit: unit[0].vps_atlas_id[0]: 64 does not fit u(6)"),
        ("ce_view_pos_x=1,5", 1, "write decimals with a point"),
        ("ptl_profile_toolset_idc=MIV Mian", 1, "did you mean 'miv main'"),
        (f"{VIEWS}.mvp_view_id=[4, 5]", 1, "would not be written"),
        ("unit[2].nal[0].asps_miv_2_extension.asme_patch_margin_enabled_flag=1", 1, "absent"),
        ("unit[2].vuh_map_index=1", 1, "would not be written"),
    ],
)
def test_set_refuses(edit, assignment, code, message):
    assert message in edit("set", streams.units(), assignment, code=code).err
    assert not Path("out.bit").exists()


def test_an_input_is_never_overwritten(edit):
    assert "is an input" in edit("fix", streams.units(), output="in.bit", code=2).err
    Path("b.bit").write_bytes(streams.stream())
    assert "is an input" in edit("concat", "in.bit", "b.bit", output="b.bit", code=2).err


def test_an_edit_that_breaks_conformance_says_so(edit):
    assert edit("set", streams.units(), "vui_time_scale=50").err == ""
    err = edit("set", streams.units(), "unit[0].vps_frame_width[0]=256").err
    assert "in.bit conforms, but the edited stream does not" in err
    assert "frame_width" in err
    assert edit("set", "out.bit", "vui_time_scale=50", output="next.bit").err.count("\n") == 1
    assert edit("set", streams.units(), "vps_frame_width=256", "--no-verify").err == ""


POSITION = syntax.ViewportPosition(vp_position=[1.0, 2.0, 3.0])
UPSCALING = syntax.GeometryUpscalingParameters()


def with_sei(*payloads):
    return streams.units(common=[streams.sei(*payloads), streams.views()])


def test_messages_go_from_a_dump_into_another_stream(edit):
    v3c.write("sei.bit", with_sei(POSITION, UPSCALING))
    for options in (["--only", "sei"], []):
        dump.main(["sei.bit", *options, "-o", "sei.json"])
        edit("insert-sei", streams.units(), "sei.json")
        assert written() == Path("sei.bit").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_message_needs_only_its_payload(edit, encoding):
    text = json.dumps({"Viewport_Position": {"vp_position": [1, 2, 3]}}, indent=1)
    Path("m.json").write_text(text, encoding, newline="\r\n")
    edit("insert-sei", streams.units(), "m.json")
    assert written() == v3c.to_bytes(with_sei(POSITION))


def test_messages_go_around_the_first_frame_of_the_chosen_periods(edit):
    messages = [
        {"decoded_atlas_information_hash": {"daih_cancel_flag": 1}},
        {"payload_type": 300, "reserved_payload_byte": "aa"},
    ]
    Path("m.json").write_text(json.dumps(messages))
    options = ("--atlas", 0, "--periods", 1, "--essential")
    edit("insert-sei", streams.units() + streams.units(), "m.json", *options)
    atlases = list(v3c.read("out.bit"))[2::5]
    types = [[nal_unit.header.nal_unit_type for nal_unit in u.nal_units] for u in atlases]
    assert types == [[36, 37, 23], [36, 37, 45, 23, 46]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "there is no SEI message"),
        ("{", "not valid JSON"),
        ("{}", "needs a payload"),
        ('{"viewport_positoin": {}}', "did you mean 'viewport_position'"),
        ('{"payload_type": "viewing_space"}', "needs the member 'viewing_space'"),
        ('{"viewport_position": {"vp_vcp_camera_id": 3}}', "would not be written"),
        ('{"viewport_position": {"vp_rotation_qx": 99999}}', "does not fit i(16)"),
    ],
)
def test_bad_messages_are_refused_by_their_file(edit, text, message):
    Path("m.json").write_text(text)
    err = edit("insert-sei", streams.units(), "m.json", code=1).err
    assert err.startswith("v3c-edit: m.json: ") and message in err


@pytest.mark.parametrize("name", ["viewport_position", "18", "m.json"])
def test_remove_by_type(edit, name):
    Path("m.json").write_text('{"viewport_position": {}}')
    assert "removed 1 SEI message" in edit("remove-sei", with_sei(POSITION, UPSCALING), name).err
    assert written() == v3c.to_bytes(with_sei(UPSCALING))


def test_remove_all(edit):
    units = with_sei(POSITION, UPSCALING)
    units.append(streams.atlas_unit(v3c.NalUnit(NalUnitType.NAL_SUFFIX_NSEI, b"\x13\x40")))
    edit("remove-sei", units)
    assert written() == streams.stream()
    assert "did you mean 'viewing_space'" in edit("remove-sei", units, "viewingspace", code=2).err


def second_edition(**asme):
    units = streams.units()
    vps = units[0].payload
    second = syntax.VpsMiv2Extension(vps_miv_extension=vps.miv_extension)
    vps.vps_extension_type = [syntax.VpsExtensionType.VPS_EXT_MIV_2]
    vps.vps_extension = [syntax.VpsExtension(vps_miv_2_extension=second)]
    casps, asps = units[1].nal_units[0].rbsp, units[2].nal_units[0].rbsp
    casps.casps_miv_2_extension_present_flag = asps.asps_miv_2_extension_present_flag = True
    casps.casps_miv_2_extension = syntax.CaspsMiv2Extension()
    asps.asps_miv_2_extension = syntax.AspsMiv2Extension(**asme)
    return units


def test_fix_rewrites_idle_second_edition_extensions(edit):
    assert len(edit("fix", second_edition()).out.splitlines()) == 3
    assert written() == streams.stream()


def test_fix_explains_why_extensions_must_stay(edit):
    printed = edit("fix", second_edition(asme_patch_margin_enabled_flag=True))
    assert "must stay" in printed.err and "asme_patch_margin_enabled_flag" in printed.err
    assert (printed.out, written()) == ("", Path("in.bit").read_bytes())


def test_fix_repairs_fixed_bits_lengths_and_start_codes(edit):
    units = streams.units(vps_reserved_zero_8bits=3, vps_extensions_length_excess=2)
    units[1].header.vuh_reserved_zero_23bits = 1
    units[1].payload.header.ssnh_reserved_zero_5bits = 1
    units[2].nal_units[1].rbsp.afps_additional_lt_afoc_lsb_len = 4
    units[2].nal_units[0].header.nal_forbidden_zero_bit = 1
    units[1].nal_units.insert(1, streams.sei(POSITION))
    units[1].nal_units[1].rbsp.rbsp_trailing_bits = ""
    units[3].payload = v3c.Payload(v3c_codec.to_annex_b(streams.video(2)))
    lines = edit("fix", units).out.splitlines()
    assert "unit[0].vps_reserved_zero_8bits: 3 is now 0" in lines
    assert "unit[1].nal[1].rbsp_trailing_bits: no bits is now 10000000" in lines
    assert written() == v3c.to_bytes(with_sei(POSITION))


def test_fix_leaves_what_it_does_not_understand(edit):
    unknown_profile = streams.units(vps_reserved_zero_8bits=3)
    unknown_profile[0].payload.profile_tier_level.ptl_profile_toolset_idc = 70
    more_syntax = with_sei(POSITION)
    more_syntax[1].nal_units[1].rbsp.sei_message[0].payload_trailing_bits = "1" * 20
    for units in (unknown_profile, more_syntax):
        assert "nothing was changed" in edit("fix", units).err
        assert written() == v3c.to_bytes(units)
