"""The walk over a stream that all dump formats share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from v3c.dump.layout import Layout
from v3c.dump.selection import Selection
from v3c.engine.element import Element
from v3c.errors import BitstreamError, InputError
from v3c.stream import Stream, scan
from v3c.units import NalUnit, Unit


class DumpWalk:
    """Goes on past broken units as far as the framing allows, and remembers the first error."""

    def __init__(
        self,
        stream: Stream,
        selection: Selection | None = None,
        *,
        bits: bool = False,
        paths: bool = False,
        payloads: bool = False,
    ) -> None:
        self.stream = stream
        self.selection = selection or Selection()
        self.bits, self.paths, self.payloads = bits, paths, payloads
        self.first_error: BitstreamError | None = None
        self.error_count = 0
        self.is_cut_short = False
        self.found_any = False

    def note(self, error: BitstreamError | None) -> None:
        if error:
            self.first_error = self.first_error or error
            self.error_count += 1

    def raise_first_error(self) -> None:
        if error := self.first_error:
            more = f" (and {self.error_count - 1} more after it)" if self.error_count > 1 else ""
            raise InputError(f"{error}{more}")

    def stream_elements(self) -> list[Element]:
        selection = self.selection
        if selection.unit_types or selection.nal_types or selection.atlas_ids:
            return []
        return self._prune(self.stream.elements())

    def units(self) -> Iterator[Unit]:
        try:
            for unit in scan(self.stream):
                if self.selection.has_unit(unit):
                    self.found_any |= not self.selection.patterns
                    yield unit
                self.note(unit.framing_error)
        except BitstreamError as error:
            self.is_cut_short = True
            self.note(error)

    def nal_units(self, unit: Unit) -> Iterator[NalUnit]:
        return filter(self.selection.has_nal_unit, unit.nal_units)

    def note_body(self, unit: Unit | NalUnit, error: BitstreamError | None) -> None:
        # That a cut-off unit cannot be parsed is a mere consequence.
        if not (isinstance(unit, Unit) and unit.framing_error):
            self.note(error)

    def trace(self, unit: Unit | NalUnit) -> tuple[list[Element], BitstreamError | None]:
        assert unit.origin
        elements, error = [unit.origin.size_field], None
        for coded in unit.origin.parts:
            parsed, traced = coded.trace()
            elements += traced
            error = parsed.error
        self.note_body(unit, error)
        return self._prune(elements), error

    def text(self, unit: Unit | NalUnit, layout: Layout) -> tuple[str, BitstreamError | None]:
        """Its elements, as far as they can be read."""
        pieces, error = self._quick_pieces(unit, layout), None
        if pieces is None:
            elements, error = self.trace(unit)
            pieces = layout.pieces(elements)
        return layout.text(pieces, unit.path), error

    def _quick_pieces(self, unit: Unit | NalUnit, layout: Layout) -> list[Any] | None:
        """None where it takes the tracer."""
        assert unit.origin
        selection, pieces = self.selection, []
        if selection.names_units:  # They are few, and tracing starts sooner.
            return None
        for coded in unit.origin.parts:
            if (part := layout.pieces_if_regular(coded, selection.at_any_index)) is None:
                return None
            pieces += part
        if any(pieces):
            if selection.names_indices:
                return None
            self.found_any = True
        return layout.pieces(self._prune([unit.origin.size_field])) + pieces

    def _prune(self, elements: list[Element]) -> list[Element]:
        kept = self.selection.prune(elements)
        self.found_any |= bool(kept)
        return kept
