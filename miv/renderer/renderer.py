"""The stages of rendering, in order."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from miv.access_unit import AccessUnit
from miv.camera import Camera, Vector3
from miv.checks import check_camera
from miv.origin import ZERO, as_stored, choose_origin, moved
from miv.projection import Floats
from miv.renderer.checks import check_geometry
from miv.renderer.inpaint.margins import fill_margins
from miv.renderer.inpaint.push_pull import push_pull
from miv.renderer.inpaint.shreds import soften_shreds
from miv.renderer.inpaint.two_way import two_way
from miv.renderer.reconstruct.geometry import has_constant_depth
from miv.renderer.reconstruct.sources import Canvas, canvas_of_views, wraps
from miv.renderer.reconstruct.views import load_contents, reconstruct
from miv.renderer.settings import RenderSettings
from miv.renderer.synthesize.mpi import MultiPlane
from miv.renderer.synthesize.passes import synthesize_in_passes
from miv.renderer.synthesize.placement import distance, oversampling, resized
from miv.renderer.synthesize.triangles import Triangles
from miv.renderer.synthesize.view_weighting.synthesizer import ViewWeighting
from miv.renderer.viewing_space import brightness
from miv.renderer.viewport import Viewport, find_holes, quantize
from miv.source_view import SourceView, check_disparity, check_size, valid_disparity
from v3c import UsageError, syntax


class Renderer:
    """Renders any number of viewports from one frame: an access unit, or uncoded views.

    `atlases` limits decoding to the atlases with these IDs. `disparity` replaces the geometry of
    views, by view ID; a stream without geometry needs it. `render` may run in several threads.
    """

    def __init__(
        self,
        frame: AccessUnit | Sequence[SourceView],
        settings: RenderSettings | None = None,
        *,
        atlases: Collection[int] | None = None,
        disparity: Mapping[int, Floats] | None = None,
        jobs: int | None = None,
    ) -> None:
        self._settings = settings = settings or RenderSettings()
        self._jobs, self._mends = jobs, False
        self._synthesizer: MultiPlane | ViewWeighting | Triangles
        frame, self._origin = _near_origin(frame)
        unit = frame if isinstance(frame, AccessUnit) else None
        self._views = unit.views if unit else ()
        self._space = unit.find_sei(syntax.ViewingSpace) if unit and settings.fade else None
        layered = unit is not None and all(map(has_constant_depth, unit.atlases))
        if settings.synthesizer == "mpi" and not layered:
            raise UsageError("the mpi synthesizer needs a stream whose patches have constant depth")
        if isinstance(frame, AccessUnit):
            contents = load_contents(frame, atlases, settings.entities, jobs)
            check_geometry(frame, disparity)
            if layered and settings.synthesizer in ("auto", "mpi"):
                self._synthesizer = MultiPlane(frame, contents, jobs)
                self._bit_depth = self._synthesizer.bit_depth
                self._cameras = [view.camera for view in frame.views]
                return
            guided = settings.upscaler == "guided"
            canvas, views, _ = reconstruct(frame, contents, guided=guided, jobs=jobs)
            for index, view in enumerate(views):
                if disparity and view.view_id in disparity:
                    replace_disparity(canvas, index, disparity[view.view_id])
        elif atlases is not None or disparity is not None:
            raise UsageError("'atlases' and 'disparity' are for streams, not for uncoded views")
        else:
            canvas = canvas_of_views(frame, settings.entities, settings.source_depth, jobs)
        self._bit_depth = canvas.bit_depth
        self._mends = canvas.poor_depth and settings.inpainter != "none" and not settings.fast
        self._cameras = [source.camera for source in canvas.sources if not source.inpainted]
        if settings.synthesizer == "triangles":
            self._synthesizer = Triangles(canvas, jobs)
        else:
            self._synthesizer = ViewWeighting(canvas, settings.fast, jobs)

    def render(self, camera: Camera) -> Viewport:
        """The picture that a camera would take."""
        check_camera(camera)
        return replace(self._render(moved(camera, ZERO, self._origin)), camera=camera)

    def _render(self, camera: Camera) -> Viewport:
        settings, jobs = self._settings, self._jobs
        factor = 1 if settings.fast else oversampling(self._cameras, camera)
        picture = self._synthesize(resized(camera, camera.width * factor, camera.height * factor))
        if factor > 1:
            picture = _reduced(picture, factor)
        holes = find_holes(picture, jobs)
        if settings.inpainter == "push-pull":
            left = holes
            if self._mends:
                left = fill_margins(picture, holes, camera, self._cameras, jobs)
            push_pull(picture, left, wraps(camera), jobs)
        elif settings.inpainter == "two-way":
            two_way(picture, holes, camera, jobs)
        if self._mends and self._cameras:
            soften_shreds(picture, holes, min(distance(c, camera) for c in self._cameras), jobs)
        light = brightness(self._space, self._views, camera.pose) if self._space else 1.0
        texture, disparity = quantize(picture, self._bit_depth, settings.bit_depth, light, jobs)
        return Viewport(camera, texture, disparity, holes)

    def _synthesize(self, camera: Camera) -> Floats:
        if isinstance(self._synthesizer, MultiPlane):
            return self._synthesizer.synthesize(camera)
        return synthesize_in_passes(self._synthesizer, camera, self._settings, self._jobs)


def _near_origin(
    frame: AccessUnit | Sequence[SourceView],
) -> tuple[AccessUnit | Sequence[SourceView], Vector3]:
    """With positions that float32 holds well, and the point that they are measured from."""
    if isinstance(frame, AccessUnit):
        return as_stored(frame), frame.origin
    for view in frame:
        check_camera(view.camera)
    nearest = min((view.depth_range[0] for view in frame), default=1.0)
    origin = choose_origin([view.camera for view in frame], nearest)
    return [replace(view, camera=moved(view.camera, ZERO, origin)) for view in frame], origin


def _reduced(picture: Floats, factor: int) -> Floats:
    """The mean colour and the nearest disparity in each square."""
    parts = [picture[:, y::factor, x::factor] for y in range(factor) for x in range(factor)]
    reduced, count = np.zeros_like(parts[0], order="C"), np.zeros_like(parts[0][3])
    for part in parts:
        reduced[:3] += part[:3] * (part[3] > 0)
        count += part[3] > 0
        np.maximum(reduced[3], part[3], out=reduced[3])
    reduced[:3] /= np.maximum(count, 1)
    return reduced


def replace_disparity(canvas: Canvas, index: int, disparity: Floats) -> None:
    camera = canvas.sources[index].camera
    check_disparity(f"the disparity of camera '{camera.name}'", disparity)
    check_size(camera, "depth map", disparity)
    plane = canvas.planes(index)[2]
    np.copyto(plane, valid_disparity(disparity), where=plane > 0)
    canvas.pad(index)
