"""Whole encodings of a tiny scene, judged by decoding and rendering them."""

import multiprocessing
import pickle
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import miv
import v3c
from miv.encoder import (
    Pruning,
    Settings,
    Stages,
    code_period,
    encode,
    generate_atlases,
    make_plan,
    write_stream,
)
from miv.formats import open_video, write_views
from miv.renderer import Renderer, RenderSettings
from miv.sample import sample_views, write_sample
from v3c import syntax
from v3c_tools.verify import main as verify

TIGHT = {"max_luma_picture_size": 160 * 208, "frames": 2, "qp": 22, "preset": "ultrafast"}
MODES = {
    "default": {},
    "graph pruner": {"pruner": "graph", "basic_views": 2, "max_basic_views_per_graph": 1},
    "overlap": {"view_selection": "overlap"},
    "basic views only": {"additional_views": False},
    "view per atlas": {"view_per_atlas": True},
    "groups": {"groups": 2, "max_atlases": 4},
    "some views": {"views": ("v0", "v2", "v5"), "start": 1},
    "entities": {"entities": True, "max_luma_picture_size": 160 * 480},
    "occupancy video": {"occupancy": "video", "max_luma_picture_size": 256 * 256},
    "occupancy per frame": {"occupancy_per_frame": True},
    "full geometry": {"geometry_scale": 1, "geometry_step": 0, "block_size": 8},
    "texture offsets": {"texture_offsets": True},
    "frame packing": {"frame_packing": True, "max_luma_picture_size": 160 * 288, "qp": 12},
    "background": {"background_view": True},
    "poor depth": {"depth_quality": "poor"},
    "sei": {"viewing_space": True, "viewport": "viewport"},
    "8 bits": {"bit_depth": 8},
    "x264": {"coder": "x264"},
    "periods": {"intra_period": 1},
}


@pytest.fixture
def encoded(scene, tmp_path):
    def run(sequence=scene, stages=None, **changes):
        path = tmp_path / "out.bit"
        report = encode(make_plan(sequence, Settings(**{**TIGHT, **changes}), stages), path)
        assert sum(report.sizes.values()) == path.stat().st_size
        return path, report

    return run


def decibels(unit, sequence, name, frame=0):
    picture = Renderer(unit).render(sequence.camera(name)).texture.planes[0]
    truth = sequence.read_view(name, frame).texture
    error = picture - truth.planes[0] * 2.0 ** (10 - truth.bit_depth)
    return 10 * np.log10(1023**2 / np.mean(error**2))


def rewritten(scene, folder, change=lambda view: view, cameras=None, **description):
    """The first frame of the scene, with other cameras or other depth."""
    cameras = {**scene.cameras, **(cameras or {})}
    descriptions = {name: replace(d, **description) for name, d in scene.descriptions.items()}
    sequence = replace(
        scene, cameras=cameras, descriptions=descriptions, frame_count=1, path=folder / "s.json"
    )
    with write_views(sequence) as append:
        for name in (*scene.source_names, "x0"):
            append(change(next(iter(sample_views(cameras[name], 1)))))
    return sequence


@pytest.mark.parametrize("mode", MODES)
def test_each_mode_renders_a_camera_that_was_not_coded(scene, encoded, mode):
    path, report = encoded(**MODES[mode])
    *_, last = miv.open(path)
    assert (last.index, last.frame_rate, report.frames) == (1, 30, 2)
    assert decibels(last, scene, "x0", 1 + MODES[mode].get("start", 0)) > 27
    assert verify([str(path), "--strict", "--ignore", "portability-codec"]) == 0
    if shutil.which("TmivDecoderLog") and mode != "x264":
        command = ["TmivDecoderLog", "-b", path, "-o", path.with_suffix(".dec")]
        assert subprocess.run(command, capture_output=True).returncode == 0


@pytest.mark.parametrize("projection", ["equirectangular", "orthographic"])
def test_other_projections(encoded, tmp_path, projection):
    sequence = write_sample(tmp_path, size=(160, 80), frames=2, projection=projection)
    assert decibels(next(iter(miv.open(encoded(sequence)[0]))), sequence, "x0") > 27


def test_views_of_different_sizes_with_8_bit_files(scene, encoded, tmp_path):
    lens = miv.Perspective((105.0, 105.0), (61.0, 35.0))
    smaller = {
        n: replace(scene.cameras[n], width=122, height=70, projection=lens) for n in ("v0", "v3")
    }
    sequence = rewritten(
        scene, tmp_path, cameras=smaller, texture_format="yuv420p", depth_format="gray"
    )
    (unit,) = miv.open(encoded(sequence, frames=1)[0])
    assert decibels(unit, sequence, "x0") > 28
    for patch in (patch for atlas in unit.atlases for patch in atlas.patches):
        camera = unit.view(patch.view_id).camera
        assert patch.u + patch.view_size[0] <= camera.width
        assert patch.v + patch.view_size[1] <= camera.height


def test_the_default_is_first_edition_main_at_the_lowest_level(encoded):
    unit, _ = miv.open(encoded()[0])
    ptl = unit.vps.profile_tier_level
    assert ptl.ptl_profile_toolset_idc == syntax.Toolset.MIV_MAIN
    assert ptl.ptl_level_idc == syntax.Level.LEVEL_1_0
    assert ptl.ptl_max_decodes_idc == syntax.MaxDecodes.MAX_4
    assert unit.vps.miv_2_extension is None
    assert not unit.casps.casps_miv_extension.casme_depth_low_quality_flag


def test_the_level_rises_with_the_sample_rate(scene, encoded):
    for fit, level in ((False, syntax.Level.LEVEL_1_5), (True, syntax.Level.LEVEL_1_0)):
        unit, _ = miv.open(encoded(replace(scene, frame_rate=2000.0), fit_atlases=fit, qp=31)[0])
        assert unit.vps.profile_tier_level.ptl_level_idc == level


def test_geometry_absent_needs_no_depth(scene, encoded, tmp_path):
    sequence = rewritten(scene, tmp_path, depth_format=None)
    with pytest.raises(v3c.InputError, match="'v0' has no depth map; to code textures alone"):
        encoded(sequence, frames=1)
    (unit,) = miv.open(encoded(sequence, frames=1, geometry=False)[0])
    assert unit.vps.profile_tier_level.ptl_profile_toolset_idc == syntax.Toolset.MIV_GEOMETRY_ABSENT
    assert unit.atlases[0].geometry is None
    assert len(unit.views) == 4


@pytest.mark.parametrize("pruner", ["error", "graph"])
def test_patches_fill_what_the_basic_view_cannot_see(scene, encoded, pruner):
    def holes(**changes):
        unit, _ = miv.open(encoded(basic_views=1, **changes)[0])
        cameras = (scene.camera(name) for name in scene.source_names)
        area = sum(p.width * p.height for atlas in unit.atlases for p in atlas.patches)
        return sum(Renderer(unit).render(camera).holes.sum() for camera in cameras), area

    left, area = holes(pruner=pruner, erode=0, dilate=0)
    assert left < holes(additional_views=False)[0] / 5
    assert area < 5 * 160 * 88


def test_identical_views_are_pruned_away(scene, tmp_path):
    same = {name: replace(scene.cameras["v0"], name=name) for name in scene.source_names}
    for pruner in ("error", "graph"):
        plan = make_plan(rewritten(scene, tmp_path, cameras=same), Settings(pruner=pruner))
        period = generate_atlases(plan, range(1))
        assert sum(len(atlas.patches) for atlas in period.atlases) == len(plan.groups[0].basic)


@pytest.mark.parametrize("period", [1, 32])
def test_atlases_shrink_to_what_pruning_leaves_and_keep_one_size(encoded, period):
    common = {"max_luma_picture_size": None, "intra_period": period}
    loose = encoded(fit_atlases=False, **common)[1]
    path, report = encoded(**common)
    assert loose.atlases == ((160, 288),) * 2
    assert report.dropped_share == 0
    for unit in miv.open(path):
        assert tuple((atlas.width, atlas.height) for atlas in unit.atlases) == report.atlases
        assert all(atlas.patches for atlas in unit.atlases)
        owners = np.concatenate([atlas.block_to_patch for atlas in unit.atlases])
        assert (owners >= 0).mean() > 0.8


def test_the_busiest_surveyed_period_sets_the_size(scene):
    def more_at_the_end(task, frames):
        is_last = np.array_equal(next(iter(frames))[0].texture.planes[0], last)
        blocks = np.full((1, *task.grid(0)), is_last, np.float32)
        return Pruning({task.additional[0]: blocks}, {})

    last = scene.read_view("v0", 2).texture.planes[0]
    plan = make_plan(scene, Settings(intra_period=1, basic_views=1), Stages(prune=more_at_the_end))
    for frames in plan.periods:
        period = generate_atlases(plan, frames)
        # Views have 10 x 6 blocks: one is whole, and one gets 40 % more.
        assert [(atlas.width, atlas.height) for atlas in period.atlases] == [(160, 240)]
        assert period.dropped_blocks == 0


def test_full_atlases_drop_blocks_and_say_how_many(encoded):
    assert encoded(qp=31)[1].dropped_share == 0
    _, report = encoded(max_atlases=1, max_luma_picture_size=160 * 128, pruner="graph")
    assert 0.1 < report.dropped_share < 0.9


def test_entities_can_be_rendered_alone(scene, encoded):
    unit, _ = miv.open(encoded(**MODES["entities"])[0])
    truth = scene.read_view("v1").entities
    entity = int(np.argsort(np.bincount(truth.ravel()))[-3])
    settings = RenderSettings(entities=[entity], inpainter="none")
    shown = ~Renderer(unit, settings).render(scene.camera("v1")).holes
    assert (shown & (truth == entity)).sum() > 0.7 * (shown | (truth == entity)).sum()


@pytest.mark.parametrize("occupancy", ["embedded", "video"])
def test_invalid_depth_stays_empty_unless_filled(scene, encoded, tmp_path, occupancy):
    def with_hole(view):
        view.disparity[24:64, 40:120] = 0
        return view

    sequence = rewritten(scene, tmp_path, with_hole, has_invalid_depth=True)
    common = {"frames": 1, "views": ("v0",), "occupancy": occupancy, "qp": 42}
    for fill, expected in (("auto", 40 * 80), ("always", 0)):
        path, _ = encoded(sequence, fill_depth=fill, max_luma_picture_size=256 * 256, **common)
        (unit,) = miv.open(path)
        holes = Renderer(unit).render(scene.camera("v0")).holes
        assert holes.sum() == pytest.approx(expected, rel=0.1)


def test_noisy_depth_is_flagged_and_gets_steps_twice_as_large(scene, encoded, tmp_path):
    rng = np.random.default_rng(0)

    def noisy(view):
        return replace(view, disparity=view.disparity * np.float32(rng.uniform(0.8, 1.2)))

    sequence = rewritten(scene, tmp_path, noisy)
    path, report = encoded(sequence, frames=1, geometry_step=0)
    (unit,) = miv.open(path)
    assert report.poor_depth
    assert unit.casps.casps_miv_extension.casme_depth_low_quality_flag
    assert unit.atlases[0].geometry.planes[0].max() > 1000

    def span(**settings):
        view = generate_atlases(make_plan(sequence, Settings(**settings)), range(1)).views[0]
        return view.depth_quantization.norm_disp_high - view.depth_quantization.norm_disp_low

    assert span(geometry_step=1) == pytest.approx(2 * span(geometry_step=1, depth_quality="good"))


@pytest.mark.parametrize(("gain", "noise", "mismatch"), [(0, 0, 0), (0.1, 0, 0), (0, 90, 1)])
def test_views_that_disagree_get_coarser_geometry(scene, gain, noise, mismatch):
    rng = np.random.default_rng(0)
    views = [scene.read_view(name) for name in scene.source_names]
    for k, view in enumerate(views):
        luma = view.texture.planes[0]
        luma = luma * (1 - gain * (k % 3)) + rng.uniform(-2 * noise, 2 * noise, luma.shape)
        planes = luma.clip(0, 1023).astype(np.uint16), *view.texture.planes[1:]
        views[k] = replace(view, texture=replace(view.texture, planes=planes))
    period = generate_atlases(make_plan(views, Settings(preset="ultrafast")), range(1))
    assert (period.mismatch, period.dropped_blocks) == (mismatch, 0)
    fixed = make_plan(views, Settings(preset="ultrafast", geometry_qp=17 if mismatch else 7))
    assert code_period(period).sizes == code_period(replace(period, plan=fixed)).sizes


def test_only_a_capture_gets_scaling_lists(scene):
    def size(mismatch, **options):
        plan = make_plan(scene, Settings(frames=1, coder_options=options))
        period = replace(generate_atlases(plan, range(1)), mismatch=mismatch)
        return code_period(period).sizes["texture"]

    flat = {"scaling-list": "off"}
    assert size(0) == size(0, **flat) and size(1) != size(1, **flat)


def test_sei_describes_the_viewport_and_the_space(scene, encoded):
    unit, _ = miv.open(encoded(viewing_space=True, viewing_space_margin=0.25, viewport="x0")[0])
    assert unit.find_sei(syntax.ViewportPosition).vp_position == pytest.approx([0, 0.1, 0.03])
    fov = unit.find_sei(syntax.ViewportCameraParameters).vcp_perspective_horizontal_fov
    assert fov / 65536 == pytest.approx(np.degrees(2 * np.arctan(0.5 / 0.85)), abs=1e-3)
    (box,) = unit.find_sei(syntax.ViewingSpace).elementary_shape[0].cuboid_primitive
    assert (box.cp_size_x, box.cp_size_y) == (1, 1.5)


def test_decoding_can_start_at_any_period(encoded):
    path, _ = encoded(frames=3, intra_period=2)
    units = list(v3c.read(path))
    second = [k for k, unit in enumerate(units) if unit.header.vuh_unit_type == 0][1]
    (alone,) = miv.open(v3c.to_bytes(units[second:]))
    *_, last = miv.open(path)
    assert np.array_equal(alone.atlases[0].geometry.planes[0], last.atlases[0].geometry.planes[0])


def test_the_bytes_depend_on_neither_threads_nor_processes(scene, encoded, tmp_path):
    settings = Settings(**TIGHT, intra_period=1, jobs=3)
    expected = encoded(intra_period=1, jobs=1)[0].read_bytes()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        encode(make_plan(scene, settings), tmp_path / "pool.bit", executor=pool.map)
    assert (tmp_path / "pool.bit").read_bytes() == expected

    plan = make_plan(scene, replace(settings, qp=40))
    periods = pickle.loads(pickle.dumps([generate_atlases(plan, f) for f in plan.periods]))
    write_stream((code_period(period, 22) for period in periods), tmp_path / "parts.bit")
    assert (tmp_path / "parts.bit").read_bytes() == expected


def test_a_higher_qp_or_a_lower_bitrate_prunes_more(scene):
    def kept(**changes):
        return generate_atlases(make_plan(scene, Settings(frames=1, **changes)), range(1))

    fine, coarse = kept(qp=22).wanted_blocks, kept(qp=42).wanted_blocks
    assert fine > kept(qp=32).wanted_blocks > coarse
    assert kept(qp=22, pruning_qp=42).wanted_blocks == coarse
    assert kept(bitrate=3e6).wanted_blocks > kept(bitrate=3e5).wanted_blocks


def test_a_period_is_made_again_for_another_qp_only_if_that_loses_nothing(scene):
    def period(**changes):
        return generate_atlases(make_plan(scene, Settings(**TIGHT, **changes)), range(2))

    plain = period()
    assert code_period(plain, 42).period.wanted_blocks < plain.wanted_blocks
    for kept in (replace(plain, mismatch=0.5), period(pruning_qp=22), period(pruner="graph")):
        assert code_period(kept, 42).period is kept
    plain.atlases[0].occupied[0][0, 0, 0] = False
    assert code_period(plain, 42).period is plain


def test_x265_s_extra_tools_save_geometry_bytes_and_yield_to_the_user_s(encoded):
    off = {"rect": 0, "amp": 0, "tskip": 0, "tu-inter-depth": 1}
    plain = encoded(preset="medium", coder_options=off)[1].sizes["geometry"]
    assert encoded(preset="medium")[1].sizes["geometry"] < 0.95 * plain


@pytest.mark.parametrize("bitrate", [600e3, 1.5e6])
def test_a_bitrate_is_met(encoded, bitrate):
    path, _ = encoded(frames=3, bitrate=bitrate)
    assert path.stat().st_size * 8 * 30 / 3 == pytest.approx(bitrate, rel=0.05)


def test_a_bitrate_out_of_reach_is_a_warning(encoded):
    with pytest.warns(UserWarning, match="not 1: no QP comes closer"):
        assert encoded(bitrate=1000)[1].qps == (51,)


def test_without_a_coder_the_raw_atlases_hold_the_views(scene, encoded):
    path, report = encoded(coder="none", intra_period=1, fit_atlases=False)
    assert [file.name for file in report.raw_files[:2]] == [
        "out_geo_c00_80x104_yuv420p10le.yuv",
        "out_tex_c00_160x208_yuv420p10le.yuv",
    ]
    assert {unit.header.vuh_unit_type for unit in v3c.read(path)} == {0, 1, 6}
    _, second = open_video(report.raw_files[1])
    assert np.array_equal(second.planes[0][:88], scene.read_view("v2", 1).texture.planes[0])


def test_a_replaced_pruner_decides_the_patches(encoded):
    def one_block(task, frames):
        view = task.additional[0]
        usefulness = np.zeros((1, *task.grid(view)), np.float32)
        usefulness[0, 2, 3] = 1
        return Pruning({view: usefulness}, {view: task.basic})

    unit, _ = miv.open(encoded(stages=Stages(prune=one_block))[0])
    patch = unit.atlases[0].patches[-1]
    assert (patch.view_id, patch.u, patch.v, patch.width, patch.height) == (0, 48, 32, 16, 16)
    assert unit.views[0].parents == (2, 3)


def test_an_interruption_leaves_the_old_output_alone(scene, tmp_path):
    def interrupt(share):
        if share > 0.6:
            raise KeyboardInterrupt

    (tmp_path / "out.bit").write_text("old")
    plan = make_plan(scene, Settings(coder="none", intra_period=1))
    with pytest.raises(KeyboardInterrupt):
        encode(plan, tmp_path / "out.bit", progress=interrupt)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.bit", "old")]
