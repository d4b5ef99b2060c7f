"""The view weighting synthesizer: warp depth forward, vote on it, and fetch colour backward."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.projection import HEIGHT, ORIGIN_U, ORIGIN_V, SCALE_U, SCALE_V, WIDTH, Floats, pack_camera
from miv.renderer.reconstruct.sources import Canvas, wraps
from miv.renderer.synthesize.exposure import corrections, measure_exposure
from miv.renderer.synthesize.placement import distance, magnification
from miv.renderer.synthesize.view_weighting import tuning
from miv.renderer.synthesize.view_weighting.cells import find_blocks
from miv.renderer.synthesize.view_weighting.fetch import FILTERS, Planes
from miv.renderer.synthesize.view_weighting.shade import TILE_HEIGHT, TILE_WIDTH, Sources, shade
from miv.renderer.synthesize.view_weighting.visibility import propagate_weights, vote
from miv.renderer.synthesize.view_weighting.warp import REGION, warp
from miv.renderer.viewport import Pixels
from v3c_codec import recycling
from v3c_kernels import f32, run_bands, run_each


class ViewWeighting:
    """Holds what the viewports of one frame share."""

    def __init__(self, canvas: Canvas, fast: bool, jobs: int | None) -> None:
        self.canvas, self._jobs = canvas, jobs
        self._limits = tuning.thresholds(canvas.poor_depth, fast)
        smooth = canvas.zeros(f32, step=2)
        self._planes = Planes(canvas.luma, canvas.chroma_pairs, canvas.disparity, smooth, FILTERS)
        self._blocks = run_each(
            lambda index: find_blocks(canvas, index, self._limits, smooth),
            range(len(canvas.sources)),
            jobs,
        )
        self._exposure = measure_exposure(canvas)

    def synthesize(
        self, target: Camera, chosen: Sequence[int], only: Pixels | None = None
    ) -> Floats:
        """Planes of Y, Cb, Cr and disparity from some of the sources, listed nearest first.

        With `only`, the other pixels are left undefined.
        """
        canvas = self.canvas
        sources = [canvas.sources[index] for index in chosen]
        cameras = np.array([pack_camera(source.camera, target.pose) for source in sources])
        distances = np.array([distance(source.camera, target) for source in sources])
        surfaces, present = self._find_surfaces(target, chosen, cameras, distances)
        picture = recycling.empty((4, target.height, target.width), f32)
        tiles = -(-target.height // TILE_HEIGHT), -(-target.width // TILE_WIDTH)
        wanted = np.full(tiles, only is None)
        if only:
            wanted[only[0] // TILE_HEIGHT, only[1] // TILE_WIDTH] = True
        seams = np.array([wraps(source.camera) for source in sources])
        placed = [source.camera for source in sources]
        exposure = corrections(self._exposure[list(chosen)], placed, target, canvas.bit_depth)
        views = Sources(cameras, canvas.tops[list(chosen)], seams, exposure, present)
        scene = pack_camera(target, target.pose), views, self._planes, surfaces, self._limits
        band = 2 * TILE_HEIGHT
        run_bands(shade, target.height, *scene, wanted, picture, band=band, jobs=self._jobs)
        return picture

    def _find_surfaces(
        self, target: Camera, chosen: Sequence[int], cameras: Floats, distances: NDArray[np.float64]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """On a grid over the viewport: the two nearest surfaces, and the reach of each source."""
        sources = [self.canvas.sources[index] for index in chosen]
        blocks = [self._blocks[index] for index in chosen]
        nearest = np.clip(blocks[0].bounds[:, 3], 1e-6, 1e6)
        typical = float(np.median(nearest)) if nearest.size else 1
        zoom = magnification(sources[0].camera, target, typical)
        grid = _coarser(pack_camera(target), 2 * max(1, zoom))
        rows, columns = int(grid[HEIGHT]), int(grid[WIDTH])
        warped = recycling.empty((len(chosen), rows + 1, columns + 1), f32)
        present = np.zeros((len(chosen), -(-rows // REGION), -(-columns // REGION)), np.bool_)
        seam = wraps(target)
        run_each(
            lambda k: warp(cameras[k], blocks[k], grid, seam, warped[k], present[k]),
            sorted(range(len(chosen)), key=lambda k: -len(blocks[k].cells)),  # Longest first.
            self._jobs,
        )

        relative = tuning.DISTANCE_FALLOFF * distances / (distances.mean() + 1e-9)
        place = {index: k for k, index in enumerate(chosen)}
        parents = [[place[p] for p in source.parents if p in place] for source in sources]
        weights = propagate_weights(parents, (1 / (1 + relative**2)).astype(f32))
        surfaces = recycling.empty((2, rows, columns), f32)
        arguments = warped, present, weights, self._limits, surfaces
        run_bands(vote, rows, *arguments, band=32, jobs=self._jobs)
        return surfaces, present


def _coarser(camera: Floats, cell: float) -> Floats:
    """A packed camera with the same field of view, and samples of about `cell` times the size."""
    for length, scale, origin in ((WIDTH, SCALE_U, ORIGIN_U), (HEIGHT, SCALE_V, ORIGIN_V)):
        cells = max(1, round(camera[length] / cell))
        camera[[scale, origin]] *= cells / camera[length]
        camera[length] = cells
    return camera
