"""The output log's CRC-32 of samples, each taken as a 32-bit big-endian word.

Widening a picture for zlib takes longer than decoding it. But x^91639 + x^41678 + 1 is a multiple
of the CRC's polynomial, and stays one when x is a whole word. So a sample can be dropped if it is
XORed into those 49961 and 91639 places later, and only the last 91639 need go through zlib.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_FAR = 91639
_NEAR = _FAR - 41678
_ALL_ONES = 0xFFFFFFFF


def crc_of_planes(planes: Iterable[NDArray[np.uint16]]) -> int:
    crc = 0
    for plane in planes:
        samples = plane.reshape(-1)
        if samples.size <= 2 * _FAR:
            crc = zlib.crc32(samples.astype(">u4").data, crc)
        else:
            # The CRC is linear, so what came before and the plane itself can be taken apart.
            own = zlib.crc32(_folded(samples).astype(">u4").data, _ALL_ONES) ^ _ALL_ONES
            crc = _times(crc ^ _ALL_ONES, _shift(samples.size)) ^ own ^ _ALL_ONES
    return crc


def _folded(samples: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """`_FAR` samples that leave the same remainder."""
    dropped = samples.size - _FAR
    # The last dropped samples, with what was XORed into them; small enough to stay in the cache.
    window = np.zeros(4 * _FAR, np.uint16)
    end = _FAR
    for start in range(0, dropped, _NEAR):
        count = min(_NEAR, dropped - start)
        if end + count > window.size:
            window[:_FAR], end = window[end - _FAR : end], _FAR
        new = window[end : end + count]
        np.bitwise_xor(samples[start : start + count], window[end - _NEAR :][:count], out=new)
        new ^= window[end - _FAR :][:count]
        end += count
    rest = samples[dropped:] ^ window[end - _FAR : end]
    rest[:_NEAR] ^= window[end - _NEAR : end]
    return rest


def _times(a: int, b: int) -> int:
    """The product modulo the CRC's polynomial. The highest bit stands for x^0."""
    product = 0
    for bit in range(31, -1, -1):
        product ^= b if a >> bit & 1 else 0
        b = b >> 1 ^ (0xEDB88320 if b & 1 else 0)
    return product


@lru_cache(maxsize=64)
def _shift(words: int) -> int:
    """x to the power of the bits in so many words."""
    power = 1 << 31
    for digit in f"{32 * words:b}":
        power = _times(_times(power, power), 1 << (31 - int(digit)))
    return power
