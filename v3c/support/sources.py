"""Random access to the bytes of a stream, wherever they are."""

from __future__ import annotations

import os
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate
from typing import BinaryIO, Protocol

from v3c.errors import InputError

CHUNK_SIZE = 3 << 18  # A multiple of 3, so that chunks can be base64-coded one by one.
_SPOOL_SIZE = 1 << 28  # A pipe fills several spools, so that those of dropped units are freed.


class Source(Protocol):
    size: int

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes than asked for only at the end."""


class MemorySource:
    def __init__(self, data: bytes) -> None:
        self._data, self.size = data, len(data)

    def read(self, offset: int, size: int) -> bytes:
        return self._data[offset : offset + size]


class FileSource:
    """Holds one descriptor for as long as someone refers to it. Threads may share it."""

    def __init__(self, path: str) -> None:
        self._path, self._lock = os.path.abspath(path), threading.Lock()
        self._identity = _identify(self._open(path))
        self.size = self._identity[0]

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            file = self._open(self._path) if self._file.closed else self._file
            if _identify(file) != self._identity:
                raise InputError(f"{self._path}: the file changed while it was being read")
            file.seek(min(offset, self.size))
            return file.read(min(size, self.size))

    def close(self) -> None:
        """The next read opens it again."""
        with self._lock:
            self._close()

    def __reduce__(self) -> tuple[object, ...]:
        return FileSource, (self._path,), {"_identity": self._identity}

    def _open(self, path: str) -> BinaryIO:
        self._file = open(path, "rb")  # noqa: SIM115
        self._close = weakref.finalize(self, self._file.close)
        _OPEN_FILES.add(self)
        return self._file


def _identify(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


def _close_inherited_files() -> None:
    """A forked child would share its position in each file with its parent."""
    for source in _OPEN_FILES:
        source._lock = threading.Lock()
        source._file.raw.close()


_OPEN_FILES: weakref.WeakSet[FileSource] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited_files)


class SpoolSource:
    """Bytes kept in a temporary file for as long as someone refers to them."""

    def __init__(self) -> None:
        import tempfile

        self.size = 0
        self._file = tempfile.SpooledTemporaryFile(CHUNK_SIZE)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def write(self, data: bytes) -> None:
        with self._lock:
            self._file.seek(self.size)
            self.size += self._file.write(data)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)


Extent = tuple[Source, int, int]
"""With an offset and a size."""


class GatheredSource:
    """Stretches of other sources, end to end."""

    def __init__(self, extents: Iterable[Extent]) -> None:
        self._extents: list[Extent] = []
        for source, offset, size in extents:
            before, start, length = self._extents[-1] if self._extents else (None, 0, 0)
            if before is source and start + length == offset:
                self._extents[-1] = source, start, length + size
            else:
                self._extents.append((source, offset, size))
        self._starts = list(accumulate((size for *_, size in self._extents), initial=0))
        self.size = self._starts.pop()

    def read(self, offset: int, size: int) -> bytes:
        pieces, end = [], min(offset + size, self.size)
        for index in range(bisect_right(self._starts, offset) - 1, len(self._extents)):
            if offset >= end:
                break
            source, start, length = self._extents[index]
            skipped = offset - self._starts[index]
            pieces.append(source.read(start + skipped, min(length - skipped, end - offset)))
            offset += length - skipped
        return b"".join(pieces)


class Cursor:
    """Goes through a stream once, and hands out stretches of it without holding them in memory."""

    def __init__(self, source: Source) -> None:
        self.position, self._source = 0, source

    def peek(self, size: int) -> bytes:
        return self._source.read(self.position, size)

    def skip(self, size: int) -> None:
        """Bytes that `peek` has given."""
        self.position += size

    def take(self, size: int) -> tuple[Source, int, int]:
        """A source, and the offset and size of the next bytes in it: fewer only at the end."""
        start, self.position = self.position, min(self.position + size, self._source.size)
        return self._source, start, self.position - start


class PipeCursor(Cursor):
    def __init__(self, pipe: BinaryIO) -> None:
        self.position, self._pipe, self._peeked, self._spool = 0, pipe, b"", SpoolSource()

    def peek(self, size: int) -> bytes:
        while len(self._peeked) < size and (more := self._pipe.read(size - len(self._peeked))):
            self._peeked += more
        return self._peeked[:size]

    def skip(self, size: int) -> None:
        self.position, self._peeked = self.position + size, self._peeked[size:]

    def take(self, size: int) -> tuple[Source, int, int]:
        if self._spool.size > _SPOOL_SIZE:
            self._spool = SpoolSource()
        spool, start = self._spool, self._spool.size
        while chunk := self.peek(min(start + size - spool.size, CHUNK_SIZE)):
            self.skip(len(chunk))
            spool.write(chunk)
        return spool, start, spool.size - start
