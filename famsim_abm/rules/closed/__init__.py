"""The rules of the closed model, in which people find their spouses within the population.

The life course never reads a household, so residence cannot change a genealogy. The order of a
household's members, or of a parent's children, must decide nothing.
"""
