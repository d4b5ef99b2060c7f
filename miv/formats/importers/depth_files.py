"""Depth maps in files of one frame that FFmpeg does not read: EXR, PFM, NPY and COLMAP's own."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from v3c import InputError

_EXR_MAGIC = b"v/1\x01"
_EXR_CHANNELS = ("z", "depth", "v", "y", "r")
"""The names under which programs store depth, best first."""


def single_channel(values: NDArray[Any], path: Path) -> NDArray[Any]:
    """Rows and columns, from an array that may hold them once for each colour."""
    if values.ndim == 3 and 1 <= values.shape[2] <= 4:
        first, *others = np.moveaxis(values[..., :3], 2, 0)
        with np.errstate(invalid="ignore"):  # A file may hold signalling NaNs.
            is_grey = all(np.array_equal(first, c, equal_nan=True) or not c.any() for c in others)
        if not is_grey:
            raise InputError(f"{path}: this is a colour picture; a depth map has one channel")
        values = first
    elif values.ndim == 3 and values.shape[0] == 1:
        values = values[0]
    if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "uif":
        raise InputError(f"{path}: an array of {values.shape} {values.dtype} is not a depth map")
    return values


def _floats(data: bytes, start: int, shape: tuple[int, ...], kind: str, path: Path) -> NDArray[Any]:
    expected = 4 * shape[0] * shape[1] * shape[2]
    if len(data) - start != expected:
        raise InputError(
            f"{path}: {shape[1]}x{shape[0]} needs {expected} bytes after the header, "
            f"but there are {len(data) - start}"
        )
    return np.frombuffer(data, kind, offset=start).reshape(shape)


def _colmap(path: Path) -> NDArray[Any]:
    data = path.read_bytes()
    header = re.match(rb"(\d{1,6})&(\d{1,6})&1&", data)
    if not header:
        raise InputError(f"{path}: not a COLMAP depth map: it does not start with WIDTH&HEIGHT&1&")
    return _floats(data, header.end(), (int(header[2]), int(header[1]), 1), "<f4", path)


def _pfm(path: Path) -> NDArray[Any]:
    """Rows run from the bottom up. Of the scale only the sign counts: it gives the byte order."""
    data = path.read_bytes()
    header = re.match(rb"P([fF])\s+(\d{1,6})\s+(\d{1,6})\s+(-?)[\d.eE+-]+\r?\s", data)
    if not header:
        raise InputError(f"{path}: not a PFM file: its header is not Pf, a size and a scale")
    shape = int(header[3]), int(header[2]), 1 if header[1] == b"f" else 3
    return _floats(data, header.end(), shape, "<f4" if header[4] else ">f4", path)[::-1]


def _npy(path: Path) -> NDArray[Any]:
    try:
        # Mapping checks the header's shape against the file before any memory is taken.
        return np.array(np.lib.format.open_memmap(path, mode="r"))
    except OSError:
        raise
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise InputError(f"{path}: not a readable NPY array of numbers: {error}") from None


def _exr(path: Path) -> NDArray[Any]:
    import OpenEXR

    with open(path, "rb") as file:
        if file.read(len(_EXR_MAGIC)) != _EXR_MAGIC:
            raise InputError(f"{path}: not an EXR file")
    try:
        parts = OpenEXR.File(str(path), separate_channels=True).parts
        channels = {name: c.pixels for part in parts for name, c in part.channels.items()}
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: not a readable EXR file: {error}") from None
    if not channels:
        raise InputError(f"{path}: not a readable EXR file: it is cut short or damaged")
    in_depth_layer = [name for name in channels if "depth" in name.lower()]
    names = in_depth_layer or [name for name in channels if "." not in name] or list(channels)
    by_ending = {name.rpartition(".")[2].lower(): name for name in names}
    best = next((end for end in _EXR_CHANNELS if end in by_ending), None)
    if best == "r" and {"g", "b"} <= by_ending.keys():
        return np.dstack([channels[by_ending[end]] for end in "rgb"])
    if best is None and len(names) > 1:
        raise InputError(f"{path}: none of the channels {', '.join(channels)} is named Z or depth")
    return np.asarray(channels[by_ending[best] if best else names[0]])


READERS: dict[str, Callable[[Path], NDArray[Any]]] = {
    ".bin": _colmap,
    ".pfm": _pfm,
    ".npy": _npy,
    ".exr": _exr,
}
