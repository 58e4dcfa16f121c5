"""These functions turn a run's tallies into its tables by year, by household size and by age."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.core.events import FLOWS, Counted
from famsim_abm.measures.catalogue.entries import ratio as ratio
from famsim_abm.measures.catalogue.yearly import (
    LARGE,
    SMALL,
    YEARLY,
    EventCount,
    OfEvents,
    Sizes,
    Yearly,
    Years,
    size_entries,
)
from famsim_abm.measures.tallies import Tallies

_UNMATCHED, _FAR_FROM_WISH = 0.01, 0.1  # the shares of women that are worth a warning
_CAUSES = (
    "Larger circles (start.circle_size) help, unless there are too few unmarried men in the whole "
    "population, as where it grows quickly and husbands are much older."
)


def yearly_columns(
    model: str, small: int = SMALL, large: int = LARGE, every_flow: bool = False
) -> dict[str, Yearly]:
    """Return the entries of a model's yearly table, whose tails have these bounds.

    In the open model only users' own rules bring migrants, so there their columns are left out
    unless `every_flow`.
    """
    return size_entries(small, large) | {
        name: entry
        for name, entry in YEARLY.items()
        if entry.is_always_shown or entry.only_in == model or (every_flow and name in FLOWS)
    }


def yearly_table(
    tallies: Tallies,
    small: int = SMALL,
    large: int = LARGE,
    every_flow: bool = False,
    model: str = "open",
) -> pd.DataFrame:
    """Return the population on each 1 January and that year's events. The last row has none."""
    years, is_last = Years(tallies), tallies.years == tallies.last_year
    table: dict[str, Any] = {"year": tallies.years}
    for name, entry in yearly_columns(model, small, large, every_flow).items():
        values = entry.count(years)
        if isinstance(entry, EventCount):
            whole = np.nan_to_num(values).astype(np.int64)
            values = pd.arrays.IntegerArray(whole, is_last | np.isnan(values))
        elif isinstance(entry, OfEvents):
            values = np.where(is_last, np.nan, values)
        table[name] = values
    return pd.DataFrame(table)


def size_measures(
    households_by_size: NDArray[Any], small: int = SMALL, large: int = LARGE
) -> dict[str, Any]:
    """Return persons, households, mean size and tails, from counts whose last axis is the size."""
    sizes: Any = Sizes(households_by_size)
    measures = {name: entry.count(sizes) for name, entry in size_entries(small, large).items()}
    if households_by_size.ndim == 1:
        return {name: value.item() for name, value in measures.items()}
    return measures


def event_counts(tallies: Tallies) -> dict[str, NDArray[np.int64]]:
    """Return each year's counts of the events that both models can have, over all groups."""
    return _counts(tallies, yearly_columns("open", every_flow=True))


def union_counts(tallies: Tallies) -> dict[str, NDArray[np.int64]]:
    """Return each year's counts of the events that only the closed model has, such as divorces."""
    of_both = yearly_columns("open", every_flow=True)
    return _counts(tallies, {name: entry for name, entry in YEARLY.items() if name not in of_both})


def _counts(tallies: Tallies, entries: dict[str, Yearly]) -> dict[str, NDArray[np.int64]]:
    years = Years(tallies)
    return {name: e.count(years) for name, e in entries.items() if isinstance(e, EventCount)}


def net_change(counts: dict[str, NDArray[np.int64]]) -> NDArray[np.int64]:
    """Return by how many persons these `event_counts` change the population in each year."""
    return np.asarray(sum(flow.change * counts[name] for name, flow in FLOWS.items()))


def has_migrants(tallies: Tallies) -> bool:
    counts = event_counts(tallies)
    return any(counts[name].any() for name, flow in FLOWS.items() if not flow.is_always_shown)


def sizes_table(tallies: Tallies) -> pd.DataFrame:
    """Return the households of each size in each year, up to that year's largest."""
    households = tallies.households.sum(axis=1)
    this_size_or_more = np.cumsum(households[:, ::-1], axis=1)[:, ::-1]
    year, size = np.nonzero(this_size_or_more[:, 1:])
    return pd.DataFrame(
        {"year": tallies.years[year], "size": size + 1, "households": households[year, size + 1]}
    )


def ages_table(tallies: Tallies) -> pd.DataFrame:
    """Return persons by year, sex, age and marital status, leaving out rows with nobody."""
    persons = tallies.persons.sum(axis=1).swapaxes(2, 3)
    year, sex, age, status = np.nonzero(persons)
    return pd.DataFrame(
        {
            "year": tallies.years[year],
            "sex": np.array(Sex.labels())[sex],
            "age": age,
            "marital_status": np.array(MaritalStatus.labels())[status],
            "persons": persons[year, sex, age, status],
        }
    )


def age_groups(step: int, open_from: int) -> tuple[str, ...]:
    """Return the names of age groups, as "10 to 14", since spreadsheets read "10-14" as a date."""
    closed = (f"{age} to {age + step - 1}" for age in range(0, open_from, step))
    return *closed, f"{open_from} and over"


def market_notes(tallies: Tallies) -> list[str]:
    """Return a warning if a closed population's marriage market was thin."""
    events = tallies.events[:, :, :, Sex.FEMALE].sum(axis=(0, 1, 3))
    weddings = events[Counted.FIRST_UNION] + events[Counted.LATER_UNION]
    unmatched, far = events[Counted.NO_PARTNER], events[Counted.FAR_FROM_WISHED_GAP]
    faults = []
    if unmatched > _UNMATCHED * (weddings + unmatched):
        faults.append(f"{unmatched / (weddings + unmatched):.0%} of women's searches found no man")
    if far > _FAR_FROM_WISH * weddings:
        faults.append(f"{far / weddings:.0%} of brides missed their wished gap by over two years")
    return [f"The marriage market was thin: {', and '.join(faults)}. {_CAUSES}"] if faults else []
