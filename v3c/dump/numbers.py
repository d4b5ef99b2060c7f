"""Floating-point values as text that reads back to the same bits."""

from __future__ import annotations

import math
import struct

from v3c.engine.codings import NaN

_HALF, _SINGLE = struct.Struct(">e").pack, struct.Struct(">f").pack


def shortest(value: float, width: int = 32) -> float:
    """The number with the fewest digits that rounds to this 16- or 32-bit value."""
    if not math.isfinite(value):
        return value
    pack = _HALF if width == 16 else _SINGLE
    wanted = pack(value)
    # For a normal 32-bit number, six digits end in zeros if fewer would do.
    for digits in range(6 if width == 32 and abs(value) >= 2**-126 else 1, 10):
        candidate = float(f"{value:.{digits}g}")
        try:
            if pack(candidate) == wanted:
                return candidate
        except OverflowError:
            continue
    return value


def portable(value: float, width: int) -> float | str:
    """JSON has no infinity or NaN, so these become `inf`, `-inf` and `nan:0x7fc00000`."""
    if isinstance(value, NaN):
        return f"nan:{value.code:#x}"
    return shortest(value, width) if math.isfinite(value) else str(value)


def parse_float(text: str) -> float:
    """The inverse of `portable`. Raises ValueError."""
    text = text.strip().lower()
    return NaN(int(text[4:], 16)) if text.startswith("nan:") else float(text)
