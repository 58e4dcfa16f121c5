"""Compiling the kernel once, and keeping the result on disk."""

import sys
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import Any, cast

import numba
from numba.core import event

from famsim_abm._version import __version__
from famsim_abm.compiled.kernel.jit import OPTIONS

_PACKAGE = Path(__file__).parent.parent
# Whatever the kernel takes code, constants or layouts from.
_SOURCES = (
    *("rules/*.py", "compiled/kernel/*.py", "compiled/compiling.py", "population/fields.py"),
    *("codes.py", "draws.py", "events.py", "rates/fertility.py", "rates/stopping.py"),
    *("rates/tables.py", "rates/closed/hazard.py", "rates/closed/tables.py", "dates.py"),
    *("rules/closed/*.py", "compiled/closed/kernel/*.py"),
)
_one_at_a_time = Lock()


@cache
def build() -> str:
    """The version, and a digest of the kernel's source that tells edited copies apart."""
    files = [file for pattern in _SOURCES for file in sorted(_PACKAGE.glob(pattern))]
    digest = sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()
    return f"famsim {__version__} (engine {digest[:12]})"


def load_kernel(is_closed: bool = False) -> Callable[..., int]:
    """That model's `schedule.advance`, taking the address of the record that it works on."""
    with _one_at_a_time:
        return _load_kernel(is_closed)


@cache
def _load_kernel(is_closed: bool) -> Callable[..., int]:
    if is_closed:
        from famsim_abm.compiled.closed.kernel.schedule import entry
    else:
        from famsim_abm.compiled.kernel.schedule import entry

    kernel = entry(build())
    try:
        dispatcher: Any = numba.njit(nogil=True, cache=True, **OPTIONS)(kernel)
        notice = "Compiling the engine. This is done once, and takes up to a minute."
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
