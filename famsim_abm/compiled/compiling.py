"""Each model's kernel is compiled once, and kept on disk for later runs."""

import sys
from collections.abc import Callable
from functools import cache, partial
from threading import Lock
from uuid import uuid4

import numba

from famsim_abm import compile_cache
from famsim_abm._version import __version__
from famsim_abm.core.errors import InputError
from famsim_abm.numba_glue import caching
from famsim_abm.numba_glue.jit import OPTIONS

_one_at_a_time = Lock()


@cache
def build() -> str:
    """Return the version, with a digest of the kernels' source that tells edited copies apart."""
    with _one_at_a_time:
        digests = [compile_cache.imported_sources(model)[1] for model in compile_cache.MODELS]
    engine = "".join(digest[:6] for digest in digests if digest)
    if None in digests:
        engine = f"edited while in use, {uuid4().hex[:6]}"
    return f"famsim {__version__} (engine {engine})"


def load_kernel(model: str) -> Callable[[int], int]:
    """Return the `entry` of the "open" or the "closed" model's schedule, compiled."""
    with _one_at_a_time:
        if model not in compile_cache.kernels_loaded:
            compile_cache.kernels_loaded[model] = _load_kernel(model)
        return compile_cache.kernels_loaded[model]


def _load_kernel(model: str) -> Callable[[int], int]:
    if not compile_cache.can_compile():
        raise InputError(f"{compile_cache.COMPILER_IS_OFF}, so the compiled engine cannot run")
    modules, files = compile_cache.imported_sources(model)
    entry = sys.modules[compile_cache.schedule_of(model)].entry
    name = f"kernel_{files}_{compile_cache.digest_of_code(*modules)}"
    kernel, is_kept = caching.named_dispatcher(entry, name, OPTIONS, may_be_kept=bool(files))
    if not files:
        notice = "Compiling the engine for this process only: its files were edited while in use."
    elif is_kept:
        notice = "Compiling the engine. This is done once, and takes up to a minute."
    else:
        notice = (
            "Compiling the engine. To do it only once, set NUMBA_CACHE_DIR to a writable folder."
        )
    announce = partial(print, notice, file=sys.stderr, flush=True)
    return caching.compiled_only_for(kernel, (numba.uintp,), before_compiling=announce)
