import io
import random
import zlib
from dataclasses import replace

import numpy as np
import pytest

import v3c
from fuzz.streams import check as fuzz_target
from v3c.syntax import NalUnitType, UnitType
from v3c.syntax.sei.codes import HashType
from v3c_conformance import Verdict, verify
from v3c_conformance._crc import crc_of_planes
from v3c_conformance.rules.atlas_hash import digest
from v3c_conformance.testgen import legal
from v3c_conformance.testgen.draft import PATCHES, Draft, point_cloud


def broken(report):
    return [finding.rule.id for finding in report.findings]


@pytest.mark.parametrize(
    "sizes", [(7,), (183_278,), (183_279,), (91_639 + 4 * 49_961,), (900_001, 5, 200_000)]
)
def test_the_folded_crc_is_that_of_zlib(sizes):
    planes = [np.random.default_rng(n).integers(0, 1 << 16, (1, n), np.uint16) for n in sizes]
    assert crc_of_planes(planes) == zlib.crc32(np.hstack(planes).astype(">u4").tobytes())


def test_atlas_digests_have_their_known_values():
    assert digest(b"123456789", HashType.CRC) == 0xE5CC  # CRC-16/AUG-CCITT
    assert digest(bytes([5, 5, 5]), HashType.CHECKSUM) == 5 + 4 + 7


def test_a_finding_names_the_bits_of_its_element():
    data = bytes(Draft().set(ptl_level_idc=31))
    (finding,) = verify(data).findings
    assert finding.path == "unit[0].profile_tier_level.ptl_level_idc" and finding.unit == "unit[0]"
    assert finding.bit_offset == 8 * (1 + 4 + 4 + 7) and data[finding.bit_offset // 8] == 31
    assert finding.found == "31 (reserved)" and "30 to 135" in finding.expected


def test_independent_faults_are_all_reported_in_stream_order():
    draft = Draft(patches=[replace(PATCHES[1], u=90)]).set(
        ptl_tier_flag=True, ci_perspective_focal_ver=0.0
    )
    draft.add(NalUnitType.NAL_PREFIX_NSEI, b"\x80\x09\x80", 0).video(UnitType.V3C_AVD, height=72)
    assert broken(verify(bytes(draft))) == [
        *("ptl-tier", "camera-intrinsics", "syntax", "patch-in-view", "video-size")
    ]


def test_repeats_fold():
    (finding,) = verify(bytes(Draft(patches=[replace(PATCHES[1], u=90)] * 9))).findings
    assert finding.count == 9 and finding.also[0].endswith("patch_information_data[1]")


def test_an_unreadable_asps_hides_only_what_depends_on_it():
    draft = Draft(atlases=2, frames=2, intra_period=1).set(ath_atlas_adaptation_parameter_set_id=1)
    data = bytes(draft)
    units = list(v3c.read(data))
    for nal_unit in units[2].nal_units:
        nal_unit.rbsp = nal_unit.origin.body.data
    units[2].nal_units[0].rbsp = b"\x80"
    unreadable, reference = verify(v3c.to_bytes(units)).findings
    assert (unreadable.rule.id, unreadable.unit) == ("syntax", "unit[2].nal[0]")
    assert (reference.unit, reference.count) == ("unit[2].nal[5]", 3)


def test_passed_rules_are_told_from_those_that_never_applied():
    def passed(draft):
        return {rule.id for rule in verify(bytes(draft)).passed}

    assert {"patch-in-view", "video-size"} <= passed(Draft())
    assert not {"pruning-cycle", "video-picture-hash", "atlas-hash"} & passed(Draft())
    assert "patch-in-view" not in passed(legal.no_patches())
    assert "pruning-cycle" in passed(legal.view_ids())
    assert "video-picture-hash" in passed(legal.video_8_bit())


def test_strict_and_ignore():
    data = bytes(Draft().set(dq_norm_disp_low=1.0, ptl_tier_flag=True))
    assert verify(data, ignore=["ptl-*"]).conforms
    assert not verify(data, ignore=["ptl-tier"], strict=True).conforms
    assert verify(data, ignore=["ptl-tier", "depth-range-flat"], strict=True).conforms
    with pytest.raises(v3c.UsageError, match="did you mean 'ptl-tier'"):
        verify(data, ignore=["ptl-teir"])


def test_without_video_only_the_metadata_counts():
    data = bytes(Draft().drop(UnitType.V3C_AVD))
    assert broken(verify(data)) == ["video-missing"] and " A 0 -------- " in verify(data).log
    assert verify(data, video=False).conforms


def test_decoding_goes_on_in_the_intra_period_after_corrupt_video():
    draft = Draft(frames=4, intra_period=2)
    sound = verify(bytes(draft)).log.splitlines()
    nal_units = draft.video_nal_units(UnitType.V3C_AVD)
    report = verify(bytes(draft.video(UnitType.V3C_AVD, nal_units[:2] + nal_units[3:])))
    assert broken(report) == ["video-decodes"]
    assert "--------" in report.log.splitlines()[0] and report.log.splitlines()[2:] == sound[2:]


def test_an_unknown_profile_is_still_checked():
    draft = Draft().set(ptl_profile_toolset_idc=100, asps_patch_precedence_order_flag=True)
    assert verify(bytes(draft)).verdict is Verdict.INCOMPLETE
    assert broken(verify(bytes(draft.set(ce_view_pos_y=np.inf)))) == [
        "profile-unknown",
        "camera-position",
    ]
    assert broken(verify(bytes(point_cloud().set(ptl_profile_toolset_idc=192)))) == [
        "profile-unknown"
    ]


def test_point_cloud_video_is_counted():
    report = verify(bytes(point_cloud(frames=2)))
    assert {finding.rule.id for finding in report.errors} == {"video-frame-count"}


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"", "empty"),
        (b"\0\0\0\x18ftypisom" + bytes(20), "MP4"),
        (b"\0\0\0\1\x40\x01\x0c\x01", "bare HEVC"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n", "Git LFS"),
    ],
)
def test_foreign_files_are_named(data, name):
    (finding,) = verify(data).findings
    assert finding.rule.id == "not-v3c" and name in finding.message


def test_a_stream_cut_anywhere_fails():
    data = bytes(Draft())
    for size in [*range(1, 330), *range(330, len(data), 53)]:
        report = verify(data[:size], threads=1)
        assert report.verdict is Verdict.FAILS and len(report.errors) <= 4, size


def test_forged_counts_meet_a_limit():
    many_videos = Draft().set(
        vps_map_count_minus1=[15],
        vps_multiple_map_streams_present_flag=[True],
        ai_attribute_count=9,
        ai_attribute_type_id=[],
        ai_attribute_codec_id=[],
        ai_attribute_dimension_minus1=[63] * 9,
        ai_attribute_dimension_partitions_minus1=[63] * 9,
        ai_attribute_2d_bit_depth_minus1=[],
        ai_attribute_msb_align_flag=[],
    )
    assert "size-limit" in broken(verify(bytes(many_videos)))
    with pytest.raises(v3c.BitstreamError, match="4096 tiles"):
        bytes(Draft().tiles(()).set(asps_frame_width=8192, asps_frame_height=8192))


def test_a_pipe_gives_the_same_report():
    data = bytes(legal.split_units())
    assert verify(io.BytesIO(data)) == verify(data)


def test_mutated_streams_pass_the_fuzz_target():
    rng = random.Random(0)
    for draft in (
        legal.view_updates(),
        legal.tiles_uniform(),
        legal.extended_packed(),
        point_cloud(),
    ):
        data = bytes(draft)
        video = next(u for u in v3c.read(data) if isinstance(u.payload, v3c.Payload))
        for _ in range(60):
            mutated = bytearray(data)
            for _ in range(rng.randint(1, 3)):
                mutated[rng.randrange(video.origin.byte_offset + 40)] ^= 1 << rng.randrange(8)
            fuzz_target(bytes(mutated))


@pytest.mark.parametrize("sei", [b"\x03\x01\xff\x80", b"\x04\x01\x00" + bytes(15) + b"\x80"])
def test_a_payload_that_reads_past_its_size_is_unreadable(sei):
    data = bytes(Draft().add(NalUnitType.NAL_PREFIX_NSEI, sei, 0))
    assert broken(verify(data)) == ["syntax"]
