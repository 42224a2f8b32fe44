"""Numba compilation, with one set of options and a cache that works from any install."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# No "nnan" or "ninf": kernels use infinity as a sentinel.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}
_OPTIONS = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy"}


class _QuickCache(FunctionCache):
    """Loads machine code without first importing Numba's whole compiler, which takes 0.4 s."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return super().load_overload(signature, _WithoutRefresh(context))


class _WithoutRefresh:
    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # Numba raises if it can write neither to the install nor to the user's cache folder.
    with suppress(RuntimeError):
        dispatcher._cache = _QuickCache(function)
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small function that only kernels call, to be merged into its callers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


@cache
def _announce_compilation() -> None:
    logging.getLogger("scsakit").warning(
        "scsakit: compiling kernels for this machine (a few seconds; cached for later runs)"
    )


class _CompileListener(event.Listener):
    def on_start(self, started: Any) -> None:
        if (started.data["dispatcher"].py_func.__module__ or "").startswith("scsakit."):
            _announce_compilation()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
