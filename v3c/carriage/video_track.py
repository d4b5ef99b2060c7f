"""Reads a video track from one random access point to the next. The bytes stay in the file."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from v3c.carriage.mp4 import Sample, Track
from v3c.carriage.setup_units import with_setup
from v3c.errors import BitstreamError
from v3c.payload import NAL_LENGTH_SIZE
from v3c.support.sources import Extent, GatheredSource, MemorySource

_MAX_VIDEO_UNIT_BYTES = 1 << 31


class Picture(NamedTuple):
    """A sample with its NAL units."""

    sample: Sample
    spans: list[tuple[int, int]]
    types: list[int]

    @classmethod
    def of(cls, sample: Sample) -> Picture:
        spans, type_of = sample.nal_spans(), sample.entry.syntax.type_of
        return cls(sample, spans, [type_of(sample.read(at, min(n, 2))) for at, n in spans])

    @property
    def is_random_access(self) -> bool:
        return any(kind in self.sample.entry.syntax.random_access for kind in self.types)


class VideoReader:
    def __init__(self, track: Track) -> None:
        self.component = track.component
        self._pictures = map(Picture.of, track.samples())
        self._carried: set[bytes] = set()
        self._error: BitstreamError | None = None
        self.next = next(self._pictures, None)

    def take(self, least: int) -> tuple[bytes, GatheredSource] | None:
        """So many pictures, and those that follow up to a random access point."""
        if not (picture := self.next):
            return None
        entry, count, size = picture.sample.entry, 0, 0
        extents = self._first_extents(picture)
        try:
            while True:
                count, size, self.next = count + 1, size + picture.sample.size, None
                picture = self.next = next(self._pictures, None)
                if not picture or picture.sample.entry is not entry or size > _MAX_VIDEO_UNIT_BYTES:
                    break
                if count >= least and picture.is_random_access:
                    break
                extents += chain.from_iterable(_extents(picture))
        except BitstreamError as error:
            self._error = error
        return entry.unit_header, GatheredSource(extents)

    def advance(self) -> None:
        if self._error:
            raise self._error

    def _first_extents(self, picture: Picture) -> list[Extent]:
        setup, syntax = picture.sample.entry.setup_units, picture.sample.entry.syntax
        sizes = set(map(len, setup))
        own = {picture.sample.read(at, size) for at, size in picture.spans if size in sizes}
        self._carried |= own.intersection(setup)
        missing = [
            (syntax.type_of(unit), [_loose(len(unit).to_bytes(NAL_LENGTH_SIZE) + unit)])
            for unit in setup
            if unit not in self._carried
        ]
        merged = with_setup(
            missing, list(zip(picture.types, _extents(picture), strict=True)), syntax
        )
        return list(chain.from_iterable(merged))


def _loose(data: bytes) -> Extent:
    return MemorySource(data), 0, len(data)


def _extents(picture: Picture) -> Iterator[list[Extent]]:
    """Of each NAL unit with a length of four bytes."""
    sample = picture.sample
    for at, size in picture.spans:
        if sample.entry.length_size == NAL_LENGTH_SIZE:
            yield [
                (sample.part.source, sample.offset + at - NAL_LENGTH_SIZE, NAL_LENGTH_SIZE + size)
            ]
        else:
            length = _loose(size.to_bytes(NAL_LENGTH_SIZE))
            yield [length, (sample.part.source, sample.offset + at, size)]
