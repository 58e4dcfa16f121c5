"""Read a country's observed households, from a table of them or from a roster."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.households_file import (
    MEASURES,
    check_observation,
    observations_in,
    rows_naming,
    rows_of,
)
from famsim_abm.files.populations.population_file import read_population
from famsim_abm.files.rates.source import Note
from famsim_abm.files.tables import Table
from famsim_abm.files.tables.grid import listed
from famsim_abm.measures.catalogue.households import SIZE_CLASSES
from famsim_abm.measures.households import count_households
from famsim_abm.measures.households.un_classes import measures
from famsim_abm.measures.kinship import relatives_of
from famsim_abm.measures.relatives import Relatives
from famsim_abm.population.founding import with_genealogy
from famsim_abm.population.table import Index, Population
from famsim_abm.projection.data_files import Place
from famsim_abm.rates.schedule import Floats
from famsim_abm.rosters.importing import convert
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.reading import as_roster, read_roster_table
from famsim_abm.rosters.roles import POINTERS, SAMPLES_AND_PLACES, Relation

_YEARS_OF_HISTORY = 30
_YEARS_GIVEN_FOR_SIZES = 10  # an observation with size classes beats a later mean alone
_MOST_WITHIN_A_YEAR, _MOST_BETWEEN_YEARS = 1.1, 2  # the ratio of two mean sizes of one source
# By their relationships to the head: a grandchild, and that person's grandparent.
_TWO_GENERATIONS_APART = {
    Relation.GRANDCHILD: Relation.HEAD,
    Relation.HEAD: Relation.GRANDPARENT,
    Relation.SIBLING: Relation.GRANDPARENT,
    Relation.NEPHEW_OR_NIECE: Relation.PARENT,
    Relation.CHILD: Relation.PARENT_IN_LAW,
}
_NEED_RELATIONSHIPS = ("extended", "non_relatives", "skip_generation")
_NEED_LINKS = (
    *("couple_only", "couple_children", "single_parent", "single_mother", "single_father"),
    *("nuclear", "multi_generation", "three_generation"),
)


def observations_of(
    table: Table, place: Place, note: Note, year: int | None = None
) -> pd.DataFrame:
    """Return the place's observations, one for each source and year.

    A row with a `fault` is kept, so that it is refused if it comes to be used.
    """
    rows = observations_in(rows_of(table, place.keys, place.name, note), note, year)
    is_again = rows.duplicated(["source", "year"]) & (rows["year"] > 0)
    for _, again in rows[is_again].iterrows():
        first = ((rows["source"] == again["source"]) & (rows["year"] == again["year"])).idxmax()
        sizes = [rows["mean_size"][first], again["mean_size"]]
        if max(sizes) > _MOST_WITHIN_A_YEAR * min(sizes):
            cause = (
                f"the mean size is {sizes[1]:g}, but {rows['place'][first]} has {sizes[0]:g} for "
                "the same source and year, and no column tells them apart. Keep one"
            )
            rows.loc[[first], "fault"] = np.array([InputError(cause, table.path, again["place"])])
    if where := "; ".join(rows["place"][is_again][:5]):
        note(f"{table.path.name}: of one source and year only the first row is used, not {where}.")
    return rows[~is_again].reset_index(drop=True)


def without_faults(unused: pd.DataFrame, path: Path, note: Note) -> pd.DataFrame:
    """Return the sound rows among some that nothing depends on, with a note on each other one."""
    for fault in unused["fault"].dropna():
        note(f"{path.name}, {fault.place}: {fault.cause}. The row is not needed, and was left out.")
    return unused[unused["fault"].isna()]


def to_fit(
    observed: pd.DataFrame, path: Path, until: int | None, source: str | None, note: Note
) -> pd.DataFrame:
    """Return the observations to be fitted, and refuse any fault in them.

    Sources differ by more than a decade's change, so only one is fitted: by default the latest.
    """
    rows = observed
    if source is not None:
        rows = rows[rows["source"].str.casefold() == source.strip().casefold()]
        if rows.empty:
            hint = suggest(source, filter(None, observed["source"]))
            raise InputError(f"this country has no source {source!r}. {hint}".strip(), path)
    undated, rows = rows[rows["year"] == 0], rows[rows["year"] > 0]
    if rows.empty:
        raise undated["fault"].iloc[0]
    if until is not None and until < rows["year"].min():
        cause = f"there is nothing to fit until {until}: the first observation is of "
        raise InputError(f"{cause}{rows['year'].min()}", path)
    rows = rows[rows["year"] <= (until or rows["year"].max())]
    recency = rows["year"] + _YEARS_GIVEN_FOR_SIZES * has_sizes(rows)
    merits = pd.DataFrame(
        {"recency": recency, "rows": rows.groupby("source")["year"].transform(len)}
    )
    chosen = rows["source"][merits.sort_values(["recency", "rows"], kind="stable").index[-1]]
    if others := sorted(set(rows["source"]) - {chosen}):
        note(
            f"Sources disagree, so only {chosen}'s observations were fitted, and not those of "
            f"{' and '.join(others)}. --source chooses another."
        )
    rows = rows[rows["source"] == chosen]
    rows = rows[rows["year"] >= int(rows["year"].max()) - _YEARS_OF_HISTORY]
    # A row of this source whose date cannot be read may well be the latest.
    for _, row in pd.concat([rows, undated[undated["source"] == chosen]]).iterrows():
        check_observation(row, path)
    for (_, earlier), (_, later) in pairwise(rows.iterrows()):
        sizes = [earlier["mean_size"], later["mean_size"]]
        if max(sizes) > _MOST_BETWEEN_YEARS * min(sizes):
            cause = (
                f"the mean size is {sizes[1]:g} in {later['year']}, and {earlier['place']} has "
                f"{sizes[0]:g} in {earlier['year']}. Households do not change so fast"
            )
            raise InputError(cause, path, later["place"])
    without_faults(observed.drop(rows.index), path, note)
    return pd.DataFrame(rows)


def has_sizes(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows[list(SIZE_CLASSES)].notna().all(axis=1)


def observed_in_roster(path: Path, place: Place, year: int | None, note: Note) -> pd.DataFrame:
    """Return the one observation that a population file gives, or a roster that needs no mapping.

    The households are classed by the code that classes a run's, and weighted.
    """
    population, relations, unmeasured = _population_in(path, place, note)
    year = population.year or year
    if year is None:
        raise InputError("the roster does not say its year; give it as --fit-until YEAR", path)
    note(
        f"The observation is that of the {population.household_count:,} households in {path.name}, "
        f"in {year}. Their heads are chosen as in the model."
    )
    if not population.rows["weight"].any():
        raise InputError("every household has a weight of 0", path)
    population = replace(population, year=year)
    if population.genealogy is not None:
        pairs = np.zeros((2, 0), np.intp)
    elif relations is not None:
        pairs = _reported_grandparents(population, relations)
    else:
        pairs = _grandparents_by_generation(population)
        note(
            f"In {path.name}, a relative who lacks a parent at home was taken for the grandchild "
            "of a member two generations above."
        )
    if population.genealogy is None:
        population = with_genealogy(population, 1)
    assert population.genealogy is not None
    rows = population.rows_of(population.genealogy.persons["person"])
    among_relatives = np.argsort(rows)[-len(population) :]  # for each of the population's rows
    relatives = _with_grandparents(relatives_of(population), *among_relatives[pairs])
    if relations is not None:
        relatives = _with_partners(relatives, among_relatives, relations, population)
    found = measures(_weighted_counts(relatives, population.rows["weight"][rows] * (rows >= 0)))
    row = {n: np.nan if n in unmeasured else float(found.get(n, 0)) for n in MEASURES}
    return pd.DataFrame([{"year": year, "source": "roster", "place": "", "fault": None} | row])


def _population_in(
    path: Path, place: Place, note: Note
) -> tuple[Population, NDArray[np.int8] | None, tuple[str, ...]]:
    """Return the population, its reported relationships, and the measures that it cannot give."""
    mapping = RosterMapping()
    table = None if path.is_dir() else read_roster_table(path, mapping)
    if table is None or (table.find("guardian") and table.find("generation")):
        population = read_population(path)
        for text in population.notes:
            note(text)
        return population, None, ()
    table = _roster_of(table, place, note)
    try:
        roster = as_roster(table, mapping)
        imported = convert(roster, roster.ledger())
    except InputError as error:
        raise InputError(
            "this has no column 'mean_size', as a table of households would, and it cannot be "
            f"read as a roster: {error.cause.splitlines()[0].rstrip('.:')}. For a roster, "
            "make a population file of it with `famsim import`, and give that",
            path,
            error.place,
        ) from None
    for text in (
        *imported.notes,
        f"`famsim import` tells what was assumed of {path.name}'s links.",
    ):
        note(text)
    unmeasured: tuple[str, ...] = ()
    if "relationship" not in roster.columns:
        has_pointers = set(POINTERS) <= set(roster.columns)
        unmeasured = _NEED_RELATIONSHIPS + (() if has_pointers else _NEED_LINKS)
        note(f"{path.name} gives no relationships, so not {listed(unmeasured, 20)} either.")
    return imported.population, imported._relations, unmeasured


def _roster_of(table: Table, place: Place, note: Note) -> Table:
    """Return the rows of one place, where a roster has a column that names it among others."""
    keys = [key for key in place.keys if not key.isdecimal()]  # a village may have the same number
    for column in table.columns:
        is_of_places = len(column.distinct) > 1 and SAMPLES_AND_PLACES.fullmatch(column.name)
        if is_of_places and (rows := rows_naming(column, keys)).any():
            note(f"{table.path.name}: only rows with {place.name} as {column.name!r} count.")
            return table.take(rows)
    if (countries := table.find("country")) and len(countries.distinct) > 1:
        if (rows := np.isin(countries.text(), place.keys)).any():
            note(f"{table.path.name}: only rows with the code of {place.name} count.")
            return table.take(rows)
        held = listed(list(countries.labelled().distinct))
        raise table.header_error(f"the roster has the countries {held}, and not {place.name!r}")
    return table


def _member(population: Population, among: NDArray[np.bool_]) -> Index:
    """Return for each person the eldest of those marked in their household, or -1."""
    rows, found = np.flatnonzero(among)[::-1], np.full(population.household_count, -1)
    found[population.household_numbers[rows]] = rows  # the rows are eldest first
    return found[population.household_numbers]


def _reported_grandparents(population: Population, relations: NDArray[np.int8]) -> Index:
    """Return the rows of grandchildren, and under them those of a grandparent at home."""
    elders = np.full(len(population), -1)
    for young, old in _TWO_GENERATIONS_APART.items():
        elders[relations == young] = _member(population, relations == old)[relations == young]
    return np.stack([np.flatnonzero(elders >= 0), elders[elders >= 0]])


def _grandparents_by_generation(population: Population) -> Index:
    """Return the rows of grandchildren and of their grandparents, going by generations where
    there are no relationships."""
    rows = population.rows
    has_parent = np.zeros(len(rows), bool)
    for parent in (population.rows_of(rows["mother"]), population.rows_of(rows["father"])):
        has_parent |= (parent >= 0) & (rows["household"][parent] == rows["household"])
    has_married_in = (rows["spouse"] != NOBODY) & has_parent[population.rows_of(rows["spouse"])]
    kin = pd.DataFrame({"home": population.household_numbers, "generation": rows["generation"]})
    kin = kin.reset_index()[~rows["unrelated"]]
    young = kin[~has_married_in[kin["index"]]]
    pairs = young.assign(generation=young["generation"] - 2).merge(
        kin.drop_duplicates(["home", "generation"]), on=["home", "generation"]
    )
    return np.array([pairs["index_x"], pairs["index_y"]], np.intp)


def _with_grandparents(relatives: Relatives, young: Index, old: Index) -> Relatives:
    """Join each of the young to a grandparent, through a parent who is added as living elsewhere.

    A roster does not list that parent, and without the link no generation is seen to be skipped.
    """
    at_home = np.append(relatives.household, -1)
    lacks_mother = at_home[relatives.mother[young]] != at_home[young]
    lacks_father = at_home[relatives.father[young]] != at_home[young]
    absent = np.arange(len(young), dtype=np.int32) + len(relatives.sex)
    arrays = {
        name: np.concatenate([values, values[young]])
        for name, values in vars(relatives).items()
        if name != "year"
    }
    arrays["is_present"][absent] = False
    arrays["mother"][absent], arrays["father"][absent] = old, -1
    arrays["mother"][young[lacks_mother]] = absent[lacks_mother]
    arrays["father"][young[lacks_father & ~lacks_mother]] = absent[lacks_father & ~lacks_mother]
    return Relatives(relatives.year, **arrays)


def _with_partners(
    relatives: Relatives, positions: Index, relations: NDArray[np.int8], population: Population
) -> Relatives:
    """Link the head to a partner of the same sex, since the two are a couple and no other kin."""
    heads, sex = _member(population, relations == Relation.HEAD), population.rows["sex"]
    is_single = population.rows["spouse"] == NOBODY
    are_partners = (relations == Relation.SPOUSE) & (heads >= 0) & (sex == sex[heads])
    are_partners &= is_single & is_single[heads]
    one, other = positions[are_partners], positions[heads[are_partners]]
    spouse = relatives.spouse.copy()
    spouse[one], spouse[other] = other, one
    return replace(relatives, spouse=spouse)


def _weighted_counts(relatives: Relatives, weights: Floats) -> Floats:
    """Return the counts of households under these weights of their members, up to a factor.

    Counts are whole numbers by group, so each byte of the weights is counted in turn as a group.
    """
    whole = np.rint(weights / weights.max() * (2**32 - 1)).astype("<u4")
    whole = np.pad(whole, (0, len(relatives.sex) - len(whole)))
    counts = []
    for byte in whole.view(np.uint8).reshape(-1, 4).T:
        by_group = count_households(replace(relatives, group=byte.astype(np.int16)), 256)
        counts.append(np.tensordot(np.arange(256.0), by_group.by_year[relatives.year], 1))
    return np.tensordot(256.0 ** np.arange(4), counts, 1)
