"""The base of all syntax structures."""

from __future__ import annotations

import linecache
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

from v3c.engine.table import table_of
from v3c.support.suggest import did_you_mean


class Structure:
    """A syntax structure, with its elements as attributes under the standard's names.

    An element inside loops is a list, indexed by the loop counters. An absent element has its
    inferred value, and an absent structure is None. Elements can be given as keywords.
    """

    syntax: ClassVar[Callable[..., None]]
    _source: ClassVar[list[str]]

    def __init_subclass__(cls) -> None:
        # The table is compiled on first use; by then, an upgrade may have replaced the file.
        code = cls.syntax.__code__
        lines = linecache.getlines(code.co_filename, cls.syntax.__globals__)
        cls._source = lines[code.co_firstlineno - 1 :]

    def __new__(cls, **elements: Any) -> Self:
        table_of(cls)  # It sets the inferred values, which unpickled structures need too.
        return super().__new__(cls)

    def __init__(self, **elements: Any) -> None:
        for field in table_of(type(self)).fields.values():
            if field.depth:
                vars(self)[field.name] = []
            elif field.is_nested and not field.optional:
                vars(self)[field.name] = field.kind()
        for name, value in elements.items():
            setattr(self, name, value)

    if not TYPE_CHECKING:  # A type checker would take this to mean that any name may be set.

        def __setattr__(self, name: str, value: object) -> None:
            fields = table_of(type(self)).fields
            if name not in fields:
                raise AttributeError(
                    f"{type(self).__name__} has no element '{name}'{did_you_mean(name, fields)}"
                )
            vars(self)[name] = value

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        ours, theirs = vars(self), vars(other)
        if ours.keys() == theirs.keys():
            return ours == theirs
        return all(getattr(self, name) == getattr(other, name) for name in ours | theirs)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        present = (
            f"{name}={value!r}"
            for name in table_of(type(self)).fields
            if (value := vars(self).get(name)) is not None and value != []
        )
        return f"{type(self).__name__}({', '.join(present)})"
