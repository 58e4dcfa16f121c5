"""Linking couples: by pointers, then the head's by relationship, then others by age."""

import numpy as np

from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import NO_ROW
from famsim_abm.rosters.members import ADULT, AgeGap, Members, follow
from famsim_abm.rosters.roles import Relation, Reported
from famsim_abm.rosters.roster import Mask
from famsim_abm.rosters.treatments import Ledger
from famsim_abm.rosters.unknowns import HUSBAND_OLDER_BY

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


def link_spouses(members: Members, ledger: Ledger) -> Index:
    """Each wife's husband, and each husband's first wife: the one he names, or else the eldest."""
    husband = _husbands_by_pointer(members, ledger)
    _link_head(members, husband, ledger)
    unmatched = husband == NO_ROW
    _match_others(members, husband)
    ledger.note("couples_matched", unmatched & (husband != NO_ROW))

    named = members.pointers["spouse"].rows
    names_a_wife = follow(named, husband) == np.arange(len(members))
    wife = np.where(names_a_wife, named, members.eldest(husband != NO_ROW, husband))
    return np.where(members.female, husband, wife)


def _husbands_by_pointer(members: Members, ledger: Ledger) -> Index:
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


def _link_head(members: Members, husband: Index, ledger: Ledger) -> None:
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


def _match_others(members: Members, husband: Index) -> None:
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


def _pair(members: Members, husband: Index, men: Mask, women: Mask, gap: AgeGap) -> None:
    """Round by round, each woman picks the man nearest the usual gap, and he takes the nearest."""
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
