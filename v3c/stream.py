"""Reading and writing whole streams."""

from __future__ import annotations

import os
import stat
import weakref
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, BinaryIO, cast

from v3c.carriage import sample_stream
from v3c.carriage.identify import (
    SIGNATURE_SIZE,
    XML_START_SIZE,
    foreign_format,
    starts_mp4,
    starts_mpd,
    starts_xml,
)
from v3c.edited import HandedOut
from v3c.engine.element import Element, read_only
from v3c.engine.reading import Coded
from v3c.errors import BitstreamError, UsageError
from v3c.parsing import UnitParser
from v3c.support.files import STANDARD_INPUT, PipeCopy, StrPath, output_file, standard_input
from v3c.support.sources import Cursor, FileSource, MemorySource, PipeCursor, Source, SpoolSource
from v3c.syntax.dialects import dialects_of
from v3c.syntax.headers import SampleStreamV3cHeader
from v3c.units import Unit

if TYPE_CHECKING:
    from v3c.carriage.container import Container

StreamSource = StrPath | bytes | BinaryIO | PipeCopy | Iterable[Unit]

_WHOLE_FILE = 1 << 62


def read(source: StreamSource, *, keep_broken: bool = False, dialect: str | None = None) -> Stream:
    """Open a V3C sample stream: a path, `-` for standard input, bytes, a binary file, or units.

    An MP4 file, or the path of a DASH manifest, gives the sample stream that it carries.
    Units are written and read back, so that they have places and show what a decoder would see.
    With `keep_broken`, a unit that is cut off or badly framed is given out, with its
    `framing_error` set, where it would otherwise raise.
    `dialect` names the release whose syntax it has, such as `tmiv-13`; by default it is detected.
    """
    return Stream(source, keep_broken=keep_broken, dialect=dialect)


class Stream:
    """The units of a stream, one at a time. Unless it is a pipe, it can be iterated again.

    A later pass gives the units with the edits that were made to them.
    """

    def __init__(
        self, source: StreamSource, *, keep_broken: bool = False, dialect: str | None = None
    ) -> None:
        if dialect is not None:
            dialects_of(dialect)  # A wrong name is refused now, not when the first unit is read.
        inherited = source._dialect if isinstance(source, Stream) else None
        self._dialect: str | None = dialect or inherited
        self.name, opened = _open(source)
        self._keep_broken, self._handed_out = keep_broken, HandedOut()
        self._pipe = opened if isinstance(opened, PipeCursor) else None
        self._source = None if isinstance(opened, PipeCursor) else opened
        cursor = opened if isinstance(opened, PipeCursor) else Cursor(opened)
        start = cursor.peek(SIGNATURE_SIZE)
        self._container = _open_container(self.name, cursor, isinstance(opened, FileSource))
        if self._container:
            self._source, start = self._source or self._container.source, self._container.HEADER
        elif description := foreign_format(start):
            raise BitstreamError(f"not a V3C stream: it is {description}", source=self.name)
        self._coded_header = Coded(SampleStreamV3cHeader, start[:1], source=self.name)
        self.header: SampleStreamV3cHeader = self._coded_header.value()

    def elements(self) -> list[Element]:
        """Those of the sample stream header."""
        return read_only(self._coded_header.trace()[1])

    def __iter__(self) -> Iterator[Unit]:
        # There is no later pass over a pipe, nor over a stream that nobody holds.
        return (
            _with_edits(scan(self), weakref.ref(self._handed_out)) if self._source else scan(self)
        )


def write(
    target: StrPath | BinaryIO, units: Iterable[Unit], header: SampleStreamV3cHeader | None = None
) -> None:
    """Write a stream to a binary file, or to a path, where it appears only when complete.

    Lengths are recomputed. Sizes keep the precision of `header`, or else of the stream that the
    units came from, or else take four bytes. A precision that has become too small is raised
    with a warning; for units that come one at a time it is too late, and that is an error.
    """
    with output_file(target, [units.name] if isinstance(units, Stream) else []) as file:
        for piece in _pieces(units, header):
            file.write(piece)


def to_bytes(units: Iterable[Unit], header: SampleStreamV3cHeader | None = None) -> bytes:
    """Like `write`, in memory."""
    return b"".join(_pieces(units, header))


# The rest is internal.


def scan(stream: Stream) -> Iterator[Unit]:
    """A pass for those who only look: the units as they are stored, with nothing remembered."""
    cursor, stream._pipe = Cursor(stream._source) if stream._source else stream._pipe, None
    if cursor is None:
        raise UsageError(f"{stream.name} can be read only once")
    if container := stream._container:
        parser = UnitParser(stream.name, stream._dialect)
        units = parser.units(container.stored_units(stream._dialect))
    else:
        units = sample_stream.split(cursor, stream.name, stream._dialect)
    return units if stream._keep_broken else _unbroken(units)


def container_of(stream: Stream) -> Container | None:
    return stream._container


def is_pipe(stream: Stream) -> bool:
    return stream._source is None


def release_file(stream: Stream) -> None:
    """Its units stay usable: they open the file again."""
    if isinstance(stream._source, FileSource):
        stream._source.close()


def _open(source: StreamSource) -> tuple[str, Source | PipeCursor]:
    if isinstance(source, PipeCopy):
        return source.name, source
    if isinstance(source, bytes | bytearray | memoryview):
        return "stream", MemorySource(bytes(source))
    if isinstance(source, str | os.PathLike):
        if (path := os.fspath(source)) == "-":
            return STANDARD_INPUT, PipeCursor(standard_input())
        if stat.S_ISREG(os.stat(path).st_mode):
            return path, FileSource(path)
        return path, PipeCursor(open(path, "rb"))
    name = str(getattr(source, "name", "stream"))
    if hasattr(source, "read"):
        name = STANDARD_INPUT if name == "<stdin>" else name
        return name, PipeCursor(cast(BinaryIO, source))
    spool = SpoolSource()
    write(cast(BinaryIO, spool), source)
    return name, spool


def _open_container(name: str, cursor: Cursor, is_file: bool) -> Container | None:
    start = cursor.peek(SIGNATURE_SIZE)
    is_mpd = starts_xml(start) and starts_mpd(cursor.peek(XML_START_SIZE))
    if not (is_mpd or starts_mp4(start)):
        return None
    if is_mpd and not is_file:
        cause = "an MPD must be given by its path, so that its segments can be found"
        raise BitstreamError(cause, source=name)
    from v3c.carriage import container  # Sample streams need not wait for construct.

    source, *_ = cursor.take(_WHOLE_FILE)
    return (container.open_mpd if is_mpd else container.open_mp4)(name, source)


def _pieces(units: Iterable[Unit], header: SampleStreamV3cHeader | None) -> Iterator[bytes]:
    return sample_stream.join(
        units, header or (units.header if isinstance(units, Stream) else None)
    )


def _unbroken(units: Iterator[Unit]) -> Iterator[Unit]:
    for unit in units:
        if unit.framing_error:
            raise unit.framing_error
        yield unit


def _with_edits(units: Iterator[Unit], memory: weakref.ref[HandedOut]) -> Iterator[Unit]:
    for index, unit in enumerate(units):
        yield handed_out.exchange(index, unit) if (handed_out := memory()) else unit
