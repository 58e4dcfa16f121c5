"""Compiling the kernel once, and keeping the result on disk."""

import sys
from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any, cast
from uuid import uuid4

import numba
from numba.core import event

from famsim_abm import compile_cache
from famsim_abm._version import __version__
from famsim_abm.compiled.kernel.jit import OPTIONS
from famsim_abm.core.errors import InputError

_one_at_a_time = Lock()


@cache
def build() -> str:
    """Return the version, with a digest of the kernels' source that tells edited copies apart."""
    with _one_at_a_time:
        _, digest = compile_cache.imported_sources(True)
    return f"famsim {__version__} (engine {digest or f'edited while in use, {uuid4().hex[:6]}'})"


def load_kernel(is_closed: bool = False) -> Callable[..., int]:
    """Return that model's `schedule.advance`, which takes the address of its record."""
    with _one_at_a_time:
        if is_closed not in compile_cache.kernels_loaded:
            compile_cache.kernels_loaded[is_closed] = _load_kernel(is_closed)
        return compile_cache.kernels_loaded[is_closed]


def _load_kernel(is_closed: bool) -> Callable[..., int]:
    if not compile_cache.can_compile():
        raise InputError(f"{compile_cache.COMPILER_IS_OFF}, so the compiled engine cannot run")
    if is_closed:
        from famsim_abm.compiled.closed.kernel.schedule import entry
    else:
        from famsim_abm.compiled.kernel.schedule import entry

    modules, files = compile_cache.imported_sources(is_closed)
    name = f"kernel_{files}_{compile_cache.digest_of_code(*modules)}"
    kernel = entry(name)
    kernel.__qualname__ = name  # which names its files in the cache
    notice = "Compiling the engine. This is done once, and takes up to a minute."
    if not files:
        notice = "Compiling the engine for this process only: its files were edited while in use."
    try:
        dispatcher: Any = numba.njit(nogil=True, cache=bool(files), **OPTIONS)(kernel)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        dispatcher = numba.njit(nogil=True, **OPTIONS)(kernel)
        notice = (
            "Compiling the engine. To do it only once, set NUMBA_CACHE_DIR to a writable folder."
        )
    with event.install_listener("numba:compile", _Notice(notice)):
        dispatcher.compile((numba.uintp,))
    dispatcher.disable_compile()
    return cast(Callable[..., int], dispatcher)


class _Notice(event.Listener):
    """Numba announces a compilation only when its cache has nothing to offer."""

    def __init__(self, text: str) -> None:
        self._text = text

    def on_start(self, event: object) -> None:
        if self._text:
            print(self._text, file=sys.stderr, flush=True)
            self._text = ""

    def on_end(self, event: object) -> None:
        pass
