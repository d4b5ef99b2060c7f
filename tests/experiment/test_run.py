import csv
import json
import os
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from lxml import html

import miv
import v3c_codec
from miv.encoder import Settings
from miv.formats import open_video, read_sequence
from miv.metrics import average, average_curves, bd_rate, measure_video
from miv.renderer import Renderer
from miv_experiment import whole_views
from v3c_tools import encode

PLAN = """
rates = { qps = [24, 36] }
metrics = ["ws-psnr"]
[[sequence]]
path = "flat é/sample.json"
[[condition]]
name = "views"
kind = "view-anchor"
settings = { basic_views = 1, intra_period = 2 }
[[condition]]
name = "ours"
settings = { basic_views = 1, intra_period = 2 }
"""


def test_numbers_are_those_of_the_single_commands(run, folder):
    plan = PLAN.replace('["ws-psnr"]', '["ws-psnr", "vmaf"]')
    results, jobs = run(plan)
    assert Counter(jobs) == {
        "atlases": 6, "code": 8, "multiplex": 4, "survey": 4, "verify": 4, "measure": 8,
        "illustrate": 2, "fit": 3,
    }  # fmt: skip
    anchor, ours = results["curves"]
    point = ours["points"][1]
    options = ["--qp", "36", "--intra-period", "2", "--set", "basic_views=1"]
    assert encode.main(["flat é/sample.json", "-o", "direct.bit", *options]) == 0
    stream = (folder / "direct.bit").read_bytes()
    assert (folder / "out" / point["stream"]).read_bytes() == stream
    assert (
        point["bitrate"]
        == 8 * len(stream) * 30 / 4
        == pytest.approx(sum(point["component_bitrates"].values()))
    )
    assert point["conformance"]["verdict"] == "conforms" and not point["limits"]["exceeded"]

    assert [*point["views"]["coded"]] == anchor["coded_views"] and len(anchor["coded_views"]) == 1
    name, other = point["views"]["synthesized"]
    sequence = read_sequence("flat é/sample.json")
    rendered = [Renderer(unit).render(sequence.camera(name)).texture for unit in miv.open(stream)]
    truth = [sequence.read_view(name, frame).texture for frame in range(4)]
    scores = measure_video(truth, rendered, ["ws_psnr", "vmaf"])
    views = point["views"]["synthesized"]
    for key in ("ws_psnr_y", "vmaf"):
        assert views[name][key] == pytest.approx(np.mean([score[key] for score in scores]))
    expected = average([views[name]["ws_psnr_y"], views[other]["ws_psnr_y"]])
    assert point["quality"]["synthesized"]["ws_psnr_y"] == pytest.approx(expected)
    assert {entry["views"] for entry in results["bd"]} == {"all", "coded", "synthesized"}


def test_only_what_changed_runs_again(run, folder):
    first, _ = run(PLAN)
    assert run(PLAN) == (first, [])
    texture = next((folder / "flat é").glob("v0_texture*"))
    os.utime(texture, (1, 1))
    (folder / "flat é").rename(folder / "moved")
    plan = PLAN.replace("flat é", "moved")
    assert run(plan) == (first, [])

    _, jobs = run(plan.replace("[24, 36]", "[30, 36]"))
    # The anchor prunes nothing, so its atlases serve every QP.
    assert (jobs.count("atlases"), jobs.count("code")) == (2, 4)
    _, jobs = run(plan + 'render = { inpainter = "none" }')
    assert Counter(jobs) == {"measure": 4, "illustrate": 1}

    next((folder / "out/store").glob("multiplex-*/stream.bit")).write_bytes(b"")
    for result in (folder / "out/store").glob("illustrate-*/result.json"):
        result.write_text("{")
    again, jobs = run(plan)
    assert again["bd"] == first["bd"] and set(jobs) <= {"multiplex", "illustrate"} and jobs

    depth = next((folder / "moved").glob("v0_depth*"))
    depth.write_bytes(b"\1\1" + depth.read_bytes()[2:])
    assert "atlases" in run(plan)[1]


def test_failures_lose_nothing_else(run, folder, capsys):
    ours = run(PLAN)[0]["curves"][1]
    (folder / "bad.bit").write_bytes(b"not a stream")
    streams = ["bad.bit", "gone.bit", *(f"out/{point['stream']}" for point in ours["points"])]
    (folder / "copy.bit").write_bytes((folder / streams.pop()).read_bytes())
    plan = (
        PLAN
        + f"""
[[condition]]
name = "theirs"
streams = {json.dumps([*streams[:2], "copy.bit"])}
[[condition]]
name = "broken"
settings = {{ basic_views = 1, intra_period = 4, coder_options = {{ nonsense = 1 }} }}
"""
    )
    results, _ = run(plan, code=1, page=True)
    theirs, broken = results["curves"][2:]
    assert results["curves"][1] == ours and not broken["points"]
    (point,) = theirs["points"]
    assert (
        point["views"] == ours["points"][1]["views"]
        and theirs["coded_views"] == ours["coded_views"]
    )
    assert len(results["failures"]) == 4
    for text in (capsys.readouterr().err, (folder / "out/report.html").read_text("utf-8")):
        assert all(word in text for word in ("gone.bit", "bad.bit", "nonsense"))
    assert all(
        e["bd_rate"] is None and e["bd_rate_note"]
        for e in results["bd"]
        if e["condition"] != "ours"
    )


def test_three_dof_anchor_page_and_table(run, folder):
    name = "=<script>$x^{ ../é"
    results, _ = run(
        f"""
        rates = {{ qps = [22, 30, 38] }}
        metrics = ["ws-psnr"]
        trace_format = "y4m"
        [[sequence]]
        path = "globe/sample.json"
        name = "globe"
        frames = 2
        synthesized_frames = [1]
        pose_traces = ["globe/sample_trace.csv"]
        [[sequence]]
        path = "flat é/sample.json"
        frames = 1
        [[condition]]
        name = "anchor"
        kind = "3dof-anchor"
        [[condition]]
        name = '{name}'
        kind = "3dof-anchor"
        settings = {{ preset = "fast" }}
        coded_views = {{ globe = ["v0", "v1"], sample = "all" }}
        """,
        page=True,
    )
    point = results["curves"][0]["points"][0]
    assert point["limits"] == {
        "luma_picture_size": (128 + 16) * 64,
        "luma_sample_rate": 6 * (128 + 16) * 64 * 30,
        "decoders": 6,
        "exceeded": ["decoders"],
    }
    for view in ("v0", "v1", "v2"):  # Never synthesized from itself
        coded, synthesized = (
            point["views"][g][view]["ws_psnr_y"] for g in ("coded", "synthesized")
        )
        assert 15 < synthesized < coded - 5
    video = folder / "out" / results["curves"][1]["points"][0]["pose_traces"]["sample_trace"]
    with open_video(video) as frames:
        assert len(frames) == 2 and video.resolve().parents[2] == folder / "out/videos"

    anchor, test = (
        average_curves(
            [(p["bitrate"], p["quality"]["all"]["ws_psnr_y"]) for p in curve["points"]]
            for curve in results["curves"][first::2]
        )
        for first in (0, 1)
    )
    (entry,) = (e for e in results["bd"] if e["sequence"] is None and e["views"] == "all")
    with warnings.catch_warnings(action="ignore"):
        assert entry["bd_rate"] == pytest.approx(bd_rate(anchor, test).value)

    with open(folder / "out/results.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 36 and {row["condition"] for row in rows} == {"anchor", f"'{name}"}
    page = html.parse(folder / "out/report.html").getroot()
    assert not page.xpath("//script") and name in page.xpath("//td/text()")
    sources = page.xpath("//@src")
    assert len(sources) == 2 * (3 + 1 + 6) and all(s.startswith("data:image/") for s in sources)


def test_padding_and_invalid_depth_survive_whole_view_coding(folder):
    sequence = read_sequence("globe/sample.json")
    description = replace(sequence.descriptions["v0"], has_invalid_depth=True)
    sequence = replace(sequence, descriptions={"v0": description})
    path = sequence.video_path("v0", "depth")
    path.write_bytes(bytes(2 * 128 * 16) + path.read_bytes()[2 * 128 * 16 :])
    whole_views.code_view(folder, sequence, "v0", range(1), Settings(qp=4, geometry_qp=4))
    units = v3c_codec.from_annex_b((folder / "texture").read_bytes())
    luma = next(v3c_codec.decode(units, v3c_codec.Codec.HEVC)).planes[0].astype(int)
    assert np.abs(luma[:, :16] - luma[:, -16:]).mean() < 3
    coded = whole_views.CodedViews(sequence, v3c_codec.Codec.HEVC, ((range(1), {"v0": folder}),))
    ((_, (view,)),) = coded.read(range(1))
    source = sequence.read_view("v0")
    assert np.abs(view.texture.planes[1] - source.texture.planes[1].astype(int)).mean() < 3
    assert (
        np.array_equal(view.disparity > 0, source.disparity > 0) and not view.disparity[:16].any()
    )
    assert np.abs(view.disparity - source.disparity).max() < 0.01 / source.depth_range[0]


def test_streams_of_the_reference_software(run, shared, folder):
    """Any cameras will do for the verdict and the rate."""
    stream = shared / "corpus/miv/anchor_miv2.bit"
    sequence = 'path = "flat é/sample.json"\nframes = 1\nviews = ["x0"]'
    results, _ = run(f"[sequence]\n{sequence}\n[condition]\nname = 't'\nstreams = ['{stream}']")
    (point,) = results["curves"][0]["points"]
    assert (
        point["conformance"]["verdict"] == "fails" and "a stream breaks" in results["warnings"][0]
    )
    assert point["bitrate"] == 8 * stream.stat().st_size * 30 / len(list(miv.open(stream)))


def test_target_bitrates(run):
    plan = PLAN.replace("qps = [24, 36]", 'bitrates = ["200k", "1k", "400k"]').split(
        "[[condition]]"
    )
    results, _ = run("[[condition]]".join(plan[:2]))
    high, middle, low = results["curves"][0]["points"]
    assert (high["bitrate"], middle["bitrate"]) == pytest.approx((400e3, 200e3), rel=0.08)
    assert low["qp"] == 51 and any("R3" in warning for warning in results["warnings"])
