"""The rules of `agents/`, written for Numba. Modules and functions carry the agents' names.

Households never interact, so each is taken through all its years while its members sit in the
processor's cache. Those that split off wait on a stack. Nothing here allocates memory: when a
buffer is too small, `schedule.advance` stops and asks for a larger one.
"""
