"""This module links the members of a roster's households, and derives what the model needs from the
links.

1. `link_spouses` goes by pointers, then by relationship to the head, and then by age.
2. `link_parents` goes by pointers, and where there are none by relationship and age.
3. `Families` gives each member a generation, and says who is unrelated.
4. `with_guardians` gives each member but the head a guardian.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from famsim_abm.core.codes import NOBODY, Sex
from famsim_abm.core.draws import id_from_text, mix
from famsim_abm.population.table import MAX_HOUSEHOLD_SIZE, Index, Population
from famsim_abm.rosters.cells import NO_ROW
from famsim_abm.rosters.members import ADULT, HUSBAND_OLDER_BY, AgeGap, RosterMembers, follow
from famsim_abm.rosters.roles import Relation, Reported
from famsim_abm.rosters.roster import Mask
from famsim_abm.rosters.treatments import Ledger

# For linking spouses.
_WIDE_GAP = AgeGap(-15, HUSBAND_OLDER_BY, 35)
_NARROW_GAP = AgeGap(-5, HUSBAND_OLDER_BY, 20)
_CHILDREN = (Relation.CHILD, Relation.STEPCHILD, Relation.ADOPTED_CHILD)
_VAGUE = (Relation.OTHER_RELATIVE, Relation.UNKNOWN)

# Relationships that suggest a couple, in the order in which they are tried.
_LIKELY_COUPLES = (
    (_CHILDREN, (Relation.CHILD_IN_LAW,)),
    ((Relation.SIBLING,), (Relation.SIBLING_IN_LAW,)),
    ((Relation.PARENT,), (Relation.PARENT,)),
    ((Relation.PARENT_IN_LAW,), (Relation.PARENT_IN_LAW,)),
    ((Relation.GRANDPARENT,), (Relation.GRANDPARENT,)),
)
# These make one only if both are reported as married.
_POSSIBLE_COUPLES = (
    ((Relation.GRANDCHILD,), (Relation.GRANDCHILD, Relation.CHILD_IN_LAW)),
    ((Relation.SIBLING_IN_LAW,), (Relation.SIBLING_IN_LAW,)),
    ((Relation.UNCLE_OR_AUNT,), (Relation.UNCLE_OR_AUNT,)),
    ((*_CHILDREN, Relation.SIBLING, Relation.GRANDCHILD, Relation.NEPHEW_OR_NIECE), _VAGUE),
    (_VAGUE, _VAGUE),
    ((Relation.UNRELATED,), (Relation.UNRELATED,)),
)

# For linking parents.
_Parents = dict[str, Index]

_SEXES = {"mother": Sex.FEMALE, "father": Sex.MALE}
_PARENTS_GAPS = {"mother": AgeGap(13, 27, 50), "father": AgeGap(15, 32, 70)}
_ANY_OLDER = AgeGap(1, 30, 110)

# Children, the members among whom a parent is sought, and whether to link only the young.
_LIKELY_PARENTS = (
    (
        (Relation.GRANDCHILD,),
        (*_CHILDREN, Relation.CHILD_IN_LAW),
        False,
    ),
    ((Relation.NEPHEW_OR_NIECE,), (Relation.SIBLING, Relation.SIBLING_IN_LAW), False),
    (_VAGUE, (*_VAGUE, Relation.SIBLING, Relation.SIBLING_IN_LAW, Relation.GRANDCHILD), True),
    ((Relation.UNRELATED,), (Relation.UNRELATED,), True),
)

# For placing members in generations.
_GENERATION_YEARS = 28
_BELOW_HEAD = {  # in generations
    -2: (Relation.GRANDPARENT,),
    -1: (Relation.PARENT, Relation.PARENT_IN_LAW, Relation.UNCLE_OR_AUNT),
    0: (
        Relation.HEAD,
        Relation.SPOUSE,
        Relation.CO_WIFE,
        Relation.SIBLING,
        Relation.SIBLING_IN_LAW,
    ),
    1: (*_CHILDREN, Relation.CHILD_IN_LAW, Relation.NEPHEW_OR_NIECE),
    2: (Relation.GRANDCHILD,),
}
_UNSET = np.iinfo(np.int32).min


def link_spouses(members: RosterMembers, ledger: Ledger) -> Index:
    """Return each wife's husband, and each husband's first wife: the one he names, or the
    eldest."""
    husband = _husbands_by_pointer(members, ledger)
    _link_head(members, husband, ledger)
    unmatched = husband == NO_ROW
    _match_others(members, husband)
    ledger.note("couples_matched", unmatched & (husband != NO_ROW))

    named = members.pointers["spouse"].rows
    names_a_wife = follow(named, husband) == np.arange(len(members))
    wife = np.where(names_a_wife, named, members.eldest(husband != NO_ROW, husband))
    return np.where(members.female, husband, wife)


def _husbands_by_pointer(members: RosterMembers, ledger: Ledger) -> Index:
    """Return each woman's husband, where one names the other and nothing denies it."""
    named, rows = members.pointers["spouse"].rows, np.arange(len(members))
    names = named != NO_ROW
    mutual = follow(named, named) == rows
    single = ~members.report(Reported.MARRIED, Reported.SPOUSE_ABSENT, Reported.UNKNOWN)
    same_sex = names & (members.sex[named] == members.sex)
    credible = names & ~same_sex & (mutual | ~(single | single[named]))

    husband = np.where(credible & members.female, named, NO_ROW)
    suitor = members.eldest(credible & ~members.female, named)
    husband = np.where(husband == NO_ROW, suitor, husband)

    kept = np.where(members.female, husband == named, husband[named] == rows)
    partners = same_sex & mutual & (named != rows)
    ledger.note("same_sex_partners", partners)
    ledger.note("spouse_pointer_dropped", names & ~kept & ~partners)
    further_wife = (husband == named) & (follow(follow(husband, named), husband) == husband)
    ledger.note("spouse_pointer_one_sided", (husband != NO_ROW) & ~further_wife)
    return husband


def _link_head(members: RosterMembers, husband: Index, ledger: Ledger) -> None:
    """Fill in `husband` for the head and the head's spouses, where no pointer has."""
    before = husband.copy()
    is_head = members.are(Relation.HEAD)
    head = members.eldest_at_home(is_head)
    blank = members.pointers["spouse"].blank
    free = blank & (husband == NO_ROW) & ~members.named_by(husband) & (head != NO_ROW)
    spouses = free & members.are(Relation.SPOUSE)

    heads_husband = members.eldest_at_home(spouses & ~members.female)
    np.copyto(husband, heads_husband, where=is_head & members.female & free)
    # A woman head's co-wife is married to the head's husband.
    man_of_the_house = np.where(members.female[head], husband[head], head)
    wives = members.female & free & members.are(Relation.SPOUSE, Relation.CO_WIFE)
    np.copyto(husband, man_of_the_house, where=wives)

    ledger.note("couples_derived", husband != before)
    partners = spouses & (husband == NO_ROW) & (members.sex == members.sex[head])
    ledger.note("same_sex_partners", partners | members.named_by(head[partners]))


def _match_others(members: RosterMembers, husband: Index) -> None:
    """Fill in `husband` for the other couples that relationships and ages suggest."""
    unasked = members.pointers["spouse"].unasked
    married = unasked & members.report(Reported.MARRIED)
    perhaps = unasked & members.report(Reported.UNKNOWN) & (members.age >= ADULT)
    for couples, eligible, gap in (
        (_LIKELY_COUPLES, married, _WIDE_GAP),
        (_LIKELY_COUPLES, married | perhaps, _WIDE_GAP),
        (_POSSIBLE_COUPLES, married, _NARROW_GAP),
    ):
        for one, other in couples:
            ones, others = eligible & members.are(*one), eligible & members.are(*other)
            _pair(members, husband, ones, others, gap)
            _pair(members, husband, others, ones, gap)


def _pair(members: RosterMembers, husband: Index, men: Mask, women: Mask, gap: AgeGap) -> None:
    """Pair men and women in rounds: each woman picks the man nearest the usual gap in age, and
    he takes the nearest of those who pick him."""
    taken = members.named_by(husband)
    bachelors = np.flatnonzero(men & ~members.female & ~taken)
    brides = np.flatnonzero(women & members.female & (husband == NO_ROW))
    while len(brides):
        choice = members.nearest(brides, bachelors, gap)
        brides, choice = brides[choice != NO_ROW], choice[choice != NO_ROW]
        misfit = np.abs(members.age[choice] - members.age[brides] - gap.usual)
        order = np.lexsort((members.ids[brides], misfit))
        wed = order[np.unique(choice[order], return_index=True)[1]]
        husband[brides[wed]], taken[choice[wed]] = choice[wed], True
        brides, bachelors = np.delete(brides, wed), bachelors[~taken[bachelors]]


def link_parents(members: RosterMembers, spouse: Index, ledger: Ledger) -> _Parents:
    """Return each person's mother and father, where they live in the household."""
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
        offer(role, _seek(members, seekers & orphans, candidates, _PARENTS_GAPS[role]), orphans)

    for role, rows in _spouses_of_parents(members, spouse, parents).items():
        offer(role, rows, pointers[role].unasked & ~members.are(Relation.STEPCHILD))

    ledger.note("parent_link_dropped", dropped)
    ledger.note("parents_derived", np.logical_or.reduce([parents[r] != stated[r] for r in _SEXES]))
    return parents


def _credible(members: RosterMembers, spouse: Index, role: str, rows: Index) -> Index:
    """Keep the links that can be true: to an older person of the right sex who is no spouse."""
    wedded = (rows == spouse) | (spouse[rows] == np.arange(len(members)))
    can_be = (members.sex[rows] == _SEXES[role]) & (members.age[rows] > members.age) & ~wedded
    return np.where(can_be, rows, NO_ROW)


def _searches(members: RosterMembers, spouse: Index) -> list[tuple[str, Mask, Mask]]:
    """Return whose mother or father to seek among whom, the likeliest first."""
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
    members: RosterMembers,
    seekers: Mask,
    candidates: Mask,
    gap: AgeGap,
    groups: tuple[Index, Index] | None = None,
) -> Index:
    """Return, for each marked seeker, the marked candidate who best fits the gap in age."""
    found = members.nobody()
    found[seekers] = members.nearest(
        np.flatnonzero(seekers), np.flatnonzero(candidates), gap, groups
    )
    return found


def _spouses_of_parents(members: RosterMembers, spouse: Index, parents: _Parents) -> _Parents:
    """Return each father's wife and mother's husband, if of an age to be the other parent."""
    father, wives = parents["father"], members.female & (spouse != NO_ROW)
    husband = follow(parents["mother"], spouse)
    old_enough = members.age[husband] - members.age >= _PARENTS_GAPS["father"].least
    return {
        "mother": _seek(
            members, father != NO_ROW, wives, _PARENTS_GAPS["mother"], (father, spouse)
        ),
        "father": np.where(old_enough, husband, NO_ROW),
    }


def parent_ids(
    members: RosterMembers, parents: _Parents, ledger: Ledger
) -> dict[str, NDArray[np.uint64]]:
    """Return the ids of mothers and fathers. Known siblings share a placeholder for an absent
    one."""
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


class Families:
    """A family is the members whom links of marriage and birth join, directly or through others."""

    def __init__(self, members: RosterMembers, spouse: Index, parents: _Parents) -> None:
        self._members = members
        self._husband = np.where(members.female, spouse, NO_ROW)
        links = np.concatenate([self._husband, parents["mother"], parents["father"]])
        made = np.flatnonzero(links != NO_ROW)
        self._lower, self._upper = made % len(members), links[made]
        self._steps = (made >= len(members)).astype(np.int8)  # 0 to a husband, 1 to a parent
        edges = (np.ones(len(made), bool), (self._lower, self._upper))
        graph = coo_array(edges, shape=(len(members), len(members)))
        self._numbers = connected_components(graph, directed=False)[1].astype(np.intp)

    def _include(self, persons: Mask) -> Mask:
        """Mark everyone whose family has one of these persons."""
        return np.bincount(self._numbers, persons)[self._numbers] > 0

    def unrelated(self, ledger: Ledger) -> Mask:
        """Mark the unrelated. A family is so as a whole, and each household keeps one that is
        not."""
        members = self._members
        reported = members.are(Relation.UNRELATED)
        relatives = ~members.are(Relation.UNRELATED, Relation.UNKNOWN)
        unrelated = self._include(reported) & ~self._include(relatives)
        all_strangers = np.bincount(members.household, ~unrelated)[members.household] == 0
        unrelated &= ~self._include(members.named_by(members.eldest_at_home(all_strangers)))
        ledger.note("unrelated", unrelated)
        ledger.note("unrelated_made_related", reported & ~unrelated)
        return unrelated

    def generations(self) -> NDArray[np.int32]:
        """Return each member's generation, of which a household's earliest is 1.

        One member places each family, and links place the rest.
        """
        members = self._members
        is_head = members.are(Relation.HEAD)
        head = members.eldest_at_home(is_head)
        reference = np.where(head == NO_ROW, members.eldest_at_home(head == NO_ROW), head)
        by_age = np.rint((members.age[reference] - members.age) / _GENERATION_YEARS)
        placed = [members.are(*relations) for relations in _BELOW_HEAD.values()]
        alone = np.select(placed, list(_BELOW_HEAD), by_age).astype(np.int32)

        anchors = np.zeros(len(members), bool)
        for suitable in (is_head, np.logical_or.reduce(placed), np.ones(len(members), bool)):
            eldest = members.eldest(suitable & ~self._include(anchors), self._numbers)
            anchors |= members.named_by(eldest)
        generation = self._spread(np.where(anchors, alone, _UNSET))
        generation = np.where(self._husband == NO_ROW, generation, generation[self._husband])

        earliest = np.full(len(members), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(earliest, members.household, generation)
        return generation - earliest[members.household] + 1

    def _spread(self, generation: NDArray[np.int32]) -> NDArray[np.int32]:
        """Spread generations outwards link by link. Of two paths of one length, the later holds."""
        lower, upper, steps = self._lower, self._upper, self._steps
        while len(lower):
            below, above = generation[lower], generation[upper]
            down, up = (below == _UNSET) & (above != _UNSET), (above == _UNSET) & (below != _UNSET)
            np.maximum.at(generation, lower[down], above[down] + steps[down])
            np.maximum.at(generation, upper[up], below[up] - steps[up])
            waiting = (below == _UNSET) & (above == _UNSET)
            lower, upper, steps = lower[waiting], upper[waiting], steps[waiting]
        return generation


def with_guardians(population: Population) -> Population:
    """Give each wife her husband as guardian, and others their mother, their father or the heir."""
    rows = population.rows.copy()
    head = population.head_rows()[population.household_numbers]
    is_head = head == np.arange(len(rows))
    spouse = population.rows_of(rows["spouse"])
    heir = np.where(spouse[head] == NO_ROW, head, spouse[head])
    is_wife = (rows["sex"] == Sex.FEMALE) & (spouse != NO_ROW)
    mother, father = population.rows_of(rows["mother"]), population.rows_of(rows["father"])
    guardian = np.select(
        [is_head, is_wife, mother != NO_ROW, father != NO_ROW], [head, spouse, mother, father], heir
    )

    # Marriages across generations can close a loop, which then hangs from the heir instead.
    top = guardian
    for _ in range(MAX_HOUSEHOLD_SIZE.bit_length()):
        top = top[top]
    in_loop = np.zeros(len(rows), bool)
    in_loop[top[~is_head[top]]] = True
    guardian = np.where(in_loop & ~is_wife, heir, guardian)
    rows["guardian"] = np.where(is_head, np.uint64(NOBODY), rows["person"][guardian])
    return replace(population, rows=rows)
