"""The rules of the model, one file a process. Each stands here once, and both engines run it.

On the agents engine a rule is ordinary Python, called by the agent's method of the same name. The
compiled engine compiles the very same function, so a rule keeps to what Numba can compile: loops,
numbers, tuples, `is` and `None`, but no lists, comprehensions or sorting. It may use:

- the fields of `rules/fields.py`, the tables of `rates/tables.py` and the other rules;
- the functions of `primitives.py`, which is the only code here with a second body;
- `household.members`, `.size`, `.couple_count` and `.head`; `person.stopping_rule`;
- an agent's methods `leave` and `remove`, and any rule as a method. A rule writes
  `child.die()` and not `die(child)` wherever a user's subclass should have its say.
"""
