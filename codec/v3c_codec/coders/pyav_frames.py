"""Between our frames and PyAV's."""

from __future__ import annotations

import av
import numpy as np
from av.video.plane import VideoPlane
from numpy.typing import NDArray

from v3c_codec import recycling
from v3c_codec.frame import Frame
from v3c_codec.raw_format import PixelFormat


def from_pyav(picture: av.VideoFrame, luma_only: bool = False) -> Frame:
    """A copy of a planar picture: the decoder may still predict from the original."""
    bit_depth = picture.format.components[0].bits
    planes = [_samples(plane, bit_depth) for plane in picture.planes[: 1 if luma_only else 3]]
    copies = tuple(recycling.empty(plane.shape, np.uint16) for plane in planes)
    for copy, plane in zip(copies, planes, strict=True):
        copy[:] = plane
    return Frame(copies, bit_depth)


def to_pyav(frame: Frame) -> av.VideoFrame:
    picture = av.VideoFrame(frame.width, frame.height, str(PixelFormat.of(frame)))
    for target, source in zip(picture.planes, frame.planes, strict=True):
        _samples(target, frame.bit_depth)[:] = source
    return picture


def _samples(plane: VideoPlane, bit_depth: int) -> NDArray[np.uint8 | np.uint16]:
    rows = np.frombuffer(memoryview(plane), "u1" if bit_depth == 8 else "<u2")
    return rows.reshape(plane.height, -1)[:, : plane.width]
