"""How each descriptor maps bits to a value and back.

Bits are held as a string of `0` and `1`: slicing one is the fastest bit reader in pure Python.
"""

from __future__ import annotations

import math
import operator
import struct
from typing import Any

from v3c.engine.notation import Refusal

MAX_WIDTH = 64
MAX_EXP_GOLOMB = 2**32 - 2


def to_bits(data: bytes) -> str:
    return f"{int.from_bytes(data):0{8 * len(data)}b}" if data else ""


def to_bytes(bits: str) -> bytes:
    return int(bits, 2).to_bytes(len(bits) // 8) if bits else b""


class NaN(float):
    """A NaN that remembers its bits, so that it is written back as found and equals itself."""

    code: int

    def __new__(cls, code: int) -> NaN:
        value = super().__new__(cls, "nan")
        value.code = code
        return value

    def __getnewargs__(self) -> tuple[int]:
        return (self.code,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NaN) and other.code == self.code

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return self.code


def _take(bits: str, start: int, end: int, width: int) -> str:
    # The fast reader may already be past the end, and "all that is left" must not move it back.
    if not 0 <= width <= end - start:
        raise Refusal(f"the data ends here: {width} bits are needed and {end - start} are left")
    return bits[start : start + width]


def _integer(value: Any, low: int, high: int, descriptor: str) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise Refusal(f"{value!r:.60} is not a whole number") from None
    if not low <= number <= high:
        raise Refusal(f"{number} does not fit {descriptor}, which holds {low} to {high}")
    return number


def _checked_bits(value: Any) -> str:
    if not isinstance(value, str) or value.strip("01"):
        raise Refusal(f"{value!r:.60} is not a string of 0 and 1")
    return value


class Coding:
    """One descriptor. `size` is its argument; `phase` is the bit position within the byte."""

    name = ""

    def label(self, size: Any) -> str:
        """As in the descriptor column of the standard."""
        return f"{self.name}({'v' if size is None else size})"

    def bounds(self, size: Any) -> tuple[int, int] | None:
        """For an integer, the lowest and the highest value that can be coded."""
        return None

    def read(self, bits: str, start: int, end: int, size: Any, phase: int) -> tuple[Any, int]:
        """The value at `start`, and the position after it."""
        raise NotImplementedError

    def write(self, value: Any, size: Any, phase: int) -> str:
        raise NotImplementedError


class Numeric(Coding):
    """One whose value follows from its code alone. The code has `size` bits, unless it says."""

    def read(self, bits: str, start: int, end: int, size: Any, phase: int) -> tuple[Any, int]:
        self.bounds(size)
        return self.decode(int(_take(bits, start, end, size) or "0", 2), size), start + size

    def decode(self, code: int, width: int) -> Any:
        raise NotImplementedError


class Unsigned(Numeric):
    name = "u"

    def bounds(self, size: int) -> tuple[int, int]:
        if not 0 <= size <= MAX_WIDTH:
            raise Refusal(f"earlier elements make this one {size} bits wide")
        return 0, (1 << size) - 1

    def decode(self, code: int, width: int) -> int:
        return code

    def write(self, value: Any, size: int, phase: int) -> str:
        number = _integer(value, *self.bounds(size), self.label(size))
        return f"{number % (1 << size):0{size}b}" if size else ""


class Fixed(Unsigned):
    name = "f"


class Flag(Unsigned):
    def decode(self, code: int, width: int) -> bool:
        return code == 1

    def write(self, value: Any, size: int, phase: int) -> str:
        # numpy's booleans are not integers.
        return super().write(int(value) if value in (False, True) else value, size, phase)


class Signed(Unsigned):
    name = "i"

    def bounds(self, size: int) -> tuple[int, int]:
        high = super().bounds(size)[1] // 2
        return (-high - 1 if size else 0), high

    def decode(self, code: int, width: int) -> int:
        return code - (1 << width) if code << 1 >> width else code


class ExpGolomb(Numeric):
    name = "ue"

    def bounds(self, size: None) -> tuple[int, int]:
        return 0, MAX_EXP_GOLOMB

    def read(self, bits: str, start: int, end: int, size: None, phase: int) -> tuple[Any, int]:
        one = bits.find("1", start, min(end, start + 32))
        if one < 0 and start + 32 <= end:
            raise Refusal("an Exp-Golomb code starts with 32 or more zero bits")
        width = 2 * ((end if one < 0 else one) - start) + 1
        return self.decode(int(_take(bits, start, end, width), 2), width), start + width

    def decode(self, code: int, width: int) -> int:
        return code - 1

    def write(self, value: Any, size: None, phase: int) -> str:
        code = f"{_integer(value, 0, MAX_EXP_GOLOMB, 'ue(v)') + 1:b}"
        return "0" * (len(code) - 1) + code


class SignedExpGolomb(ExpGolomb):
    name = "se"

    def bounds(self, size: None) -> tuple[int, int]:
        return -(MAX_EXP_GOLOMB // 2), MAX_EXP_GOLOMB // 2

    def decode(self, code: int, width: int) -> int:
        return -(code // 2) if code % 2 else code // 2

    def write(self, value: Any, size: None, phase: int) -> str:
        number = _integer(value, *self.bounds(size), "se(v)")
        return super().write(2 * abs(number) - (number > 0), size, phase)


class Float(Numeric):
    name = "fl"

    def decode(self, code: int, width: int) -> Any:
        (value,) = struct.unpack(">e" if width == 16 else ">f", code.to_bytes(width // 8))
        return NaN(code) if math.isnan(value) else value

    def write(self, value: Any, size: int, phase: int) -> str:
        if isinstance(value, NaN):
            return Unsigned().write(value.code, size, phase)
        try:
            return to_bits(struct.pack(">e" if size == 16 else ">f", value))
        except (OverflowError, struct.error):
            raise Refusal(f"{value!r:.60} does not fit {self.label(size)}") from None


NUMERIC_CODINGS = (Unsigned, Fixed, Flag, Signed, ExpGolomb, SignedExpGolomb, Float)


class Text(Coding):
    name = "st"

    def read(self, bits: str, start: int, end: int, size: None, phase: int) -> tuple[Any, int]:
        stop = start
        while _take(bits, stop, end, 8) != "00000000":
            stop += 8
        return to_bytes(bits[start:stop]).decode("utf-8", "surrogateescape"), stop + 8

    def write(self, value: Any, size: None, phase: int) -> str:
        if isinstance(value, str) and "\0" not in value:
            try:
                return to_bits(value.encode("utf-8", "surrogateescape") + b"\0")
            except UnicodeEncodeError:
                pass
        raise Refusal(f"{value!r:.60} is not UTF-8 text without zero bytes")


class Bytes(Coding):
    name = "b"

    def label(self, size: int | None) -> str:
        return super().label(None if size is None else 8 * size)

    def read(self, bits: str, start: int, end: int, size: Any, phase: int) -> tuple[Any, int]:
        width = 8 * ((end - start) // 8 if size is None else size)
        return to_bytes(_take(bits, start, end, width)), start + width

    def write(self, value: Any, size: int | None, phase: int) -> str:
        if not isinstance(value, bytes | bytearray):
            raise Refusal(f"{value!r:.60} is not bytes")
        if size not in (None, len(value)):
            raise Refusal(f"holds {len(value)} bytes where the syntax has {size}")
        return to_bits(bytes(value))


class BitString(Coding):
    name = "u"

    def read(self, bits: str, start: int, end: int, size: int, phase: int) -> tuple[Any, int]:
        return _take(bits, start, end, size), start + size

    def write(self, value: Any, size: int | None, phase: int) -> str:
        bits = _checked_bits(value)
        if size not in (None, len(bits)):
            raise Refusal(f"holds {len(bits)} bits where the syntax has {size}")
        return bits


class ExtensionBits(BitString):
    def read(self, bits: str, start: int, end: int, size: Any, phase: int) -> tuple[Any, int]:
        stop = max(start, bits.rfind("1", start, end))
        return bits[start:stop], stop


class FillerBytes(Coding):
    name = "f"

    def bounds(self, size: None) -> tuple[int, int]:
        return 0, 1 << 22

    def read(self, bits: str, start: int, end: int, size: None, phase: int) -> tuple[Any, int]:
        zero = bits.find("0", start, end)
        number = max((end if zero < 0 else zero) - start, 0) // 8
        return number, start + 8 * number

    def write(self, value: Any, size: None, phase: int) -> str:
        return "1" * 8 * _integer(value, *self.bounds(size), "a NAL unit")


class ByteSum(FillerBytes):
    name = "u"

    def bounds(self, size: None) -> tuple[int, int]:
        return 0, 255 << 22

    def read(self, bits: str, start: int, end: int, size: None, phase: int) -> tuple[Any, int]:
        full, last = super().read(bits, start, end, size, phase)
        return 255 * full + int(_take(bits, last, end, 8), 2), last + 8

    def write(self, value: Any, size: None, phase: int) -> str:
        full, last = divmod(_integer(value, *self.bounds(size), "a NAL unit"), 255)
        return f"{'1' * 8 * full}{last:08b}"


class Alignment(Coding):
    """Bits up to a byte boundary. The value is None unless they are irregular."""

    name = "f"

    def __init__(self, first: str, fill: str, always: bool, last: bool) -> None:
        self._first, self._fill, self._always, self._last = first, fill, always, last

    def regular(self, phase: int) -> str:
        return self._first + self._fill * (7 - phase) if phase or self._always else ""

    def read(self, bits: str, start: int, end: int, size: None, phase: int) -> tuple[Any, int]:
        regular = self.regular(phase)
        found = _take(bits, start, end, end - start if self._last else len(regular))
        return (None if found == regular else found), start + len(found)

    def write(self, value: Any, size: None, phase: int) -> str:
        regular = self.regular(phase)
        if value is None:
            return regular
        bits = _checked_bits(value)
        # An edit may have moved the byte boundary since these bits were read.
        if self._last:
            return bits + "0" * (-(phase + len(bits)) % 8)
        return bits if len(bits) == len(regular) else regular
