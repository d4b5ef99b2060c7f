"""A canvas that minds only the areas with patches, against one that minds all of every view."""

from dataclasses import replace

import numpy as np
import pytest

from miv import Equirectangular, Patch
from miv.renderer.reconstruct import sources
from miv.renderer.reconstruct.views import load_contents, reconstruct
from miv.renderer.synthesize.view_weighting.cells import find_blocks
from miv.renderer.synthesize.view_weighting.tuning import thresholds
from v3c.atlas.patch import Orientation
from v3c_codec import recycling


def prepared(unit, **options):
    canvas, _, _ = reconstruct(unit, load_contents(unit, None, None, 1), **options)
    smooth = canvas.zeros(np.float32, step=2)
    blocks = find_blocks(canvas, 0, thresholds(False, False), smooth)
    shown = canvas.disparity > 0
    chroma = canvas.chroma_pairs * shown.reshape(len(smooth), 2, -1, 2).any((1, 3))
    return [a.copy() for a in (canvas.luma * shown, chroma, canvas.disparity, smooth, *blocks)]


@pytest.mark.parametrize("size", [(96, 64), (95, 63)])
@pytest.mark.parametrize("lens", [None, Equirectangular()], ids=["perspective", "with a seam"])
def test_areas_leave_nothing_out_and_nothing_behind(make, monkeypatch, size, lens):
    monkeypatch.setattr(recycling, "_SMALLEST", 0)
    camera = make.camera(0, *size)
    view = make.view(0, replace(camera, projection=lens or camera.projection))
    texture = make.frame(make.noise(32, 64), cb=make.noise(16, 32, 1))
    video = {"attribute0": texture, "geometry": make.frame(500 + make.noise(32, 64) // 45)}
    random = np.random.default_rng(0)
    for _ in range(200):
        patches = [
            Patch(
                0,
                16 * k,
                0,
                8,
                8,
                *(int(random.choice([0, 1, 3, 4, 30, n - 11, n - 9, n - 8, n - 3])) for n in size),
                Orientation(max(random.integers(-8, 8), 0)),
                lod_x=int(random.choice([1, 1, 2])),
            )
            for k in range(2)
        ]
        unit = make.unit([view], [make.atlas(patches, video)])
        found = prepared(unit)
        with monkeypatch.context() as whole:
            whole.setattr(sources, "_areas", lambda _: np.array([[0, 0, 72, 104]]))
            whole.setattr(recycling, "_SMALLEST", 1 << 30)
            expected = prepared(unit, whole_views=True)  # Which draws sample by sample.
        assert all(map(np.array_equal, found, expected)), patches
