"""The public functions, and what the command shares with them."""

from __future__ import annotations

import importlib
import io
import os
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from v3c.dump import diff
from v3c.dump.selection import Selection
from v3c.dump.walk import DumpWalk
from v3c.errors import UsageError
from v3c.stream import StreamSource, read
from v3c.support.files import StrPath, encode_text, output_file
from v3c.support.suggest import check_choice

# The module of each format, which is loaded when needed, and the options that it takes.
FORMATS = {
    "text": ("text", ("bits", "paths", "payloads")),
    "hls": ("hls", ()),
    "json": ("json_format", ("bits", "payloads")),
    "xml": ("xml_format", ("bits", "payloads")),
    "bitrate": ("bitrate", ()),
}
_FORMATS_BY_SUFFIX = {".hls": "hls", ".json": "json", ".xml": "xml", ".csv": "bitrate"}


def write(
    target: StrPath | BinaryIO,
    source: StreamSource,
    format: str | None = None,
    *,
    only: Iterable[str] = (),
    bits: bool = False,
    paths: bool = False,
    payloads: bool = False,
    dialect: str | None = None,
) -> bool:
    """Dump a stream to a path or a binary file, as `v3c-dump` does. False if nothing matched.

    `format` is `text`, `json`, `xml`, `hls` or `bitrate`; by default a path's suffix tells.
    The first error of a broken stream is raised after all that could be read is written.
    """
    format = format or format_of(target)
    check_choice("dump format", format, FORMATS)
    module, options = FORMATS[format]
    for option, is_on in {"bits": bits, "paths": paths, "payloads": payloads}.items():
        if is_on and option not in options:
            raise UsageError(f"--{option} does not go with the {format} format")
    selection = Selection(only)
    if format == "bitrate" and selection.patterns:
        raise UsageError("the bitrate table has no elements to select; name units or atlases")
    stream = read(source, keep_broken=True, dialect=dialect)
    walk = DumpWalk(stream, selection, bits=bits, paths=paths, payloads=payloads)
    write_pieces(target, importlib.import_module(f"v3c.dump.{module}").dump(walk), [walk])
    return walk.found_any


def to_text(
    source: StreamSource,
    format: str = "text",
    *,
    only: Iterable[str] = (),
    bits: bool = False,
    paths: bool = False,
    payloads: bool = False,
    dialect: str | None = None,
) -> str:
    """Like `write`, in memory."""
    file = io.BytesIO()
    write(
        file, source, format, only=only, bits=bits, paths=paths, payloads=payloads, dialect=dialect
    )
    return file.getvalue().decode()


def build(text: str, *, video_from: StreamSource | None = None, name: str = "dump") -> bytes:
    """The stream of a JSON or XML dump. Errors call the dump `name`.

    `video_from` is the stream that was dumped, for a dump without its payloads.
    """
    from v3c.dump import loading

    return loading.build(text, name, None if video_from is None else read(video_from))


def differences(
    first: StreamSource,
    second: StreamSource,
    *,
    only: Iterable[str] = (),
    dialect: str | None = None,
) -> Iterator[diff.Difference]:
    """The elements and payloads that differ. A broken stream raises after the last of them."""
    selection = Selection(only)
    walks = [
        DumpWalk(read(source, keep_broken=True, dialect=dialect), selection)
        for source in (first, second)
    ]
    yield from diff.differences(*walks)
    for walk in walks:
        walk.raise_first_error()


def format_of(target: StrPath | BinaryIO) -> str:
    suffix = os.path.splitext(target)[1] if isinstance(target, str | os.PathLike) else ""
    return _FORMATS_BY_SUFFIX.get(suffix.lower(), "text")


def write_pieces(target: StrPath | BinaryIO, pieces: Iterable[str], walks: list[DumpWalk]) -> None:
    with output_file(target, [walk.stream.name for walk in walks]) as file:
        for piece in pieces:
            file.write(encode_text(piece))
    for walk in walks:
        walk.raise_first_error()
