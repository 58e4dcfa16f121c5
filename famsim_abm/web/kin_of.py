"""Whose family tree the inspector shows, and what there is to say about it."""

from collections import Counter

import numpy as np

from famsim_abm.core.codes import FEMALE, NOBODY, MaritalStatus, Origin
from famsim_abm.core.ids import id_text, only_match
from famsim_abm.diagram.symbols import short_id
from famsim_abm.diagram.tree import TreeDrawing
from famsim_abm.measures.kinship.columns import KINDS
from famsim_abm.measures.kinship.family_tree import family_tree
from famsim_abm.population.circles import genealogy_of
from famsim_abm.web.model import Snapshot

_TELLING_AGE = 45  # with parents, children and cousins to show


def by_id(now: Snapshot, prefix: str) -> int:
    """Living or not."""
    return only_match("p", prefix, genealogy_of(now.population).persons["person"].tolist())


def ego_or_other(now: Snapshot, ego: int | None, household: int | None) -> int:
    """`ego` if this run has such a person, or else one of the household, if possible a woman."""
    if ego is not None and (genealogy_of(now.population).persons["person"] == ego).any():
        return ego
    rows = now.population.rows
    distance = abs(rows["age"] - _TELLING_AGE) + 15 * (rows["sex"] != FEMALE)
    return int(rows["person"][np.lexsort((distance, rows["household"] != (household or 0)))[0]])


def home_of(now: Snapshot, person: int | None) -> int | None:
    rows = now.population.rows
    return next(iter(rows["household"][rows["person"] == (person or NOBODY)].tolist()), None)


class KinOf:
    def __init__(self, now: Snapshot, ego: int, living_only: bool = False) -> None:
        self.now, self.ego = now, ego
        self.tree = family_tree(now.population, id_text("p", ego))
        self.drawing = TreeDrawing(self.tree, now.population, living_only)
        self._relatives = self.drawing.layout.relatives

    def choices(self) -> dict[str, int]:
        """A label and a key for everyone in the picture, the nearest kin first."""
        drawing = self.drawing
        cards = [c for c in drawing.layout.cards if c.person not in (NOBODY, self.ego)]
        cards.sort(key=lambda c: (c.up + c.down, c.up, self._relatives[c.person].born))
        return {
            f"{drawing.word(card).capitalize()}, {drawing.state(self._relatives[card.person])[0]}, "
            f"{short_id(card.person)}": card.person
            for card in cards
        }

    def in_words(self) -> dict[str, str]:
        persons = self.tree.genealogy.persons
        own = persons[persons["person"] == self.ego][0]
        name, _, facts = self.drawing.facts(self._relatives[self.ego]).partition(", ")
        status = MaritalStatus(own["marital_status"]).label.replace("_", " ")
        facts = f"{facts[0].upper()}{facts[1:]}; {status}."
        if own["origin"] != Origin.BORN:
            who = "An immigrant" if own["origin"] == Origin.IMMIGRANT else "One of the founders"
            facts += f" {who}, so kin outside the population are not known."
        return {
            "name": f"Person {name}",
            "facts": facts,
            "kin": self._counts(),
            "company": self._company(),
        }

    def _counts(self) -> str:
        kinds = self.tree.kinds
        ever = Counter(kinds.values())
        living = Counter(kind for key, kind in kinds.items() if self._relatives[key].is_present)
        counts = [f"{kind} {living[kind]} of {ever[kind]}" for kind in KINDS[1:] if ever[kind]]
        return (
            f"Still living in the population, of all recorded: {', '.join(counts)}."
            if counts
            else "No blood kin are recorded."
        )

    def _company(self) -> str:
        if (home := home_of(self.now, self.ego)) is None:
            return ""
        rows = self.now.population.rows
        members = rows[["person", "sex", "age"]][rows["household"] == home].tolist()
        drawn = {card.person for card in self.drawing.layout.cards}
        others = [f"{short_id(k)} ({'MF'[sex]} {age})" for k, sex, age in members if k not in drawn]
        company = f"Lives in {id_text('h', home)[:9]}, a household of {len(members)}"
        return company + f"; not in the tree: {', '.join(others)}" * bool(others) + "."
