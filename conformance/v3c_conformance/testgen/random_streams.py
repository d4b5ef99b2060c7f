"""Random legal streams, which replay from a seed."""

from __future__ import annotations

import random
from typing import Any

from miv import (
    Camera,
    DepthQuantization,
    Equirectangular,
    Orientation,
    Orthographic,
    Patch,
    Perspective,
    Pose,
    View,
)
from v3c import syntax
from v3c.syntax import NalUnitType
from v3c_conformance.testgen import sei
from v3c_conformance.testgen.draft import Draft
from v3c_conformance.testgen.legal import pose_update

_TOOLS: tuple[dict[str, Any], ...] = (
    {},
    {"geometry_scale": 1},
    {"occupancy": "video", "occupancy_scale": 2},
    {"frame_packing": True},
    {"geometry": False},
)


def random_draft(seed: int, index: int) -> Draft:
    """Stream `index` of a seed does not depend on how many streams are asked for."""
    rng = random.Random(f"{seed}/{index}")
    size = rng.choice((64, 128, 192)), rng.choice((64, 128))
    block, frames, intra_period = rng.choice((8, 16, 32)), rng.randint(1, 6), rng.choice((2, 4, 32))
    ids = rng.sample(range(rng.choice((8, 1000))), rng.randint(1, 6))
    has_graph = rng.random() < 0.5
    views = [_view(rng, view_id, v if has_graph else None) for v, view_id in enumerate(ids)]

    def patches() -> list[Patch]:
        return [_patch(rng, rng.choice(views), size, block) for _ in range(rng.randint(0, 12))]

    draft = Draft(
        size,
        views,
        patches(),
        frames,
        atlases=rng.randint(1, 2),
        block_size=block,
        intra_period=intra_period,
        bit_depth=rng.choice((8, 10)),
        texture_offsets=rng.random() < 0.3,
        **rng.choice(_TOOLS),
    )
    draft.set(asme_max_entity_id=3)
    for order_count in range(1, (frames - 1) % intra_period + 1):  # In the last intra period.
        if rng.random() < 0.5:
            draft.add_frame(order_count, patches())
        if rng.random() < 0.5:
            draft.add_update(
                order_count, extrinsics=pose_update(rng.randrange(len(ids)), _pose(rng))
            )
    messages = sei.payloads()
    del messages["atlas_view_enabled"]  # It is made for two views.
    for name in rng.sample(sorted(messages), rng.randint(0, 3)):
        sei.with_sei(draft, messages[name])
    if rng.random() < 0.3:
        draft.add(NalUnitType.NAL_FD, syntax.FillerDataRbsp(ff_byte_count=rng.randint(0, 9)))
    return draft.set(
        ssvh_unit_size_precision_bytes_minus1=rng.randint(1, 7),
        ssnh_unit_size_precision_bytes_minus1=rng.randint(1, 7),
    )


def _pose(rng: random.Random) -> Pose:
    x, y, z = (rng.uniform(-5, 5) for _ in range(3))
    return Pose.from_euler(
        (x, y, z), (rng.uniform(-180, 180), rng.uniform(-90, 90), rng.uniform(-180, 180))
    )


def _view(rng: random.Random, view_id: int, earlier_views: int | None) -> View:
    width, height = 32 * rng.randint(2, 40), 32 * rng.randint(2, 20)
    projection = rng.choice(
        (
            Perspective((rng.uniform(50, 2000), rng.uniform(50, 2000)), (width / 2, height / 2)),
            Equirectangular((rng.uniform(-180, -1), rng.uniform(1, 180))),
            Orthographic(rng.uniform(0.1, 10), rng.uniform(0.1, 10)),
        )
    )
    parents = None
    if earlier_views is not None:
        parents = tuple(rng.sample(range(earlier_views), rng.randint(0, earlier_views)))
    depth = DepthQuantization(rng.uniform(0, 0.5), rng.uniform(0.6, 4), rng.randint(0, 64))
    return View(view_id, Camera("", width, height, projection, _pose(rng)), depth, parents)


def _patch(rng: random.Random, view: View, size: tuple[int, int], block: int) -> Patch:
    width, height = (block * rng.randint(1, 64 // block) for _ in range(2))
    x, y = (
        rng.randrange(0, room - side + 1, block)
        for room, side in ((size[0], width), (size[1], height))
    )
    orientation = rng.choice(tuple(Orientation))
    across, down = Patch(0, x, y, width, height, 0, 0, orientation).view_size
    u, v = rng.randint(0, view.camera.width - across), rng.randint(0, view.camera.height - down)
    offset = rng.randint(-99, 99), rng.randint(-99, 99), rng.randint(-99, 99)
    return Patch(
        view.view_id,
        x,
        y,
        width,
        height,
        u,
        v,
        orientation,
        entity_id=rng.randint(0, 3),
        texture_offset=offset,
    )
