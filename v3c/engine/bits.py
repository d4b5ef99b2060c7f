"""The bits that flat readers go through.

They are a file in memory with a byte for each bit, and a line end for each one. So `read` takes a
code and `readline` the prefix of an Exp-Golomb code, twice as fast as slicing a string would.
"""

from __future__ import annotations

import io
from typing import Any

from v3c.engine.codings import MAX_WIDTH, NUMERIC_CODINGS, Coding, ExpGolomb, Numeric, to_bits

ZEROS = {b"0" * zeros + b"\n": zeros for zeros in range(32)}
"""For each legal prefix of an Exp-Golomb code, the number of bits after it."""

_REMEMBERED_WIDTH = 16
_TO_LINES, _TO_DIGITS = bytes.maketrans(b"1", b"\n"), bytes.maketrans(b"\n", b"1")


class Bits(io.BytesIO):
    """Reading does not stop at `end`: the caller checks the position afterwards."""

    def __init__(self, data: bytes) -> None:
        self._text = to_bits(data)
        self.end = len(self._text)
        super().__init__(self._text.encode().translate(_TO_LINES) + b"0")  # One past the end.

    def take(self, coding: Coding, size: int | None) -> Any:
        """The value of an element that is no number."""
        at = self.tell()
        value, after = coding.read(self._text, at, self.end, size, (at - self.end) % 8)
        self.seek(after)
        return value

    def has_more_rbsp_data(self) -> bool:
        return self._text.rfind("1", self.tell(), self.end) > self.tell()

    def open_region(self, byte_count: int) -> int:
        """Gives the end to go back to."""
        outer, self.end = self.end, self.tell() + 8 * byte_count
        if self.end > outer:
            raise ValueError(byte_count)
        return outer

    def close_region(self, outer: int) -> None:
        if self.tell() != self.end:
            raise ValueError(self.end)
        self.end = outer


class Values(dict[bytes, Any]):
    """One coding's values, by what `Bits.read` gives: of an Exp-Golomb code, all after the prefix.

    Looking up a short code is much faster than decoding it.
    """

    def __init__(self, coding: Numeric) -> None:
        self._decode, self._start = coding.decode, b"1" if isinstance(coding, ExpGolomb) else b"0"

    def __missing__(self, code: bytes) -> object:
        if (width := len(code)) > MAX_WIDTH:
            raise ValueError(code)
        value = self._decode(int(self._start + code.translate(_TO_DIGITS), 2), width)
        if width <= _REMEMBERED_WIDTH:
            self[code] = value
        return value


VALUES: dict[type, Values] = {kind: Values(kind()) for kind in NUMERIC_CODINGS}
