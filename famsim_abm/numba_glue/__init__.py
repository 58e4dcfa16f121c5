"""This package holds every use of Numba's private parts, which a new release of Numba may change.

`tests/compiled/test_numba_glue.py` lists those parts, and `pyproject.toml` bounds Numba's version.

- `layouts.py` declares kinds of record. `references.py` and `lists.py` teach Numba to use their
  addresses as the rules use agents and lists.
- `jit.py` compiles functions for a kernel, and gives Python's functions second bodies.
- `caching.py` keeps compiled code on disk. It alone can be imported without importing Numba.
"""
