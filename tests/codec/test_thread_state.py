import numpy as np

from v3c_codec import EncoderSettings, Frame, encode


def test_x265_leaves_floating_point_usable():
    luma, chroma = np.zeros((128, 128), np.uint16), np.zeros((64, 64), np.uint16)
    assert list(encode([Frame((luma, chroma, chroma), 10)] * 2, EncoderSettings()))
    assert np.longdouble(3) * 2 == 6
