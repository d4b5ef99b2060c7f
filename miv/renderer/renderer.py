"""The stages of rendering, in order."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from miv._kernels import f32
from miv._kernels.projection import Floats
from miv.access_unit import AccessUnit
from miv.camera import Camera
from miv.renderer.checks import check_camera, check_geometry, check_size
from miv.renderer.geometry import has_constant_depth
from miv.renderer.mpi import MultiPlane
from miv.renderer.passes import synthesize_in_passes
from miv.renderer.push_pull import push_pull
from miv.renderer.reconstruction import load_contents, reconstruct
from miv.renderer.settings import RenderSettings
from miv.renderer.sources import Canvas, canvas_of_views, wraps
from miv.renderer.triangles import Triangles
from miv.renderer.two_way import two_way
from miv.renderer.view_weighting import ViewWeighting
from miv.renderer.viewing_space import brightness
from miv.renderer.viewport import Viewport, quantize
from miv.source_view import SourceView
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
        self._jobs = jobs
        self._synthesizer: MultiPlane | ViewWeighting | Triangles
        unit = frame if isinstance(frame, AccessUnit) else None
        self._views = unit.views if unit else ()
        self._space = unit.find_sei(syntax.ViewingSpace) if unit and settings.fade else None
        layered = unit is not None and all(map(has_constant_depth, unit.atlases))
        if settings.synthesizer == "mpi" and not layered:
            raise UsageError("the mpi synthesizer needs a stream whose patches have constant depth")
        if isinstance(frame, AccessUnit):
            check_geometry(frame, disparity)
            contents = load_contents(frame, atlases, settings.entities, jobs)
            if layered and settings.synthesizer in ("auto", "mpi"):
                self._synthesizer = MultiPlane(frame, contents, jobs)
                return
            guided = settings.upscaler == "guided"
            canvas, views, _ = reconstruct(frame, contents, guided=guided, jobs=jobs)
            for index, view in enumerate(views):
                if disparity and view.view_id in disparity:
                    _replace_disparity(canvas, index, disparity[view.view_id])
        elif atlases is not None or disparity is not None:
            raise UsageError("'atlases' and 'disparity' are for streams, not for uncoded views")
        else:
            canvas = canvas_of_views(frame, settings.entities, jobs)
        if settings.synthesizer == "triangles":
            self._synthesizer = Triangles(canvas, jobs)
        else:
            self._synthesizer = ViewWeighting(canvas, settings.fast, jobs)

    def render(self, camera: Camera) -> Viewport:
        """The picture that a camera would take."""
        check_camera(camera)
        settings, synthesizer = self._settings, self._synthesizer
        if isinstance(synthesizer, MultiPlane):
            picture, source_bits = synthesizer.synthesize(camera), synthesizer.bit_depth
        else:
            picture = synthesize_in_passes(synthesizer, camera, settings)
            source_bits = synthesizer.canvas.bit_depth
        holes = picture[3] <= 0
        if settings.inpainter == "push-pull":
            push_pull(picture, wraps(camera), self._jobs)
        elif settings.inpainter == "two-way":
            two_way(picture, camera, self._jobs)
        light = brightness(self._space, self._views, camera.pose) if self._space else 1.0
        texture = quantize(picture, source_bits, settings.bit_depth, light, self._jobs)
        return Viewport(camera, texture, picture[3].copy(), holes)


def _replace_disparity(canvas: Canvas, index: int, disparity: Floats) -> None:
    check_size(canvas.sources[index].camera, "depth map", disparity)
    plane = canvas.planes(index)[2]
    np.copyto(plane, np.fmax(disparity, 0, dtype=f32), where=plane > 0)
    canvas.pad(index)
