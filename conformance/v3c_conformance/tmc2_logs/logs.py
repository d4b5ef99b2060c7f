"""The six logs of a stream, their file names, and where they first differ from expected ones."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

# By the end of its file name, the stage of decoding that each log is about. They are in order.
STAGES = {
    "hls_md5": "high-level syntax",
    "atlas_log": "atlas",
    "tile_log": "tiles",
    "picture_log": "video",
    "pcframe_log": "points before smoothing",
    "rec_pcframe_log": "points after smoothing",
}
_FILE_NAME = re.compile(rf"(.*?)(?:(?:^|_)(?:enc|dec))?(?:^|_)({'|'.join(STAGES)})\.txt", re.I)


class Line(NamedTuple):
    frame: int
    text: str
    topic: str = ""
    """The video, for a line of the picture log."""


class Difference(NamedTuple):
    frame: int
    kind: str
    what: str
    found: str
    expected: str


def md5(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


def split_name(file_name: str) -> tuple[str, str] | None:
    """The stream's stem and the kind of log, from a name such as `ball_dec_atlas_log.txt`."""
    match = _FILE_NAME.fullmatch(file_name)
    return (match[1], match[2].lower()) if match else None


class Logs:
    def __init__(self) -> None:
        self.is_complete = True
        """False once a frame could not be reconstructed."""
        self.smoothed_frames: set[int] = set()
        """Those in which geometry smoothing has given points new colours."""
        self._lines: dict[str, list[Line]] = {kind: [] for kind in STAGES}

    def add(self, kind: str, frame: int, text: str, topic: str = "") -> None:
        self._lines[kind] += (Line(frame, line, topic) for line in text.splitlines(keepends=True))

    def texts(self) -> dict[str, str]:
        """By kind. Empty if the stream has no point clouds."""
        texts = {kind: "".join(line.text for line in lines) for kind, lines in self._lines.items()}
        return texts if any(texts.values()) else {}

    def differences(self, expected: Mapping[str, str], frame_count: int) -> list[Difference]:
        """By frame, and then by stage. Spaces and the case of letters do not count."""
        found = (
            d for kind, text in expected.items() for d in self._compare(kind, text, frame_count)
        )
        return sorted(found, key=lambda d: (d.frame, list(STAGES).index(d.kind)))

    def _compare(self, kind: str, expected: str, frame_count: int) -> Iterator[Difference]:
        for line, other in zip_longest(self._lines[kind], filter(str.strip, expected.splitlines())):
            if line is None:
                yield Difference(frame_count, kind, "the line", "absent", _quoted(other))
                return
            for ours, theirs in zip_longest(
                line.text.split(","), (other or "").split(","), fillvalue=""
            ):
                if _bare(ours) != _bare(theirs):
                    name, _, value = (part.strip() for part in ours.rpartition("="))
                    other_name, _, other_value = theirs.rpartition("=")
                    if not name or _bare(name) != _bare(other_name):  # The lines no longer pair up.
                        wanted = _quoted(other) if other else "no more lines"
                        yield Difference(line.frame, kind, "the line", _quoted(line.text), wanted)
                        return
                    what = f"{name} {line.topic}".strip()
                    yield Difference(line.frame, kind, what, value, other_value.strip()[:80])
                    break


def _quoted(line: str) -> str:
    return f"'{line.strip()[:80]}'"


def _bare(text: str) -> str:
    return "".join(text.split()).lower()
