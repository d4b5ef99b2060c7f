"""The stages of depth estimation, in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from miv.access_unit import AccessUnit
from miv.camera import Camera
from miv.checks import check_camera
from miv.depth import tuning
from miv.depth.assistance import suggested_ranges
from miv.depth.history import Past
from miv.depth.knowledge import Knowledge, cleaned, find_backdrop
from miv.depth.pyramid import Colours, Level, colours_of
from miv.depth.refine import enlarge, refine, restore_given, soften
from miv.depth.survey import survey
from miv.depth.sweep import Search, complete, confirm, share, sweep, with_backdrops
from miv.formats import CameraDescription
from miv.projection import Floats
from miv.renderer import reconstruct_views
from miv.renderer.checks import views_without_geometry
from miv.source_view import SourceView, lacks_depth, valid_disparity
from miv.view import View
from v3c import InputError
from v3c_kernels import f32, run_each


def estimate_depth(
    views: Sequence[SourceView], *, from_scratch: bool = False, jobs: int | None = None
) -> list[SourceView]:
    """The views of one instant, each with a complete depth map and the range of that map.

    Depth that a view has is cleaned, completed and refined, unless `from_scratch` is set. Its
    `depth_range` tells roughly where to search; `CameraDescription().depth_range` means unknown.
    """
    return DepthEstimator(from_scratch=from_scratch, jobs=jobs).estimate(views)


class DepthEstimator:
    """`estimate_depth` for video: give it each frame in turn, and still parts keep their depth."""

    def __init__(self, *, from_scratch: bool = False, jobs: int | None = None) -> None:
        self._from_scratch, self._jobs = from_scratch, jobs
        self._pasts: dict[str, Past] = {}

    def estimate(self, views: Sequence[SourceView]) -> list[SourceView]:
        """As `estimate_depth`."""
        if not views:
            raise InputError("there is no view to estimate the depth of")
        for view in views:
            check_camera(view.camera)
        colours = run_each(lambda view: colours_of(view.texture), views, self._jobs)
        knowledge = run_each(self._knowledge, views, self._jobs)
        maps = self._continue([view.camera for view in views], colours, knowledge)
        return [
            replace(view, disparity=disparity, depth_range=_range_of(disparity))
            for view, disparity in zip(views, maps, strict=True)
        ]

    def estimate_unit(self, unit: AccessUnit) -> dict[int, Floats]:
        """The disparity of each view that lacks geometry, by view ID, as `Renderer` takes it."""
        if not (wanted := views_without_geometry(unit)):
            return {}
        pruned = reconstruct_views(unit, jobs=self._jobs)
        present = [k for k, p in enumerate(pruned) if p.view.view_id in wanted or p.occupancy.any()]
        views = [unit.views[k] for k in present]
        colours = [colours_of(pruned[k].texture, pruned[k].occupancy) for k in present]
        knowledge = [
            Knowledge(_stated_range(view), pruned[k].disparity, hint=suggested_ranges(unit, k))
            for k, view in zip(present, views, strict=True)
        ]
        maps = self._continue([view.camera for view in views], colours, knowledge)
        return {v.view_id: d for v, d in zip(views, maps, strict=True) if v.view_id in wanted}

    def _continue(
        self, cameras: list[Camera], colours: list[Colours], knowledge: list[Knowledge]
    ) -> list[Floats]:
        pasts = [self._pasts.get(camera.name) for camera in cameras]
        given = [known.given for known in knowledge]

        def recall(k: int) -> None:
            if past := pasts[k]:
                knowledge[k].still = past.still(cameras[k], colours[k], given[k])

        run_each(recall, range(len(cameras)), self._jobs)
        maps = [known.still for known in knowledge if known.still is not None and known.still.all()]
        if len(maps) < len(cameras):
            maps = _estimate(cameras, colours, knowledge, self._jobs)
        self._pasts = {}
        for k, (past, known) in enumerate(zip(pasts, knowledge, strict=True)):
            now = Past(cameras[k], colours[k], given[k], maps[k])
            if past and known.still is not None:
                now = past.updated(now, known.still > 0)
            self._pasts[cameras[k].name], maps[k] = now, now.disparity.copy()
        return maps

    def _knowledge(self, view: SourceView) -> Knowledge:
        near, far = view.depth_range
        if not 0 < near < far:
            raise InputError(
                f"camera '{view.camera.name}': the depth range is {near} to {far}; "
                "it must be 0 < near < far"
            )
        # `SourceView.from_arrays` has the second for a view without depth.
        unknown = (near, far) in (CameraDescription().depth_range, (1, np.inf))
        known = Knowledge(None if unknown else (near, far))
        if view.disparity is not None and not self._from_scratch:
            given = valid_disparity(view.disparity)
            if not lacks_depth(given.max(), view.depth_range):
                known.given = cleaned(given)
        return known


def _stated_range(view: View) -> tuple[float, float] | None:
    quantization = view.depth_quantization
    low, high = sorted((quantization.norm_disp_low, quantization.norm_disp_high))
    return (1 / high, 1 / low if low > 0 else np.inf) if low < high and 0 < high < np.inf else None


def _range_of(disparity: Floats) -> tuple[float, float]:
    """Rounded outward to four digits."""
    return float(f"{0.999 / disparity.max():.4g}"), float(f"{1.002 / disparity.min():.4g}")


def _estimate(
    cameras: list[Camera], colours: list[Colours], knowledge: list[Knowledge], jobs: int | None
) -> list[Floats]:
    for known, colour in zip(knowledge, colours, strict=True):
        known.backdrop = find_backdrop(colour) if known.given is None else None
    levels = [Level(cameras, colours, 0, jobs)]
    while levels[-1].starts[-1] > tuning.SURVEY_SAMPLES * len(cameras):
        levels.append(levels[-1].halved())
    searches = survey(levels[-1], knowledge)
    while len(levels) > 1 and _cells(levels[-2], searches) <= tuning.SWEEP_CELLS:
        levels.pop()

    level = levels.pop()
    backed = partial(with_backdrops, level, searches)
    maps = backed(np.zeros(level.starts[-1], f32))
    for _ in range(tuning.SWEEPS):
        maps = backed(sweep(level, searches, maps, tuning.MATCHING))
        maps = confirm(level, searches, maps, witnesses=1)
        for k, known in enumerate(knowledge):
            known.rescale_given(level.plane(maps, k), level.halvings)
        maps = backed(share(level, searches, maps))
    maps = backed(complete(level, searches, maps))
    for _ in range(tuning.REFINEMENTS):
        maps = refine(level, searches, maps, tuning.NEIGHBOURS)
    while levels:
        maps, level = enlarge(level, levels[-1], searches, maps), levels.pop()
        maps = refine(level, searches, maps, tuning.FINE_NEIGHBOURS)
    maps = restore_given(level, searches, soften(level, searches, maps))
    maps = with_backdrops(level, searches, maps)
    return [level.plane(maps, k) for k in range(len(cameras))]


def _cells(level: Level, searches: list[Search]) -> float:
    return fmean(c[0].size * s.steps(level) for c, s in zip(level.colours, searches, strict=True))
