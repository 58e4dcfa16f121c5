"""Turn a country's demography into a closed scenario, and make quick runs of it under any
residence."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.analytic.common import group_labels
from famsim_abm.compile_cache import can_compile
from famsim_abm.compiled.closed.simulation import cut_circles
from famsim_abm.compiled.closed.tables import CircleTables
from famsim_abm.compiled.shards import ShardResult, run_shards
from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import write_csv
from famsim_abm.population.circles import each_circle, joined
from famsim_abm.population.table import Population
from famsim_abm.projection import migration
from famsim_abm.projection.baselines import adults_share
from famsim_abm.projection.demography import Demography, Span, spans_of
from famsim_abm.projection.fitted_residence import ResidenceTrend
from famsim_abm.rates.schedule import AgeSchedule, Floats
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.closed.circle_starts import CircleStart, first_circles, options_of
from famsim_abm.scenario.plan import StableStart
from famsim_abm.scenario.validation import Source
from famsim_abm.workers import Workers

_DIVORCE, _UNMARRIED = 0.01, 0.15  # the usual yearly rate, and fertility relative to wives'
# Lone parents among families with children, by widowhood alone and under those two settings.
_LONE_PARENTS = 0.06, 0.17
# Months between births at least, by the TFR. Closer births make families' sizes vary too much.
_INTERVALS = (4, 7.5), (28, 20)
_LONE_PARENTHOOD_RANGE = 0.4, 2
# Where no file gives it, women's mean age at marriage falls with each child of the TFR.
_AGE_AT_MARRIAGE, _EARLIER_PER_CHILD, _AGES_AT_MARRIAGE = 28.5, 1.4, (18.5, 29)
_CIRCLE_IN_BASE_YEAR, _SMALLEST_CIRCLE, _FEWEST_FOUNDERS = 4000, 600, 100
_MORTALITY, _IN_UNION = "inputs/mortality.csv", "inputs/women_in_union.csv"


@dataclass(frozen=True, eq=False)
class Country:
    """This holds everything but residence that a country's scenario needs."""

    demography: Demography
    spans: Sequence[Span]
    base_year: int
    to: int
    persons: int  # simulated, in the base year
    seed: int
    lone_parenthood: float  # multiplies the usual divorce and births outside unions
    # [year from the first, sex, age], for each person in the base year. It sets the number of
    # founders, so it stays as it is when a run's own migration is put in.
    expected: Floats

    @classmethod
    def of(
        cls, demography: Demography, base: "pd.Series[Any]", to: int, persons: int, seed: int
    ) -> "Country":
        """Return the country with its expected migration. `base` is the last observation that is
        fitted."""
        base_year, (least, usual) = int(base["year"]), _LONE_PARENTS
        lone = base["single_parent"] / (base["single_parent"] + base["couple_children"] + 1e-9)
        factor = np.nan_to_num((lone - least) / (usual - least), nan=1)
        factor = float(np.clip(factor, *_LONE_PARENTHOOD_RANGE))
        spans = spans_of(demography, [base_year], to)
        spans = migration.with_migration(spans, list(migration.stretches_of(spans, demography)))
        expected = migration.expected_persons(spans, spans[0].stable())
        expected /= expected[base_year - spans[0].years.start].sum()
        return cls(demography, spans, base_year, to, persons, seed, round(factor, 2), expected)

    @property
    def first_year(self) -> int:
        return self.spans[0].years.start

    def adults_share(self, years: Sequence[int]) -> Floats:
        return adults_share(self.expected[np.array(years) - self.first_year])

    def tfr(self, years: Sequence[int]) -> Floats:
        """Return the TFR in these years, on the line between the middles of the spans."""
        middles, levels = zip(*((np.mean(s.years), s.tfr) for s in self.spans), strict=True)
        return np.maximum(np.interp(years, middles, levels), 0.1)

    def scenario(self, trend: ResidenceTrend, folder: Path) -> Scenario:
        """Return the scenario, whose burn-in ends in the base year, and write its tables into
        the folder."""
        (folder / "inputs").mkdir(exist_ok=True)
        for name, table in self._tables():
            write_csv(table, folder / name)
        periods: list[dict[str, Any]] = [
            {"years": len(span.years)}
            | ({"burn_in": True} if span.years.start < self.base_year else {})
            | self._rates(span)
            | trend.settings(span.years)
            for span in self.spans
            if span.years.start < self.to
        ]
        first = periods[0]
        first["mortality"] = {"table": _MORTALITY}
        first["divorce"] = {"rate": round(_DIVORCE * self.lone_parenthood, 4)}
        first["fertility"]["unmarried"] = round(_UNMARRIED * self.lone_parenthood, 4)
        first.setdefault("marriage", {})["age_gap"] = self.demography.age_gap
        if self.demography.in_union:
            first["marriage"]["proportions_in_union"] = _IN_UNION
        founders, circle_size = self._start(self.persons)
        raw = {
            "title": f"Households of {self.demography.name}"[:200],
            "model": "closed",
            "seed": self.seed,
            "start": {"year": self.first_year, "persons": founders, "circle_size": circle_size},
            "households": {"years": list(range(trend.first_year, self.base_year)), "every": 1},
            "period": periods,
        }
        return Scenario(raw, "scenario", folder, Source(f"the scenario of {self.demography.name}"))

    def resolved(self) -> Plan:
        """Return the plan under the usual residence, for `varied` to change."""
        with TemporaryDirectory(prefix="famsim-") as scratch:
            return self.scenario(ResidenceTrend(self.base_year, self.base_year), Path(scratch)).plan

    def varied(self, plan: Plan, trend: ResidenceTrend, persons: int | None = None) -> Plan:
        """Return the plan that `scenario` would resolve to, without solving the rates again."""
        periods = []
        for period in plan.periods:
            span = next(span for span in self.spans if period.first_year in span.years)
            settings, (regime,) = trend.during(span.years), period.regimes
            partition = replace(regime.partition, junior_leaves=settings.pop("partition"))
            regime = replace(regime, partition=partition).with_residence(settings)
            periods.append(replace(period, regimes=(replace(regime, migration=span.migration),)))
        assert isinstance(plan.start, StableStart)
        founders, size = self._start(persons or self.persons)
        start, circles = replace(plan.start, persons=founders), replace(options_of(plan), size=size)
        return replace(plan, start=start, periods=tuple(periods), circles=circles)

    def circles_after(
        self,
        plan: Plan,
        trend: ResidenceTrend,
        years: range,
        workers: Workers,
        starts: Sequence[CircleStart] | None = None,
    ) -> ShardResult:
        """Run the country through these years, and return its circles and tallies."""
        return follow(self.varied(plan, trend), years, (), workers, starts, keeps_circles=True)

    def _start(self, persons: int) -> tuple[int, int]:
        """Return the number of founders and the size of their circles, which will grow or shrink
        with the population."""
        share = float(self.expected[0].sum())
        founders = ceil(max(persons * share, _FEWEST_FOUNDERS))
        return founders, ceil(max(_CIRCLE_IN_BASE_YEAR * share, _SMALLEST_CIRCLE))

    def _rates(self, span: Span) -> dict[str, Any]:
        fertility: dict[str, Any] = {"tfr": round(span.tfr, 4)}
        if span.pattern:
            rates = tuple(span.fertility[list(span.pattern.bounds[:-1])].round(5).tolist())
            fertility = {"table": _labelled(replace(span.pattern, values=rates)), "per": "woman"}
        fertility["boys_per_100_girls"] = round(span.boys_per_100_girls, 2)
        fertility["interval_months"] = round(float(np.interp(span.tfr, *_INTERVALS)))
        rates_now = {
            "fertility": fertility,
            "migration": {"net_rate": migration.as_setting(span.migration)},
        }
        if self.demography.in_union:
            return rates_now
        known = self.demography.womens_age_at_marriage
        if known:
            age = np.interp(np.mean(span.years), sorted(known), [known[y] for y in sorted(known)])
        else:
            tfr = self.demography.fertility[max(span.years.start, self._rates_from)].total
            age = _AGE_AT_MARRIAGE - _EARLIER_PER_CHILD * tfr
        mean_age = round(float(np.clip(age, *_AGES_AT_MARRIAGE)) + self.demography.age_gap, 1)
        return rates_now | {"marriage": {"mean_age": mean_age}}

    @property
    def _rates_from(self) -> int:
        return self.demography.years.start

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        burn_in = range(self.first_year, self._rates_from)
        years = [(burn_in, self.spans[0])]
        years += [(span.years, span) for span in self.spans if span.years.start >= burn_in.stop]
        tables = [
            pd.DataFrame(
                {"year": f"{period[0]}-{period[-1]}", "age": range(AGES)}
                | {
                    f"qx_{sex.label}": np.append(
                        -np.expm1(-span.life_tables[sex].hazards[:-1].clip(0, 5)), 1
                    ).round(7)
                    for sex in Sex
                }
            )
            for period, span in years
        ]
        yield _MORTALITY, pd.concat(tables)
        if self.demography.in_union:
            rows = [
                (year, ages, share)
                for year, schedule in self.demography.in_union.items()
                for ages, share in _labelled(schedule).items()
            ]
            yield _IN_UNION, pd.DataFrame(rows, columns=["year", "age", "proportion_in_union"])


def _labelled(schedule: AgeSchedule) -> dict[str, float]:
    return dict(zip(group_labels(schedule.bounds), schedule.values, strict=True))


def follow(
    plan: Plan,
    years: range,
    counted: Collection[int],
    workers: Workers,
    starts: Sequence[CircleStart] | None = None,
    keeps_circles: bool = False,
) -> ShardResult:
    """Run a plan from the first of these years to the 1 January that ends them.

    Households are counted in the `counted` years, and kin in none.
    """
    if not can_compile():
        return _follow_on_agents(plan, years, counted, starts, keeps_circles)
    starts = starts or first_circles(plan)[0]
    tables = CircleTables.of(plan, years.start, years.stop, counts_last=True)
    tables = replace(tables, kin_years=(), household_years=tuple(counted))
    circles: list[Population] = []
    shards = cut_circles(starts, workers.count, keeps_circles)
    return replace(run_shards(tables, shards, workers, circles.append), pieces=circles)


def _follow_on_agents(
    plan: Plan,
    years: range,
    counted: Collection[int],
    starts: Sequence[CircleStart] | None,
    keeps_circles: bool,
) -> ShardResult:
    """Return what `follow` would, where nothing can be compiled."""
    from famsim_abm.model import FamsimModel

    if starts:
        plan = plan.resumed(joined([start.population() for start in starts if start.population]))
    options = replace(options_of(plan), kin_years=(), household_years=tuple(counted))
    model = FamsimModel(replace(plan, circles=options), max_memory=inf)
    model.run_until(years.stop)
    circles = list(each_circle(model.population)) if keeps_circles else []
    return ShardResult(model.tallies, pieces=circles, households=model.built_in.household_counts)


def counts_in(plan: Plan, years: Sequence[int], workers: Workers) -> Any:
    """Return the counts of households in these years, as [year, sex, age group, column]."""
    by_year = follow(plan, range(plan.first_year, max(years)), years, workers).households.by_year
    if not set(years) <= set(by_year):
        raise InputError(f"the simulated population died out before {max(years)}")
    return np.array([by_year[year][0] for year in years])
