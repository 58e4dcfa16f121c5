"""Rates are recovered from a run's own tallies, to set beside what the scenario asked for.

Each function pools all groups and covers the first 1 January of the tallies to the last, so the
years 1951-55 are `tallies.between(1951, 1956)`. Ages are those on 1 January. What the run gives
no evidence for is missing, never zero.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.measures.catalogue.yearly import RECOVERED, WEDDING_AGES
from famsim_abm.measures.tallies import Counted, Counts, Tallies
from famsim_abm.measures.yearly import event_counts, net_change, ratio
from famsim_abm.rates.schedule import Floats

NEWBORN = -1  # the age on 1 January of a child born during the year
FERTILE_AGES = slice(15, 50)
# A cohort is followed to the first age that the run says nothing about. It may be cut off there
# if no more than this share is still alive, or still single.
FEW_LEFT = 0.1
_LAST_YEARS = 3.0  # that those few are taken to live
# In the closed model, widows choose old bachelors. A cohort that does not die would make much of
# these few weddings.
_LATE_WEDDING_AGE = 60

_Columns = dict[str, NDArray[Any]]  # a frame for each of hundreds of periods would be slow


class Estimate(NamedTuple):
    value: float = np.nan
    standard_error: float = np.nan
    reason: str | None = None


def recovered_rates(tallies: Tallies) -> pd.DataFrame:
    """Return each `measure`, its `value` and `standard_error`, and the `reason` if it has none.

    `marriage_age_*` is the mean age at the first weddings that took place.
    `cohort_marriage_age_*` is that of a cohort which marries at the run's rates and does not die,
    as the scenario's `mean_age` is. In the closed model, men's is of weddings before 60.
    """
    estimates = recovered_estimates(tallies)
    table = pd.DataFrame(list(estimates.values())).astype({"reason": "string"})
    table.insert(0, "measure", list(estimates))
    return table


def recovered_estimates(tallies: Tallies) -> dict[str, Estimate]:
    """Return the rows of `recovered_rates`, by the name of each measure."""
    evidence = Evidence(tallies)
    return {name: entry.estimate(evidence) for name, entry in RECOVERED.items()}


class Evidence:
    """The catalogue's recovered rates are estimated from this: a run's events and exposures."""

    def __init__(self, tallies: Tallies) -> None:
        self._deaths, self._births = life_columns(tallies), fertility_columns(tallies)
        self._persons, self._events = _totals(tallies)
        self._weddings = self._events[Counted.FIRST_MARRIAGE] + self._events[Counted.FIRST_UNION]

    def life_expectancy(self, sex: Sex) -> Estimate:
        return _e0(self._deaths, sex.label)

    def total_fertility(self, rate: str, who: str) -> Estimate:
        """Return the sum of a column of `fertility_table`, whose rates are per woman or wife."""
        table = self._births
        unseen = table["age"][FERTILE_AGES][np.isnan(table[rate][FERTILE_AGES])]
        if len(unseen):
            return Estimate(reason=f"no {who} was aged {unseen[0]}")
        error = np.sqrt(np.nansum(table[f"{rate}_standard_error"] ** 2))
        return Estimate(np.nansum(table[rate]), error)

    def mean_wedding_age(self, sex: Sex) -> Estimate:
        """Return the mean age at the first weddings that took place."""
        weddings = self._weddings[sex]
        count = weddings.sum()
        if not count:
            return Estimate(reason="nobody married")
        mean = weddings @ WEDDING_AGES / count
        variance = ratio(weddings @ (WEDDING_AGES - mean) ** 2, count - 1)
        return Estimate(mean, np.sqrt(variance / count))

    def cohort_wedding_age(self, sex: Sex) -> Estimate:
        """Return the mean age at first marriage of a cohort that marries at the run's rates."""
        is_late = (sex == Sex.MALE) & (WEDDING_AGES >= _LATE_WEDDING_AGE)
        weddings = self._weddings[sex] - self._events[Counted.FIRST_UNION, sex] * is_late
        return cohort_age(weddings, self._persons[sex, MaritalStatus.NEVER_MARRIED])


def life_table(tallies: Tallies) -> pd.DataFrame:
    """Return by sex and age the chance of dying before the next 1 January, and L(age) per birth.

    Age -1 holds the children born during the year.
    """
    return pd.DataFrame(life_columns(tallies))


def life_columns(tallies: Tallies) -> _Columns:
    """Return the columns of `life_table`, which is quicker than making the frame."""
    persons, events = _totals(tallies)
    exposed = persons.sum(axis=1, dtype=events.dtype)
    # In the open model, a woman who marries has left before the year's deaths.
    exposed[Sex.FEMALE] -= events[[Counted.FIRST_MARRIAGE, Counted.REMARRIAGE], Sex.FEMALE].sum(0)
    exposed = np.column_stack([events[Counted.BIRTH].sum(axis=1), exposed])
    deaths = np.column_stack([events[Counted.NEWBORN_DEATH].sum(axis=1), events[Counted.DEATH]])
    # Someone who changes group can die in one where they were not on 1 January.
    probability = np.minimum(ratio(deaths, exposed), 1)
    surviving = np.cumprod(1 - probability, axis=1)
    surviving[np.cumsum(surviving == 0, axis=1) > 0] = 0.0
    return {
        "sex": np.repeat(Sex.labels(), AGES + 1),
        "age": np.tile(np.arange(NEWBORN, AGES), len(Sex)),
        "exposed": exposed.ravel(),
        "deaths": deaths.ravel(),
        "death_probability": probability.ravel(),
        "standard_error": np.sqrt(ratio(probability * (1 - probability), exposed)).ravel(),
        "person_years": np.insert(surviving[:, :-1], 0, np.nan, axis=1).ravel(),
    }


def fertility_table(tallies: Tallies) -> pd.DataFrame:
    """Return by age the births per woman-year (`rate`) and per wife on 1 January (`marital_rate`).

    A cohort's woman-years are the mean of its numbers on two 1 Januarys, so a year at whose end
    the population was rescaled is left out. In the closed model a bride can give birth in the year
    of her wedding, so there `wives` is such a mean too, and their births are those in a union.
    """
    return pd.DataFrame(fertility_columns(tallies))


def fertility_columns(tallies: Tallies) -> _Columns:
    """Return the columns of `fertility_table`, which is quicker than making the frame."""
    kept = _balances(tallies)
    if tallies.events[:, :, Counted.FIRST_UNION :].any():  # only the closed model counts these
        return _closed_fertility_columns(tallies, kept)
    women = tallies.persons[:, :, Sex.FEMALE].sum(axis=1)
    births = tallies.events[:-1][kept, :, Counted.BIRTH].sum(axis=(0, 1, 2))
    wives = women[:-1][kept, MaritalStatus.MARRIED].sum(axis=0)
    at_start, at_end = (stock[kept].sum(axis=(0, 1)) for stock in (women[:-1], women[1:]))
    woman_years = (at_start + np.append(at_end[1:], 0)) / 2
    births_error = np.sqrt(births * np.maximum(1 - births / np.maximum(wives, 1), 0))
    return {
        "age": np.arange(AGES),
        "births": births,
        "woman_years": woman_years,
        # Brides who arrive during the year are no evidence of fertility on their own.
        "rate": ratio(births, woman_years * (at_start > 0)),
        "rate_standard_error": ratio(births_error, woman_years * (at_start > 0)),
        "wives": wives,
        "marital_rate": ratio(births, wives),
        "marital_rate_standard_error": ratio(births_error, wives),
    }


def _closed_fertility_columns(tallies: Tallies, kept: NDArray[np.bool_]) -> _Columns:
    women = tallies.persons[:, :, Sex.FEMALE].sum(axis=1)
    events = tallies.events[:-1][kept].sum(axis=(0, 1))
    at_start, at_end = women[:-1][kept].sum(axis=0), women[1:][kept].sum(axis=0)
    at_end = np.pad(at_end[:, 1:], ((0, 0), (0, 1)))
    # Migrants come and go after the year's births.
    migrants = (events[Counted.IMMIGRANT] - events[Counted.EMIGRANT])[Sex.FEMALE]
    stayed = np.maximum(at_end.sum(axis=0) - migrants, 0)
    woman_years = (at_start.sum(axis=0) + stayed) / 2
    wives_at_end = at_end[MaritalStatus.MARRIED] * stayed / np.maximum(at_end.sum(axis=0), 1)
    wives = (at_start[MaritalStatus.MARRIED] + wives_at_end) / 2
    births = events[Counted.BIRTH].sum(axis=0)
    in_union = births - events[Counted.BIRTH_OUTSIDE_UNION].sum(axis=0)

    def spread(count: Counts, years: Floats) -> Floats:
        return np.sqrt(count * np.maximum(1 - count / np.maximum(years, 1), 0))

    return {
        "age": np.arange(AGES),
        "births": births,
        "woman_years": woman_years,
        "rate": ratio(births, woman_years),
        "rate_standard_error": ratio(spread(births, woman_years), woman_years),
        "wives": wives,
        "marital_rate": ratio(in_union, wives),
        "marital_rate_standard_error": ratio(spread(in_union, wives), wives),
    }


def _totals(tallies: Tallies) -> tuple[Counts, Counts]:
    """Return persons and events, summed over groups and over all years but the last."""
    return tallies.persons[:-1].sum(axis=(0, 1)), tallies.events[:-1].sum(axis=(0, 1))


def _balances(tallies: Tallies) -> NDArray[np.bool_]:
    """Say, for each year but the last, whether its events account for the next population."""
    change = net_change(event_counts(tallies))
    return np.asarray(np.diff(tallies.persons.sum(axis=(1, 2, 3, 4))) == change[:-1])


def _e0(both_sexes: _Columns, sex: str) -> Estimate:
    """Return the sum of a life table's L for one sex, with Chiang's standard error."""
    table = {name: column[both_sexes["sex"] == sex] for name, column in both_sexes.items()}
    probability = table["death_probability"]
    ends = np.flatnonzero(~(probability < 1))  # nobody was exposed, or nobody survived
    end = ends[0] if len(ends) else AGES
    if end == 0:
        return Estimate(reason="no child was born and survived the year")
    person_years = table["person_years"][1 : end + 1].copy()
    if person_years[-1] > FEW_LEFT and not (end == AGES and probability[end] == 1):
        return Estimate(reason=f"too few persons were aged {end - 1} to close the life table")
    if np.isnan(probability[end]):
        person_years[-1] *= _LAST_YEARS
    years_ahead = np.cumsum(person_years[::-1])[::-1]
    relative_error = table["standard_error"][:end] / (1 - probability[:end])
    return Estimate(years_ahead[0], float(np.linalg.norm(years_ahead * relative_error)))


def cohort_age(weddings: Counts | Floats, single: Counts) -> Estimate:
    """Return the mean age at marriage of a cohort, from the weddings and the single by age."""
    if not weddings.any():
        return Estimate(reason="nobody married")
    probability: Floats = np.minimum(weddings / np.maximum(single, 1), 1)
    still_single = np.append(1.0, np.cumprod(1 - probability)[:-1])
    unseen = np.flatnonzero(((single == 0) & (still_single > FEW_LEFT))[: FERTILE_AGES.stop])
    if len(unseen):
        return Estimate(reason=f"nobody was single at age {unseen[0]}")
    shares = still_single * probability
    mean = shares @ WEDDING_AGES / shares.sum()

    # The delta method: more weddings at one age mean fewer at every later one.
    pull = shares * (WEDDING_AGES - mean)
    later = (pull.sum() - np.cumsum(pull)) / np.where(probability < 1, 1 - probability, 1)
    slope = (still_single * (WEDDING_AGES - mean) - later) / shares.sum()
    variance = probability * (1 - probability) / np.maximum(single, 1)
    # A single wedding shows no spread, which is not the same as having none.
    return Estimate(mean, np.sqrt(slope**2 @ variance) if weddings.sum() > 1 else np.nan)
