"""One walk over the units: the syntax tree, the map, the bytes to show and the bytes per frame."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, BinaryIO

from v3c import BitstreamError, Payload, Stream, Unit
from v3c.carriage.identify import video_codec_name
from v3c.components import Component, pictures_per_frame
from v3c.payload import NAL_LENGTH_SIZE
from v3c.stream import scan
from v3c.syntax import NalUnitType, UnitType, V3cParameterSet
from v3c.syntax.codes import VIDEO_UNIT_TYPES, labels
from v3c.units import NAL_HEADER_SIZE, UNIT_HEADER_SIZE
from v3c_codec import Codec, classify_nal_unit
from v3c_codec.nal import NalUnitInfo
from v3c_codec.tracks import CODECS
from v3c_tools.web.report.tree import Tree

WHOLE_FILE_BYTES = 4 << 20
"""Of a larger file, the page holds only the start of each video NAL unit."""
VIDEO_NAL_BYTES = 64
_UNREAD_BYTES = 4096


class UnitWalk:
    """`frame_of` gives the frame of each atlas NAL unit that belongs to one, by path."""

    def __init__(self, stream: Stream, file: BinaryIO, frame_of: Mapping[str, int]) -> None:
        self.tree = Tree()
        self.size = file.seek(0, os.SEEK_END)
        self.spans: list[list[int]] = []
        """The start and end of each stretch of the file that the page holds."""
        self._file, self._frame_of = file, frame_of
        self._units: dict[Component, list[tuple[int, int, int]]] = defaultdict(list)
        self._frame_bytes: dict[Component, Counter[int]] = defaultdict(Counter)
        self._pictures: Counter[Component] = Counter()
        self._vps: V3cParameterSet | None = None
        self._frame = self._waiting_vps_bytes = 0
        self._walk(stream)

    def excerpt(self) -> bytes:
        parts = []
        for start, end in self.spans:
            self._file.seek(start)
            parts.append(self._file.read(end - start))
        return b"".join(parts)

    def components(self) -> list[dict[str, Any]]:
        """In the order of the summary."""
        shared = (UnitType.V3C_VPS, UnitType.V3C_CAD)
        return [
            {
                "name": str(c),
                "type": c.unit_type,
                "units": self._units[c],
                "frameBytes": sorted(self._frame_bytes[c].items()),
            }
            for c in sorted(self._units, key=lambda c: (c.unit_type not in shared, c.atlas_id, c))
        ]

    def _walk(self, stream: Stream) -> None:
        self.tree.add_elements(stream.elements(), 0)
        self._hold(0, self.size if self.size <= WHOLE_FILE_BYTES else 1)
        end = 1
        try:
            for index, unit in enumerate(scan(stream)):
                end = self._unit(index, unit)
        except BitstreamError as error:
            self.tree.add_unread(0, error, 8 * end, self.size)
            self._hold(end, end + _UNREAD_BYTES)
        self._spend(Component(UnitType.V3C_VPS), self._frame, 0)

    def _hold(self, start: int, end: int) -> None:
        end = min(end, self.size)
        if self.spans and start <= self.spans[-1][1]:
            self.spans[-1][1] = max(self.spans[-1][1], end)
        elif start < end:
            self.spans.append([start, end])

    def _spend(self, component: Component, frame: int, size: int) -> None:
        """A parameter set counts towards the frame that comes after it."""
        self._frame = frame
        self._frame_bytes[component][frame] += size
        self._frame_bytes[Component(UnitType.V3C_VPS)][frame] += self._waiting_vps_bytes
        self._waiting_vps_bytes = 0

    def _unit(self, index: int, unit: Unit) -> int:
        assert unit.origin
        origin, component = unit.origin, Component.of(unit.header)
        start, end = origin.size_field.bit_offset // 8, origin.byte_offset + origin.size
        end = min(end, self.size)
        size, body = end - origin.byte_offset, origin.byte_offset + UNIT_HEADER_SIZE
        self._units[component].append((index, start, end))
        self.tree.add_unit(unit, f"{labels(UnitType)[component.unit_type]}, {component}", end)
        self._hold(start, end if origin.body else body + VIDEO_NAL_BYTES)
        read_to = end
        if component.unit_type == UnitType.V3C_VPS:
            self._vps = (origin.body and origin.look().value) or self._vps
            self._waiting_vps_bytes += size
        elif origin.body:
            read_to = self._atlas(unit, component, size)
        else:
            self.tree.add(1, 8 * body, 8 * (end - body), "payload", f"{end - body:,} bytes")
            if component.unit_type in VIDEO_UNIT_TYPES:
                self._video(unit, component, body, end)
            else:
                self._spend(component, self._frame, size)
        if unit.framing_error:
            self.tree.add_unread(1, unit.framing_error, 8 * read_to, end)
        return end

    def _atlas(self, unit: Unit, component: Component, size: int) -> int:
        assert unit.origin
        end = unit.origin.byte_offset + UNIT_HEADER_SIZE + 1
        frames = (self._frame_of[n.path] for n in unit.nal_units if n.path in self._frame_of)
        frame = first_frame = next(frames, self._frame)
        self._spend(component, frame, 0)
        for nal_unit in unit.nal_units:
            origin = nal_unit.origin
            assert origin
            start, end = end, origin.byte_offset + origin.size
            title = labels(NalUnitType)[nal_unit.header.nal_unit_type]
            self.tree.add_unit(nal_unit, title, end)
            if not origin.body:
                body = origin.byte_offset + NAL_HEADER_SIZE
                self.tree.add(2, 8 * body, 8 * (end - body), "payload", f"{end - body:,} bytes")
            frame = self._frame_of.get(nal_unit.path, frame)
            self._spend(component, frame, end - start)
            size -= end - start
        self._spend(component, first_frame, size)
        return end

    def _video(self, unit: Unit, component: Component, body: int, end: int) -> None:
        payload, vps = unit.payload, self._vps
        assert isinstance(payload, Payload)
        codec = CODECS.get(vps.profile_tier_level.ptl_profile_codec_group_idc) if vps else None
        per_frame = pictures_per_frame(vps, component) if vps else 1
        start, counted_to = body, body - UNIT_HEADER_SIZE
        try:
            for index, (offset, size) in enumerate(payload.nal_spans()):
                head = payload.read(offset, min(size, 3))
                codec = codec or Codec[video_codec_name(head)]
                info = classify_nal_unit(head, codec)
                note = f"{codec.name} type {info.nal_unit_type}{_role(info)}, {size:,} bytes"
                self.tree.add(2, 8 * start, 8 * (NAL_LENGTH_SIZE + size), f"nal[{index}]", note)
                self._hold(start, start + NAL_LENGTH_SIZE + min(size, VIDEO_NAL_BYTES))
                start = body + offset + size
                self._pictures[component] += info.starts_picture
                if info.is_vcl or not info.leads_access_unit:
                    frame = max(self._pictures[component] - 1, 0) // per_frame
                    self._spend(component, frame, start - counted_to)
                    counted_to = start
        except BitstreamError as error:
            self.tree.add_unread(2, error, 8 * start, end)
            self._hold(start, min(start + _UNREAD_BYTES, end))
        if counted_to < end:
            self._spend(component, self._pictures[component] // per_frame, end - counted_to)


def _role(info: NalUnitInfo) -> str:
    if info.is_vcl:
        return " (random access slice)" if info.random_access else " (slice)"
    return " (parameter set)" if info.parameter_set else ""
