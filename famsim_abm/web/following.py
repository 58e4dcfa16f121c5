"""These functions choose the household or family tree in the inspector, and put it in words."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import founds_household, name_with_age
from famsim_abm.agents.person import Person
from famsim_abm.core.codes import FEMALE, NOBODY, MaritalStatus, Origin
from famsim_abm.core.ids import id_text, only_match, prefix_range
from famsim_abm.diagram.household import draw_household
from famsim_abm.diagram.shapes import Picture
from famsim_abm.diagram.symbols import short_id
from famsim_abm.diagram.tree import TreeDrawing
from famsim_abm.measures.catalogue import KINDS
from famsim_abm.measures.kinship.family_tree import family_tree
from famsim_abm.population.circles import genealogy_of
from famsim_abm.rules.closed.moves import MOVES, move_probability
from famsim_abm.tracing import trace
from famsim_abm.tracing.history import party_keys, who_would_leave
from famsim_abm.web.downloads import scenario_so_far
from famsim_abm.web.histories import Retraced, key_in
from famsim_abm.web.model import PageModel, Snapshot

# The inspector opens on a household with enough in it to look at.
_TELLING_SIZE, _TELLING_COUPLES = 10, 3
_TELLING_AGE = 45  # with parents, children and cousins to show
# In choosing the nearest, a couple counts as this many persons, and the sex as this many years.
_PERSONS_PER_COUPLE, _YEARS_FOR_A_WOMAN = 3, 15


class Portrait(NamedTuple):
    picture: Picture | None
    summary: str
    parties: tuple[str, ...] = ()  # who would leave with whom
    outlook: tuple[str, ...] = ()  # and how likely that is


def matching(now: Snapshot, size: int | None, kind: str | None) -> list[int]:
    """Return the keys of the households of this size and type. None allows any."""
    table = now.households
    if size is not None:
        table = table[table["size"] == size]
    if kind is not None:
        table = table[(table["hammel_laslett"] == kind) | (table["kolenda"] == kind)]
    return table["household"].tolist()


def household_by_id(model: PageModel, prefix: str) -> int:
    """Return the key of the present household with this id, or else of one that has ended."""
    low, high = prefix_range("h", prefix)
    present = [key for key in matching(model.now(), None, None) if low <= key <= high]
    if present:
        return only_match("h", prefix, present)
    return only_match("h", prefix, model.histories.household_keys())


def locate(model: PageModel, key: int | None) -> int:
    """Return `key`, even if that household has ended, or another if this run has none such."""
    now = model.now()
    if key is None or not model.histories.knows(key):
        table = now.households
        distance = (table["size"] - _TELLING_SIZE).abs()
        distance += _PERSONS_PER_COUPLE * (table["couples"] - _TELLING_COUPLES).abs()
        key = matching(now, None, None)[int(distance.argmin())]
    model.histories.follow(key, now.year)
    return key


def portrait(model: PageModel, key: int) -> Portrait:
    """Return the diagram and the words for a household that `locate` has given."""
    id_ = id_text("h", key)
    with model.paused():
        if (household := model.histories.household(key)) is not None:
            return _described(model, household)
    retraced, events = model.histories.retraced.get(id_), model.histories.events(id_)
    when = f" in {events[-1].year}" if events else ""
    return Portrait(retraced and retraced.last_picture, f"Household {id_} came to an end{when}.")


def relatives(model: PageModel, key: int) -> list[tuple[str, int]]:
    """Return a label and a key for the household that it came from, and each that it founded."""
    id_, found = id_text("h", key), []
    for event in filter(founds_household, model.histories.events(id_)):
        is_origin = event.new_household == id_
        other = event.household if is_origin else str(event.new_household)
        verb = "Came from" if is_origin else "Founded"
        found.append((f"{verb} {other[:9]}, {event.year}", key_in(other)))
    return found[::-1]


def history(model: PageModel, id_: str) -> dict[str, Any]:
    """Return a person's or household's sentences by date, latest first, and how they begin."""
    sentences, beginning = model.histories.story(id_)
    dated = [(when, [text for _, text in same]) for when, same in groupby(sentences, itemgetter(0))]
    return {"years": dated[::-1], "beginning": beginning}


def retrace(model: PageModel, prefix: str, noun: str) -> int:
    """Simulate the run again for a person's or household's history, and return its key.

    Raises `InputError` if the run has nobody with this id up to the year on screen.
    """
    now = model.now()
    named: dict[str, Any] = {noun: prefix}
    found = trace(scenario_so_far(now), rules=now.start.rules, **named)
    sentences = [
        (str(when), text.replace("At the end:", "On 1 January:"))
        for when, text in found._sentences()
    ]
    picture = None
    if noun == "household" and found.years and found.years[-1] < now.year:
        picture = draw_household(found.household().to_population(with_genealogy=True), None)
    model.histories.retraced[found.id] = Retraced(now.year, sentences, found.events, picture)
    return key_in(found.id)


def _described(model: PageModel, household: Household) -> Portrait:
    now, members = model.now(), household.to_population()
    if (genealogy := now.population.genealogy) is not None:
        members = replace(members, genealogy=genealogy.of_circle(household.circle.number))
    row = now.households[now.households["household"] == household.key].iloc[0]
    group = f" Group: {household.group}." if household.group else ""
    summary = f"Type: {row['hammel_laslett']} (Hammel-Laslett), {row['kolenda']} (Kolenda).{group}"

    # Unless the household is a copy, asking a user's rule might change what it remembers.
    own = set(now.start.rules.parts) if household.model is model else set()
    if own & {"partition_rule", "household_class"}:
        unasked = "The page does not ask your own rule who would leave, which might change the run."
        return Portrait(draw_household(members, None), summary, (), (unasked,))
    parties = who_would_leave(household)
    outlook = [
        _chance_of_split(household) if parties else "Under its residence rule no couple would go."
    ]
    if model.histories.members_move_alone and "person_class" not in own:
        outlook += _own_moves(household)
    in_words = tuple(_party(leader, party) for leader, party in parties.items())
    return Portrait(draw_household(members, party_keys(parties)), summary, in_words, (*outlook,))


def _name(person: Person) -> str:
    return name_with_age(person.id, person.sex, person.age)


def _party(leader: Person, party: list[Person]) -> str:
    others = sorted((person for person in party if person is not leader), key=Person.seniority)
    company = f"with {', '.join(map(_name, others))}" if others else "alone"
    return f"{_name(leader)} would leave {company}."


def _chance_of_split(household: Household) -> str:
    if household.residence_rule == "constant":
        chance = household.closed_tables.junior_leaves
        return f"Each of these parties leaves with a chance of {chance:.1%} a year."
    chance = household.partition_probability()
    return f"As it stands, its chance of splitting in a year is {chance:.1%}."


def _own_moves(household: Household) -> list[str]:
    """Return a sentence for each move that members of a closed household may make alone."""
    members, sentences = sorted(household.members, key=Person.seniority), []
    for row, move in enumerate(MOVES):
        chances = ((person, move_probability(person, row)) for person in members)
        movers = [f"{_name(person)} {chance:.1%}" for person, chance in chances if chance]
        if movers:
            sentences.append(f"Yearly chance of {move.label}: {', '.join(movers)}.")
    return sentences


def person_by_id(now: Snapshot, prefix: str) -> int:
    """Return the key of the one person, living or not, whose id starts with this prefix."""
    return only_match("p", prefix, genealogy_of(now.population).persons["person"].tolist())


def ego_or_other(now: Snapshot, ego: int | None, household: int | None) -> int:
    """Return `ego` if the run has such a person, or else a member of the household.

    A woman of middle age is preferred, since she has the most kin to show.
    """
    if ego is not None and (genealogy_of(now.population).persons["person"] == ego).any():
        return ego
    rows = now.population.rows
    distance = abs(rows["age"] - _TELLING_AGE) + _YEARS_FOR_A_WOMAN * (rows["sex"] != FEMALE)
    return int(rows["person"][np.lexsort((distance, rows["household"] != (household or 0)))[0]])


def home_of(now: Snapshot, person: int | None) -> int | None:
    rows = now.population.rows
    return next(iter(rows["household"][rows["person"] == (person or NOBODY)].tolist()), None)


class KinOf:
    """This is one person's family tree as the inspector shows it, in a picture and in words."""

    def __init__(self, now: Snapshot, ego: int, living_only: bool = False) -> None:
        self.now, self.ego = now, ego
        self.tree = family_tree(now.population, id_text("p", ego))
        self.drawing = TreeDrawing(self.tree, now.population, living_only)
        self._relatives = self.drawing.layout.relatives

    def choices(self) -> dict[str, int]:
        """Return a label and a key for everyone in the picture, the nearest kin first."""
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
        counts = [
            f"{kind} {living[kind]} of {ever[kind]}"
            for kind in KINDS
            if ever[kind] and kind != "spouse"
        ]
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
