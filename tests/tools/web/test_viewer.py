import http.client
import json
import os
import shlex
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import miv
import v3c
from benchmarks.browser import rgb_psnr, shown_picture, size_picture
from miv import encoder
from miv.formats import open_video, read_pose_trace, to_rgb
from miv.renderer import reconstruct_views
from tests import streams
from tests.tools.web.blocks import read_blocks
from v3c_tools import encode, render, sample, view
from v3c_tools.web.source import Source
from v3c_tools.web.viewer import scene
from v3c_tools.web.viewer.atlases import AtlasScene
from v3c_tools.web.viewer.server import Server

WIDTH, HEIGHT = 128, 64


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    size = ["--size", f"{WIDTH}x{HEIGHT}", "--views", "3", "--frames", "3"]
    assert sample.main([str(folder), "-q", *size]) == 0
    path = folder / "s.bit"
    assert (
        encode.main([str(folder / "sample.json"), "-q", "--set=entities=true", "-o", str(path)])
        == 0
    )
    return path


@pytest.fixture
def show(tmp_path, visit):
    def make(path, *arguments, size=(WIDTH, HEIGHT), **options):
        assert view.main([str(path), "-q", "-o", str(tmp_path / "page.html"), *arguments]) == 0
        page = visit(tmp_path / "page.html", 480, 360, **options)
        size_picture(page, *size)
        return page

    return make


@contextmanager
def serving(path, kind=AtlasScene):
    with Server(kind(Source(str(path)), 0, None, 1), 0) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def rendered(folder, *arguments, frame=0):
    assert render.main([*map(str, arguments), "-q", "-o", str(folder / "out.y4m")]) == 0
    return to_rgb(list(open_video(folder / "out.y4m"))[frame])


def pose_of(page):
    words = page.text_content("#pose").replace(",", "").split()
    return np.array([float(word) for word in words if not word.isalpha()])


def drag_by(page, button, dx, dy):
    page.hover("#picture", position={"x": 40, "y": 50})
    page.mouse.down(button=button)
    page.hover("#picture", position={"x": 40 + dx, "y": 50 + dy})
    page.mouse.up(button=button)


def assert_moved_to(wanted, before, after):
    inner = np.s_[8:-8, 16:-16]  # The borders are holes, which each fills in its own way.
    near, far = (rgb_psnr(picture[inner], wanted[inner]) for picture in (after, before))
    assert near > max(22, far + 6)


def test_source_cameras_look_as_miv_render_shows_them(show, stream, tmp_path):
    page = show(stream)
    wanted = [rendered(tmp_path, stream, "--camera", f"v{v}", "--frames", 1) for v in range(3)]
    for v in range(3):
        page.click(f'[data-view="{v}"] .jump')
        expect(page.locator("#views [aria-current=true]")).to_contain_text(f"v{v}")
        picture = shown_picture(page)
        assert rgb_psnr(picture, wanted[v]) > 28
        assert rgb_psnr(picture, wanted[v - 1]) < 22


def test_a_view_of_another_exposure_leaves_no_seam(show, tmp_path):
    lens, wall = miv.Perspective((100, 100), (64, 32)), np.full((HEIGHT, WIDTH), 2.0)
    views = [
        miv.SourceView.from_arrays(
            miv.Camera(f"v{k}", WIDTH, HEIGHT, lens, miv.Pose((0, k, 0))),
            np.full((HEIGHT, WIDTH, 3), colour, np.uint8),
            wall,
        )
        for k, colour in enumerate([(150, 120, 90), (100, 100, 110)])
    ]
    encoder.encode(encoder.make_plan(views, encoder.Settings(view_selection="all")), tmp_path / "s")
    page = show(tmp_path / "s")
    page.click('[data-view="0"] .jump')
    page.click('[data-view="0"] .switch')  # Leaves the other view, which shows the left part.
    assert shown_picture(page)[32, 30] == pytest.approx((150, 120, 90), abs=4)


def test_a_surface_that_only_a_far_view_has_is_outvoted(show, tmp_path):
    lens, views = miv.Perspective((100, 100), (64, 32)), []
    for k, y in enumerate([0, 0.05, 0.6]):
        rgb, depth = np.full((HEIGHT, WIDTH, 3), 60, np.uint8), np.full((HEIGHT, WIDTH), 4.0)
        if y > 0.5:  # From the first view, this would be 30 samples further left.
            rgb[16:48, 80:112], depth[16:48, 80:112] = 220, 2
        camera = miv.Camera(f"v{k}", WIDTH, HEIGHT, lens, miv.Pose((0, y, 0)))
        views.append(miv.SourceView.from_arrays(camera, rgb, depth))
    encoder.encode(encoder.make_plan(views, encoder.Settings(view_selection="all")), tmp_path / "s")
    page = show(tmp_path / "s")
    page.click('[data-view="0"] .jump')
    assert shown_picture(page)[32, 66] == pytest.approx((60, 60, 60), abs=6)
    page.click('[data-view="2"] .jump')
    assert shown_picture(page)[32, 96] == pytest.approx((220, 220, 220), abs=6)


def poor_stream(folder, *views):
    """Each view is its place to the left, its grey levels and its depths."""
    lens, sources = miv.Perspective((100, 100), (64, 32)), []
    for k, (y, grey, depth) in enumerate(views):
        camera = miv.Camera(f"v{k}", WIDTH, HEIGHT, lens, miv.Pose((0, y, 0)))
        rgb = np.dstack([grey] * 3).astype(np.uint8)
        sources.append(miv.SourceView.from_arrays(camera, rgb, depth * np.ones((HEIGHT, WIDTH))))
    settings = encoder.Settings(view_selection="all", depth_quality="poor", qp=10, geometry_scale=1)
    encoder.encode(encoder.make_plan(sources, settings), folder / "s")
    return folder / "s"


def test_a_frayed_outline_is_smoothed_once_it_has_moved(show, tmp_path):
    rows, columns = np.indices((HEIGHT, WIDTH))
    near = columns < 64 + rows // 2 % 2 * 2
    page = show(poor_stream(tmp_path, (0, np.where(near, 200, 40), np.where(near, 2, 4))))

    def fraying():
        edges = shown_picture(page)[8:-8, 40:100, 0].sum(1, dtype=float) / 160
        return edges.std()

    assert fraying() == pytest.approx(1, abs=0.1)
    drag_by(page, "right", 6, 0)
    assert fraying() < 0.4


def test_at_a_view_nothing_that_another_puts_just_before_its_surface_shows(show, tmp_path):
    """The far views make the two near ones about equal in the vote."""
    grey, depth = np.full((HEIGHT, WIDTH), 60), np.full((HEIGHT, WIDTH), 4.0)
    grey[16:48, 50:80], depth[16:48, 50:80] = 220, 3
    plain = np.full((HEIGHT, WIDTH), 60), 4.0
    page = show(poor_stream(tmp_path, (0, *plain), (0.05, grey, depth), (30, *plain), (60, *plain)))
    page.click('[data-view="0"] .jump')
    assert shown_picture(page)[32, 64].max() < 110


def test_clipped_white_stays_white_in_another_exposure(show, tmp_path):
    bright = np.full((HEIGHT, WIDTH), 160)
    bright[8:24, 20:40] = 255
    page = show(poor_stream(tmp_path, (0, np.full((HEIGHT, WIDTH), 110), 2), (0.2, bright, 2)))
    page.click('[data-view="0"] .jump')
    page.click('[data-view="0"] .switch')
    picture = shown_picture(page).astype(int)
    assert picture[40, 60] == pytest.approx((110,) * 3, abs=6) and picture[16, 20].min() > 248


@pytest.mark.parametrize(
    "lens",
    [
        {"Projection": "Equirectangular", "Hor_range": [-180, 180], "Ver_range": [-90, 90]},
        {"Projection": "Orthographic", "OrthoWidth": 6, "OrthoHeight": 3},
    ],
    ids=lambda lens: lens["Projection"],
)
def test_other_projections(show, stream, tmp_path, lens):
    sequence = json.loads(stream.with_name("sample.json").read_text())
    sequence["cameras"] = [camera | lens for camera in sequence["cameras"]]
    changed, path = stream.with_name("changed.json"), tmp_path / "s.bit"
    changed.write_text(json.dumps(sequence))
    # Under another lens the views no longer agree with each other, so only one is coded.
    assert encode.main([str(changed), "-q", "--frames", "1", "--views", "v0", "-o", str(path)]) == 0
    page = show(path)
    page.locator("#panorama").dispatch_event("click")
    before = shown_picture(page)
    drag_by(page, "right", 3, 2)
    drag_by(page, "left", -4, 0)
    position, rotation = (",".join(map(str, part)) for part in pose_of(page).reshape(2, 3))
    wanted = rendered(tmp_path, path, f"--position={position}", f"--rotation={rotation}")
    assert_moved_to(wanted, before, shown_picture(page))


@pytest.mark.parametrize(("name", "size"), [("mpi", (480, 272)), ("three_periods", (256, 144))])
def test_layers_and_texture_offsets_by_others(show, shared, tmp_path, name, size):
    path = shared / f"corpus/miv/{name}.bit"
    page = show(path, "--frames", "1", size=size)
    assert rgb_psnr(shown_picture(page), rendered(tmp_path, path, "--frames", 1)) > 29


def test_modes_and_hiding(show, stream):
    page, unit = show(stream), next(iter(miv.open(stream)))
    basic = next(own for own in reconstruct_views(unit) if not own.view.parents)
    page.click("#all-views")
    assert not shown_picture(page).any()
    page.click(f'[data-view="{basic.view.view_id}"] .jump')
    page.click(f'[data-view="{basic.view.view_id}"] .switch')
    colour = shown_picture(page)
    assert (colour.any(2) == basic.occupancy).mean() > 0.99

    page.get_by_role("button", name="Depth").click()
    expect(page.locator("#legend")).to_be_visible()
    brightness = shown_picture(page).sum(2)[basic.occupancy]
    assert np.corrcoef(brightness, np.log(basic.disparity[basic.occupancy]))[0, 1] > 0.95

    page.keyboard.press("3")
    tints = shown_picture(page) + 1e-3
    tints /= tints.sum(2, keepdims=True)
    largest = np.argsort(np.bincount(basic.patch_index[basic.occupancy]))[-2:]
    first, second = (tints[basic.patch_index == index] for index in largest)
    assert max(first.std(0).max(), second.std(0).max()) < 0.03
    assert np.abs(first.mean(0) - second.mean(0)).max() > 0.03

    page.keyboard.press("1")
    entity = np.bincount(basic.entities[basic.occupancy]).argmax()
    page.get_by_role("button", name=f"Show entity {entity}", exact=True).click()
    left = basic.occupancy & (basic.entities != entity)
    assert left.any() and (shown_picture(page).any(2) == left).mean() > 0.99


def test_mouse_keys_and_touch(show, stream):
    page = show(stream, has_touch=True)
    home, before, box = pose_of(page), shown_picture(page), page.locator("#picture").bounding_box()
    x, y = box["x"] + 40, box["y"] + 30
    touches = page.context.new_cdp_session(page)

    def change_by(action):
        page.keyboard.press("0")
        action()
        page.evaluate("new Promise(requestAnimationFrame)")
        return np.sign(np.round(pose_of(page) - home, 3))

    def drag(button="left"):
        drag_by(page, button, 40, 0)

    def touch(starts, ends):
        for kind, places in ("touchStart", starts), ("touchMove", ends), ("touchEnd", []):
            points = [{"x": x + dx, "y": y, "id": k} for k, dx in enumerate(places)]
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    for key, axis, sign in ("w", 0, 1), ("d", 1, -1), ("e", 2, 1), ("ArrowLeft", 3, 1):
        assert change_by(lambda key=key: page.keyboard.press(key))[axis] == sign
    assert list(change_by(drag)[[1, 3]]) == [1, -1]
    assert rgb_psnr(shown_picture(page), before) < 25
    assert list(change_by(lambda: drag("right"))[[1, 3]]) == [1, 0]
    assert change_by(lambda: page.mouse.wheel(0, -200))[0] == 1
    assert list(change_by(lambda: touch([0], [40]))[[1, 3]]) == [1, -1]
    assert change_by(lambda: touch([0, 20], [-25, 45]))[0] == 1
    page.get_by_role("button", name="Look around").click()
    assert list(change_by(drag)[:4]) == [0, 0, 0, 1]


def test_miv_render_takes_the_recorded_path(show, stream, tmp_path, monkeypatch):
    page = show(stream, "--frames", "1")
    start, before = pose_of(page), shown_picture(page)
    page.click("#record")
    page.get_by_role("button", name="Look around").click()
    drag_by(page, "right", 6, 2)
    drag_by(page, "left", -8, 3)
    page.keyboard.press("r")
    with page.expect_download() as download:
        page.click("#trace-file")
    download.value.save_as(tmp_path / "trace.csv")
    trace, end = read_pose_trace(tmp_path / "trace.csv"), pose_of(page)
    assert trace[0].position == (0, 0, 0) and len(trace) > 2
    assert trace[-1].position == pytest.approx((end - start)[:3], abs=2e-3)
    assert trace[-1].rotation == pytest.approx(end[3:], abs=0.06)

    # Only the last pose is rendered, with the command that the page gives.
    rows = (tmp_path / "trace.csv").read_text().splitlines()
    (tmp_path / "trace.csv").write_text(f"{rows[0]}\n{rows[-1]}\n")
    program, name, *options = shlex.split(page.text_content("#trace-command"))
    assert (program, name) == ("miv-render", "s.bit")
    monkeypatch.chdir(tmp_path)
    wanted = rendered(tmp_path, stream, *options[:-2])
    assert_moved_to(wanted, before, shown_picture(page))


def test_a_served_stream_plays_and_steps(visit, tmp_path):
    name = "&lt;.bit" if os.name == "nt" else '<img id="evil" src=x onerror=alert(1)>.bit'
    (tmp_path / name).write_bytes(streams.stream(3))
    with serving(tmp_path / name) as server:
        page = visit(server.url, 360, 500)
        size_picture(page, 32, 32)
        expect(page.locator("h1")).to_have_text(name)
        expect(page.locator("#evil")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        for key, index in (".", 1), (",", 0), (",", 2):
            page.keyboard.press(key)
            expect(page.locator("#frame")).to_have_text(f"{index} / 2")
            grey = (streams.luma(index) - 64) / 876 * 255
            assert np.median(shown_picture(page)) == pytest.approx(grey, abs=1.5)
        page.evaluate(
            """() => {
              const label = document.getElementById("frame");
              new MutationObserver(() => { label.dataset.seen += label.textContent[0]; })
                .observe(label, { childList: true });
            }"""
        )
        page.click("#play")
        page.wait_for_selector("#frame[data-seen*='0120']")
        page.keyboard.press("Space")
        expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")


def get(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, path, headers=headers)
    status = connection.getresponse().status
    connection.close()
    return status


def test_the_server_gives_nothing_but_the_stream(tmp_path):
    (tmp_path / "s.bit").write_bytes(streams.stream())
    with serving(tmp_path / "s.bit") as server:
        (host, port), base = server.socket.getsockname(), urlsplit(server.url).path
        assert host == "127.0.0.1"
        assert get(port, base) == get(port, f"{base}frame-1", Host="localhost:1") == 200
        for path in (
            "/",
            "/wrong/",
            "/frame-0",
            *(base + p for p in ("s.bit", "../s.bit", "frame-2")),
        ):
            assert get(port, path) == 404
        assert get(port, base, Host="elsewhere.invalid") == 403
        assert get(port, base, "POST") == 501
        assert view.main([str(tmp_path / "s.bit"), "--no-browser", "--port", str(port)]) == 2


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_the_command_serves_until_it_is_stopped(tmp_path):
    (tmp_path / "s.bit").write_bytes(streams.stream())
    code = "from v3c_tools.view import main; raise SystemExit(main())"
    command = [sys.executable, "-c", code, str(tmp_path / "s.bit"), "--no-browser", "-q"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = urlsplit(process.stdout.readline().strip())
            assert get(url.port, url.path) == 200
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


def test_written_pages_and_refusals(tmp_path, monkeypatch, capsys):
    path, page = tmp_path / "s.bit", tmp_path / "page.html"

    def write(data, *options):
        path.write_bytes(data)
        return view.main([str(path), "-o", str(page), *options]), capsys.readouterr().err

    for data, cause in (streams.stream(0), "v3c-edit mux"), (b"Just some text.", "not a V3C"):
        code, message = write(data)
        assert (code, cause in message, str(path) in message) == (1, True, True)
    assert write(streams.stream(), "--start", "2")[0] == 2
    assert write(streams.stream(), "--port", "1")[0] == 2
    assert view.main([str(path), "-o", str(path)]) == 2
    assert list(tmp_path.iterdir()) == [path]

    assert write(streams.stream(4), "--start", "1", "--frames", "2")[0] == 0
    assert list(read_blocks(page)) == ["frame-0", "frame-1", "scene"]
    broken = streams.units(tiles=[streams.tile([streams.patch(view=9)])])
    code, message = write(v3c.to_bytes(streams.units() + broken))
    assert (code, "the frames before that are shown" in message) == (0, True)
    monkeypatch.setattr(scene, "MAX_PAGE_BYTES", 1)
    assert "holds the first 1 of 4 frames" in write(streams.stream(4))[1]
    assert read_blocks(page)["scene"]["frameCount"] == 1


def test_depth_is_estimated_for_a_stream_without_geometry(shared, tmp_path):
    def disparities(name):
        page = tmp_path / f"{name}.html"
        stream = shared / f"corpus/miv/{name}.bit"
        assert view.main([str(stream), "--frames", "1", "-o", str(page)]) == 0
        return read_blocks(page)["frame-0"]["disparities"]

    assert disparities("geometry_absent") == pytest.approx(disparities("full_views"), rel=0.15)
