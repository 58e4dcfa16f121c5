"""The rules of the closed model. Heads, guardians and partition are those of the open one.

The life course never reads a household, so residence cannot change a genealogy.

Beyond what `rules/__init__.py` lists, these rules may use the closed model's fields and tables, a
person's `circle` and `last_union`, and the attributes that `agents/closed/circle.py` declares. Its
lists can be indexed, looped over, appended to and cleared. The order of a household's members or of
a parent's children must decide nothing.
"""
