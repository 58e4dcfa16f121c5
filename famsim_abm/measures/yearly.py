"""Tallies turned into the tables of a run: by year, by household size and by age."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.core.events import FLOWS, Counted
from famsim_abm.measures.tallies import Tallies

# The names of age groups in output.


def age_groups(step: int, open_from: int) -> tuple[str, ...]:
    """As "10 to 14", since a spreadsheet reads "10-14" as a date."""
    closed = (f"{age} to {age + step - 1}" for age in range(0, open_from, step))
    return *closed, f"{open_from} and over"


# Tallies turned into the tables of a run: by year, by household size and by age.


SMALL, LARGE = 3, 8


def ratio(above: Any, below: Any) -> Any:
    """Missing, not zero, where there is nothing to divide by."""
    return above / np.where(below == 0, np.nan, below)


def size_measures(
    households_by_size: NDArray[Any], small: int = SMALL, large: int = LARGE
) -> dict[str, Any]:
    """Persons, households, mean size and tails, from counts whose last axis is the size.

    The paper's tails are always given; other bounds add their own.
    """
    households = households_by_size.sum(axis=-1)
    persons = households_by_size @ np.arange(households_by_size.shape[-1])
    measures = {
        "persons": persons,
        "households": households,
        "mean_size": ratio(persons, households),
    }
    for low, high in ((SMALL, LARGE), (small, large)):
        lower_tail = households_by_size[..., : low + 1].sum(axis=-1)
        upper_tail = households_by_size[..., high:].sum(axis=-1)
        measures[f"pct_size_le{low}"] = ratio(100 * lower_tail, households)
        measures[f"pct_size_ge{high}"] = ratio(100 * upper_tail, households)
    if households_by_size.ndim == 1:
        return {name: value.item() for name, value in measures.items()}
    return measures


def event_counts(tallies: Tallies) -> dict[str, NDArray[np.int64]]:
    """Each year's events, over all groups."""
    events = tallies.events.sum(axis=(1, 4))
    return {
        name: events[:, flow.events][..., flow.sexes].sum(axis=(1, 2))
        for name, flow in FLOWS.items()
    } | {
        "partitions": tallies.partitions.sum(axis=(1, 2)),
        "new_households": tallies.founded.sum(axis=1),
    }


def union_counts(tallies: Tallies) -> dict[str, NDArray[np.int64]]:
    """The closed model's weddings and divorces of each year, counted by the wives."""
    events = tallies.events[:, :, :, Sex.FEMALE].sum(axis=(1, 3))
    weddings = events[:, Counted.FIRST_UNION] + events[:, Counted.LATER_UNION]
    return {"marriages": weddings, "divorces": events[:, Counted.DIVORCE]}


def net_change(counts: dict[str, NDArray[np.int64]]) -> NDArray[np.int64]:
    """The balancing equation: by how many persons these `event_counts` change the population."""
    return np.asarray(sum(flow.change * counts[name] for name, flow in FLOWS.items()))


def has_migrants(tallies: Tallies) -> bool:
    counts = event_counts(tallies)
    return any(counts[name].any() for name, flow in FLOWS.items() if not flow.is_always_shown)


def yearly_table(
    tallies: Tallies,
    small: int = SMALL,
    large: int = LARGE,
    every_flow: bool = False,
    is_closed: bool = False,
) -> pd.DataFrame:
    """The stock on 1 January and the events of that year; the last row has no events.

    In the open model only users' own rules bring migrants, so there their columns are left out
    unless `every_flow`.
    """
    stock = size_measures(tallies.households.sum(axis=1), small, large)
    stock["pct_multi_couple"] = ratio(100 * tallies.multi_couple.sum(axis=1), stock["households"])

    counts = event_counts(tallies)
    # From the year's own events, since the next row may hold a rescaled population.
    mid_year = stock["persons"] + net_change(counts) / 2
    if is_closed:
        counts |= union_counts(tallies)
    elif not every_flow:
        counts = {n: c for n, c in counts.items() if n not in FLOWS or FLOWS[n].is_always_shown}
    splits = tallies.partitions.sum(axis=1)
    first_marriages = tallies.events[:, :, [Counted.FIRST_MARRIAGE, Counted.FIRST_UNION]].sum(
        (1, 2)
    )
    wedding_ages = ratio(first_marriages @ (np.arange(AGES) + 1), first_marriages.sum(axis=2))
    rates = {
        "cbr": ratio(1000 * counts["births"], mid_year),
        "cdr": ratio(1000 * counts["deaths"], mid_year),
        "mean_critical_size": ratio(splits @ np.arange(splits.shape[1]), counts["partitions"]),
        "marriage_age_male": wedding_ages[:, Sex.MALE],
        "marriage_age_female": wedding_ages[:, Sex.FEMALE],
    }

    is_last = tallies.years == tallies.last_year
    return pd.DataFrame(
        {"year": tallies.years}
        | stock
        | {
            name: pd.arrays.IntegerArray(np.nan_to_num(n).astype(np.int64), is_last | np.isnan(n))
            for name, n in counts.items()
        }
        | {name: np.where(is_last, np.nan, rate) for name, rate in rates.items()}
    )


def sizes_table(tallies: Tallies) -> pd.DataFrame:
    """Households of each size, up to each year's largest."""
    households = tallies.households.sum(axis=1)
    this_size_or_more = np.cumsum(households[:, ::-1], axis=1)[:, ::-1]
    year, size = np.nonzero(this_size_or_more[:, 1:])
    return pd.DataFrame(
        {"year": tallies.years[year], "size": size + 1, "households": households[year, size + 1]}
    )


def ages_table(tallies: Tallies) -> pd.DataFrame:
    """Persons by sex, age and marital status; combinations with nobody have no row."""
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


# Whether a closed population's marriage market was thin.


_UNMATCHED, _FAR_FROM_WISH = 0.01, 0.1  # the shares that are worth a warning
_CAUSES = (
    "Larger circles (start.circle_size) help, unless there are too few unmarried men in the whole "
    "population, as where it grows quickly and husbands are much older."
)


def market_notes(tallies: Tallies) -> list[str]:
    events = tallies.events[:, :, :, Sex.FEMALE].sum(axis=(0, 1, 3))
    weddings = events[Counted.FIRST_UNION] + events[Counted.LATER_UNION]
    unmatched, far = events[Counted.NO_PARTNER], events[Counted.FAR_FROM_WISHED_GAP]
    faults = []
    if unmatched > _UNMATCHED * (weddings + unmatched):
        faults.append(f"{unmatched / (weddings + unmatched):.0%} of women's searches found no man")
    if far > _FAR_FROM_WISH * weddings:
        faults.append(f"{far / weddings:.0%} of brides missed their wished gap by over two years")
    return [f"The marriage market was thin: {', and '.join(faults)}. {_CAUSES}"] if faults else []
