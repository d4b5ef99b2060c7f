"""The view weighting synthesizer: warp depth forward, vote on it, and fetch colour backward."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miv._kernels import f32, pack_camera, run_bands, run_each
from miv._kernels.projection import HEIGHT, ORIGIN_U, ORIGIN_V, SCALE_U, SCALE_V, WIDTH, Floats
from miv.camera import Camera
from miv.renderer import _tune as tn
from miv.renderer.placement import distance, magnification
from miv.renderer.shade import TILE_HEIGHT, filter_table, shade
from miv.renderer.sources import Canvas, wraps
from miv.renderer.visibility import find_heirs, vote
from miv.renderer.warp import REGION, find_blocks, warp


class ViewWeighting:
    """Holds what the viewports of one frame share."""

    def __init__(self, canvas: Canvas, fast: bool, jobs: int | None) -> None:
        self.canvas, self._jobs = canvas, jobs
        self._step = int(tn.T[tn.POOL])
        self._blocks = run_each(
            lambda index: find_blocks(canvas, index, self._step), range(len(canvas.sources)), jobs
        )

    def synthesize(self, target: Camera, chosen: Sequence[int]) -> Floats:
        """Planes of Y, Cb, Cr and disparity from some of the sources, listed nearest first."""
        canvas, jobs = self.canvas, self._jobs
        sources = [canvas.sources[index] for index in chosen]
        cameras = np.array([pack_camera(source.camera, target.pose) for source in sources])
        cell = self._step * max(1, magnification(sources[0].camera, target))
        grid = _resized(pack_camera(target), cell)
        rows, columns = int(grid[HEIGHT]), int(grid[WIDTH])

        warped = np.zeros((len(chosen), rows, columns), f32)
        present = np.zeros((len(chosen), -(-rows // REGION), -(-columns // REGION)), np.bool_)

        def warp_one(k: int) -> None:
            blocks = self._blocks[chosen[k]]
            arguments = (blocks.cells, blocks.bounds, blocks.step, grid, wraps(target))
            warp(cameras[k], *arguments, warped[k], present[k])

        largest_first = sorted(
            range(len(chosen)), key=lambda k: -len(self._blocks[chosen[k]].cells)
        )
        run_each(warp_one, largest_first, jobs)

        distances = np.array([distance(source.camera, target) for source in canvas.sources])
        weights = (1 / (1 + (distances / (0.25 * np.median(distances) + 1e-9)) ** 2)).astype(f32)
        place = {index: k for k, index in enumerate(chosen)}
        parents = [[place[p] for p in source.parents if p in place] for source in sources]
        weights = weights[list(chosen)]
        surfaces = np.empty((2, rows, columns), f32)
        ballot = (warped, weights, *find_heirs(parents, weights), tn.T[tn.LAYER], tn.T[tn.OVERLOAD])
        run_bands(vote, rows, *ballot, surfaces, jobs=jobs)

        picture = np.empty((4, target.height, target.width), f32)
        run_bands(
            shade,
            target.height,
            pack_camera(target),
            cameras,
            canvas.tops[list(chosen)],
            np.array([wraps(source.camera) for source in sources]),
            present,
            surfaces,
            canvas.luma,
            canvas.chroma,
            canvas.disparity,
            filter_table(),
            tn.T,
            picture,
            band=4 * TILE_HEIGHT,
            jobs=jobs,
        )
        return picture


def _resized(camera: Floats, cell: float) -> Floats:
    """A packed camera with the same field of view, and samples of about `cell` times the size."""
    for length, scale, origin in ((WIDTH, SCALE_U, ORIGIN_U), (HEIGHT, SCALE_V, ORIGIN_V)):
        cells = max(1, round(camera[length] / cell))
        camera[[scale, origin]] *= cells / camera[length]
        camera[length] = cells
    return camera
