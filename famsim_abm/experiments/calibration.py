"""Settings at which a scenario's expected measures equal observed ones."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.batch import Runner, checked_replicates
from famsim_abm.experiments.intervals import estimates, t_95
from famsim_abm.experiments.quantities import Layout, check_size
from famsim_abm.experiments.record import Experiment, write_scenario
from famsim_abm.experiments.replication import (
    extinctions,
    observe,
    plan_notes,
    replicate_seeds,
    with_seed,
)
from famsim_abm.experiments.search import Search, Trial
from famsim_abm.experiments.targets import Stated, Targets
from famsim_abm.experiments.trials import Trials, usual_replicates
from famsim_abm.experiments.varied_settings import VariedSetting
from famsim_abm.own_rules import OwnRules, RuleArguments, own_rules_from
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.changes import change
from famsim_abm.scenario.inheritance import rivals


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
    targets: Stated,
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
            `{"size@1981": [5, 10, 15, 20, 50]}` is a distribution, here of sizes 1 to 5 or more.
        replicates: seeds in each trial, and again in the check. By default 8 to 60, and more for
            a smaller population.

    The other arguments, own rules among them, are as for `run`.
    Raises `InputError` if the targets do not determine the settings, or are out of reach.
    """
    rules = own_rules_from(own_rules)
    original = rules.applied_to(with_seed(scenario, seed))
    vary = (vary,) if isinstance(vary, str) else tuple(vary)
    varied = [VariedSetting.parse(text, original) for text in vary]
    wanted = Targets.parse(targets, original.plan)
    goals = wanted.values
    _check_problem(original, varied, wanted.independent)
    runner = Runner(workers, scheduler, max_memory, progress, rules=rules)
    runner.check(original.plan)
    count = checked_replicates(
        usual_replicates(original.plan) if replicates is None else replicates, fewest=4
    )
    layout = Layout.of(original.plan)
    earliest = min(layout.years[0], *(quantity.first for quantity in goals))
    layout = replace(layout, years=range(earliest, layout.years.stop))
    check_size([layout], count)
    seeds = replicate_seeds(original.seed, 2 * count)

    trials = Trials(original, varied, list(goals), seeds[:count], runner)
    names, values = list(map(str, goals)), np.array([*goals.values()])
    search = Search(varied, names, values, trials.simulate, [*wanted.distributions.values()])
    best, errors = search.solve()

    fitted = trials.scenario_at(best.settings)
    has_details = any(goal.detail(fitted.plan) for goal in goals)
    runner.expected = runner.done + count * (1 + has_details)
    fresh, _, misses = observe(runner, fitted.plan, seeds[count:], layout, describes=False)
    if has_details:
        checked = trials.on_other_seeds(fitted.plan, seeds[count:])
    else:
        checked = np.array([goal.pick(layout, fresh) for goal in goals]).T
    fit = _fit_table(search, best, checked)
    keys = [setting.key for setting in varied]
    settings = {"start": search.start.settings, "value": best.settings, "std_error": errors}
    tried = [[*trial.settings, *trial.means] for trial in search.trials]
    notes = [
        *_notes(search, best, fit, fitted.plan),
        *_distances(wanted, fit),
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


def _check_problem(scenario: Scenario, varied: Sequence[VariedSetting], targets: int) -> None:
    if not varied or not targets:
        raise InputError("calibration needs at least one setting to vary and one target")
    if targets < len(varied):
        raise InputError(
            f"{len(varied)} settings cannot be determined from {targets} "
            f"target{'s' * (targets > 1)}: many combinations would fit equally well. Give at "
            "least as many targets as settings to vary; a distribution's last class is not counted"
        )
    owners: dict[tuple[str | int, ...], VariedSetting] = {}
    for setting in varied:
        for location in change(scenario.to_dict(), setting.key, 0):
            rate, key = map(str, location[-2:])
            for way in (key, *rivals(rate, key)):
                if owner := owners.get((*location[:-1], way)):
                    raise InputError(f"{owner.key} and {setting.key} vary the same setting")
            owners[location] = setting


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
            + " The classes of a distribution all count alike."
            * bool(search.distributions)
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


def _distances(targets: Targets, fit: pd.DataFrame) -> Iterator[str]:
    for name, positions in targets.distributions.items():
        rows = fit.iloc[positions]
        before, now = ((rows[c] - rows["target"]).abs().sum() / 2 for c in ("before", "mean"))
        yield (
            f"For {name}, {now:.1f}% of households would have to change class to meet the target "
            f"(the total variation); at the start, {before:.1f}%."
        )
