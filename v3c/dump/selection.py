"""What `--only` selects: unit types, atlases, NAL unit types and elements."""

from __future__ import annotations

import re
from collections.abc import Iterable

from v3c import syntax
from v3c.engine.element import Element
from v3c.engine.structure import Structure
from v3c.engine.table import table_of
from v3c.errors import UsageError
from v3c.support.suggest import did_you_mean
from v3c.syntax import NalUnitType, UnitType, codes
from v3c.units import NalUnit, Unit

_UNIT_WORDS: dict[str, Iterable[int]] = {
    **{kind.name.lower().removeprefix("v3c_"): [kind] for kind in UnitType},
    "occupancy": [UnitType.V3C_OVD],
    "geometry": [UnitType.V3C_GVD],
    "attribute": [UnitType.V3C_AVD],
    "packed": [UnitType.V3C_PVD],
    "video": codes.VIDEO_UNIT_TYPES,
}
_NAL_WORDS: dict[str, Iterable[int]] = {
    **{kind.name.lower().removeprefix("nal_"): [kind] for kind in NalUnitType},
    "sei": codes.SEI_NAL_UNIT_TYPES,
    "tile": codes.TILE_NAL_UNIT_TYPES,
    "caf": codes.CAF_NAL_UNIT_TYPES,
}
# What could match the digits of an index: digits and `?`, but for those that a name must hold.
_INDEX_PARTS = re.compile(r"(?<![\w?])[\d?]+(?![\w?])|\d*\?[\d?]+")
_FRAMING_NAMES = ("unit", "nal", "ssvu_v3c_unit_size", "ssnu_nal_unit_size")


class Selection:
    """Terms of one kind add up; terms of different kinds must all hold."""

    def __init__(self, terms: Iterable[str] = ()) -> None:
        self.unit_types: set[int] = set()
        self.nal_types: set[int] = set()
        self.atlas_ids: set[int] = set()
        self.patterns: list[str] = []
        terms = [terms] if isinstance(terms, str) else terms
        words = [word.strip().lower() for term in terms for word in term.split(",")]
        for word in filter(None, words):
            if atlas := re.fullmatch(r"atlas[ =:]?(\d{1,2})", word):
                self.atlas_ids.add(int(atlas[1]))
            elif word.removeprefix("v3c_") in _UNIT_WORDS:
                self.unit_types.update(_UNIT_WORDS[word.removeprefix("v3c_")])
            elif word.removeprefix("nal_") in _NAL_WORDS:
                self.nal_types.update(_NAL_WORDS[word.removeprefix("nal_")])
            else:
                _require_known_names(word)
                self.patterns.append(word)
        self.is_everything = not any(words)
        self._regex = _finder(self.patterns)
        widened = [_INDEX_PARTS.sub("*", pattern) for pattern in self.patterns]
        self.at_any_index = _finder(widened) if widened else None
        """It finds all that the patterns do, and no more unless they name indices."""
        self.names_indices = widened != self.patterns
        self._units = [re.match(r"unit\[\d+\](\.nal\[\d+\])?", p) for p in self.patterns]
        self.names_units = bool(self._units) and all(self._units)

    def has_unit(self, unit: Unit) -> bool:
        header = unit.header
        has_atlas_id = header.vuh_unit_type in codes.UNIT_TYPES_WITH_ATLAS_ID
        return (
            (not self.unit_types or header.vuh_unit_type in self.unit_types)
            and (not self.atlas_ids or (has_atlas_id and header.vuh_atlas_id in self.atlas_ids))
            and (not self.nal_types or any(map(self.has_nal_unit, unit.nal_units)))
            and self._may_match(unit.path)
        )

    def has_nal_unit(self, nal_unit: NalUnit) -> bool:
        return (
            not self.nal_types or nal_unit.header.nal_unit_type in self.nal_types
        ) and self._may_match(nal_unit.path)

    def has_path(self, path: str) -> bool:
        return not self.patterns or self._regex.search(path) is not None

    def prune(self, elements: list[Element]) -> list[Element]:
        """The elements that match, and the structures around them, which are changed in place."""
        if not self.patterns:
            return elements
        kept = []
        for element in elements:
            if not self.has_path(element.path):
                if not (children := self.prune(list(element.children))):
                    continue
                element.children = children
            kept.append(element)
        return kept

    def _may_match(self, path: str) -> bool:
        """Spares the parsing of other units when every pattern names its own."""
        return not self.patterns or any(
            not named or named[0].startswith(path) or path.startswith(named[0])
            for named in self._units
        )


def _finder(patterns: list[str]) -> re.Pattern[str]:
    return re.compile(rf"(?:^|\.)(?:{'|'.join(map(_as_regex, patterns))})(?:$|[.\[])")


def _as_regex(pattern: str) -> str:
    return re.sub(r"(\\\*)+", ".*", re.escape(pattern)).replace(r"\?", ".")


def _require_known_names(pattern: str) -> None:
    structures = [
        kind
        for kind in map(vars(syntax).get, syntax.__all__)
        if isinstance(kind, type) and issubclass(kind, Structure)
    ]
    names = {*_FRAMING_NAMES, *(name for kind in structures for name in table_of(kind).fields)}
    for step in re.sub(r"\[[^]]*\]", "", pattern).split("."):
        regex = re.compile(_as_regex(step))
        if not any(map(regex.fullmatch, names)):
            hint = did_you_mean(step, [*names, *_UNIT_WORDS, *_NAL_WORDS])
            raise UsageError(
                f"'{step}' is no unit type, NAL unit type or element"
                + (hint or "; an atlas is written atlas=0, and * stands for any text")
            )
