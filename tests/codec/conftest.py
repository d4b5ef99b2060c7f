import numpy as np
import pytest

from v3c_codec import Frame
from v3c_codec.frame import SUBSAMPLING


@pytest.fixture(scope="session")
def clip():
    """Makes a noisy ramp that moves two samples a frame."""

    def make(count=5, width=96, height=64, bit_depth=10, chroma="420"):
        noise = np.random.default_rng(0).integers(
            0, 1 << bit_depth - 3, (height, width + 2 * count)
        )
        scene = (noise + np.arange(width + 2 * count) % (1 << bit_depth - 1)).astype(np.uint16)
        across, down = SUBSAMPLING[chroma]
        frames = []
        for index in range(count):
            luma = scene[:, 2 * index : 2 * index + width].copy()
            small = luma[::down, ::across].copy()
            frames.append(
                Frame((luma,) if chroma == "400" else (luma, small, small // 2), bit_depth)
            )
        return frames

    return make


@pytest.fixture(scope="session")
def samples():
    """Turns frames into something that compares by value."""
    return lambda frames: [
        (frame.bit_depth, [(plane.shape, plane.tobytes()) for plane in frame.planes])
        for frame in frames
    ]
