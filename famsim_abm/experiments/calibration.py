"""Calibration finds the settings at which a scenario's expected measures equal observed ones."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.batch import (
    Runner,
    checked_replicates,
    continued,
    have_one_burn_in,
    reseeded,
)
from famsim_abm.experiments.intervals import estimates, t_95
from famsim_abm.experiments.quantities import (
    QUANTITY,
    Layout,
    Quantity,
    check_size,
    is_of_a_year,
    word,
)
from famsim_abm.experiments.reading import counting, read_quantities, stops
from famsim_abm.experiments.record import Experiment, write_scenario
from famsim_abm.experiments.replication import (
    extinctions,
    observe,
    plan_notes,
    replicate_seeds,
    with_seed,
)
from famsim_abm.experiments.root_finding import RootFinder, Trial
from famsim_abm.experiments.varied_settings import VariedSetting
from famsim_abm.measures.catalogue.households import TYPE_SCHEMES, UN_TYPES
from famsim_abm.own_rules import OwnRules, RuleArguments, own_rules_from
from famsim_abm.population.table import Population
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.changes import change
from famsim_abm.scenario.resources import projected_growth
from famsim_abm.settings import rivals

Stated = Mapping[str, float | Sequence[float]] | str | Iterable[str]

_TYPES = {name: tuple(map(word, types)) for name, types in TYPE_SCHEMES.items()} | {
    "un": UN_TYPES.names
}
_DISTRIBUTIONS = ("size", *_TYPES)
_ROUNDING = 1.0  # points by which published shares may miss 100
_MOST_CLASSES = 100

_PERSON_YEARS_IN_A_TRIAL = 30_000_000
_FEWEST_REPLICATES, _MOST_REPLICATES = 8, 60
_MOST_PERSONS_KEPT = 5_000_000  # in the burn-ins that trials reuse
# High fertility through a long burn-in would make a single trial take hours.
_MOST_GROWTH_IN_WORK = 20


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Experiment):
    """A calibration's `scenario` has the fitted settings.

    Its tables `fit` and `summary` are from fresh seeds, which the search did not use.
    """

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
    wanted = _Targets.parse(targets, original.plan)
    goals = wanted.values
    _check_problem(original, varied, wanted.independent)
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

    trials = _TrialRunner(original, varied, list(goals), seeds[:count], runner)
    names, values = list(map(str, goals)), np.array([*goals.values()])
    search = RootFinder(varied, names, values, trials.simulate, [*wanted.distributions.values()])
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


@dataclass(frozen=True)
class _Targets:
    """These are what a calibration is to meet: single figures, and whole distributions of
    households."""

    values: dict[Quantity, float]

    @classmethod
    def parse(cls, stated: Stated, plan: Plan) -> "_Targets":
        if isinstance(stated, Mapping):
            stated = [f"{name}={','.join(map(str, np.ravel(v)))}" for name, v in stated.items()]
        values: dict[Quantity, float] = {}
        for text in [stated] if isinstance(stated, str) else stated:
            for name, value in _figures(text):
                if (quantity := Quantity.parse(name, plan)) in values:
                    raise InputError(f"{quantity} is given two targets")
                values[quantity] = value
        return cls(values)

    @property
    def distributions(self) -> dict[Quantity, list[int]]:
        """Return the positions of the classes that add up to all households, by their common
        name."""
        classes: dict[Quantity, list[int]] = {}
        for position, quantity in enumerate(self.values):
            if family := distribution_of(quantity):
                classes.setdefault(replace(quantity, measure=family), []).append(position)
        values = np.array([*self.values.values()])
        return {
            name: positions
            for name, positions in classes.items()
            if positions[1:] and _add_up(values[positions])
        }

    @property
    def independent(self) -> int:
        """Return the number of targets, not counting a distribution's last class, which follows
        from the others."""
        return len(self.values) - len(self.distributions)


def distribution_of(quantity: Quantity) -> str | None:
    """Return the classification of households that this quantity is a class of, if any."""
    family, _, category = quantity.measure.partition(".")
    return family if family == "size" or category in _TYPES.get(family, ()) else None


def _figures(text: str) -> Iterator[tuple[str, float]]:
    name, _, listed = text.rpartition("=")
    try:
        values = [float(number) for number in listed.split(",")]
    except ValueError:
        values = [math.nan]
    parts = QUANTITY.fullmatch(name.strip())
    family = parts["measure"] if parts and parts["measure"] in _DISTRIBUTIONS else None
    if not (name and all(abs(value) < 1e15 for value in values)) or (values[1:] and not family):
        raise InputError(
            f"{text!r} is not of the form MEASURE@YEAR=VALUE, such as mean_size@1981=5.58, nor a "
            "distribution such as size@1981=5,10,15,20,50"
        )
    if not (parts and family):
        yield name, values[0]
        return
    before, after = parts.string[: parts.end("measure")], parts.string[parts.end("measure") :]
    for category, value in zip(_classes(family, values, text), values, strict=True):
        yield f"{before}.{category}{after}", value


def _classes(family: str, values: list[float], text: str) -> list[str]:
    if family == "size":
        classes = [*map(str, range(1, len(values))), f"{len(values)}+"]
        wanted = f"the sizes 1, 2, 3 and so on, in 2 to {_MOST_CLASSES} classes"
    else:
        classes = list(_TYPES[family])
        wanted = ", ".join(classes)
    if len(classes) != len(values) or not 1 < len(values) <= _MOST_CLASSES:
        raise InputError(f"give a percentage for each of {wanted}, with commas between", place=text)
    if min(values) < 0 or not _add_up(values):
        raise InputError(
            "a distribution is in % of households, from 0 and adding up to 100, and these "
            f"run from {min(values):g} and add up to {sum(values):g}",
            place=text,
        )
    return classes


def _add_up(shares: Iterable[float]) -> bool:
    return abs(sum(shares) - 100) <= _ROUNDING + 1e-9


class _TrialRunner:
    """This runs the scenario at the settings that the search asks for, always on the same seeds."""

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
        self.stops = stops(quantities, scenario.plan)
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
        self.runner.check(whole, bool(self.stops))
        if projected_growth(whole).person_years > self.most_work:
            raise InputError("at these settings the population grows too large to calibrate")
        # The length of the search is not known, so the bar always leaves room for the check.
        self.runner.expected = max(self.runner.expected, self.runner.done + 3 * len(self.seeds))
        values = self._measure(whole, self._plans)
        for quantity, missing in zip(self.quantities, np.isnan(values).sum(axis=0), strict=True):
            if missing:
                cause = "nobody was there to measure. Start with a larger population"
                if quantity.measure.startswith(("kin.", "situation.", "widows.")):
                    cause = (
                        "nobody was there to measure, or their kin are not all known. Start "
                        "earlier, or with a larger population"
                    )
                raise InputError(
                    f"{quantity} has no value in {missing} of {len(values)} runs, since {cause}"
                )
        return values

    def on_other_seeds(self, whole: Plan, seeds: list[int]) -> Floats:
        return self._measure(whole, partial(reseeded, seeds=seeds))

    def _measure(self, whole: Plan, by_seed: Callable[[Plan], list[Plan]]) -> Floats:
        whole, read = (
            counting(whole, self.quantities),
            partial(read_quantities, self.quantities),
        )
        by_end = [
            self.runner.all(by_seed(whole.until(end)), read, keep_population=end in self.stops)
            for end in sorted({*self.stops, self.end})
        ]
        # Where two runs of one seed both give a quantity, they give the same.
        return np.asarray(np.fmax.reduce(by_end))

    def _plans(self, plan: Plan) -> list[Plan]:
        """Return a plan for each seed. Burn-ins are kept from trial to trial, if the settings do
        not touch them."""
        # Own rules may keep things in mind that no table holds.
        is_needed_whole = self.first < plan.burn_in_end or self.runner.rules
        if is_needed_whole or not have_one_burn_in([plan, self.scenario.plan]):
            return reseeded(plan, self.seeds)
        growth = projected_growth(plan)
        held = growth.ever_lived_before_scaling or growth.ever_lived or growth.peak_before_scaling
        persons = held * len(self.seeds)
        if not self.pools and persons <= _MOST_PERSONS_KEPT:
            self.pools = self.runner.burn_in(plan, self.seeds)
        plans = reseeded(plan, self.seeds)
        if not self.pools:
            return plans
        return [
            continued(one, pool) if len(pool) else one
            for one, pool in zip(plans, self.pools, strict=True)
        ]


def _usual_replicates(plan: Plan) -> int:
    affordable = round(_PERSON_YEARS_IN_A_TRIAL / max(projected_growth(plan).person_years, 1))
    return min(max(affordable, _FEWEST_REPLICATES), _MOST_REPLICATES)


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


def _fit_table(search: RootFinder, best: Trial, fresh: Floats) -> pd.DataFrame:
    columns = {"target": search.targets, "before": search.start.means, "fitted": best.means}
    table = pd.DataFrame({"quantity": search.names} | columns | estimates(fresh))
    table["gap"] = table["mean"] - table["target"]
    # The search's own seeds were noisy too, and that noise is now in the settings.
    table["gap_std_error"] = np.hypot(table["std_error"], best.errors)
    table["within_noise"] = table["gap"].abs() <= t_95(2 * len(fresh) - 2) * table["gap_std_error"]
    return table


def _notes(search: RootFinder, best: Trial, fit: pd.DataFrame, plan: Plan) -> list[str]:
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


def _distances(targets: _Targets, fit: pd.DataFrame) -> Iterator[str]:
    for name, positions in targets.distributions.items():
        rows = fit.iloc[positions]
        before, now = ((rows[c] - rows["target"]).abs().sum() / 2 for c in ("before", "mean"))
        yield (
            f"For {name}, {now:.1f}% of households would have to change class to meet the target "
            f"(the total variation); at the start, {before:.1f}%."
        )
