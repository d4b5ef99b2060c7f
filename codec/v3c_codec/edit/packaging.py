"""Puts a stream into a container. What that takes is loaded only then."""

from __future__ import annotations

import os
from typing import BinaryIO

import v3c
from v3c.stream import StreamSource, is_pipe
from v3c.support.files import StrPath


def package(
    source: StreamSource,
    target: StrPath | BinaryIO,
    *,
    frame_rate: float | None = None,
    dialect: str | None = None,
) -> None:
    """Write DASH if `target` ends in `.mpd`, and otherwise a fragmented MP4 file.

    `frame_rate` overrules that of the stream, which is taken to be 30 if it states none.
    """
    from v3c_codec.packaging import containers

    stream = v3c.read(source, dialect=dialect)
    if is_pipe(stream):
        stream = v3c.read(stream)
    if isinstance(target, str | os.PathLike) and os.fspath(target).lower().endswith(".mpd"):
        containers.write_dash(stream, target, frame_rate)
    else:
        containers.write_mp4(stream, target, frame_rate)


def package_for_player(
    source: StreamSource,
    folder: StrPath,
    name: str,
    *,
    frame_rate: float | None = None,
    dialect: str | None = None,
) -> None:
    """Write a stream for each intra period, and list them as `name` in the `library.json` of
    5G-MAG's V3C player. Raises `InputError` with all that keeps the player from playing it."""
    from v3c_codec.packaging.player import write_player_folder

    write_player_folder(v3c.read(source, dialect=dialect), folder, name, frame_rate)
