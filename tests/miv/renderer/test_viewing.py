"""The viewing space, the default camera, and the choice of atlases."""

from dataclasses import replace

import pytest

from miv import Equirectangular, Patch, Pose
from miv.renderer import Renderer, RenderSettings, default_camera, select_atlases
from miv.renderer.viewing_space import brightness
from v3c import InputError, UsageError, syntax

ADD, SUBTRACT, INTERSECT = range(3)


def ball(radius, x=0.0):
    return syntax.SpheroidPrimitive(
        sp_center_x=x, sp_radius_x=radius, sp_radius_y=radius, sp_radius_z=radius
    )


def box(length, side, x=0.0):
    return syntax.CuboidPrimitive(cp_center_x=x, cp_size_x=length, cp_size_y=side, cp_size_z=side)


def shape(*primitives, guard=0.5, **elements):
    kinds = syntax.CuboidPrimitive, syntax.SpheroidPrimitive, syntax.HalfspacePrimitive
    cuboids, spheroids, halves = (
        [p if isinstance(p, kind) else None for p in primitives] for kind in kinds
    )
    return syntax.ElementaryShape(
        es_num_primitive_shapes_minus1=len(primitives) - 1,
        es_primitive_shape_type=[kinds.index(type(p)) for p in primitives],
        cuboid_primitive=cuboids,
        spheroid_primitive=spheroids,
        halfspace_primitive=halves,
        es_guard_band_size=[guard] * len(primitives),
        **elements,
    )


def space(*parts):
    operations, shapes = zip(*parts, strict=True)
    return syntax.ViewingSpace(
        vs_elementary_shape_operation=list(operations), elementary_shape=list(shapes)
    )


FLOOR = syntax.HalfspacePrimitive(hp_normal_z=1.0, hp_distance=-0.25)
TURNED = {
    "es_primitive_orientation_present_flag": True,
    "es_primitive_shape_quat_x": [0.0],
    "es_primitive_shape_quat_y": [0.0],
    "es_primitive_shape_quat_z": [0.5**0.5],
}
BETWEEN = {"es_primitive_shape_operation": 1}


@pytest.mark.parametrize(
    ("parts", "position", "expected"),
    [
        ([(ADD, shape(ball(1)))], (0, 0, 0), 1),
        ([(ADD, shape(ball(1)))], (0, 0.9, 0), 0.2),
        ([(ADD, shape(ball(1)))], (0, 0, 1.1), 0),
        ([(ADD, shape(ball(1), guard=0))], (0, 0.99, 0), 1),
        ([(ADD, shape(box(6, 2)))], (2.75, 0, 0), 0.5),
        ([(ADD, shape(box(6, 2), **TURNED))], (0, 2.75, 0), 0.5),
        ([(ADD, shape(ball(1), ball(1, 4)))], (4, 0, 0), 1),
        ([(ADD, shape(ball(1), ball(2, 4)))], (2, 1.25, 0), 0),
        ([(ADD, shape(ball(1), ball(2, 4), **BETWEEN))], (2, 1.25, 0), 0.5),
        ([(ADD, shape(ball(1), ball(2, 4), **BETWEEN))], (5.9, 0, 0), 0.2),
        ([(ADD, shape(box(2, 2), box(2, 4, 4), box(2, 2, 8), **BETWEEN))], (6, 1.4, 0), 0.2),
        ([(ADD, shape(ball(2))), (SUBTRACT, shape(FLOOR))], (0, 0, -0.5), 0.5),
        ([(ADD, shape(ball(2))), (SUBTRACT, shape(FLOOR))], (0, 0, -1), 0),
        ([(ADD, shape(ball(2))), (INTERSECT, shape(ball(2, 2)))], (0.1, 0, 0), 0.2),
    ],
)
def test_position(parts, position, expected):
    assert brightness(space(*parts), [], Pose(position)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("rotation", "expected"),
    [((170, 0, 40), 1), ((-165, 0, 0), 0.5), ((145, 18, 0), 0.1), ((0, 0, 0), 0)],
)
def test_direction_about_a_camera(make, rotation, expected):
    limited = shape(
        ball(1),
        es_camera_inferred_flag=True,
        es_view_idx=[0],
        es_viewing_direction_constraint_present_flag=True,
        es_guard_band_direction_size=[10.0],
        es_primitive_shape_viewing_direction_yaw_range=[60.0],
        es_primitive_shape_viewing_direction_pitch_range=[40.0],
    )
    view = make.view(0, replace(make.camera(), pose=Pose.from_euler((5, 0, 0), (170, 0, 0))))
    pose = Pose.from_euler((5, 0, 0), rotation)
    assert brightness(space((ADD, limited)), [view], pose) == pytest.approx(expected)
    with pytest.raises(InputError, match="view index 0, but there are 0"):
        brightness(space((ADD, limited)), [], pose)


def test_the_picture_fades_to_black(make):
    atlas = make.atlas([Patch(0, 0, 0, 64, 32, 0, 0)], make.video(864, 0, cb=712))
    unit = make.unit([make.view()], [atlas], [space((ADD, shape(ball(1))))])
    for y, fade, expected in (
        (0.75, True, [464, 612]),
        (2, True, [64, 512]),
        (2, False, [864, 712]),
    ):
        planes = Renderer(unit, RenderSettings(fade=fade)).render(make.camera(y)).texture.planes
        assert [plane[8, 16] for plane in planes[:2]] == expected


def test_default_camera(make):
    unit = make.unit(
        [make.view(k, make.camera(y, name=f"v{k}")) for k, y in enumerate((0, 3, 1))], []
    )
    assert default_camera(unit).name == "v2"
    place = syntax.ViewportPosition(vp_position=[1.0, 2.0, 3.0], vp_rotation_qz=8192)
    lens = syntax.ViewportCameraParameters(
        vcp_camera_type=1, vcp_perspective_aspect_ratio=4.0, vcp_perspective_horizontal_fov=90 << 16
    )
    camera = default_camera(replace(unit, sei=(lens, place)))
    assert (camera.width, camera.height, camera.pose.position) == (64, 16, (1, 2, 3))
    assert (*camera.pose.rotation, *camera.projection.focal) == pytest.approx((60, 0, 0, 32, 32))
    lens = syntax.ViewportCameraParameters(
        vcp_erp_horizontal_fov=180 << 16, vcp_erp_vertical_fov=90 << 16
    )
    assert default_camera(replace(unit, sei=(lens, place))).projection == Equirectangular(
        (-90, 90), (-45, 45)
    )


def test_only_the_atlases_that_the_viewport_needs_are_decoded(make):
    cameras = [
        replace(make.camera(), pose=Pose.from_euler((0, y, 0), (yaw, 0, 0)))
        for y, yaw in ((0, 0), (0, 180), (0.5, 0))
    ]
    broken = dict.fromkeys(("geometry", "attribute0"), pytest.fail)
    atlases = [
        make.atlas(
            [Patch(k, 0, 0, 64, 32, 0, 0)], make.video(300, 0) if k == 1 else broken, atlas_id=k + 4
        )
        for k in range(3)
    ]
    unit = make.unit([make.view(k, camera) for k, camera in enumerate(cameras)], atlases)
    assert [select_atlases(unit, [camera], 3) for camera in cameras] == [[4], [5], [6]]
    assert select_atlases(unit, cameras[:1], 4) == [4, 6]
    assert select_atlases(unit, cameras[:2], 4) == [4, 5]
    assert (Renderer(unit, atlases=[5]).render(cameras[1]).texture.planes[0] == 300).all()
    with pytest.raises(UsageError, match="needs 2 decoders, not 1"):
        select_atlases(unit, cameras, 1)
