"""Fertility, mortality and unions are measured in a genealogy, to set beside what was asked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.core.errors import InputError
from famsim_abm.measures.rates import FERTILE_AGES, FEW_LEFT
from famsim_abm.measures.yearly import ratio
from famsim_abm.population.genealogy import Genealogy
from famsim_abm.rates.schedule import Floats

_Months = NDArray[np.int64]

_MONTHS = 12 * AGES


@dataclass(frozen=True, eq=False)
class GenealogyRates:
    """These are the rates of a genealogy, with NaN for any that it gives no evidence for.

    A gap is the husband's age less the wife's, in years.
    """

    # By completed age: woman_years, births, fertility, in_union, and survivors_male and
    # survivors_female to that birthday, of one born.
    by_age: pd.DataFrame
    tfr: float
    e0_male: float
    e0_female: float
    weddings: int
    gap_mean: float
    gap_sd: float


def genealogy_rates(genealogy: Genealogy, first_year: int, last_year: int) -> GenealogyRates:
    """Measure the rates from 1 January of `first_year` to that of `last_year`, within the run.

    People count from their birth or entry, until they die or leave. A wife whose husband is not
    in the population has no union, so she is not among those `in_union`.
    """
    if first_year >= last_year:
        raise InputError(f"last_year, {last_year}, must be after first_year, {first_year}")
    first, last = month_number(first_year), month_number(last_year) - 1
    persons = genealogy.persons[genealogy.persons["born"] != NO_DATE]
    born, died, entered, left = (
        persons[column].astype(np.int64) for column in ("born", "died", "entered", "left")
    )
    # Founders and immigrants enter as a month ends.
    start = np.maximum(np.maximum(born, entered + 1), first)
    end = np.minimum(_or_else(died, last), _or_else(left, last)).clip(max=last)
    dies = (start <= died) & (died <= last)

    survivors, e0, lived = {}, {}, {}
    for sex in Sex:
        own = persons["sex"] == sex
        at_risk = _present((start - born)[own], (end - born)[own])
        deaths = _counted((died - born)[own & dies])
        survivors[sex], e0[sex] = _life_table(deaths, at_risk)
        lived[sex] = at_risk - deaths / 2, at_risk
    woman_months, women = map(_by_year, lived[Sex.FEMALE])

    row_of = pd.Index(np.ascontiguousarray(persons["person"])).get_indexer
    mother = row_of(pd.Index(np.ascontiguousarray(persons["mother"])))
    is_birth = (mother >= 0) & (born == start) & (start[mother] <= born) & (born <= end[mother])
    births = _by_year(_counted((born - born[mother])[is_birth]))
    fertility = ratio(12 * births, woman_months)

    wife, husband = (
        row_of(pd.Index(np.ascontiguousarray(genealogy.unions[c]))) for c in ("wife", "husband")
    )
    unions, husband, wife = genealogy.unions[wife >= 0], husband[wife >= 0], wife[wife >= 0]
    wedding = unions["start"].astype(np.int64)
    wives = _present(
        np.maximum(wedding + 1, start[wife]) - born[wife],
        np.minimum(_or_else(unions["end"], last), end[wife]) - born[wife],
    )
    is_wedding = (start[wife] <= wedding) & (wedding <= last) & (husband >= 0)
    gaps = pd.Series((born[wife] - born[husband])[is_wedding] / 12)

    by_age = pd.DataFrame(
        {
            "age": np.arange(AGES),
            "woman_years": woman_months / 12,
            "births": births.astype(int),
            "fertility": fertility,
            "in_union": ratio(_by_year(wives), women),
            **{f"survivors_{sex.label}": survivors[sex] for sex in Sex},
        }
    )
    tfr = np.nansum(fertility) if women[FERTILE_AGES].all() else np.nan
    return GenealogyRates(
        by_age, float(tfr), e0[Sex.MALE], e0[Sex.FEMALE], len(gaps), gaps.mean(), gaps.std()
    )


def _or_else(dates: _Months, otherwise: int) -> _Months:
    return np.where(dates == NO_DATE, otherwise, dates)


def _counted(ages: _Months) -> Floats:
    return np.bincount(ages[ages < _MONTHS], minlength=_MONTHS).astype(float)


def _present(first_ages: _Months, last_ages: _Months) -> Floats:
    """Count, for each month of age, the spells that include it."""
    is_spell = first_ages <= last_ages
    return np.cumsum(_counted(first_ages[is_spell]) - _counted(last_ages[is_spell] + 1))


def _by_year(by_month: Floats) -> Floats:
    return np.asarray(by_month.reshape(AGES, 12).sum(axis=1))


def _life_table(deaths: Floats, at_risk: Floats) -> tuple[Floats, float]:
    """Return the survivors to each birthday, up to the first age that nobody had, and e0."""
    after_month = np.cumprod(1 - ratio(deaths, at_risk))
    known = after_month[~np.isnan(after_month)]
    reaches_age_limit = len(known) == len(after_month)
    is_complete = reaches_age_limit or (len(known) > 0 and known[-1] <= FEW_LEFT)
    # People are born in mid-month, so a birthday falls half-way through its month of age.
    at_birthdays = np.append(1.0, (after_month[11:-1:12] + after_month[12::12]) / 2)
    if is_complete:
        return np.nan_to_num(at_birthdays), float(known.sum() / 12)
    return at_birthdays, np.nan
