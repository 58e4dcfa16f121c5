"""This module holds a roster's persons as arrays, and fills in what the roster leaves open: heads,
sexes, ages and marital status.

Ties are broken by id and never by row, so that the order of the file does not matter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, UNKNOWN, MaritalStatus, Sex
from famsim_abm.population.table import Index
from famsim_abm.rosters.cells import NO_ROW, Households, Pointers
from famsim_abm.rosters.roles import UNKNOWN_SEX, Relation, Reported
from famsim_abm.rosters.roster import Mask
from famsim_abm.rosters.treatments import Ledger

ADULT = 15
_AGE_SPAN = 1024  # far more than any age plus any gap

HUSBAND_OLDER_BY = 5
_WIDOWED_FROM = 50
# The same members, as the head's spouse would call them.
_TO_THE_SPOUSE = {
    Relation.SPOUSE: Relation.CO_WIFE,
    Relation.STEPCHILD: Relation.CHILD,
    Relation.PARENT: Relation.PARENT_IN_LAW,
    Relation.PARENT_IN_LAW: Relation.PARENT,
    Relation.SIBLING: Relation.SIBLING_IN_LAW,
    Relation.SIBLING_IN_LAW: Relation.OTHER_RELATIVE,
}


class AgeGap(NamedTuple):
    """An age gap says how many years older a relative can be, and usually is."""

    least: int
    usual: int
    most: int


@dataclass
class RosterMembers:
    """These are a roster's persons, with the searches that linking them needs."""

    household: Index
    ids: NDArray[np.uint64]
    age: NDArray[np.int16]
    sex: NDArray[np.int8]
    relation: NDArray[np.int8]
    status: NDArray[np.int8]
    pointers: dict[str, Pointers]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def female(self) -> Mask:
        result: Mask = self.sex == Sex.FEMALE
        return result

    def are(self, *relations: Relation) -> Mask:
        """Mark those who have one of these relationships to the head."""
        return np.isin(self.relation, relations)

    def report(self, *statuses: Reported) -> Mask:
        """Mark those who report one of these marital statuses."""
        return np.isin(self.status, statuses)

    def nobody(self) -> Index:
        """Return a link to nobody for each person."""
        return np.full(len(self), NO_ROW)

    def named_by(self, links: Index) -> Mask:
        """Mark those who are at the other end of at least one of the links."""
        named = np.zeros(len(self), bool)
        named[links[links != NO_ROW]] = True
        return named

    def eldest(self, among: Mask, groups: Index) -> Index:
        """Return, for each group number, its eldest member of those marked, or NO_ROW."""
        rows = np.flatnonzero(among)
        rows = rows[np.lexsort((self.ids[rows], -self.age[rows]))]
        present, first = np.unique(groups[rows], return_index=True)
        eldest = self.nobody()
        eldest[present] = rows[first]
        return eldest

    def eldest_at_home(self, among: Mask) -> Index:
        """Return, for each person, the eldest of those marked in their household, or NO_ROW."""
        return self.eldest(among, self.household)[self.household]

    def nearest(
        self,
        seekers: Index,
        candidates: Index,
        gap: AgeGap,
        groups: tuple[Index, Index] | None = None,
    ) -> Index:
        """Return, for each seeker, the candidate at home who is nearest the usual gap older.

        It is NO_ROW where none fits. `groups`, one array for seekers and one for candidates, takes
        the place of households.
        """
        if not len(candidates):
            return np.full(len(seekers), NO_ROW)
        own, theirs = groups or (self.household, self.household)
        keys = theirs[candidates] * _AGE_SPAN + self.age[candidates]
        order = np.lexsort((self.ids[candidates], keys))
        keys, candidates = keys[order], candidates[order]
        start = own[seekers] * _AGE_SPAN + self.age[seekers]
        above = np.searchsorted(keys, start + gap.usual)
        options = np.stack([above - 1, above])
        gaps = keys.take(options, mode="clip") - start
        fits = (options >= 0) & (options < len(keys)) & (gaps >= gap.least) & (gaps <= gap.most)
        best = np.where(fits, np.abs(gaps - gap.usual), _AGE_SPAN).argmin(axis=0)
        return np.where(fits.any(axis=0), candidates.take(above - 1 + best, mode="clip"), NO_ROW)


def follow(links: Index, onward: Index) -> Index:
    """Follow each link and then the onward one. A missing link stays missing."""
    return np.where(links == NO_ROW, NO_ROW, onward[links])


def replace_heads(members: RosterMembers, head_gone: Mask, ledger: Ledger) -> None:
    """Make the spouse head where the head is left out, so that their children keep a parent."""
    spouses = head_gone & members.are(Relation.SPOUSE)
    stand_in = members.eldest_at_home(spouses)
    changes = [
        ((stand_in != NO_ROW) & members.are(old), new) for old, new in _TO_THE_SPOUSE.items()
    ]
    for rows, relation in (*changes, (members.named_by(stand_in), Relation.HEAD)):
        members.relation[rows] = relation
    members.status[spouses & members.report(Reported.UNKNOWN)] = Reported.SPOUSE_ABSENT
    ledger.note("spouse_made_head", members.named_by(stand_in))


def keep_one_head(members: RosterMembers, households: Households, ledger: Ledger) -> None:
    """Keep the eldest of a household's several heads, and make the others relatives."""
    is_head = members.are(Relation.HEAD)
    heads = np.bincount(members.household, is_head)
    extra = is_head & ~members.named_by(members.eldest_at_home(is_head))
    ledger.note("households_no_head", households.marked(heads == 0))
    ledger.note("households_several_heads", households.marked(heads > 1))
    ledger.note("relationship_unknown", members.are(Relation.UNKNOWN))
    members.relation[extra] = Relation.OTHER_RELATIVE


def impute_sexes(members: RosterMembers, ledger: Ledger) -> None:
    """Fill in unknown sexes from being named as a parent, else from a partner, else by the id."""
    unknown = members.sex == UNKNOWN_SEX
    ledger.note("sex_imputed", unknown)
    if not unknown.any():
        return
    sex = (members.ids % 2).astype(np.int8)
    partner = _stated_partners(members)
    sex = np.where((partner != NO_ROW) & ~unknown[partner], 1 - members.sex[partner], sex)
    sex[members.named_by(members.pointers["father"].rows)] = Sex.MALE
    sex[members.named_by(members.pointers["mother"].rows)] = Sex.FEMALE
    members.sex[unknown] = sex[unknown]


def impute_ages(members: RosterMembers, ledger: Ledger) -> None:
    """Fill in unknown ages from a spouse's, or else from those of like persons.

    Each is then fitted between the ages of the person's parents and children.
    """
    age = members.age
    children, parents = _stated_parents(members)
    # In many surveys 98 and 99 mean unknown, and a younger parent shows it.
    has_younger_parent = members.named_by(children[age[parents] <= age[children]])
    is_descendant = members.are(Relation.CHILD, Relation.STEPCHILD, Relation.GRANDCHILD)
    suspect = np.isin(age, (98, 99))
    unknown = (age == UNKNOWN) | (suspect & (has_younger_parent | is_descendant))
    if unknown.all():
        raise ledger.table.error(0, "nobody's age is known")
    ledger.note("age_98_or_99", suspect & ~unknown)
    ledger.note("age_imputed", unknown)
    if not unknown.any():
        return

    known = pd.Series(np.where(unknown, np.nan, age))
    partner = _stated_partners(members)
    older_by = np.where(members.female, -HUSBAND_OLDER_BY, HUSBAND_OLDER_BY)
    guess = pd.Series(np.where(partner == NO_ROW, np.nan, known.to_numpy()[partner] + older_by))
    for alike in (
        [members.relation, members.status, members.sex],
        [members.relation],
        [members.status],
    ):
        guess = guess.fillna(known.groupby(alike).transform("median"))

    is_adult = members.are(Relation.HEAD, Relation.SPOUSE)
    least = np.where(is_adult | ~members.report(Reported.NEVER_MARRIED, Reported.UNKNOWN), ADULT, 0)
    most = np.full(len(age), AGES - 1)
    np.maximum.at(least, parents, np.where(unknown[children], 0, age[children]) + ADULT)
    np.minimum.at(most, children, np.where(unknown[parents], AGES, age[parents] - ADULT))
    fitted = np.maximum(np.minimum(guess.fillna(known.median()).to_numpy(), most), least)
    age[unknown] = np.minimum(fitted, AGES - 1)[unknown]


def _stated_partners(members: RosterMembers) -> Index:
    """Return each person's partner, by pointer or by relationship to the head."""
    is_head, is_spouse = members.are(Relation.HEAD), members.are(Relation.SPOUSE)
    by_relation = np.select(
        [is_head, is_spouse],
        [members.eldest_at_home(is_spouse), members.eldest_at_home(is_head)],
        NO_ROW,
    )
    named = members.pointers["spouse"].rows
    return np.where(named == NO_ROW, by_relation, named)


def _stated_parents(members: RosterMembers) -> tuple[Index, Index]:
    """Return children, and beside each a parent, by pointer or by relationship to the head."""
    head = members.eldest_at_home(members.are(Relation.HEAD))
    rows = np.arange(len(members))
    mother, father = members.pointers["mother"].rows, members.pointers["father"].rows
    children = np.concatenate(
        [rows, rows, rows, np.where(members.are(Relation.PARENT), head, NO_ROW)]
    )
    parents = np.concatenate(
        [mother, father, np.where(members.are(Relation.CHILD), head, NO_ROW), rows]
    )
    stated = (children != NO_ROW) & (parents != NO_ROW)
    return children[stated], parents[stated]


def marital_statuses(
    members: RosterMembers, has_spouse: Mask, has_child: Mask, ledger: Ledger
) -> NDArray[np.int8]:
    """Return each person's status among the model's four, once spouses and parents are linked."""
    unknown = members.report(Reported.UNKNOWN)
    married = members.report(Reported.MARRIED, Reported.SPOUSE_ABSENT)
    names_spouse = members.pointers["spouse"].rows != NO_ROW
    partnered = names_spouse | members.are(Relation.SPOUSE, Relation.CO_WIFE)
    partnered |= members.are(Relation.HEAD) & (
        members.eldest_at_home(members.are(Relation.SPOUSE)) != NO_ROW
    )
    once_married = has_child | members.are(Relation.CHILD_IN_LAW, Relation.PARENT_IN_LAW)
    once_married |= members.are(Relation.PARENT, Relation.GRANDPARENT)
    child = members.age < ADULT
    imputed = np.select(
        [partnered, child, members.age >= _WIDOWED_FROM, once_married],
        [
            MaritalStatus.MARRIED,
            MaritalStatus.NEVER_MARRIED,
            MaritalStatus.WIDOWED,
            MaritalStatus.MARRIED,
        ],
        MaritalStatus.NEVER_MARRIED,
    )
    status = np.select(
        [
            has_spouse | married,
            members.report(Reported.WIDOWED, Reported.FORMERLY_MARRIED),
            members.report(Reported.DIVORCED),
            unknown,
        ],
        [MaritalStatus.MARRIED, MaritalStatus.WIDOWED, MaritalStatus.DIVORCED, imputed],
        MaritalStatus.NEVER_MARRIED,
    )
    single_child = child & (status == MaritalStatus.NEVER_MARRIED)
    ledger.note("status_child", unknown & single_child)
    ledger.note("status_imputed", unknown & ~single_child)
    ledger.note("status_made_married", has_spouse & ~married & ~unknown)
    ledger.note("status_not_yet_together", ~has_spouse & members.report(Reported.NOT_YET_TOGETHER))
    ledger.note("status_formerly_married", ~has_spouse & members.report(Reported.FORMERLY_MARRIED))
    return status.astype(np.int8)
