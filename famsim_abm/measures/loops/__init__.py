"""The rules that classify households, relationships and kin, a person at a time.

They run as Python or compiled (`measures/compiling.py`). `persons` is indexed by the numbers of
`measures/members.py`, in which 0 is nobody; a household's members have consecutive numbers. Every
other array is indexed by row, which is the number less one, or by household.
"""

from collections.abc import Sequence
from typing import Any

Array = Any  # a NumPy array when compiled, and otherwise a list


class Person:
    """Every field is 0 or False for nobody and for the absent, until a loop marks them."""

    household: int  # from 1
    spouse: int
    mother: int
    father: int
    generation: int
    is_male: bool
    has_married: bool
    unrelated: bool
    is_imported: bool

    # Marks of `household_types`. These links stay within the related members of a household.
    is_family: bool
    couple: int  # the husband's number
    family_mother: int
    family_father: int
    named_mother: int  # present or not
    named_father: int
    has_child: bool
    is_lone_parent: bool
    last_counted: int
    last_child: int  # with the next two, a chain of each named parent's children
    mothers_child_before: int
    fathers_child_before: int

    # Marks of `relationships`: what the person is to the head of their own household.
    is_spouse: bool
    is_child: bool
    is_child_in_law: bool
    is_absent_sons_wife: bool
    is_sibling: bool
    is_siblings_partner: bool

    # Marks of `kin`.
    sons_as_mother: int
    sons_as_father: int
    sons_here: int  # a father's, in the household that is being counted
    last_son: int  # with the next, a chain of each mother's sons
    mothers_son_before: int


Persons = Sequence[Person]
