"""A picture as planes of integer samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Luma samples for each chroma sample, across and down, in the order of chroma_format_idc.
SUBSAMPLING = {"400": (1, 1), "420": (2, 2), "422": (2, 1), "444": (1, 1)}


@dataclass(frozen=True, eq=False)
class Frame:
    """Y alone, or Y, Cb and Cr. Planes are C-contiguous `uint16` at every bit depth."""

    planes: tuple[NDArray[np.uint16], ...]
    bit_depth: int

    @property
    def width(self) -> int:
        return int(self.planes[0].shape[1])

    @property
    def height(self) -> int:
        return int(self.planes[0].shape[0])

    @property
    def chroma_format(self) -> str:
        """`400`, `420`, `422` or `444`."""
        if len(self.planes) == 1:
            return "400"
        height, width = self.planes[1].shape
        if height < self.height:
            return "420"
        return "422" if width < self.width else "444"


def describe(frame: Frame) -> str:
    return f"{frame.width}x{frame.height} {frame.bit_depth}-bit {':'.join(frame.chroma_format)}"
