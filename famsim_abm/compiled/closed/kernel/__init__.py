"""The closed model's kernel takes one circle through its years, and runs the same rules.

Most people have no event in most years. So each January it makes everyone's draws from compact
arrays, compares them with ceilings that no probability exceeds (`compiled/closed/tables.py`), and
asks the rules only about the few whose draw is lower. Nothing here allocates memory.
"""
