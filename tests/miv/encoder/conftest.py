import pytest

from miv import Camera, Perspective, Pose
from miv.formats import CameraDescription, Sequence
from miv.sample import write_sample


@pytest.fixture(scope="session")
def scene(tmp_path_factory):
    """Six small views whose height is not a whole number of blocks."""
    return write_sample(tmp_path_factory.mktemp("scene"), size=(160, 88), frames=3)


@pytest.fixture(scope="session")
def rig():
    """Makes a sequence without files: cameras on a grid, ten centimetres apart."""

    def make(columns, rows=1, size=(1920, 1080), frames=10):
        lens = Perspective((size[0],) * 2, (size[0] / 2, size[1] / 2))
        cameras = {
            f"v{k}": Camera(f"v{k}", *size, lens, Pose((0, k % columns / 10, k // columns / 10)))
            for k in range(columns * rows)
        }
        descriptions = dict.fromkeys(cameras, CameraDescription())
        return Sequence("rig", 30.0, frames, cameras, descriptions, tuple(cameras))

    return make
