"""How each member is related to the head, who is the eldest (`Population.head_rows`)."""

from functools import cached_property

import numpy as np
import pandas as pd

from famsim_abm.codes import NOBODY, MaritalStatus, Sex
from famsim_abm.measures.descent import is_bride_of, is_child_of, paternal_grandparents
from famsim_abm.measures.family_ties import FamilyTies
from famsim_abm.measures.links import (
    Flags,
    Links,
    blocks,
    first_that_holds,
    flag,
    follow,
    is_imported,
)
from famsim_abm.population.table import Index, Population

RELATIONSHIPS = (
    *("head", "spouse", "son", "daughter", "child-in-law", "grandchild"),
    *("sibling", "sibling-in-law", "nephew or niece", "other relative", "unrelated"),
)
CENSUS_CATEGORIES = (
    "heads and spouses",
    "married sons",
    "other married relations",
    "never married, widowed or divorced relations",
    "unrelated persons",
)


def relationship_to_head(population: Population) -> "pd.Categorical[str]":
    """One for each row of the population. Stepchildren count as children."""
    if population.genealogy is None:
        return _from_table(population)
    relationships = _from_genealogy(population)
    # A roster gives no link through an absent child, so there generation decides.
    unplaced = relationships.isin(["other relative"]) & is_imported(population)
    if unplaced.any():
        relationships[unplaced] = _from_table(population)[unplaced]
    return relationships


def _from_table(population: Population) -> "pd.Categorical[str]":
    codes = [_Relatives(block).relationships().codes for block in blocks(population)]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(RELATIONSHIPS))


def _from_genealogy(population: Population) -> "pd.Categorical[str]":
    rows, ties = population.rows, FamilyTies(population)
    head_row = population.head_rows()[population.household_numbers]
    member, head = ties.of_rows, ties.of_rows[head_row]
    spouse, parents = ties.spouses(member), ties.parents(member)
    parents_and_theirs = (*parents, *map(ties.spouses, parents))
    is_child = ties.are_children(member, head)
    relationships = {
        "head": member == head,
        "spouse": rows["spouse"] == rows["person"][head_row],
        "unrelated": rows["unrelated"] & ~rows["unrelated"][head_row],
        "son": is_child & (rows["sex"] == Sex.MALE),
        "daughter": is_child,
        "sibling": ties.are_siblings(member, head),
        "child-in-law": ties.are_children(spouse, head),
        "grandchild": np.any([ties.are_children(p, head) for p in parents_and_theirs], axis=0),
        "sibling-in-law": ties.are_siblings(spouse, head)
        | ties.are_siblings(member, ties.spouses(head)),
        "nephew or niece": np.any([ties.are_siblings(p, head) for p in parents_and_theirs], axis=0),
    }
    return first_that_holds(relationships, "other relative", RELATIONSHIPS)


def census_categories(
    population: Population, relationship: "pd.Categorical[str]"
) -> "pd.Categorical[str]":
    """The categories of the 1961 Census of India, as in the paper's Table 2."""
    is_married = population.rows["marital_status"] == MaritalStatus.MARRIED
    heads, married_sons, other_married, not_married, unrelated = CENSUS_CATEGORIES
    categories = {
        heads: relationship.isin(["head", "spouse"]),
        unrelated: relationship.isin(["unrelated"]),
        married_sons: is_married & relationship.isin(["son"]),
        other_married: is_married,
    }
    return first_that_holds(categories, not_married, CENSUS_CATEGORIES)


class _Relatives:
    def __init__(self, population: Population) -> None:
        self.population = population
        self.rows = population.rows
        self.links = Links.at_home(population)
        self.head = population.head_rows()[population.household_numbers]
        self.is_head = self.head == np.arange(len(population))
        self.is_spouse = self.links.spouse == self.head
        self.has_lost_father = (self.links.father < 0) & (self.rows["father"] != NOBODY)

    def relationships(self) -> "pd.Categorical[str]":
        is_child = self._children_of(self.is_head | self.is_spouse) | self._late_husbands_children()
        is_child_in_law = self._partners_of(is_child, self._sons_children)
        is_sibling = self._siblings_of(self.head)
        brothers_children = self._lost_brothers_children()
        is_siblings_partner = self._partners_of(is_sibling, brothers_children)
        relationships = {
            "head": self.is_head,
            "spouse": self.is_spouse,
            "unrelated": self.rows["unrelated"] & ~self.rows["unrelated"][self.head],
            "son": is_child & (self.rows["sex"] == Sex.MALE),
            "daughter": is_child,
            "child-in-law": is_child_in_law,
            "grandchild": self._children_of(is_child | is_child_in_law) | self._sons_children,
            "sibling": is_sibling,
            "sibling-in-law": is_siblings_partner | self._siblings_of(self.links.spouse[self.head]),
            "nephew or niece": self._children_of(is_sibling | is_siblings_partner)
            | brothers_children,
        }
        unplaced = ~np.any(list(relationships.values()), axis=0)
        absent_sons_wives, absent_childrens_children = self._by_generation(unplaced)
        relationships["child-in-law"] = is_child_in_law | absent_sons_wives
        relationships["grandchild"] |= absent_childrens_children
        return first_that_holds(relationships, "other relative", RELATIONSHIPS)

    def _by_generation(self, unplaced: Flags) -> tuple[Flags, Flags]:
        """A roster loses the link through an absent child, but keeps the generation."""
        rows, links = self.rows, self.links
        below_head = rows["generation"] - rows["generation"][self.head]
        unlinked = unplaced & is_imported(self.population) & (links.mother < 0) & (links.father < 0)
        unlinked &= links.spouse < 0
        has_married = rows["marital_status"] != MaritalStatus.NEVER_MARRIED
        wives = unlinked & (below_head == 1) & has_married & (rows["sex"] == Sex.FEMALE)
        return wives, unlinked & (below_head == 2) | unplaced & self._children_of(wives)

    def _children_of(self, members: Flags) -> Flags:
        children: Flags = follow(self.links.mother, members) | follow(self.links.father, members)
        return children

    def _partners_of(self, members: Flags, children_of_lost_members: Flags) -> Flags:
        """Their spouses, and the widows who are known by their children."""
        mothers = self.links.mother[children_of_lost_members & self.has_lost_father]
        partners: Flags = follow(self.links.spouse, members) | flag(mothers, len(self.rows))
        return partners

    def _siblings_of(self, others: Index) -> Flags:
        mother, father = self.rows["mother"], self.rows["father"]
        same_mother = (mother == mother[others]) & (mother != NOBODY)
        same_father = (father == father[others]) & (father != NOBODY)
        siblings: Flags = (same_mother | same_father) & (others >= 0)
        return siblings

    def _late_husbands_children(self) -> Flags:
        """A female head's stepchildren."""
        father = self.rows["father"]
        own_children = (self.links.mother == self.head) & self.has_lost_father
        late_husband = np.full(len(father), NOBODY, np.uint64)
        late_husband[self.head[own_children]] = father[own_children]
        children: Flags = self.has_lost_father & (father == late_husband[self.head])
        asked = self.has_lost_father & (self.rows["sex"][self.head] == Sex.FEMALE)
        children[asked] |= is_bride_of(self.rows["person"][self.head[asked]], father[asked])
        return children

    @cached_property
    def _sons_children(self) -> Flags:
        grandmother, grandfather = paternal_grandparents(self.population, self.links)
        children: Flags = (grandmother == self.head) | (grandfather == self.head)
        return children

    def _lost_brothers_children(self) -> Flags:
        heads_mother = self.rows["mother"][self.head]
        asked = self.has_lost_father & (heads_mother != NOBODY)
        children = np.zeros(len(asked), bool)
        children[asked] = is_child_of(self.rows["father"][asked], heads_mother[asked])
        return children
