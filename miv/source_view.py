"""Uncoded views: what the encoder takes, and what the renderer can synthesize from directly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from miv.camera import Camera

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from v3c_codec import Frame


@dataclass(frozen=True, eq=False)
class SourceView:
    """One frame of one camera."""

    camera: Camera
    texture: Frame
    disparity: NDArray[np.float32] | None
    """1 / depth for each sample, and 0 where the depth is invalid; None without a depth map.

    Depth runs along the ray for equirectangular cameras, and along the x axis for the others.
    """
    depth_range: tuple[float, float]
    """Near and far, as the sequence file gives them. Far may be infinite."""
    entities: NDArray[np.uint16] | None = None
