"""All that we take from numba beyond its public API. It saves time, and each part is optional.

A part is used only if this numba has it in the shape that we know.
"""

from __future__ import annotations

import inspect
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from v3c_kernels.checksums import add_checksums, discard_damaged

_CHANGED = (ImportError, AttributeError, TypeError, ValueError)


def known_options(**options: bool) -> dict[str, bool]:
    with suppress(*_CHANGED):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


def ignore_literals(helper: Any) -> None:
    """Otherwise each constant argument compiles the helper once more."""
    with suppress(*_CHANGED):
        resolve, unliteral = helper.get_call_template, numba.types.unliteral
        _expect(resolve, "args", "kws")
        helper.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)


def attach_cache(
    dispatcher: Any, named: Callable[[object], Any], on_miss: Callable[[], None]
) -> bool:
    """Whether the dispatcher now has a cache that loads quickly and needs no writable home.

    `named` gives the function under its name in the cache, for some types of argument.
    """
    with suppress(*_CHANGED):
        kind = _cache_class()
        if type(dispatcher._cache) is kind.__base__:
            dispatcher._cache = kind(named, on_miss)
            return True
    return False


def _expect(method: Any, *parameters: str) -> None:
    if tuple(name for name in inspect.signature(method).parameters if name != "self") != parameters:
        raise TypeError(f"{method} has changed")


def _fields(kinds: Any) -> list[object]:
    """numba's own key misses a change to the order of a NamedTuple's fields."""
    tuples = (kind for kind in kinds if isinstance(kind, numba.types.BaseTuple))
    return [(getattr(kind, "fields", ()), _fields(kind)) for kind in tuples]


@cache
def _cache_class() -> type:
    from numba.core import caching
    from numba.core.runtime import rtsys

    _expect(rtsys.initialize, "ctx")
    _expect(caching.NullCache.load_overload, "sig", "target_context")
    _expect(caching.NullCache.save_overload, "sig", "cres")
    _expect(caching.FunctionCache.__init__, "py_func")
    _expect(caching.FunctionCache._load_overload, "sig", "target_context")
    _expect(caching.FunctionCache.save_overload, "sig", "data")
    # It had an underscore before numba 0.62.
    user_wide: Any = getattr(caching, "UserWideCacheLocator", None) or caching._UserWideCacheLocator
    _expect(user_wide.__init__, "py_func", "py_file")

    class TemporaryFolder(user_wide):  # type: ignore[misc]
        """The last resort, when neither the install folder nor the home folder is writable."""

        def __init__(self, py_func: Any, py_file: str) -> None:
            super().__init__(py_func, py_file)
            self._user = os.getuid() if hasattr(os, "getuid") else None
            self._root = Path(tempfile.gettempdir(), f"v3c-kernels-{self._user}")
            self._cache_path = os.fspath(self._root / self.get_suitable_cache_subpath(py_file))

        def ensure_cache_path(self) -> None:
            self._root.mkdir(mode=0o700, exist_ok=True)
            status = self._root.lstat()
            # The cache holds code, so nobody else may be able to write to it.
            if self._user is not None and (
                status.st_uid != self._user or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
            ):
                raise PermissionError(self._root)
            super().ensure_cache_path()

    class Files(caching.FunctionCache):  # type: ignore[misc]
        class _impl_class(caching.CompileResultCacheImpl):  # type: ignore[misc]
            _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, TemporaryFolder)

    class KernelCache(caching.NullCache):  # type: ignore[misc]
        """Looks for its folder on first use. Whatever is wrong with the files, it compiles."""

        def __init__(self, named: Callable[[object], Any], on_miss: Callable[[], None]) -> None:
            self._named, self._on_miss = named, on_miss

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            with suppress(Exception):
                # numba's own method first imports all that it can compile: half of a short run.
                rtsys.initialize(target_context)
                function, files = self._files(sig)
                discard_damaged(files.cache_path, function)
                if (compiled := files._load_overload(sig, target_context)) is not None:
                    return compiled
            self._on_miss()
            return None

        def save_overload(self, sig: Any, compiled: Any) -> None:
            with suppress(Exception):
                function, files = self._files(sig)
                try:
                    files.save_overload(sig, compiled)
                except Exception:  # The index names a class that is gone.
                    files.flush()
                    files.save_overload(sig, compiled)
                add_checksums(files.cache_path, function)

        def _files(self, sig: Any) -> tuple[Any, Files]:
            # With a name for each signature, two processes never number different code alike.
            kinds = getattr(sig, "args", sig)
            function = self._named(([*map(str, kinds)], _fields(kinds)))
            return function, Files(function)

    return KernelCache
