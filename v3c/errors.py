"""The errors that every package of the toolkit raises."""


class Error(Exception):
    """Base of the toolkit's errors. The message is meant for the user."""


class InputError(Error, ValueError):
    """A file or value that cannot be used. The message names the file, the place and the cause."""


class UsageError(Error, ValueError):
    """Arguments that contradict each other, or something needed that is not installed."""


class BitstreamError(InputError):
    """Bits that cannot be read, or a structure that cannot be written."""

    def __init__(
        self, cause: str, path: str = "", bit_offset: int | None = None, source: str = ""
    ) -> None:
        super().__init__(cause, path, bit_offset, source)
        self.cause = cause
        self.path = path
        """The element, as `v3c-dump --paths` names it."""
        self.bit_offset = bit_offset
        """From the first, most significant bit of the file."""
        self.source = source

    def __str__(self) -> str:
        place = self.path
        if self.bit_offset is not None:
            byte, bit = divmod(self.bit_offset, 8)
            place = f"{place} at byte {byte}{f', bit {bit}' if bit else ''}".lstrip()
        return ": ".join(part for part in (self.source, place, self.cause) if part)
