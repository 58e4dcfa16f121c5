"""Which household the inspector shows, and what there is to say about it."""

from itertools import groupby
from typing import Any

import pandas as pd

from famsim_abm.agents.household import Household
from famsim_abm.agents.narration import narrate
from famsim_abm.agents.person import Person
from famsim_abm.diagram import household_svg
from famsim_abm.population.ids import id_text, only_match
from famsim_abm.population.table import Population
from famsim_abm.web.lineage import Lineage
from famsim_abm.web.model import Snapshot

# The inspector opens on a household with enough in it to look at.
_TELLING_SIZE, _TELLING_COUPLES = 10, 3


def matching(now: Snapshot, size: int | None, kind: str | None) -> list[int]:
    """The keys of the households of this size and type, in either scheme. None allows any."""
    table = now.households
    if size is not None:
        table = table[table["size"] == size]
    if kind is not None:
        table = table[(table["hammel_laslett"] == kind) | (table["kolenda"] == kind)]
    return table["household"].tolist()


def by_id(now: Snapshot, prefix: str) -> int:
    return only_match("h", prefix, now.households["household"].tolist())


def present_or_other(now: Snapshot, key: int | None) -> int:
    table = now.households
    keys: list[int] = table["household"].tolist()
    if key is not None and key in keys:
        return key
    distance = (table["size"] - _TELLING_SIZE).abs()
    return keys[int((distance + 3 * (table["couples"] - _TELLING_COUPLES).abs()).argmin())]


def locate(now: Snapshot, key: int | None, last: Lineage | None) -> tuple[int, Lineage]:
    """`key` and its lineage up to now, or another household if this run has none such."""
    if last:
        last.advance_to(now.year)
        if key is not None and key in last:
            return key, last
    key, rows = present_or_other(now, key), now.population.rows
    lineage = Lineage(now.start, int(rows["founder"][rows["household"] == key][0]))
    lineage.advance_to(now.year)
    return key, lineage


def portrait(now: Snapshot, key: int, lineage: Lineage) -> dict[str, Any]:
    household = lineage.household(key)
    if household is None:
        return ended(id_text("h", key), lineage.history(key)[-1].year)
    return described(now, household, household.to_population(), household.parties())


def ended(id_: str, year: int) -> dict[str, Any]:
    summary = f"Household {id_} came to an end in {year}."
    return {"svg": None, "summary": summary, "parties": [], "outlook": None}


def described(
    now: Snapshot, household: Household, members: Population, parties: dict[Person, list[Person]]
) -> dict[str, Any]:
    keys = {husband.key: [person.key for person in party] for husband, party in parties.items()}
    row = now.households[now.households["household"] == household.key].iloc[0]
    return {
        "svg": household_svg(members, keys),
        "summary": _summary(household, row),
        "parties": [_party(husband, party) for husband, party in parties.items()],
        "outlook": _outlook(household) if parties else "Under its residence rule nobody would go.",
    }


def history(key: int, lineage: Lineage) -> dict[str, Any]:
    by_year = groupby(lineage.history(key), lambda event: event.year)
    years = [(year, [narrate(event) for event in events]) for year, events in by_year]
    beginning = lineage.first_year, "The household is among those that the run starts from."
    return {"years": years[::-1], "beginning": beginning if lineage.starts_with(key) else None}


def relatives(key: int, lineage: Lineage) -> list[tuple[str, int]]:
    """A label and a key for the household that it came from, and for each that it founded."""
    found = []
    for event in lineage.foundings(key):
        is_origin = event.new_household == id_text("h", key)
        other = event.household if is_origin else str(event.new_household)
        verb = "Came from" if is_origin else "Founded"
        found.append((f"{verb} {other[:9]}, {event.year}", int(other[1:], 16)))
    return found[::-1]


def _summary(household: Household, row: "pd.Series[Any]") -> str:
    group = f" Group: {household.group}." if household.group else ""
    return f"Type: {row['hammel_laslett']} (Hammel-Laslett), {row['kolenda']} (Kolenda).{group}"


def _party(husband: Person, party: list[Person]) -> str:
    def name(person: Person) -> str:
        return f"{person.id[:9]} ({person.sex.label}, {person.age})"

    others = sorted((person for person in party if person is not husband), key=Person.seniority)
    return f"{name(husband)} would leave with {', '.join(map(name, others))}."


def _outlook(household: Household) -> str:
    chance = household.partition_probability()
    return f"As it stands, its chance of splitting in a year is {chance:.1%}."
