"""Tables from MPEG's common test conditions for immersive video."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Rates:
    """Rate points from high to low: texture QPs, or else target bitrates in bit/s."""

    qps: tuple[int, ...] = ()
    geometry_qps: tuple[int, ...] = ()
    """Without them, the condition's formula gives them."""
    bitrates: tuple[float, ...] = ()


_TEXTURE_QPS = (22, 27, 32, 37, 42)
RATES = {
    "miv": Rates(_TEXTURE_QPS),
    "3dof-synthetic": Rates(_TEXTURE_QPS, (7, 12, 17, 22, 27)),
    "3dof-natural": Rates(_TEXTURE_QPS, (12, 17, 22, 27, 32)),
    "6dof": Rates((25, 30, 35, 40, 45), (34, 39, 42, 45, 48)),
    "target-bitrates": Rates(bitrates=(50e6, 28e6, 16e6, 9e6, 5e6)),
}

REDUCED_FRAMES = 17
HEAD_AND_TAIL_FRAMES = 32

# The views that the 3DoF+ anchor codes, as places in the list of source cameras. The classes
# A1 to E1 code all of them. The list of class E starts at v1.
VIEW_CLASSES = {
    "A2": (0, *range(7, 15)),
    "B2": (0, 1, 4, 8, 11, 12, 13, 17),
    "C2": (1, 4, 5, 8, 9),
    "D2": (0, 3, 5, 6, 9, 10, 12, 15),
    "E2": tuple(range(0, 13, 2)),
}

VIEW_ANCHOR_SETTINGS = {"additional_views": False, "basic_view_fraction": 1.0}
# HTM has HM's presets, and the Multiview Main profile has 8 bits.
SIX_DOF_ANCHOR_SETTINGS = {"coder": "hm", "bit_depth": 8}
SIX_DOF_REFERENCE_VIEWS = 4

# From the texture QP, by the kind of condition.
GEOMETRY_QPS: dict[str, Callable[[int], int]] = {
    "view-anchor": lambda qp: max(1, round(0.64 * qp - 6.48)),
    # As in the table for computer-generated content.
    "3dof-anchor": lambda qp: max(1, qp - 15),
    # Two straight lines through the five points of the table.
    "6dof-anchor": lambda qp: min(qp + 9, round(0.6 * qp + 21), 51),
}
