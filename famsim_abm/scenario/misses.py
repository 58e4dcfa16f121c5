"""This module finds where a run missed what its plan asked for, by more than noise and 3%."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.measures.rates import (
    FERTILE_AGES,
    cohort_age,
    fertility_columns,
    life_columns,
    recovered_estimates,
)
from famsim_abm.measures.tallies import Counted, Tallies
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.regime import Regime
from famsim_abm.scenario.plan import Period, Plan

_TOLERANCE = 0.03
_MIGRANTS_TOLERANCE = 0.01
_FALSE_ALARMS = 1e-4  # in a whole run, however many periods, groups and measures it has
_MOST_LISTED = 3
# Not the TMFR or the age at the period's weddings, which no setting is meant to equal.
_TITLES = {
    "tfr": "The TFR",
    "e0_male": "Men's e0",
    "e0_female": "Women's e0",
    "cohort_marriage_age_male": "Men's mean age at marriage",
    "cohort_marriage_age_female": "Women's mean age at marriage",
}
_LIKELY_CAUSES = {
    ("open", "tfr"): " Births per wife are solved for the expected share of women who are wives. A "
    "small pool, or founding couples without a long burn-in, can have another share.",
    ("closed", "tfr"): " Births are solved for the expected shares of women in a union. Brides who "
    "find nobody, migrants, or founding couples without a long burn-in can give other shares.",
    ("closed", "cohort_marriage_age_male"): " Men marry when a bride chooses them. Their age "
    "follows a change in women's some years late, and also depends on remarriage, on how many men "
    "there are for each woman and on the brides of any other groups.",
}


@dataclass(frozen=True)
class _Figure:
    measure: str
    where: str
    asked: float
    obtained: float
    error: float  # as the tables give it
    noise: float  # no less than the error that the rates asked for would give
    has_stopping: bool

    @property
    def gap(self) -> float:
        return abs(self.obtained - self.asked)

    def __str__(self) -> str:
        places = 2 if self.measure == "tfr" else 1
        return (
            f"{self.obtained:.{places}f} \u00b1 {self.error:.{places}f} for "
            f"{self.asked:.{places}f} in {self.where}"
        )


def asked_of(regime: Regime | ClosedRegime) -> dict[str, float | None]:
    """Return what a run of this regime should give, by the measures of `recovered_rates`."""
    male, female = (regime.mortality.life_tables[sex].life_expectancy for sex in Sex)
    fertility, marriage = regime.fertility, regime.marriage
    his, hers = marriage.mean_ages
    return {
        "e0_male": male,
        "e0_female": female,
        "tfr": None if fertility.has_stopping else fertility.asked_tfr,
        "tmfr": fertility.tmfr_with_stopping if fertility.has_stopping else fertility.tmfr,
        "cohort_marriage_age_male": his,
        "cohort_marriage_age_female": hers,
    }


def shown_periods(plan: Plan, tallies: Tallies) -> Iterator[tuple[Period, Tallies]]:
    """Yield each period with its tallies, leaving out the burn-in if the run got past it."""
    first = plan.first_shown_between(tallies.first_year, tallies.last_year)
    for period in plan.periods:
        if first <= period.first_year <= tallies.last_year:
            last = min(period.end_year, tallies.last_year)
            yield period, tallies.between(period.first_year, last)


def missed_settings(plan: Plan, tallies: Tallies) -> list[str]:
    """Return a note for each measure that missed, in one run's tallies or replicates' sum."""
    figures = [f for period in shown_periods(plan, tallies) for f in _figures(plan, *period)]
    errors_allowed = -ndtri(_FALSE_ALARMS / 2 / max(len(figures), 1))
    notes = []
    for measure, title in _TITLES.items():
        missed = [
            figure
            for figure in figures
            if figure.measure == measure
            and figure.gap > _TOLERANCE * figure.asked
            and figure.gap > errors_allowed * figure.noise
        ]
        if missed:
            listed = "; ".join(map(str, missed[:_MOST_LISTED]))
            more = f"; and {len(missed) - _MOST_LISTED} more" if missed[_MOST_LISTED:] else ""
            notes.append(
                f"{title} misses its setting by more than noise and {_TOLERANCE:.0%}: "
                f"{listed}{more}.{_likely_cause(missed, plan.model)}"
            )
    return notes + list(_migration_short(plan, tallies))


def _migration_short(plan: Plan, tallies: Tallies) -> Iterator[str]:
    """Yield notes where numbers of migrants fell short. A rate never asks for too many."""
    for sign, kind, cause in (
        (+1, Counted.IMMIGRANT, "An immigrant copies someone of that sex and age in the circle"),
        (-1, Counted.EMIGRANT, "A circle cannot send away more of a sex and age than it has"),
    ):
        asked, rounding, moved = 0.0, 0, 0
        for period in plan.periods:
            years = tallies.years[:-1]
            rows = np.flatnonzero((period.first_year <= years) & (years < period.end_year))
            for group, regime in enumerate(period.regimes):
                if (migration := getattr(regime, "migration", None)) and not migration.is_rate:
                    numbers = np.maximum(sign * np.array(migration.values), 0)
                    asked += numbers.sum() * len(rows)
                    rounding += int(np.count_nonzero(numbers % 1)) * len(rows)
                    moved += int(tallies.events[rows, group, kind].sum())
        if asked - moved > max(rounding, _MIGRANTS_TOLERANCE * asked):
            yield (
                f"Migration fell short: {moved:,} {kind.name.lower()}s for {asked:,.0f} that were "
                f"asked for. {cause}, and every circle has an equal part of the number."
            )


def _figures(plan: Plan, period: Period, tallies: Tallies) -> Iterator[_Figure]:
    """Yield the figures of all people where the groups were asked the same, else each group's."""
    settings = [asked_of(regime) | {"tfr": regime.fertility.asked_tfr} for regime in period.regimes]
    by_group = {name: np.array([own[name] for own in settings], float) for name in _TITLES}
    is_common = {name: len(np.unique(values)) == 1 for name, values in by_group.items()}
    for group in (None, *(() if all(is_common.values()) else range(len(plan.groups)))):
        counts = tallies.of_group(group)
        regimes = period.regimes if group is None else period.regimes[group : group + 1]
        asked = {name: values[group or 0] for name, values in by_group.items()}
        recovered = recovered_estimates(counts)
        for name in (name for name in _TITLES if is_common[name] == (group is None)):
            obtained, error, _ = recovered[name]
            if np.isnan([asked[name], obtained, error]).any():
                continue
            yield _Figure(
                name,
                period.label + ("" if group is None else f" (group {plan.groups[group]})"),
                asked[name],
                obtained,
                error,
                max(error, _least_noise(name, asked[name], counts, regimes[0])),
                any(regime.fertility.has_stopping for regime in regimes),
            )


def _least_noise(
    measure: str, asked: float, tallies: Tallies, regime: Regime | ClosedRegime
) -> float:
    """Return the error at the asked rates, since a run with few events understates its own."""
    if measure == "tfr":
        woman_years = fertility_columns(tallies)["woman_years"][FERTILE_AGES]
        return float(np.sqrt(asked * np.mean(1 / woman_years)))
    sex = Sex.FEMALE if measure.endswith("female") else Sex.MALE
    if measure.startswith("cohort"):
        single = np.maximum(tallies.persons[:-1, 0, sex, MaritalStatus.NEVER_MARRIED].sum(0), 1)
        marrying = regime.marriage.first_marriage_by_age(sex)
        error = cohort_age(single * marrying, single).standard_error
        return np.inf if np.isnan(error) else error
    # Chiang's error, at the probabilities asked for.
    table = life_columns(tallies)
    exposed = table["exposed"][table["sex"] == sex.label]
    own = regime.mortality.life_tables[sex]
    dying = np.append(own.newborn_death, own.death_by_age)
    years_ahead = np.cumsum(np.cumprod(1 - dying)[::-1])[::-1]
    odds = dying / np.where(dying < 1, 1 - dying, 1)
    return float(np.sqrt((years_ahead**2 * odds / np.maximum(exposed, 1)).sum()))


def _likely_cause(missed: list[_Figure], model: str) -> str:
    measure = missed[0].measure
    if measure == "tfr" and any(f.has_stopping and f.obtained < f.asked for f in missed):
        return " The setting is the TFR without stopping rules, which lower it."
    return _LIKELY_CAUSES.get((model, measure), "")
