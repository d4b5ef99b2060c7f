import numpy as np
import pytest

from v3c import InputError
from v3c_codec import Frame

LUMA, CHROMA = np.zeros((4, 6), np.uint16), np.zeros((2, 3), np.uint16)


@pytest.mark.parametrize(
    ("planes", "message"),
    [
        ((LUMA + 0.1,), "Y plane holds float64 values from 0.1 to 0.1"),
        ((LUMA * np.nan,), "Y plane holds float64 values from nan"),
        ((LUMA, CHROMA, CHROMA - np.int32(1)), "Cr plane holds int32 values from -1"),
        ((LUMA + np.uint32(65536),), "uint32 values from 65536"),
        ((np.zeros((8, 8, 3), "u2"),), r"Y plane is an array of uint16 with shape \(8, 8, 3\)"),
        ((LUMA.tolist(),), "Y plane is of type list"),
        ((LUMA[:0],), r"shape \(0, 6\)"),
        ((LUMA.astype(complex),), "complex128"),
        (LUMA, r"this is an array of uint16 with shape \(4, 6\)"),
        ((LUMA, CHROMA), "this is 2 planes"),
        ((LUMA, CHROMA.T, CHROMA.T), "chroma planes of .* do not fit a 6x4 picture"),
        ((LUMA, CHROMA, LUMA), "chroma planes of"),
    ],
)
def test_wrong_planes_are_refused_by_name(planes, message):
    with pytest.raises(InputError, match=message):
        Frame(planes, 10)


@pytest.mark.parametrize("bit_depth", [0, 17, 10.0, "10"])
def test_a_wrong_bit_depth_is_refused(bit_depth):
    with pytest.raises(InputError, match="bit_depth is 1 to 16"):
        Frame((LUMA,), bit_depth)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "i8", "f4"])
def test_to_rgb_takes_whole_numbers_of_any_type_and_layout(dtype):
    # Black, white and BT.709's red.
    samples = np.array([[(16, 128, 128), (235, 128, 128), (63, 102, 240)]], dtype)
    frame = Frame(tuple(samples[..., k] for k in range(3)), 8)
    assert np.shares_memory(frame.planes[0], samples)
    assert frame.to_rgb().dtype == np.uint8
    np.testing.assert_allclose(frame.to_rgb(), [[(0, 0, 0), (255, 255, 255), (255, 0, 0)]], atol=1)


def test_one_plane_is_grey_over_its_whole_range():
    assert Frame((np.array([[0, 1]], np.uint16),), 1).to_rgb().tolist() == [[[0] * 3, [255] * 3]]
