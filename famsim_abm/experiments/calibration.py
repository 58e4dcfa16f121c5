"""Settings at which a scenario's expected measures equal observed ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from famsim_abm.errors import InputError
from famsim_abm.experiments.batch import (
    Runner,
    checked_replicates,
    continued,
    have_one_burn_in,
    reseeded,
)
from famsim_abm.experiments.intervals import estimates, t_95
from famsim_abm.experiments.quantities import Layout, Quantity, check_size, is_of_a_year
from famsim_abm.experiments.record import Experiment, write_scenario
from famsim_abm.experiments.replication import (
    extinctions,
    observe,
    plan_notes,
    replicate_seeds,
    with_seed,
)
from famsim_abm.experiments.search import Search, Trial
from famsim_abm.experiments.varied_settings import VariedSetting
from famsim_abm.measures.outcome import Outcome
from famsim_abm.own_rules import OwnRules, RuleArguments, own_rules_from
from famsim_abm.population.table import Population
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.changes import change
from famsim_abm.scenario.inheritance import rivals
from famsim_abm.scenario.memory import projected_growth

_PERSON_YEARS_IN_A_TRIAL = 30_000_000
_FEWEST_REPLICATES, _MOST_REPLICATES = 8, 60
_MOST_PERSONS_KEPT = 5_000_000  # in the burn-ins that trials reuse
# High fertility through a long burn-in would make a single trial take hours.
_MOST_GROWTH_IN_WORK = 20


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Experiment):
    """`scenario` has the fitted settings. `fit` and `summary` are from fresh seeds."""

    scenario: Scenario
    original: Scenario
    vary: tuple[str, ...]
    replicates: int
    settings: pd.DataFrame  # a row for each varied setting
    fit: pd.DataFrame  # a row for each target
    trials: pd.DataFrame  # what the search tried
    summary: pd.DataFrame  # as that of `replicate`
    notes: tuple[str, ...]
    _rules: OwnRules = field(default_factory=OwnRules)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("settings", "fit", "trials", "summary")}

    def _write_inputs(self, folder: Path) -> list[str]:
        write_scenario(self.scenario, folder / "scenario.toml")
        targets = zip(self.fit["quantity"], self.fit["target"], strict=True)
        return [
            "calibrate",
            write_scenario(self.original, folder / "original.toml"),
            *(f"--vary={key}" for key in self.vary),
            *(f"--target={name}={value}" for name, value in targets),
            f"--replicates={self.replicates}",
            *self._rules.save_into(folder),
        ]


def calibrate(
    scenario: Scenario | str | PathLike[str],
    vary: str | Iterable[str],
    targets: Mapping[str, float] | str | Iterable[str],
    replicates: int | None = None,
    *,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    max_memory: float | None = None,
    progress: Progress | None = None,
    **own_rules: Unpack[RuleArguments],
) -> Calibration:
    """Fit settings so that the mean over seeds meets each target, and check it on fresh seeds.

    Args:
        vary: keys as for `with_settings`, each alone or with limits as `KEY=LOW:HIGH`.
        targets: `{"mean_size@1981": 5.58}` or `["mean_size@1981=5.58"]`. A span of years
            (`cbr@1971-1980`) means their mean, and `GROUP:` in front names a group.
        replicates: seeds in each trial, and again in the check. By default 8 to 60, and more for
            a smaller population.

    The other arguments, own rules among them, are as for `run`.
    Raises `InputError` if the targets do not determine the settings, or are out of reach.
    """
    rules = own_rules_from(own_rules)
    original = rules.applied_to(with_seed(scenario, seed))
    vary = (vary,) if isinstance(vary, str) else tuple(vary)
    varied = [VariedSetting.parse(text, original) for text in vary]
    goals = _goals(targets, original.plan)
    _check_problem(original, varied, goals)
    runner = Runner(workers, scheduler, max_memory, progress, rules=rules)
    runner.check(original.plan)
    count = checked_replicates(
        _usual_replicates(original.plan) if replicates is None else replicates, fewest=4
    )
    layout = Layout.of(original.plan)
    earliest = min(layout.years[0], *(quantity.first for quantity in goals))
    layout = replace(layout, years=range(earliest, layout.years.stop))
    check_size([layout], count)
    seeds = replicate_seeds(original.seed, 2 * count)

    trials = _Trials(original, varied, list(goals), seeds[:count], runner)
    search = Search(varied, list(map(str, goals)), np.array([*goals.values()]), trials.simulate)
    best, errors = search.solve()

    fitted = trials.scenario_at(best.settings)
    runner.expected = runner.done + count
    fresh, _, misses = observe(runner, fitted.plan, seeds[count:], layout, describes=False)
    fit = _fit_table(search, best, np.array([goal.pick(layout, fresh) for goal in goals]).T)
    keys = [setting.key for setting in varied]
    settings = {"start": search.start.settings, "value": best.settings, "std_error": errors}
    tried = [[*trial.settings, *trial.means] for trial in search.trials]
    notes = [
        *_notes(search, best, fit, fitted.plan),
        *misses,
        *extinctions(layout.final_persons(fresh)),
        *plan_notes(fitted.plan),
        *runner.notes,
    ]
    return Calibration(
        fitted,
        original,
        vary,
        count,
        pd.DataFrame({"setting": keys} | settings),
        fit,
        pd.DataFrame(tried, columns=[*keys, *search.names]),
        layout.tidy(estimates(fresh)),
        tuple(notes),
        rules,
    )


class _Trials:
    """Runs the scenario at the settings that the search asks for, always on the same seeds."""

    def __init__(
        self,
        scenario: Scenario,
        varied: Sequence[VariedSetting],
        quantities: Sequence[Quantity],
        seeds: list[int],
        runner: Runner,
    ) -> None:
        self.scenario, self.varied, self.quantities = scenario, varied, quantities
        self.seeds, self.runner = seeds, runner
        self.first = min(quantity.first for quantity in quantities)
        self.end = max(
            scenario.plan.first_year + 1, *(q.last + is_of_a_year(q.measure) for q in quantities)
        )
        self.most_work = max(
            _MOST_GROWTH_IN_WORK * projected_growth(scenario.plan).person_years,
            10 * _PERSON_YEARS_IN_A_TRIAL / len(seeds),
        )
        self.pools: list[Population] = []
        runner.expected = len(seeds) * (6 + 3 * len(varied))

    def scenario_at(self, settings: Floats) -> Scenario:
        keys = (setting.key for setting in self.varied)
        return self.scenario.with_settings(dict(zip(keys, settings.tolist(), strict=True)))

    def simulate(self, settings: Floats) -> Floats:
        whole = self.scenario_at(settings).plan
        self.runner.check(whole)
        if projected_growth(whole).person_years > self.most_work:
            raise InputError("at these settings the population grows too large to calibrate")
        # The length of the search is not known, so the bar always leaves room for the check.
        self.runner.expected = max(self.runner.expected, self.runner.done + 3 * len(self.seeds))
        plans = self._plans(whole.until(self.end))
        values = np.array(self.runner.all(plans, partial(_read, self.quantities)))
        for quantity, missing in zip(self.quantities, np.isnan(values).sum(axis=0), strict=True):
            if missing:
                raise InputError(
                    f"{quantity} has no value in {missing} of {len(values)} runs, since nobody "
                    "was there to measure. Start with a larger population"
                )
        return values

    def _plans(self, plan: Plan) -> list[Plan]:
        """Each seed's burn-in is kept from trial to trial, if the settings do not touch it."""
        # Own rules may keep things in mind that no table holds.
        is_needed_whole = self.first < plan.burn_in_end or self.runner.rules
        if is_needed_whole or not have_one_burn_in([plan, self.scenario.plan]):
            return reseeded(plan, self.seeds)
        persons = projected_growth(plan).peak_before_scaling * len(self.seeds)
        if not self.pools and persons <= _MOST_PERSONS_KEPT:
            self.pools = self.runner.burn_in(plan, self.seeds)
        plans = reseeded(plan, self.seeds)
        if not self.pools:
            return plans
        return [
            continued(one, pool) if len(pool) else one
            for one, pool in zip(plans, self.pools, strict=True)
        ]


def _read(quantities: Sequence[Quantity], plan: Plan, outcome: Outcome) -> Floats:
    layout = Layout(
        tuple(dict.fromkeys(quantity.group for quantity in quantities)),
        range(min(q.first for q in quantities), max(q.last for q in quantities) + 1),
        tuple(dict.fromkeys(quantity.measure for quantity in quantities)),
    )
    values = layout.read(plan, outcome)
    return np.array([quantity.pick(layout, values) for quantity in quantities])


def _goals(targets: Mapping[str, float] | str | Iterable[str], plan: Plan) -> dict[Quantity, float]:
    if isinstance(targets, Mapping):
        targets = [f"{name}={value}" for name, value in targets.items()]
    goals: dict[Quantity, float] = {}
    for text in [targets] if isinstance(targets, str) else targets:
        name, _, number = text.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not (name and abs(value) < 1e15):
            raise InputError(
                f"{text!r} is not of the form MEASURE@YEAR=VALUE, such as mean_size@1981=5.58"
            )
        if (quantity := Quantity.parse(name, plan)) in goals:
            raise InputError(f"{quantity} is given two targets")
        goals[quantity] = value
    return goals


def _check_problem(
    scenario: Scenario, varied: Sequence[VariedSetting], goals: dict[Quantity, float]
) -> None:
    if not varied or not goals:
        raise InputError("calibration needs at least one setting to vary and one target")
    if len(goals) < len(varied):
        raise InputError(
            f"{len(varied)} settings cannot be determined from {len(goals)} "
            f"target{'s' * (len(goals) > 1)}: many combinations would fit equally well. Give at "
            "least as many targets as settings to vary"
        )
    owners: dict[tuple[str | int, ...], VariedSetting] = {}
    for setting in varied:
        for location in change(scenario.to_dict(), setting.key, 0):
            rate, key = map(str, location[-2:])
            for way in (key, *rivals(rate, key)):
                if owner := owners.get((*location[:-1], way)):
                    raise InputError(f"{owner.key} and {setting.key} vary the same setting")
            owners[location] = setting


def _usual_replicates(plan: Plan) -> int:
    affordable = round(_PERSON_YEARS_IN_A_TRIAL / max(projected_growth(plan).person_years, 1))
    return min(max(affordable, _FEWEST_REPLICATES), _MOST_REPLICATES)


def _fit_table(search: Search, best: Trial, fresh: Floats) -> pd.DataFrame:
    columns = {"target": search.targets, "before": search.start.means, "fitted": best.means}
    table = pd.DataFrame({"quantity": search.names} | columns | estimates(fresh))
    table["gap"] = table["mean"] - table["target"]
    # The search's own seeds were noisy too, and that noise is now in the settings.
    table["gap_std_error"] = np.hypot(table["std_error"], best.errors)
    table["within_noise"] = table["gap"].abs() <= t_95(2 * len(fresh) - 2) * table["gap_std_error"]
    return table


def _notes(search: Search, best: Trial, fit: pd.DataFrame, plan: Plan) -> list[str]:
    count = len(best.values)
    own_burn_in = ", each with its own burn-in" * (plan.burn_in_end > plan.first_year)
    notes = [
        f"The search fitted the mean of {count} seeds, and the check used {count} others"
        f"{own_burn_in}. Standard errors are those of simulation; targets are taken as exact."
    ]
    if not search.meets(best):
        notes.append(
            "The targets cannot all be met. These settings are the least-squares compromise, "
            "with each miss measured in that target's standard errors."
        )
    elif missed := list(fit["quantity"][~fit["within_noise"]]):
        notes.append(
            f"Fresh seeds miss {', '.join(missed)} by more than the noise, as one check in "
            "twenty does by chance. More replicates give a closer fit."
        )
    for setting, value in zip(search.varied, best.settings, strict=True):
        if setting.replaces_trend:
            notes.append(
                f"{setting.key} differed between periods and now has one value in all of them. "
                "Put period.N. before a key to vary one period."
            )
        if value in (setting.low, setting.high):
            notes.append(f"{setting.key} is at its limit, {value:g}.")
    return notes
