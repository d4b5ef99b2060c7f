"""The depth offsets of patches that face a far plane, which TMC2 has coded in two ways.

Up to release 21 they count back from 2 ** (3D bit depth); since 22, from 0 like all others.
No element tells which. But patches meet along their edges, and do so in only one reading.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpcc.reconstruct.layout import Layout
from vpcc.reconstruct.nominal import NominalVideo

_CELL_SIZE = 16
"""In voxels. Patches are taken to meet where they have points in the same cell."""
_PROBES = np.array([(1, 1), (3, 1), (1, 3), (3, 3)]) / 4  # Within a block.
_CLEAR_RATIO, _CLEAR_CELLS = 1.25, 8


def fits_old_offsets(
    layouts: Sequence[Layout], video: NominalVideo, bit_depth: int, is_old: bool
) -> bool:
    """Whether far and near patches meet in clearly more cells if the offsets count back.

    Where neither reading is clearly better, `is_old` decides: whether the syntax is of those years.
    """
    probes = [_probes(layout, video) for layout in layouts]
    local, patches = (np.concatenate(parts) for parts in zip(*probes, strict=True))
    is_far = patches["scale"][:, 2] < 0

    def meetings(offsets: NDArray[Any]) -> int:
        positions = np.empty(local.shape, np.int64)
        np.put_along_axis(positions, patches["axes"], local * patches["scale"] + offsets, 1)
        for axis in range(3):  # As in `projection.py`.
            turned = np.flatnonzero(patches["turn_axis"] == axis)
            rows = turned[:, None], [(axis + 1) % 3, (axis + 2) % 3]
            (a, b), half = positions[rows].T, 1 << bit_depth - 1
            positions[rows] = np.column_stack([b + a - half, b - a + half]) // 2
        cells = positions // _CELL_SIZE @ (1, 1 << 20, 1 << 40)
        return len(np.intersect1d(cells[is_far], cells[~is_far]))

    old, new = meetings(counted_back(patches, bit_depth)), meetings(patches["offset"])
    is_clear = max(old, new) > _CLEAR_RATIO * min(old, new) + _CLEAR_CELLS
    return old > new if is_clear else is_old and bool(is_far.any())


def counted_back(patches: NDArray[Any], bit_depth: int) -> NDArray[np.int32]:
    """The offsets of these rows of `PATCH` in the old reading."""
    offsets, is_far = patches["offset"].copy(), patches["scale"][:, 2] < 0
    offsets[is_far, 2] = (1 << min(bit_depth, 29)) - offsets[is_far, 2]
    return np.asarray(offsets)


def _probes(layout: Layout, video: NominalVideo) -> tuple[NDArray[Any], NDArray[Any]]:
    """The u, v and depth of a few samples in each block, and the patch of each."""
    blocks = layout.blocks[:: max(_CELL_SIZE // layout.block_size, 1) ** 2].repeat(len(_PROBES))
    within = np.resize((_PROBES * layout.block_size).astype(np.int32), (len(blocks), 2))
    u, v = blocks["u"] + within[:, 0], blocks["v"] + within[:, 1]
    patches = layout.patches[blocks["patch"]]
    x, y = (patches["origin"] + u[:, None] * patches["u_step"] + v[:, None] * patches["v_step"]).T
    kept = video.occupancy[y, x] != 0
    return np.column_stack([u, v, video.geometry[0, y, x]])[kept], patches[kept]
