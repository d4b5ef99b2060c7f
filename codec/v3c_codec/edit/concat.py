"""Joins streams end to end."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from itertools import pairwise
from typing import cast

from v3c import Unit, UsageError
from v3c.components import Component
from v3c.edit.document import Document, Spool, nal_units_of, parameter_sets, video_payload
from v3c.edit.periods import CodedSequence, coded_sequences
from v3c.stream import StreamSource
from v3c.syntax import NalUnitType
from v3c_codec import Codec
from v3c_codec.edit import splicing
from v3c_codec.edit.video_periods import scan_video
from v3c_codec.tracks import Span


def concatenate(sources: Iterable[StreamSource | Document]) -> Document:
    """Join streams end to end. The units of documents are taken over, not copied."""
    documents: list[Document] = []
    for source in sources:
        is_own = isinstance(source, Document) and source not in documents
        documents.append(cast(Document, source) if is_own else Document(source))
    if not documents:
        raise UsageError("there are no streams to join")
    spool = Spool()
    sequences = [coded_sequences(document) for document in documents]
    for document, (before, after) in zip(documents, pairwise(sequences), strict=False):
        for nal_unit in nal_units_of(document, NalUnitType.NAL_EOB):
            nal_unit.header.nal_unit_type = NalUnitType.NAL_EOS
            nal_unit.rbsp = b""
            document.notes.append(f"{document.name}: {nal_unit.path}: NAL_EOB is now NAL_EOS")
        for component in before[-1].video_components:
            if before[-1].units[component]:
                _join_video(before[-1], after[0], component, spool)
    joined = copy.copy(documents[0])
    joined.header = max(
        (d.header for d in documents), key=lambda h: h.ssvh_unit_size_precision_bytes_minus1
    )
    joined.units = [unit for document in documents for unit in document.units]
    joined.notes = [note for document in documents for note in document.notes]
    joined.inputs = [path for document in documents for path in document.inputs]
    _allow_more_frames(joined)
    if any(before[-1].vps != after[0].vps for before, after in pairwise(sequences)):
        joined.notes.append("the VPS changes at a join, which TMIV 19.1 may fail to decode")
    return joined


def _join_video(
    before: CodedSequence, after: CodedSequence, component: Component, spool: Spool
) -> None:
    """A video must go on after its end, and a CRA picture must not predict from it."""
    codec = scan_video(before, component, before.units[component], before.source).codec
    needs_end = False
    if units := after.units.get(component):
        following = scan_video(after, component, units, after.source)
        if following.codec is codec and not (first := following.segments[0]).closed:
            needs_end = codec is not Codec.HEVC
            if not needs_end:
                spans = splicing.as_broken_link(_spans(first.unit))
                first.unit.payload = spool.payload(span.read() for span in spans)
    last = before.units[component][-1]
    spans, end = _spans(last), splicing.VVC_END_OF_SEQUENCE
    if spans and spans[-1].classify(codec).nal_unit_type == splicing.END_OF_BITSTREAM_TYPE[codec]:
        spans.pop()
    elif not needs_end:
        return
    if needs_end and not (spans and spans[-1].read() == end):
        spans.append(splicing.loose_span(end))
    last.payload = spool.payload(span.read() for span in spans)


def _spans(unit: Unit) -> list[Span]:
    payload = video_payload(unit)
    return [Span(payload, *span) for span in payload.nal_spans()]


def _allow_more_frames(joined: Document) -> None:
    for unit, vps in parameter_sets(joined):
        ptci = vps.profile_tier_level.profile_toolset_constraints_information
        if ptci and ptci.ptc_one_v3c_frame_only_flag:
            ptci.ptc_one_v3c_frame_only_flag = False
            source = unit.origin.header.source if unit.origin else joined.name
            joined.notes.append(f"{source}: {unit.path}: ptc_one_v3c_frame_only_flag is now 0")
