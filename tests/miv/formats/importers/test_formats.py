"""Each format gives the same cameras, pictures and rendering back, without a warning."""

from dataclasses import replace

import av
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from miv import Camera, Equirectangular, Perspective, Pose, SourceView
from miv.formats import from_rgb, read_sequence, to_rgb, write_video
from miv.formats.importers import ImportSettings, import_capture
from miv.renderer import Renderer
from miv.sample import write_sample
from tests.miv.formats.importers import captures
from tests.miv.formats.importers.captures import (
    HEIGHT,
    LENS,
    WIDTH,
    assert_same_scene,
    edit_json,
    levels,
    rvs_camera,
    save_json,
    save_picture,
    shots,
    write_colmap,
    write_nerf,
)
from v3c import InputError
from v3c_codec import Frame

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def load(tmp_path):
    def load(source, **settings):
        return read_sequence(
            import_capture(source, tmp_path / "out", ImportSettings(**settings)).path
        )

    return load


def write_rvs(root):
    for shot in shots():
        save_picture(root / f"{shot.camera.name}_texture.png", shot.rgb)
        save_picture(root / f"{shot.camera.name}_depth.png", levels(shot.depth, 1, 20))
    cameras = [rvs_camera(shot, Name=shot.camera.name) for shot in shots()]
    cameras.append(rvs_camera(shots()[1], Name="viewport"))
    return save_json(root / "cameras.json", {"Version": "3.0", "Fps": 25, "cameras": cameras})


def write_opendibr(root, system="OPENGL"):
    """OpenDIBR makes every pose OpenGL's, and then turns by Rz Ry Rx."""
    write_rvs(root)
    to_opengl, cameras = np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]]), []
    for shot in shots():
        x, y, z = to_opengl @ shot.position
        turn = Rotation.from_matrix(to_opengl @ shot.axes("right", "up", "back"))
        c, b, a = turn.as_euler("ZYX", degrees=True)
        position, rotation = {
            "OPENGL": ([x, y, z], [a, b, c]),
            "COLMAP": ([x, -y, -z], [a, -b, -c]),
            "OMAF": ([-z, -x, y], [b, -a, -c]),
        }[system]
        files = {"NameColor": "{}_texture.png", "NameDepth": "{}_depth.png"}
        files = {key: name.format(shot.camera.name) for key, name in files.items()}
        cameras.append(rvs_camera(shot, Position=position, Rotation=rotation, **files))
    cameras.append(cameras[0] | {"NameColor": "viewport"})
    return save_json(root / "dibr.json", {"Axial_system": system, "cameras": cameras})


@pytest.mark.parametrize("write", [write_colmap, write_nerf, write_rvs, write_opendibr])
def test_every_format_renders_like_the_original(write, tmp_path, load):
    sequence = load(write(tmp_path / "é capture"))
    assert_same_scene(sequence)
    assert "viewport" in sequence.cameras
    target = replace(shots()[1].camera, pose=Pose.from_euler((0.1, 0.1, 0.2), (1, 4, 0)))
    originals = [SourceView(s.camera, from_rgb(s.rgb), 1 / s.depth, (1, 20)) for s in shots()]
    imported = [sequence.read_view(name) for name in sequence.source_names]
    ours, truth = (Renderer(views).render(target).texture for views in (imported, originals))
    assert np.abs(ours.planes[0] - truth.planes[0].astype(int)).mean() < 1


@pytest.mark.parametrize("part", ["", "sparse", "sparse/images.bin"])
def test_binary_colmap_by_any_of_its_paths(part, tmp_path, load):
    assert_same_scene(load(write_colmap(tmp_path / "c", binary=True) / part))


def test_colmap_scene_with_y_down_is_stood_upright(tmp_path, load):
    y_down = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
    assert_same_scene(load(write_colmap(tmp_path / "c", scene=y_down)))


def test_colmap_text_without_keypoint_lines_in_utf16(tmp_path, load):
    path = write_colmap(tmp_path / "c", picture="a b é/{}.png", depth="depth/a b é/{}.npy")
    lines = (path / "sparse/images.txt").read_text(encoding="utf-8").split("\n")
    (path / "sparse/images.txt").write_bytes("\r\n".join(lines[1::2]).encode("utf-16"))
    assert_same_scene(load(path))


@pytest.mark.parametrize("suffix", [".png", ".exr", ".pfm", ".npy"])
def test_depth_formats_beside_jpeg(suffix, tmp_path, load):
    source = write_colmap(tmp_path / "c", depth="../lidar/{}" + suffix, picture="{}.JPG")
    unit = 0.001 if suffix == ".png" else None
    assert_same_scene(load(source, depth=tmp_path / "lidar", depth_unit=unit), color_error=3.5)


def test_original_nerf_with_instant_ngp_depth(tmp_path, load):
    views = shots(Perspective((100.0, 100.0), (WIDTH / 2, HEIGHT / 2)))

    def as_original(document):
        for key in ("w", "h", "fl_x", "fl_y", "cx", "cy"):
            del document[key]
        document |= {"camera_angle_x": 2 * np.arctan(WIDTH / 200), "integer_depth_scale": 0.001}
        for frame in document["frames"]:
            frame["file_path"] = ".\\" + frame["file_path"].removesuffix(".png")
            frame["depth_path"] = frame.pop("depth_file_path")

    edit_json(write_nerf(tmp_path / "n", views), as_original)
    assert_same_scene(load(tmp_path / "n"), views)


def test_nerf_lens_of_a_frame_beats_the_common_one(tmp_path, load):
    path = write_nerf(tmp_path / "n", fl_x=50)
    edit_json(path, lambda d: [frame.update(fl_x=LENS.focal[0]) for frame in d["frames"]])
    assert_same_scene(load(path))


def test_panoramas(tmp_path, load):
    views = shots(Equirectangular(), (128, 64))
    assert_same_scene(
        load(write_nerf(tmp_path / "n", views, camera_model="EQUIRECTANGULAR")), views
    )
    model = ("EQUIRECTANGULAR", 17, [128, 64])
    assert_same_scene(load(write_colmap(tmp_path / "c", views, binary=True, model=model)), views)


@pytest.mark.parametrize("system", ["OMAF", "COLMAP"])
def test_opendibr_axial_systems(system, tmp_path, load):
    assert_same_scene(load(write_opendibr(tmp_path / "d", system)))


def test_opendibr_videos(tmp_path, load):
    path = write_opendibr(tmp_path / "d")
    for shot in shots():
        stem = tmp_path / "d" / shot.camera.name
        with write_video(f"{stem}_texture.mp4", 24) as video:
            for rgb in (shot.rgb[::-1], shot.rgb, shot.rgb):
                video.write(from_rgb(rgb))
        with av.open(f"{stem}_depth.mp4", "w") as container:
            stream = container.add_stream("libx264", 24, {"qp": "0"})
            stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv420p10le"
            planes = np.vstack([levels(shot.depth, 1, 20, 10), np.full((HEIGHT // 2, WIDTH), 512)])
            for _ in range(3):
                picture = av.VideoFrame(WIDTH, HEIGHT, "yuv420p10le")
                for plane, part in zip(picture.planes, np.split(planes, [80, 100]), strict=True):
                    plane.update(part.astype("<u2").tobytes())
                container.mux(stream.encode(picture))
            container.mux(stream.encode(None))
    path.write_text(path.read_text().replace(".png", ".mp4"))
    sequence = load(path, start=1)
    assert (sequence.frame_count, sequence.frame_rate) == (2, 24)
    assert_same_scene(sequence, color_error=6, depth_error=0.01)
    with pytest.raises(InputError, match="frame 3 is wanted, but its last is 2"):
        load(path, start=1, frames=3)


def test_raw_yuv_comes_through_sample_for_sample(tmp_path, load):
    original = write_sample(tmp_path / "s", size=(96, 64), views=2, frames=2)
    sequence = load(original.path)
    assert (sequence.source_names, sequence.frame_count) == (("v0", "v1"), 2)
    assert set(sequence.cameras) == set(original.cameras)
    for component in ("texture", "depth"):
        paths = (s.video_path("v1", component) for s in (sequence, original))
        assert len({path.read_bytes() for path in paths}) == 1


def test_rvs_configuration_with_overrides_crop_and_infinity(tmp_path, load):
    cameras = []
    for shot in shots():
        padded = np.pad(shot.rgb, ((2, 2), (4, 8), (0, 0)))
        depth = np.pad(levels(shot.depth, 1, np.inf), ((2, 2), (4, 8)))
        depth[2, 4] = 0
        for kind, frame in (("c", from_rgb(padded)), ("d", Frame((depth,), 16))):
            with write_video(tmp_path / f"data/{kind}{shot.camera.name}.yuv") as video:
                video.write(replace(frame, planes=tuple(0 * plane for plane in frame.planes)))
                video.write(frame)
        entry = rvs_camera(shot, Name=shot.camera.name, Depth_range=[1, 1000])
        entry |= {"Resolution": [WIDTH + 12, HEIGHT + 4], "Crop_region": [4, 2, WIDTH, HEIGHT]}
        cameras.append(entry | {"Principle_point": [LENS.center[0] + 4, LENS.center[1] + 2]})
    save_json(tmp_path / "config/cameras.json", {"Version": "3.0", "cameras": cameras})
    names = ["v0", "v1", "v2"]
    configuration = {
        "InputCameraParameterFile": "config/cameras.json",
        "InputCameraNames": names,
        "ViewImageNames": [f"data/c{name}.yuv" for name in names],
        "DepthMapNames": [f"data/d{name}.yuv" for name in names],
        "InputOverrides": {"BitDepthColor": 10, "DepthColorSpace": "YUV400"},
        "StartFrame": 1,
    }
    sequence = load(save_json(tmp_path / "config/run.json", configuration))
    assert_same_scene(sequence, depth_error=1.1)
    error = sequence.read_view("v0").disparity * shots()[0].depth - 1
    assert error[0, 0] == -1  # RVS takes level 0 as unknown.
    assert np.abs(error.ravel()[1:]).max() < 2e-4


def opencv(x, y, k1, k2, p1, p2, k3=0, k4=0, k5=0, k6=0):
    r2 = x * x + y * y
    gain = (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3) / (1 + k4 * r2 + k5 * r2**2 + k6 * r2**3)
    return (
        x * gain + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
        y * gain + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y,
    )


def fisheye(x, y, k1, k2, k3, k4):
    r = np.hypot(x, y)
    t = np.arctan(r)
    gain = t * (1 + k1 * t**2 + k2 * t**4 + k3 * t**6 + k4 * t**8) / r
    return x * gain, y * gain


def thin_prism(x, y, k1, k2, p1, p2, k3, k4, sx, sy):
    x, y = fisheye(x, y, 0, 0, 0, 0)
    r2, (u, v) = x * x + y * y, opencv(x, y, k1, k2, p1, p2, k3)
    return u + x * k4 * r2**4 + sx * r2, v + y * k4 * r2**4 + sy * r2


def through_lens(distort, values):
    """A view of a wall whose colour and depth tell each ray's direction; and those, undistorted."""
    u, v = np.meshgrid(np.arange(WIDTH) + 0.5, np.arange(HEIGHT) + 0.5)
    seen = np.array([(u - LENS.center[0]) / LENS.focal[0], (v - LENS.center[1]) / LENS.focal[1]])
    rays = seen.copy()
    for _ in range(200):
        rays += 0.7 * (seen - distort(*rays, *values))

    def shot(x, y):
        rgb = np.dstack([128 + 100 * np.sin(12 * x), 128 + 100 * np.sin(12 * y), 128 + 0 * x])
        return captures.Shot(shots()[0].camera, np.rint(rgb).astype(np.uint8), 3 + x + 0.5 * y)

    return [shot(*rays)], [shot(*seen)]


@pytest.mark.parametrize(
    ("model", "number", "distort", "values"),
    [
        ("OPENCV", 4, opencv, [-0.2, 0.05, 0.01, -0.015]),
        ("FULL_OPENCV", 6, opencv, [-0.1, 0.05, 0.01, -0.015, 0.04, 0.15, -0.1, 0.06]),
        ("THIN_PRISM_FISHEYE", 10, thin_prism, [0.05, -0.1, 0.01, 0.02, 0.1, 0.2, -0.03, 0.02]),
        ("OPENCV_FISHEYE", 5, fisheye, [0.05, -0.1, 0.1, 0.2]),
    ],
)
def test_undistortion(model, number, distort, values, tmp_path, load):
    distorted, ideal = through_lens(distort, values)
    lens = (model, number, [*LENS.focal, *LENS.center, *values])
    source = write_colmap(tmp_path / "c", distorted, binary=True, model=lens)
    assert_same_scene(load(source), ideal, color_error=1.2, depth_error=0.005)
    if len(values) == 4:
        keys = ("k1", "k2", "k3", "k4") if distort is fisheye else ("k1", "k2", "p1", "p2")
        terms = dict(zip(keys, values, strict=True))
        source = write_nerf(tmp_path / "n", distorted, camera_model=model, **terms)
        assert_same_scene(load(source), ideal, color_error=1.2, depth_error=0.005)


@pytest.mark.parametrize(
    ("simple", "number", "terms", "general"),
    [
        ("SIMPLE_PINHOLE", 0, [], "OPENCV"),
        ("SIMPLE_RADIAL", 2, [-0.1], "OPENCV"),
        ("RADIAL", 3, [-0.1, 0.05], "OPENCV"),
        ("SIMPLE_RADIAL_FISHEYE", 8, [-0.1], "OPENCV_FISHEYE"),
        ("RADIAL_FISHEYE", 9, [-0.1, 0.05], "OPENCV_FISHEYE"),
        ("SIMPLE_FISHEYE", 14, [], "OPENCV_FISHEYE"),
    ],
)
def test_simple_models_equal_the_general_ones(simple, number, terms, general, tmp_path, load):
    a = write_colmap(
        tmp_path / "a", shots()[:1], binary=True, model=(simple, number, [99, 60, 41, *terms])
    )
    b = write_colmap(
        tmp_path / "b", shots()[:1], model=(general, 0, [99, 99, 60, 41, *terms, 0, 0, 0, 0][:8])
    )
    assert load(a).video_path("v0").read_bytes() == load(b).video_path("v0").read_bytes()


def test_z_stays_up_under_cameras_that_look_steeply_down(tmp_path, load):
    pose = Pose.from_euler((0, 0, 0), (90, 65, 0))
    views = [replace(shots()[0], camera=replace(shots()[0].camera, pose=pose))]
    assert_same_scene(load(write_nerf(tmp_path / "n", views)), views)


def test_what_a_lens_did_not_see_has_unknown_depth(tmp_path, load):
    distorted, _ = through_lens(opencv, [0.2, 0, 0, 0])
    disparity = load(write_nerf(tmp_path / "n", distorted, k1=0.2)).read_view("v0").disparity
    assert disparity[0, 0] == 0 < disparity[10:-10, 10:-10].min()


def test_opendibr_fisheye_with_depth_along_the_ray(tmp_path, load):
    u, v = np.meshgrid(np.arange(200) + 0.5, np.arange(200) + 0.5)
    angle = np.hypot(u / 100 - 1, v / 100 - 1) * np.radians(100) / 2
    save_picture(tmp_path / "c.png", np.zeros((200, 200, 3), np.uint8))
    save_picture(tmp_path / "d.png", levels(2 / np.cos(angle), 1, 20))
    camera = rvs_camera(shots()[0], NameColor="c.png", NameDepth="d.png", Resolution=[200, 200])
    camera |= {"Projection": "Fisheye_Equidistant", "Fov": 100}
    path = save_json(tmp_path / "f.json", {"Axial_system": "OMAF", "cameras": [camera]})
    np.testing.assert_allclose(load(path).read_view("c").disparity, 0.5, rtol=0.01)


def test_odd_size_is_cropped(tmp_path, load):
    views = shots(size=(WIDTH + 1, HEIGHT + 1))
    even = [
        captures.Shot(original.camera, odd.rgb[:-1, :-1], odd.depth[:-1, :-1])
        for original, odd in zip(shots(), views, strict=True)
    ]
    assert_same_scene(load(write_nerf(tmp_path / "n", views)), even, color_error=3.5)


@pytest.mark.parametrize("how", ["option", "smaller files"])
def test_reduced_pictures_keep_their_centres(how, tmp_path, load):
    path, (shot, *_) = write_nerf(tmp_path / "n"), shots()
    half = shot.rgb.reshape(HEIGHT // 2, 2, WIDTH // 2, 2, 3).mean(axis=(1, 3))
    if how != "option":
        save_picture(tmp_path / "n/images/v0.png", np.rint(half).astype(np.uint8))
    view = load(path, views=("v0",), downscale=2 if how == "option" else 1).read_view("v0")
    lens = Perspective((55, 52), (30.75, 21.125))
    assert view.camera == Camera("v0", WIDTH // 2, HEIGHT // 2, lens, view.camera.pose)
    assert np.abs(to_rgb(view.texture) - to_rgb(from_rgb(half / 255)).astype(int)).max() <= 2
    np.testing.assert_allclose(1 / view.disparity, shot.depth[1::2, 1::2], rtol=1e-3)


def test_holes_masks_and_transparency(tmp_path, load):
    shot = shots()[0]
    depth, alpha = shot.depth.copy(), np.full((HEIGHT, WIDTH), 255, np.uint8)
    depth[0, :4], alpha[40:] = [0, np.nan, np.inf, -1], 0
    views = [captures.Shot(shot.camera, np.dstack([shot.rgb, alpha]), depth)]
    path = write_nerf(tmp_path / "n", views, depth=".npy")
    save_picture(tmp_path / "n/mask.png", alpha)
    edit_json(path, lambda d: d["frames"][0].update(mask_path="mask.png"))
    view = load(path, depth_unit=1).read_view("v0")
    assert (view.disparity == 0).sum() == 4 + 40 * WIDTH
    assert (to_rgb(view.texture)[42:] == 255).all()
    near = load(path, depth_unit=1, depth_range=(1, 5)).read_view("v0")
    np.testing.assert_array_equal(near.disparity[1:40] > 0, shot.depth[1:40] <= 5)


@pytest.mark.parametrize(
    ("tag", "full", "option", "red"),
    [
        (1, False, None, (63, 102, 240)),
        (6, False, None, (81, 90, 240)),
        (6, True, None, (76, 85, 255)),
        (2, False, None, (81, 90, 240)),
        (2, False, "bt709", (63, 102, 240)),
    ],
)
def test_colour_matrix_and_range_of_a_video(tag, full, option, red, tmp_path, load):
    path = write_nerf(tmp_path / "n", shots()[:1])
    with av.open(str(tmp_path / "n/red.mp4"), "w") as container:
        stream = container.add_stream("libx264", 30, {"qp": "0"})
        stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv444p"
        stream.codec_context.colorspace, stream.codec_context.color_range = tag, 1 + full
        planes = np.broadcast_to(np.array(red, np.uint8)[:, None, None], (3, HEIGHT, WIDTH))
        picture = av.VideoFrame.from_ndarray(planes.copy(), format="yuv444p")
        container.mux([*stream.encode(picture), *stream.encode(None)])
    edit_json(path, lambda d: d["frames"][0].update(file_path="red.mp4"))
    texture = load(path, color_matrix=option).read_view("red").texture
    np.testing.assert_allclose([plane[0, 0] for plane in texture.planes], [250, 409, 960], atol=4)
