"""Patches: rectangles of a view, placed in an atlas."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum


class Orientation(IntEnum):
    """`pdu_orientation_index`."""

    NULL = 0
    SWAP = 1
    ROT90 = 2
    ROT180 = 3
    ROT270 = 4
    MIRROR = 5
    MROT90 = 6
    MROT180 = 7


# The signs of (du/dx, du/dy, dv/dx, dv/dy), by orientation.
_AXES = (
    (1, 0, 0, 1),
    (0, 1, 1, 0),
    (0, 1, -1, 0),
    (-1, 0, 0, -1),
    (0, -1, 1, 0),
    (-1, 0, 0, 1),
    (0, -1, -1, 0),
    (1, 0, 0, -1),
)
TURNED = frozenset(orientation for orientation in Orientation if not _AXES[orientation][0])
"""Those in which the width of a patch is the height of what it covers in the view."""


@dataclass(frozen=True, slots=True)
class Patch:
    """Positions and sizes are in samples: `x` and `y` in the atlas, `u` and `v` in the view."""

    view_id: int
    x: int
    y: int
    width: int
    height: int
    u: int
    v: int
    orientation: Orientation = Orientation.NULL
    depth_offset: int = 0
    depth_range: int = 1023
    """A geometry sample `g` stands for `depth_offset + min(g, depth_range)`."""
    lod_x: int = 1
    lod_y: int = 1
    entity_id: int = 0
    occupancy_threshold: int | None = None
    """Replaces the view's threshold where present."""
    texture_offset: tuple[int, int, int] = (0, 0, 0)
    """Added to the decoded Y, Cb and Cr samples."""
    inpainted: bool = False
    margin_u: int = 0
    margin_v: int = 0

    @property
    def view_size(self) -> tuple[int, int]:
        """Width and height of the rectangle that it covers in the view."""
        width, height = self.width * self.lod_x, self.height * self.lod_y
        return (height, width) if self.orientation in TURNED else (width, height)

    @property
    def atlas_to_view(self) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
        """Two rows that give the sample indices `u` and `v` from (x, y, 1)."""
        ux, uy, vx, vy = _AXES[self.orientation]
        # The sample that has the view's (u, v).
        x = self.x + (self.width - 1 if ux + vx < 0 else 0)
        y = self.y + (self.height - 1 if uy + vy < 0 else 0)
        ux, uy, vx, vy = ux * self.lod_x, uy * self.lod_y, vx * self.lod_x, vy * self.lod_y
        return (ux, uy, self.u - ux * x - uy * y), (vx, vy, self.v - vx * x - vy * y)


class UnfrozenPatch(Patch):
    """Give it every field, and then the class `Patch`. That is five times as fast as `Patch()`."""

    __slots__ = ()
    __init__, __setattr__, __delattr__ = object.__init__, object.__setattr__, object.__delattr__
