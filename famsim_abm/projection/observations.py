"""A country's observed households, from a table of them or from a roster."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm.errors import InputError, suggest
from famsim_abm.files.households_file import MEASURES, check_observation, observations_in, rows_of
from famsim_abm.files.population_file import read_population
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.files.table import Table, read_table
from famsim_abm.measures.households import count_households
from famsim_abm.measures.households.tables import SIZE_CLASSES, measures
from famsim_abm.measures.kinship import relatives_of
from famsim_abm.population.first_genealogy import with_genealogy
from famsim_abm.population.resampling import Resampling
from famsim_abm.projection.data_files import Place
from famsim_abm.rosters import import_roster

_YEARS_OF_HISTORY = 30
_YEARS_GIVEN_FOR_SIZES = 10  # an observation with size classes beats a later mean alone
_MOST_WITHIN_A_YEAR, _MOST_BETWEEN_YEARS = 1.1, 2  # the ratio of two mean sizes of one source
_PERSONS_RESAMPLED = 300_000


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


def observed_in_roster(path: Path, year: int | None, note: Note) -> pd.DataFrame:
    """A population file, or a roster that can be imported without a mapping."""
    table = None if path.is_dir() else read_table(path, ["household", "guardian"])
    if table is None or (table.find("guardian") and table.find("generation")):
        population = read_population(path)
        notes = population.notes
    else:
        try:
            roster = import_roster(path)
        except InputError as error:
            raise InputError(
                "this has no column 'mean_size', as a table of households would, and it cannot be "
                f"read as a roster: {error.cause.splitlines()[0].rstrip('.:')}. For a roster, "
                "make a population file of it with `famsim import`, and give that",
                path,
                error.place,
            ) from None
        population = roster.population
        notes = (*roster.notes, f"`famsim import` tells what was assumed of {path.name}'s links.")
    year = population.year or year
    if year is None:
        raise InputError("the roster does not say its year; give it as --fit-until YEAR", path)
    for text in notes:
        note(text)
    note(
        f"The observation is that of the {population.household_count:,} households in {path.name}, "
        f"in {year}. Their heads are chosen as in the model."
    )
    population = replace(population, year=year)
    if len(set(population.rows["weight"].tolist())) > 1:
        persons = max(_PERSONS_RESAMPLED, 3 * len(population))
        population = Resampling.to_size(replace(population, genealogy=None), persons, 1).build()
    if population.genealogy is None:
        population = with_genealogy(population, 1)
    counts = count_households(relatives_of(population), max(len(population.groups), 1))
    found = measures(counts.by_year[year].sum(axis=0))
    row = {name: float(found.get(name, 0)) for name in MEASURES}
    return pd.DataFrame([{"year": year, "source": "roster", "place": "", "fault": None} | row])
