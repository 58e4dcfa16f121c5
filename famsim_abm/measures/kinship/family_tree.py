"""A family tree holds one person's kin of every kind, living or not, and whoever links them."""

from dataclasses import dataclass

import numpy as np

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import only_match, prefix_range
from famsim_abm.measures.catalogue.kin import ACROSS, DOWN, EGO, KINDS, UP, path_to
from famsim_abm.population.genealogy import Genealogy
from famsim_abm.population.table import Population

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


@dataclass(frozen=True, eq=False)
class FamilyTree:
    """A tree names persons by their keys, and gives the nearer kind to someone related twice."""

    ego: int
    genealogy: Genealogy  # of these persons alone; links to anyone else are cut
    kinds: dict[int, str]  # "ego", a kind of kin, "former spouse" or "other parent"
    generations: dict[int, int]  # 0 for ego, -1 for parents, 1 for children


def family_tree(population: Population, person: str) -> FamilyTree:
    """Return the tree of anyone in the genealogy, who is named by an id or its unique prefix."""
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

    def spouses_of(keys: set[int]) -> set[int]:
        couples = unions[["wife", "husband"]][unions["end"] == NO_DATE].tolist()
        return {other for pair in couples for one, other in (pair, pair[::-1]) if one in keys}

    def children_of(keys: set[int]) -> set[int]:
        return set(persons["person"][has("mother", keys) | has("father", keys)].tolist())

    steps = {UP: parents_of, ACROSS: spouses_of, DOWN: children_of}
    found = {EGO: {ego}}
    for number, kind in enumerate(KINDS.values()):
        reached = {key for direction, start in kind.steps for key in steps[direction](found[start])}
        found[number] = reached.difference([ego], *(found[other] for other in kind.but_not))

    places, other_parents = {ego: ("ego", 0)}, []
    own = unions[(unions["wife"] == ego) | (unions["husband"] == ego)]
    for union in own[::-1]:
        spouse = int(union["wife" if union["husband"] == ego else "husband"])
        places.setdefault(spouse, ("spouse" if union["end"] == NO_DATE else "former spouse", 0))
    for number in sorted(range(len(KINDS)), key=_remoteness):
        path = path_to(number)
        for key in found[number]:
            places.setdefault(key, (KINDS.names[number], sum(path)))
        if path[-1] == DOWN:
            other_parents += [(key, sum(path) - 1) for key in parents_of(found[number])]
    for key, level in other_parents:
        places.setdefault(key, ("other parent", level))

    kinds = {key: kind for key, (kind, _) in places.items()}
    generations = {key: level for key, (_, level) in places.items()}
    return FamilyTree(ego, _among(circle, np.array([*places], np.uint64)), kinds, generations)


def _remoteness(kind: int) -> tuple[int, int, int]:
    """Return a key that sorts the kinds by their steps from ego, and then by their generation."""
    path = path_to(kind)
    return len(path), abs(sum(path)), sum(path)


def _among(circle: Genealogy, keys: np.ndarray) -> Genealogy:
    """Return the genealogy of these persons alone, with any links to others cut."""
    persons = circle.persons[np.isin(circle.persons["person"], keys)]
    # With only one of two parents, a child would pass for fatherless.
    known = np.append(keys, np.uint64(NOBODY))
    is_cut = ~(np.isin(persons["mother"], known) & np.isin(persons["father"], known))
    persons["mother"][is_cut] = persons["father"][is_cut] = NOBODY
    unions, moves = circle.unions, circle.group_moves
    are_both_in = np.isin(unions["wife"], keys) & np.isin(unions["husband"], keys)
    return Genealogy(persons, unions[are_both_in], moves[np.isin(moves["person"], keys)])
