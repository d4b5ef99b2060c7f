"""Hints for recovering geometry at the decoder."""

from __future__ import annotations

from v3c._engine.notation import fl, u, ue
from v3c._engine.structure import Structure
from v3c.syntax.sei.codes import GupType


class GeometryUpscalingParameters(Structure):
    def syntax(self) -> None:
        self.gup_type: int = ue(enum=GupType)
        if self.gup_type == GupType.HVR:
            self.gup_erode_threshold: float = fl(16, inferred=1.0)
            self.gup_delta_threshold: int = ue(inferred=10)
            self.gup_max_curvature: int = u(3, inferred=5)
