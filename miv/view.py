"""The view parameters that a stream carries."""

from __future__ import annotations

from dataclasses import dataclass

from miv.camera import Camera


@dataclass(frozen=True)
class DepthQuantization:
    """How geometry samples map to normalised disparity, which is 1 / depth."""

    norm_disp_low: float = 0.0
    norm_disp_high: float = 0.0
    occupancy_threshold: int = 0
    """With embedded occupancy, geometry samples under this value are unoccupied."""
    law: int = 0
    """0 is linear in disparity, 2 piecewise linear through `pivots`, and 4 linear in depth."""
    pivots: tuple[float, ...] = ()


@dataclass(frozen=True)
class ChromaScaling:
    """The chroma ranges that were stretched to the full range before coding."""

    u_min: int
    u_max: int
    v_min: int
    v_max: int


@dataclass(frozen=True)
class View:
    """One entry of the view parameter list."""

    view_id: int
    camera: Camera
    depth_quantization: DepthQuantization = DepthQuantization()
    parents: tuple[int, ...] | None = None
    """List indices of its parents in the pruning graph: empty for a root, None without a graph."""
    inpainted: bool = False
    background: bool = False
    chroma_scaling: ChromaScaling | None = None
