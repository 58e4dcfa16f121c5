"""Tallies turned into the tables of a run: by year, by household size and by age."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.codes import AGES, MaritalStatus, Sex
from famsim_abm.measures.tallies import Counted, Tallies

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
    marriages = events[:, Counted.FIRST_MARRIAGE] + events[:, Counted.REMARRIAGE]
    return {
        "births": events[:, Counted.BIRTH].sum(axis=1),
        "deaths": (events[:, Counted.DEATH] + events[:, Counted.NEWBORN_DEATH]).sum(axis=1),
        "brides_in": marriages[:, Sex.MALE],
        "brides_out": marriages[:, Sex.FEMALE],
        "orphans_out": events[:, Counted.ORPHAN_OUT].sum(axis=1),
        "partitions": tallies.partitions.sum(axis=(1, 2)),
        "new_households": tallies.founded.sum(axis=1),
    }


def yearly_table(tallies: Tallies, small: int = SMALL, large: int = LARGE) -> pd.DataFrame:
    """The stock on 1 January and the events of that year; the last row has no events."""
    stock = size_measures(tallies.households.sum(axis=1), small, large)
    stock["pct_multi_couple"] = ratio(100 * tallies.multi_couple.sum(axis=1), stock["households"])

    counts = event_counts(tallies)
    gain = counts["births"] + counts["brides_in"]
    loss = counts["deaths"] + counts["brides_out"] + counts["orphans_out"]
    # From the year's own events, since the next row may hold a rescaled population.
    mid_year = stock["persons"] + (gain - loss) / 2
    splits = tallies.partitions.sum(axis=1)
    first_marriages = tallies.events[:, :, Counted.FIRST_MARRIAGE].sum(axis=1)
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
        | {name: pd.arrays.IntegerArray(count, is_last.copy()) for name, count in counts.items()}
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
