"""Checks of the arrays that users hand in. They import numpy only when called."""

from __future__ import annotations

from typing import Any

from v3c import InputError


def describe_array(value: Any) -> str:
    if hasattr(value, "__array_interface__") and hasattr(value, "shape"):
        return f"an array of {value.dtype} with shape {value.shape}"
    return f"of type {type(value).__name__}"


def check_plane(name: str, plane: Any) -> None:
    """Raise unless this is a numpy array of real numbers, with rows and columns."""
    import numpy as np

    usable = isinstance(plane, np.ndarray) and plane.dtype.kind in "buif"
    if not (usable and plane.ndim == 2 and plane.size):
        raise InputError(
            f"{name} is {describe_array(plane)}; it must be a numpy array of numbers with shape "
            "(height, width)"
        )


def check_samples(name: str, plane: Any) -> None:
    """Raise unless this is a plane that `uint16` holds exactly. Its own type may be any."""
    check_plane(name, plane)
    kind = plane.dtype.kind
    if kind in "bu" and plane.itemsize <= 2:
        return
    low, high = plane.min().item(), plane.max().item()
    if not 0 <= low <= high <= 0xFFFF or (kind == "f" and (plane != plane.round()).any()):
        raise InputError(
            f"{name} holds {plane.dtype} values from {low:g} to {high:g}; it must hold whole "
            "numbers from 0 to 65535, as uint16 does"
        )


def kernel_plane(plane: Any) -> Any:
    """Of the one array type that kernels are compiled for: contiguous, writable `uint16`."""
    import numpy as np

    return np.require(plane, np.uint16, ["C", "W", "E"])
