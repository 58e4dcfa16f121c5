"""One person's kin of every kind that is counted, living or not, and whoever links them."""

from dataclasses import dataclass

import numpy as np

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import only_match, prefix_range
from famsim_abm.population.genealogy import Genealogy
from famsim_abm.population.table import Population

# The English words for kin.


# By the generations from each of the two up to their nearest common ancestor: a man's, a woman's.
BY_DESCENT = {
    (1, 0): ("father", "mother"),
    (0, 1): ("son", "daughter"),
    (1, 1): ("brother", "sister"),
    (2, 0): ("grandfather", "grandmother"),
    (0, 2): ("grandson", "granddaughter"),
    (2, 1): ("uncle", "aunt"),
    (1, 2): ("nephew", "niece"),
    (3, 0): ("great-grandfather", "great-grandmother"),
    (0, 3): ("great-grandson", "great-granddaughter"),
    (2, 2): ("cousin", "cousin"),
    (3, 1): ("great-uncle", "great-aunt"),
    (1, 3): ("great-nephew", "great-niece"),
}


# One person's kin of every kind that is counted, living or not, and whoever links them.


# Each kind is the parents (-1) or the children (1) of another. The nearer kinds come first.
_STEPS = {
    "parents": ("ego", -1),
    "children": ("ego", 1),
    "siblings": ("parents", 1),
    "grandparents": ("parents", -1),
    "grandchildren": ("children", 1),
    "aunts and uncles": ("grandparents", 1),
    "nieces and nephews": ("siblings", 1),
    "great-grandparents": ("grandparents", -1),
    "great-grandchildren": ("grandchildren", 1),
    "cousins": ("aunts and uncles", 1),
}


@dataclass(frozen=True, eq=False)
class FamilyTree:
    """Persons are named by their keys. Someone related in two ways has the nearer kind."""

    ego: int
    genealogy: Genealogy  # of these persons alone; links to anyone else are cut
    kinds: dict[int, str]  # "ego", a kind of kin, "former spouse" or "other parent"
    generations: dict[int, int]  # 0 for ego, -1 for parents, 1 for children


def family_tree(population: Population, person: str) -> FamilyTree:
    """`person` is the id, or a unique prefix of it, of anyone in the genealogy."""
    if population.genealogy is None:
        raise InputError("only a population of the closed model has a genealogy")
    everyone, (low, high) = population.genealogy.persons, prefix_range("p", person)
    matches = everyone[(low <= everyone["person"]) & (everyone["person"] <= high)]
    ego = only_match("p", person, matches["person"])
    circle = population.genealogy.of_circle(int(matches["circle"][0]))
    persons, unions = circle.persons, circle.unions

    def has(column: str, keys: set[int]) -> np.ndarray:
        return np.isin(persons[column], np.array([*keys], np.uint64))

    def parents_of(keys: set[int]) -> set[int]:
        rows = persons[has("person", keys)]
        return {*rows["mother"].tolist(), *rows["father"].tolist()} - {NOBODY}

    found, levels = {"ego": {ego}}, {"ego": 0}
    places, other_parents = {ego: ("ego", 0)}, []
    own = unions[(unions["wife"] == ego) | (unions["husband"] == ego)]
    for union in own[::-1]:
        spouse = int(union["wife" if union["husband"] == ego else "husband"])
        places.setdefault(spouse, ("spouse" if union["end"] == NO_DATE else "former spouse", 0))
    for kind, (through, step) in _STEPS.items():
        levels[kind] = levels[through] + step
        if step < 0:
            found[kind] = parents_of(found[through])
        else:
            are_children = has("mother", found[through]) | has("father", found[through])
            found[kind] = set(persons["person"][are_children].tolist()) - {ego} - found["parents"]
            other_parents += [(key, levels[through]) for key in parents_of(found[kind])]
        for key in found[kind]:
            places.setdefault(key, (kind, levels[kind]))
    for key, level in other_parents:
        places.setdefault(key, ("other parent", level))

    kinds = {key: kind for key, (kind, _) in places.items()}
    generations = {key: level for key, (_, level) in places.items()}
    return FamilyTree(ego, _among(circle, np.array([*places], np.uint64)), kinds, generations)


def _among(circle: Genealogy, keys: np.ndarray) -> Genealogy:
    persons = circle.persons[np.isin(circle.persons["person"], keys)]
    # With only one of two parents, a child would pass for fatherless.
    known = np.append(keys, np.uint64(NOBODY))
    is_cut = ~(np.isin(persons["mother"], known) & np.isin(persons["father"], known))
    persons["mother"][is_cut] = persons["father"][is_cut] = NOBODY
    unions, moves = circle.unions, circle.group_moves
    are_both_in = np.isin(unions["wife"], keys) & np.isin(unions["husband"], keys)
    return Genealogy(persons, unions[are_both_in], moves[np.isin(moves["person"], keys)])
