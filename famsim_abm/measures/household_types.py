"""Each household's type, read from spouse, mother and father links. Guardians play no part."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.codes import NOBODY, MaritalStatus, Sex
from famsim_abm.measures.family_ties import with_stepparents
from famsim_abm.measures.links import Flags, Ids, Links, blocks, first_that_holds, flag, follow
from famsim_abm.population.table import Index, Population

HAMMEL_LASLETT = ("solitary", "no family", "simple", "extended", "multiple")
KOLENDA = (
    "single person",
    *("subnuclear", "supplemented subnuclear"),
    *("nuclear", "supplemented nuclear"),
    *("collateral joint", "supplemented collateral joint"),
    *("lineal joint", "supplemented lineal joint"),
    *("lineal-collateral joint", "supplemented lineal-collateral joint"),
    "other",
)


def classify_households(population: Population) -> pd.DataFrame:
    """One row for each household, in table order.

    `size` and `couples` count every member. The other columns leave out the unrelated.
    """
    if population.genealogy is not None:
        population = with_stepparents(population)
    return pd.concat(map(_classify, blocks(population)), ignore_index=True)


def _classify(population: Population) -> pd.DataFrame:
    rows, household, heads = population.rows, population.household_numbers, population.head_rows()
    is_husband = (rows["sex"] == Sex.MALE) & (rows["spouse"] != NOBODY)
    # Servants who outlive the family are the household.
    family = _Families(population.select(~rows["unrelated"] | rows["unrelated"][heads][household]))
    couple_generations = family.generations(family.is_husband)
    return pd.DataFrame(
        {
            "household": rows["household"][heads],
            "size": population.household_sizes,
            "couples": np.bincount(household[is_husband], minlength=len(heads)),
            "generations": family.generations(slice(None)),
            "hammel_laslett": family.hammel_laslett(),
            "kolenda": family.kolenda(),
            "joint": family.couples > couple_generations,
            "extended": couple_generations > 1,
            "female_head": rows["sex"][heads] == Sex.FEMALE,
        }
    )


class _Families:
    """The related members of each household. A couple goes by its husband's row."""

    def __init__(self, population: Population) -> None:
        self.rows = population.rows
        self.household = population.household_numbers
        self.size = population.household_sizes
        self.links = links = Links.at_home(population)
        self.own_row = np.arange(len(population))
        self.in_couple = links.spouse >= 0
        self.is_husband = self.in_couple & (self.rows["sex"] == Sex.MALE)
        self.couple = np.where(self.is_husband, self.own_row, links.spouse)
        self.couples = self.count(self.is_husband)
        has_child = flag(np.append(links.mother, links.father), len(population))
        self.is_unattached = ~self.in_couple & ~has_child

    def count(self, members: Flags) -> Index:
        return np.bincount(self.household[members], minlength=len(self.size))

    def generations(self, members: Flags | slice) -> Index:
        """How many generations these members belong to."""
        pairs = pd.DataFrame(
            {"household": self.household[members], "generation": self.rows["generation"][members]}
        )
        return np.bincount(pairs.drop_duplicates()["household"], minlength=len(self.size))

    def hammel_laslett(self) -> "pd.Categorical[str]":
        parent = np.where(self.links.mother >= 0, self.links.mother, self.links.father)
        is_child = self.is_unattached & (parent >= 0)
        is_lone_parent = flag(parent[is_child], len(self.rows)) & ~self.in_couple
        units = self.couples + self.count(is_lone_parent)
        others = self.count(~(self.in_couple | is_lone_parent | is_child))
        classes = {
            "solitary": self.size == 1,
            "no family": units == 0,
            "multiple": units > 1,
            "extended": others > 0,
        }
        return first_that_holds(classes, "simple", HAMMEL_LASLETT)

    def kolenda(self) -> "pd.Categorical[str]":
        links, couples = self.links, self.couples
        is_couples_child = (
            (follow(links.mother, self.in_couple) | follow(links.father, self.in_couple))
            & (self.rows["marital_status"] == MaritalStatus.NEVER_MARRIED)
            & self.is_unattached
        )
        has_further_kin = self.count(~self.in_couple & ~is_couples_child) > 0
        remnant = self._largest_remnant()
        under_one_couple = self._most_married_children()
        types = {
            "single person": self.size == 1,
            "subnuclear": remnant == self.size,
            "supplemented subnuclear": remnant > 1,
            "other": couples == 0,
        }
        for name, holds in (
            ("nuclear", couples == 1),
            ("lineal joint", (couples == 2) & (under_one_couple == 1)),
            ("lineal-collateral joint", under_one_couple == couples - 1),
            ("collateral joint", self._most_married_siblings() == couples),
        ):
            types[name] = holds & ~has_further_kin
            types[f"supplemented {name}"] = holds
        return first_that_holds(types, "other", KOLENDA)

    def _largest_remnant(self) -> Index:
        """Where there is no couple: the most who are one person's children, or their parents."""
        children, parents = self._with_parent_ids((self.couples == 0)[self.household])
        members = [children, self.links.mother[children], self.links.father[children]]
        return self._most_sharing(np.concatenate(members), np.tile(parents, len(members)))

    def _most_married_siblings(self) -> Index:
        """The most couples in which husband or wife is the child of one person, present or not."""
        children, parents = self._with_parent_ids(self._in_one_of_several_couples())
        return self._most_sharing(self.couple[children], parents)

    def _most_married_children(self) -> Index:
        """The most couples in which husband or wife is the child of one couple that lives here."""
        children = np.flatnonzero(self._in_one_of_several_couples())
        parents = np.append(self.links.mother[children], self.links.father[children])
        couple, parent_couple = np.tile(self.couple[children], 2), follow(parents, self.couple, -1)
        has_one = (parent_couple >= 0) & (parent_couple != couple)
        return self._most_sharing(couple[has_one], parent_couple[has_one])

    def _in_one_of_several_couples(self) -> Flags:
        return self.in_couple & (self.couples > 1)[self.household]

    def _with_parent_ids(self, members: Flags) -> tuple[Index, Ids]:
        """These members' rows, once for each known parent, and that parent's id."""
        rows = np.flatnonzero(members)
        parents = np.append(self.rows["mother"][rows], self.rows["father"][rows])
        return np.tile(rows, 2)[parents != NOBODY], parents[parents != NOBODY]

    def _most_sharing(self, members: Index, keys: NDArray[Any]) -> Index:
        """In each household, the most different members who have one key."""
        pairs = pd.DataFrame({"household": self.household[members], "key": keys, "row": members})
        sharing = pairs[members >= 0].drop_duplicates().value_counts(["household", "key"])
        most = np.zeros(len(self.size), np.intp)
        households = sharing.index.get_level_values("household").to_numpy(np.intp)
        np.maximum.at(most, households, sharing.to_numpy(np.intp))
        return most
