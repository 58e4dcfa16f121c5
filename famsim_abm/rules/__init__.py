"""The rules of the two models. Each stands here once, and both engines run it.

On the agents engine a rule is ordinary Python, called by the agent's method of the same name. The
compiled engine compiles the very same function, so a rule keeps to what Numba can compile: loops,
numbers, tuples, `is` and `None`, but no new lists, comprehensions or sorting.

A rule may use what `protocols.py` declares, the functions of `primitives.py`, and other rules.
"""
