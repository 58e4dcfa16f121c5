"""Linking mothers and fathers: by pointers, and where there are none by relationship and age."""

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY, Sex
from famsim_abm.core.draws import id_from_text, mix
from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import NO_ROW
from famsim_abm.rosters.members import ADULT, AgeGap, Members, follow
from famsim_abm.rosters.roles import Relation, Reported
from famsim_abm.rosters.roster import Mask
from famsim_abm.rosters.treatments import Ledger

Parents = dict[str, Index]

_SEXES = {"mother": Sex.FEMALE, "father": Sex.MALE}
_GAPS = {"mother": AgeGap(13, 27, 50), "father": AgeGap(15, 32, 70)}
_ANY_OLDER = AgeGap(1, 30, 110)
_VAGUE = (Relation.OTHER_RELATIVE, Relation.UNKNOWN)

# Children, the members among whom a parent is sought, and whether to link only the young.
_LIKELY_PARENTS = (
    (
        (Relation.GRANDCHILD,),
        (Relation.CHILD, Relation.CHILD_IN_LAW, Relation.STEPCHILD, Relation.ADOPTED_CHILD),
        False,
    ),
    ((Relation.NEPHEW_OR_NIECE,), (Relation.SIBLING, Relation.SIBLING_IN_LAW), False),
    (_VAGUE, (*_VAGUE, Relation.SIBLING, Relation.SIBLING_IN_LAW, Relation.GRANDCHILD), True),
    ((Relation.UNRELATED,), (Relation.UNRELATED,), True),
)


def link_parents(members: Members, spouse: Index, ledger: Ledger) -> Parents:
    """Each person's mother and father, where they live in the household."""
    pointers = members.pointers
    stated = {role: _credible(members, spouse, role, pointers[role].rows) for role in _SEXES}
    dropped = np.logical_or.reduce([stated[role] != pointers[role].rows for role in _SEXES])
    parents = {role: rows.copy() for role, rows in stated.items()}
    names_neither = pointers["mother"].blank & pointers["father"].blank

    def offer(role: str, rows: Index, to: Mask) -> None:
        rows = _credible(members, spouse, role, rows)
        np.copyto(parents[role], rows, where=to & (parents[role] == NO_ROW))

    head = members.eldest_at_home(members.are(Relation.HEAD))
    heads_children = members.are(Relation.CHILD, Relation.ADOPTED_CHILD)
    for role, sex in _SEXES.items():
        free = pointers[role].unasked | names_neither
        dropped |= free & heads_children & (head != NO_ROW) & (members.age[head] <= members.age)
        offer(role, head, free & heads_children)
        for child, parent in (
            (Relation.HEAD, Relation.PARENT),
            (Relation.SPOUSE, Relation.PARENT_IN_LAW),
            (Relation.STEPCHILD, Relation.SPOUSE),
        ):
            seekers, candidates = free & members.are(child), members.are(parent)
            offer(
                role, _seek(members, seekers, candidates & (members.sex == sex), _ANY_OLDER), free
            )
        offer(role, follow(head, parents[role]), free & members.are(Relation.SIBLING))

    unasked = pointers["mother"].unasked & pointers["father"].unasked
    for role, seekers, candidates in _searches(members, spouse):
        orphans = unasked & (parents["mother"] == NO_ROW) & (parents["father"] == NO_ROW)
        offer(role, _seek(members, seekers & orphans, candidates, _GAPS[role]), orphans)

    for role, rows in _spouses_of_parents(members, spouse, parents).items():
        offer(role, rows, pointers[role].unasked & ~members.are(Relation.STEPCHILD))

    ledger.note("parent_link_dropped", dropped)
    ledger.note("parents_derived", np.logical_or.reduce([parents[r] != stated[r] for r in _SEXES]))
    return parents


def _credible(members: Members, spouse: Index, role: str, rows: Index) -> Index:
    """The links that can be true: to an older person of the right sex who is not one's spouse."""
    wedded = (rows == spouse) | (spouse[rows] == np.arange(len(members)))
    can_be = (members.sex[rows] == _SEXES[role]) & (members.age[rows] > members.age) & ~wedded
    return np.where(can_be, rows, NO_ROW)


def _searches(members: Members, spouse: Index) -> list[tuple[str, Mask, Mask]]:
    """Whose mother or father to seek among whom, the likeliest first."""
    married = (spouse != NO_ROW) | members.report(Reported.MARRIED, Reported.SPOUSE_ABSENT)
    once_married = members.report(Reported.WIDOWED, Reported.DIVORCED, Reported.FORMERLY_MARRIED)
    searches = []
    for children, elders, young_only in _LIKELY_PARENTS:
        seekers, candidates = members.are(*children), members.are(*elders)
        if young_only:
            seekers &= members.age < ADULT
        women, men = candidates & members.female, candidates & ~members.female
        searches += [
            ("mother", seekers, women & (married | once_married)),
            ("father", seekers, men & (married | once_married)),
        ]
        if not young_only:
            searches.append(("mother", seekers, women & members.report(Reported.UNKNOWN)))
    return searches


def _seek(
    members: Members,
    seekers: Mask,
    candidates: Mask,
    gap: AgeGap,
    groups: tuple[Index, Index] | None = None,
) -> Index:
    found = members.nobody()
    found[seekers] = members.nearest(
        np.flatnonzero(seekers), np.flatnonzero(candidates), gap, groups
    )
    return found


def _spouses_of_parents(members: Members, spouse: Index, parents: Parents) -> Parents:
    """A father's wife and a mother's husband, if of an age to be the other parent."""
    father, wives = parents["father"], members.female & (spouse != NO_ROW)
    husband = follow(parents["mother"], spouse)
    old_enough = members.age[husband] - members.age >= _GAPS["father"].least
    return {
        "mother": _seek(members, father != NO_ROW, wives, _GAPS["mother"], (father, spouse)),
        "father": np.where(old_enough, husband, NO_ROW),
    }


def parent_ids(members: Members, parents: Parents, ledger: Ledger) -> dict[str, NDArray[np.uint64]]:
    """Parents as ids. Siblings who are known to be such share a placeholder for an absent one."""
    head = members.eldest_at_home(members.are(Relation.HEAD))
    ids, given = {}, np.zeros(len(members), bool)
    for role, sex in _SEXES.items():
        absent = (parents[role] == NO_ROW) & (head != NO_ROW)
        ids[role] = np.where(parents[role] == NO_ROW, np.uint64(NOBODY), members.ids[parents[role]])
        for family, siblings in (
            ("head", absent & members.are(Relation.HEAD, Relation.SIBLING)),
            ("children", absent & members.are(Relation.CHILD) & (members.sex[head] != sex)),
        ):
            share = siblings & (np.bincount(members.household, siblings)[members.household] > 1)
            ids[role][share] = mix(members.ids[head[share]] ^ id_from_text(f"{role} of {family}"))
            given |= share
    ledger.note("parents_placeholder", given)
    return ids
