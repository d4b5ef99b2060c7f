"""The stages of rendering, in order."""

from __future__ import annotations

from collections.abc import Sequence

from miv.camera import Camera
from miv.renderer.placement import distance
from miv.renderer.push_pull import push_pull
from miv.renderer.sources import canvas_of_views, wraps
from miv.renderer.view_weighting import ViewWeighting
from miv.renderer.viewport import Viewport, quantize
from miv.source_view import SourceView


class Renderer:
    """Renders any number of viewports from one frame: an access unit, or uncoded views."""

    def __init__(self, frame: Sequence[SourceView], *, jobs: int | None = None) -> None:
        self._jobs = jobs
        self._canvas = canvas_of_views(frame, jobs)
        self._synthesizer = ViewWeighting(self._canvas, False, jobs)

    def render(self, camera: Camera) -> Viewport:
        sources = self._canvas.sources
        order = sorted(range(len(sources)), key=lambda i: distance(sources[i].camera, camera))
        picture = self._synthesizer.synthesize(camera, order)
        holes = picture[3] <= 0
        push_pull(picture, wraps(camera), self._jobs)
        texture = quantize(picture, self._canvas.bit_depth, 10, 1.0, self._jobs)
        return Viewport(camera, texture, picture[3], holes)
