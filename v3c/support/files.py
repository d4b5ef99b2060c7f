"""Reading text as people save it, and writing outputs so that nothing is lost."""

from __future__ import annotations

import codecs
import errno
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from v3c.carriage.identify import XML_START_SIZE, binary_format, starts_mp4, starts_mpd
from v3c.errors import InputError, UsageError
from v3c.support.sources import CHUNK_SIZE, SpoolSource

StrPath = str | os.PathLike[str]

STANDARD_INPUT = "standard input"

_IGNORES_CASE = sys.platform in ("darwin", "win32")
_TELLING_BYTES = 256
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x19]")

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(data: bytes) -> str:
    for mark, codec in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return codec
    if len(data) > 1 and data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, name: str) -> str:
    """The text of a user's file, from any Unicode encoding, with `\\n` line ends."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}: line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()} text; "
            "if this is a text file, save it as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encode_text(text: str) -> bytes:
    """UTF-8. Bytes of a file name that are not text are escaped."""
    return text.encode("utf-8", "backslashreplace")


def file_label(path: StrPath) -> str:
    """How messages call an input."""
    return STANDARD_INPUT if os.fspath(path) == "-" else os.fspath(path)


def input_stem(path: StrPath, nameless: str = "stream") -> str:
    """What outputs that are named after this input start with."""
    return nameless if os.fspath(path) == "-" or _names_descriptor(path) else Path(path).stem


def standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise UsageError("standard input is closed")
    return sys.stdin.buffer


@contextmanager
def input_file(path: StrPath) -> Iterator[BinaryIO]:
    """A file or a named pipe; `-` is standard input."""
    if os.fspath(path) == "-":
        yield standard_input()
        return
    with open(path, "rb") as file:
        yield file


def read_text(path: StrPath, kind: str = "a text file") -> str:
    """Like `decode_text`, for an `input_file`. `kind` is what the user should have given."""
    with input_file(path) as file:
        start, name = file.read(_TELLING_BYTES), file_label(path)
        found = binary_format(start)
        if found or _CONTROL_CHARACTER.search(start.decode(_encoding(start), "replace")):
            raise InputError(f"{name}: this is {found or 'binary data'}, not {kind}")
        return decode_text(start + file.read(), name)


class PipeCopy(SpoolSource):
    """All that came through a pipe. `v3c.read` takes it, as often as needed."""

    def __init__(self, path: StrPath) -> None:
        super().__init__()
        self.name = file_label(path)
        with input_file(path) as file:
            while chunk := file.read(CHUNK_SIZE):
                self.write(chunk)


def rereadable(path: StrPath) -> StrPath | PipeCopy:
    """The path of a regular file, or else a copy of what can be read only once."""
    return path if os.fspath(path) != "-" and os.path.isfile(path) else PipeCopy(path)


def refuse_overwrite(output: StrPath, inputs: Iterable[StrPath]) -> None:
    """Raise if `output` is one of `inputs` under any name, or by a redirection."""
    is_piped = os.fspath(output) == "-"
    if written := _identity(sys.stdout if is_piped else output):
        for source in map(file_label, inputs):
            if written == _identity(sys.stdin if source == STANDARD_INPUT else source):
                name = f"standard output, {source}," if is_piped else os.fspath(output)
                raise UsageError(f"{name} is an input; choose another output name")
            if not is_piped and _is_segment_of(output, source):
                name = os.fspath(output)
                raise UsageError(
                    f"{name} is part of the input {source}; choose another output name"
                )


def _is_segment_of(file: StrPath, manifest: str) -> bool:
    with suppress(OSError, InputError):
        if os.path.isfile(manifest) and starts_mp4(_start(file)) and starts_mpd(_start(manifest)):
            from v3c.carriage.mpd import files_of

            return os.path.realpath(file) in files_of(manifest)
    return False


def _start(path: StrPath) -> bytes:
    with open(path, "rb") as file:
        return file.read(XML_START_SIZE)


def path_key(path: StrPath) -> str:
    """Equal for two names of one file, even of one that is yet to be written."""
    real = os.path.realpath(path)
    return real.casefold() if _IGNORES_CASE else real


def _identity(file: Any) -> tuple[int, int] | str | None:
    """Of a regular file, named or open. Nothing is lost by writing to a terminal that is read."""
    with suppress(OSError, ValueError, AttributeError):
        is_path = isinstance(file, str | os.PathLike)
        status = os.stat(file if is_path else file.fileno())
        if stat.S_ISREG(status.st_mode):
            if status.st_ino:
                return status.st_dev, status.st_ino
            return path_key(file) if is_path else None  # Some network drives number no files.
    return None


def _names_descriptor(path: StrPath) -> bool:
    return os.fspath(path).startswith(("/dev/fd/", "/dev/std", "/proc/self/fd/"))


def move_into_place(finished: Path, path: StrPath) -> None:
    """A file that it replaces passes on its permissions and owner, and a link stays a link."""
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    # On Windows only "read-only" would be passed on, to a file that then cannot be removed.
    if hasattr(os, "chown") and target.exists():
        old = target.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(finished, *owner)
        with suppress(PermissionError):  # Some file systems have no permissions.
            os.chmod(finished, stat.S_IMODE(old.st_mode))
    try:
        os.replace(finished, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        import shutil

        with output_path(target) as temporary:  # A link leads to another disk.
            shutil.copyfile(finished, temporary)
        finished.unlink()


@contextmanager
def output_path(path: StrPath, inputs: Iterable[StrPath] = ()) -> Iterator[Path]:
    """A temporary path, with the same suffix, that replaces `path` if the block succeeds."""
    refuse_overwrite(path, inputs)
    if os.path.isdir(path) or not os.path.basename(path):
        raise UsageError(f"{os.fspath(path) or '.'} is a folder; the output needs a file name")
    if os.path.exists(path) and not os.path.isfile(path):
        yield Path(path)  # A device or a named pipe must not be replaced.
        return
    target = Path(os.path.realpath(path))
    with suppress(FileExistsError):  # Writing reports a file in the place of a folder.
        target.parent.mkdir(parents=True)
    temporary = target.with_name(f".{target.stem[:48]}.{os.urandom(4).hex()}.part{target.suffix}")
    try:
        if target.exists():
            temporary.touch(0o600)  # The old file may be private.
        yield temporary
        move_into_place(temporary, target)
    except OSError as error:
        if error.filename is None or error.filename == os.fspath(temporary):
            error.filename = os.fspath(path)
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def output_file(path: StrPath | BinaryIO, inputs: Iterable[StrPath] = ()) -> Iterator[BinaryIO]:
    """A binary file that appears at `path` only when complete; `-` is standard output.

    An open file is passed through.
    """
    if not isinstance(path, str | os.PathLike):
        yield path
        return
    if os.fspath(path) == "-":
        refuse_overwrite(path, inputs)
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if _names_descriptor(path):  # The shell has opened it, perhaps to append.
        refuse_overwrite(path, inputs)
        with open(path, "ab") as file:
            yield file
        return
    with output_path(path, inputs) as temporary, open(temporary, "wb") as file:
        yield file
