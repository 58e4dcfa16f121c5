"""The open model's kernel has records in place of agents, and a schedule that runs the rules.

Three things make it fast without changing any result:

- Households never interact, so each is taken through all its years while its members sit in the
  processor's cache. Those that split off wait on a stack.
- Draws are keyed, so the year of a person's next event can be found in advance
  (`life_course.py`), and a household can skip the years in which nothing happens to anyone.
- The stocks are tallied only when they change (`primitives.py`).

Years count from the start, which is 0. Nothing here allocates memory: when a buffer is too small,
`schedule.advance` stops and asks for more.
"""
