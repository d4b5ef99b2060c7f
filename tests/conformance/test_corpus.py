"""Against streams of the reference software, and its verdicts on changed ones."""

import pytest

from benchmarks.flips import flips
from v3c_conformance import Verdict, verify

FINDINGS = {
    "anchor_miv2": {"profile-second-edition"},
    "empty_miv2": {"profile-second-edition"},
    "FullHD": {"profile-second-edition"},
    "frame_packing": {"decoder-count-packed"},
    "geometry_packing": {"decoder-count-packed"},
    "tiles": {"tile-offsets-ignored"},
}


def test_every_log_is_reproduced_and_only_known_faults_are_found(shared):
    logs = [*shared.glob("corpus/*/*.dec"), shared / "baselines/FullHD.dec"]
    assert len(logs) >= 24
    for log in logs:
        report = verify(log.with_suffix(".bit"), expect=log)
        assert report.log.encode() == log.read_bytes() and report.log_matches, log.name
        assert {f.rule.id for f in report.findings} == FINDINGS.get(log.stem, set()), log.name
        assert report.conforms == ("profile-second-edition" not in FINDINGS.get(log.stem, ()))


@pytest.mark.parametrize("name", ["one_frame", "five_frames", "inter_patches"])
def test_streams_of_tmc2_15_are_outdated_and_otherwise_sound(shared, name):
    report = verify(shared / f"corpus/vpcc/{name}.bin")
    (error,) = report.errors
    assert error.rule.id == "syntax-outdated" and "TMC2 15" in error.message
    assert {"video-decodes", "video-frame-count", "patch-in-tile"} <= {r.id for r in report.passed}


def test_the_draft_stream_gets_one_finding(shared):
    (finding,) = verify(shared / "corpus/vpcc/draft_2020.bin").findings
    assert "pre-standard" in finding.message and finding.unit == "unit[0]"


def test_a_sample_of_the_flips(shared):
    accepted = refused_alone = 0
    for flip in flips(120, shared):
        report = verify(flip.data(shared), threads=1)
        if flip.reference != "accepts":
            assert report.verdict is not Verdict.CONFORMS, flip
        elif report.conforms:
            assert flip.has_log(report.log.encode()), flip
        accepted += flip.reference == "accepts"
        refused_alone += flip.reference == "accepts" and not report.conforms
    assert refused_alone <= 0.4 * accepted
