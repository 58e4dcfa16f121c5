"""The links between parents and children, and who is too closely related to marry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core.codes import FEMALE

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person


def set_parents(child: Person, mother: Person | None, father: Person | None) -> None:
    """Link a child to its parents, and put it at the head of each one's chain of children."""
    child.natural_mother, child.natural_father = mother, father
    if mother is not None:
        child.mother_key = mother.key
        child.mothers_child_before, mother.last_child = mother.last_child, child
    if father is not None:
        child.father_key = father.key
        child.fathers_child_before, father.last_child = father.last_child, child


def child_before(child: Person, parent: Person) -> Person | None:
    """Return the parent's previous child. From `parent.last_child` this leads through them all."""
    return child.mothers_child_before if parent.sex is FEMALE else child.fathers_child_before


def are_close_kin(one: Person, other: Person) -> bool:
    """Say whether two people are first cousins or closer.

    They are if somebody is a self, a parent or a grandparent to both.
    """
    return (
        _is_near_ancestor(one, other)
        or _has_near_ancestor(one.natural_mother, other)
        or _has_near_ancestor(one.natural_father, other)
    )


def _has_near_ancestor(parent: Person | None, other: Person) -> bool:
    """Say whether this parent, or a parent of theirs, is a near ancestor of the other."""
    return parent is not None and (
        _is_near_ancestor(parent, other)
        or _is_near_ancestor(parent.natural_mother, other)
        or _is_near_ancestor(parent.natural_father, other)
    )


def _is_near_ancestor(somebody: Person | None, person: Person) -> bool:
    """Say whether somebody is the person, or a parent or grandparent of theirs."""
    return somebody is not None and (
        somebody is person
        or _is_self_or_parent(somebody, person.natural_mother)
        or _is_self_or_parent(somebody, person.natural_father)
    )


def _is_self_or_parent(somebody: Person, person: Person | None) -> bool:
    return person is not None and (
        somebody is person or somebody is person.natural_mother or somebody is person.natural_father
    )
