"""Compiled code is kept on disk under names of our own, and can be found again without Numba."""

# Numba's compiler has no annotations.
# mypy: disable-error-code="attr-defined"

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from hashlib import sha1
from pathlib import Path
from types import FunctionType
from typing import Any

from famsim_abm import compile_cache

# Nothing that famsim compiles allocates memory, and counting references would cost more than it.
WITHOUT_ALLOCATION: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}


class _NotOnDisk(BaseException):
    """This stops a compilation. Numba would report an Exception as an error in the function."""


def named_dispatcher(
    function: Any, name: str, options: Mapping[str, Any], may_be_kept: bool = True
) -> tuple[Any, bool]:
    """Return a function as Numba wraps it, and whether its machine code will be kept on disk.

    The code is kept under `name`. Numba notices edits only in the function's own file, so the name
    must change with all else that is compiled.
    """
    import numba

    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    named.__qualname__ = name
    # Numba raises if neither the package's folder nor the user's cache can be written.
    with suppress(RuntimeError):
        return numba.njit(nogil=True, cache=may_be_kept, **options)(named), may_be_kept
    return numba.njit(nogil=True, **options)(named), False


def compiled_only_for(
    dispatcher: Any, signature: tuple[Any, ...], before_compiling: Callable[[], object]
) -> Callable[..., Any]:
    """Load the code for these types from disk, or else compile it, and allow no other types."""
    _load_or_compile(dispatcher, signature, before_compiling)
    dispatcher.disable_compile()
    compiled: Callable[..., Any] = dispatcher
    return compiled


def load_from_disk(dispatcher: Any, arguments: tuple[Any, ...]) -> bool:
    """Load the code for arguments like these if it is on disk, and say whether there is any now."""

    def refuse() -> None:
        raise _NotOnDisk

    with suppress(_NotOnDisk):
        _load_or_compile(dispatcher, (dispatcher.typeof_pyval(arguments),), refuse)
    return bool(dispatcher.signatures)


def _load_or_compile(
    dispatcher: Any, signature: tuple[Any, ...], before_compiling: Callable[[], object]
) -> None:
    from numba.core import event

    class Listener(event.Listener):
        """Numba announces a compilation only when its cache has nothing to offer."""

        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is dispatcher:
                before_compiling()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        dispatcher.compile(signature)


def is_kernel_on_disk(model: str) -> bool:
    """Say whether an earlier run left a kernel of this model, compiled from today's files."""
    digest = compile_cache.digest_of_files(model)
    schedule = compile_cache.file_of(compile_cache.schedule_of(model))
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    pattern = f"{schedule.stem}.kernel_{digest}_*.{python}*.nbc"
    return bool(digest and any(_cache_folder(schedule.parent).glob(pattern)))


def _cache_folder(home: Path) -> Path:
    """Return the folder in which Numba keeps what it compiles from the files of `home`."""
    config = compile_cache.numbas_config()
    root = config.CACHE_DIR if config else os.environ.get("NUMBA_CACHE_DIR")
    if not root:
        beside = home / "__pycache__"
        if os.access(beside if beside.exists() else home, os.W_OK):
            return beside
        root = {
            "win32": "~/AppData/Local/numba/Cache",
            "darwin": "~/Library/Caches/numba",
        }.get(sys.platform, f"{os.environ.get('XDG_CACHE_HOME', '~/.cache')}/numba")
    hashed = sha1(str(home).encode(), usedforsecurity=False).hexdigest()
    return Path(root, f"{home.name}_{hashed}").expanduser()
