"""The numba decorators, and a disk cache that is never stale and never fatal."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.extending import overload

from v3c.support.progress import notify
from v3c_kernels.checksums import add_checksums, discard_damaged
from v3c_kernels.fingerprint import fingerprinted
from v3c_kernels.numba_internals import attach_cache, ignore_literals, known_options

_Function = TypeVar("_Function", bound=Callable[..., Any])

_COMMON = {
    "error_model": "numpy",  # A division that can raise does not vectorise.
    **known_options(no_cfunc_wrapper=True),
}
# NaN and infinity still work.
_FAST = _COMMON | {"fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"}}
_EXACT = _COMMON | {"fastmath": False}  # Left unset, it would be inherited from the caller.
_HELPER = known_options(forceinline=True, no_cpython_wrapper=True, _nrt=False)
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError)
_announce = True

# Conversions for kernels. An unsigned index spares the test for a negative one.
i32 = cast(Callable[[Any], int], np.int32)
u32 = cast(Callable[[Any], int], np.uint32)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL."""
    return _kernel(function, _FAST)


def inline(function: _Function) -> _Function:
    """Compile a helper into the kernels that call it. Python must not call it; nor may it allocate.

    Without reference counting, passing arrays to it costs nothing.
    """
    return _inline(function, _FAST)


def exact_kernel(function: _Function) -> _Function:
    """As `kernel`, but each float operation is done and rounded as written, on every processor.

    Its helpers must be `exact_inline`: each function keeps its own rules wherever it is called.
    """
    return _kernel(function, _EXACT)


def exact_inline(function: _Function) -> _Function:
    """As `inline`, with the arithmetic of `exact_kernel`."""
    return _inline(function, _EXACT)


def has_feature(name: str) -> bool:
    """Whether kernels are compiled for a processor with this feature, as LLVM names it."""
    config = numba.config
    if config.CPU_NAME or config.CPU_FEATURES is not None or not config.ENABLE_AVX:
        return f"+{name}" in (config.CPU_FEATURES or "").split(",")
    with suppress(RuntimeError):  # LLVM cannot tell on every system.
        return bool(binding.get_host_cpu_features().get(name))
    return False


def _kernel(function: _Function, options: dict[str, Any]) -> _Function:
    dispatcher = numba.njit(nogil=True, **options)(function)
    named = partial(fingerprinted, function, options is _EXACT)
    # NUMBA_DISABLE_JIT leaves the function as it is.
    if dispatcher is not function and not attach_cache(dispatcher, named, _announce_compiling):
        dispatcher = _with_public_cache(function, named, options, dispatcher)
    return cast(_Function, dispatcher)


def _inline(function: _Function, options: dict[str, Any]) -> _Function:
    helper = numba.njit(**options, **_HELPER)(function)
    ignore_literals(helper)
    return cast(_Function, helper)


def _announce_compiling() -> None:
    global _announce
    if _announce:
        _announce = False
        notify("Compiling kernels for this machine; later runs reuse them.")


def _with_public_cache(
    function: Any, named: Callable[[object], Any], options: dict[str, Any], uncached: Any
) -> Any:
    """The cache is chosen at the first call, when all that the function names is defined."""
    dispatchers: dict[object, Any] = {}

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        fields = _fields((*arguments, *keywords.values()))
        if fields not in dispatchers:
            dispatcher = uncached
            with suppress(OSError, RuntimeError):  # No source file, or no writable folder.
                cached = numba.njit(nogil=True, cache=True, **options)(named(fields))
                discard_damaged(cached.stats.cache_path, cached.py_func)
                dispatcher = cached
            dispatchers.setdefault(fields, dispatcher)
        dispatcher = dispatchers[fields]
        known = len(dispatcher.overloads)
        try:
            return dispatcher(*arguments, **keywords)
        except _CACHE_ERRORS:
            dispatchers[fields] = uncached
            return uncached(*arguments, **keywords)
        finally:
            if len(dispatcher.overloads) > known and dispatcher is not uncached:
                with suppress(OSError):
                    add_checksums(dispatcher.stats.cache_path, dispatcher.py_func)

    # Kernels may call each other.
    overload(call, jit_options=options, strict=False)(lambda *_, **__: function)
    return call


def _fields(values: Iterable[object]) -> tuple[object, ...]:
    return tuple((getattr(v, "_fields", ()), _fields(v)) for v in values if isinstance(v, tuple))
