"""The places where TmivParser's output for SEI messages differs from the syntax tables."""

from __future__ import annotations

from v3c._dump.hls_printer import Habit

TEXTS: dict[str, Habit | None] = {"payload_size": None}
SUFFIXES: dict[str, Habit] = {}
