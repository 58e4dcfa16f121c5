"""Run one scenario on many seeds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from famsim_abm.core.draws import derived_seed
from famsim_abm.experiments.batch import (
    MODELS,
    BurnIn,
    Runner,
    checked_burn_in,
    checked_replicates,
    has_burn_in,
    reseeded,
)
from famsim_abm.experiments.intervals import estimates
from famsim_abm.experiments.quantities import (
    ALL,
    Layout,
    Quantity,
    check_size,
    whole_tallies,
)
from famsim_abm.experiments.reading import counting, final_state
from famsim_abm.experiments.record import Experiment, write_scenario
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import market_notes
from famsim_abm.own_rules import OwnRules, RuleArguments, own_rules_from
from famsim_abm.population.table import Population
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress, keeps_population
from famsim_abm.scenario import Plan, Scenario, as_scenario
from famsim_abm.scenario.misses import missed_settings
from famsim_abm.scenario.resources import projected_growth

OnPopulation = Callable[[int, Population], Iterable[str] | None]

# Every core holds one run's final population while its kin are counted.
_MOST_PERSONS_DESCRIBED = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Replicates(Experiment):
    """These tables hold means over replicates. Each mean has a `std_error`, and `lower` and
    `upper` for a 95% interval."""

    scenario: Scenario
    replicates: int
    burn_in: BurnIn
    summary: pd.DataFrame  # by group, year and measure
    final: pd.DataFrame  # sizes, ages, household types and kin on the last 1 January
    runs: pd.DataFrame  # each replicate's own yearly table
    notes: tuple[str, ...]
    _rules: OwnRules = field(default_factory=OwnRules)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary, "final": self.final, "runs": self.runs}

    def _write_inputs(self, folder: Path) -> list[str]:
        file = write_scenario(self.scenario, folder / "scenario.toml")
        options = ["--replicates", str(self.replicates), "--burn-in", self.burn_in]
        return ["run", file, *options, *self._rules.save_into(folder)]


def replicate(
    scenario: Scenario | str | PathLike[str] = "rural-india",
    replicates: int = 20,
    *,
    seed: int | None = None,
    burn_in: BurnIn = "redrawn",
    composition: bool = True,
    engine: Literal["auto", "agents", "compiled"] = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    max_memory: float | None = None,
    progress: Progress | None = None,
    on_population: OnPopulation | None = None,
    **own_rules: Unpack[RuleArguments],
) -> Replicates:
    """Run a scenario on seeds derived from its own, and estimate the mean of every measure.

    Args:
        burn_in: "redrawn" gives each replicate its own. "shared" starts them all from the one
            that the scenario's seed gives, and the intervals are then conditional on it.
        composition: whether `final` has household types and kin. In a small run, counting
            them takes longer than the simulation.
        on_population: called with each replicate's number, from 1, and its final population.
            It may return notes.

    The other arguments, own rules among them, are as for `run`.
    """
    rules = own_rules_from(own_rules)
    scenario = rules.applied_to(with_seed(scenario, seed))
    seeds = replicate_seeds(scenario.seed, checked_replicates(replicates))
    checked_burn_in(burn_in)
    plan, layout = scenario.plan, Layout.of(scenario.plan)
    check_size([layout], len(seeds))
    describes = composition and can_describe(plan)
    runner = Runner(workers, scheduler, max_memory, progress, engine, len(seeds), rules=rules)
    runner.check(plan, describes or bool(on_population), len(seeds))

    to_run = plan
    if burn_in == "shared" and has_burn_in(plan):
        runner.expected += 1
        (to_run,) = runner.after_shared_burn_in([plan], plan.seed)
    values, finals, misses = observe(
        runner, to_run, seeds, layout, describes, composition, on_population
    )
    notes = [
        *misses,
        what_varies([plan], burn_in, len(seeds)),
        *extinctions(layout.final_persons(values)),
        *(notes_on_final([plan], describes, [finals]) if composition else []),
        *plan_notes(plan),
        *runner.notes,
    ]
    return Replicates(
        scenario,
        len(seeds),
        burn_in,
        layout.tidy(estimates(values)),
        finals.index.to_frame(index=False).assign(**estimates(finals.to_numpy().T)),
        layout.wide(values, seeds),
        tuple(notes),
        rules,
    )


def with_seed(scenario: Scenario | str | PathLike[str], seed: int | None) -> Scenario:
    scenario = as_scenario(scenario)
    return scenario if seed is None else scenario.with_settings({"seed": seed})


def replicate_seeds(seed: int, count: int) -> list[int]:
    return [derived_seed(seed, number) for number in range(1, count + 1)]


def can_describe(plan: Plan) -> bool:
    """Say whether a run's final population is small enough for its household types and kin to be
    counted."""
    fits = not MODELS[plan.model].needs_genealogy or keeps_population(plan)
    return fits and projected_growth(plan).final <= _MOST_PERSONS_DESCRIBED


def notes_on_final(plans: list[Plan], describes: bool, finals: list[pd.DataFrame]) -> Iterator[str]:
    """Yield notes on what the final state lacks, and why."""
    # Two models together are described in the words of the one that asks for less.
    model = min((MODELS[plan.model] for plan in plans), key=lambda row: row.needs_genealogy)
    if not describes:
        yield (
            f"Household types and {model.described} are left out: they are "
            f"counted only in runs that end with at most {_MOST_PERSONS_DESCRIBED:,} persons"
            + (", and whose genealogy is small enough to keep." if model.needs_genealogy else ".")
        )
    if any(f[f.index.isin(["kin_by_age"], "table")].isna().to_numpy().any() for f in finals):
        yield (
            "A count of kin is missing from a run if nobody is of that age, or if the founders' "
            "unknown kin still bear on it. The column 'replicates' of final.csv says how many "
            "runs each rests on. Starting earlier fills more of them."
        )


def observe(
    runner: Runner,
    plan: Plan,
    seeds: list[int],
    layout: Layout,
    describes: bool,
    with_kin: bool = False,
    on_population: OnPopulation | None = None,
) -> tuple[Floats, pd.DataFrame, list[str]]:
    """Run a plan on these seeds, and return three things.

    They are the yearly measures by replicate, the final state with a column for each replicate, and
    notes on the settings that the replicates together miss.
    """
    values, finals, total = {}, {}, Tallies.zeros(plan.last_year, 1, plan.group_count, 1)
    keeps = on_population is not None
    summarise = partial(_observed, layout, describes, with_kin, keeps)
    in_un_classes = Quantity(ALL, "un.mean_size", plan.last_year, plan.last_year)
    plans = reseeded(counting(plan, [in_un_classes] * with_kin), seeds)
    for number, observed in runner.each(plans, summarise, describes or keeps):
        values[number], finals[number], tallies, population = observed
        if on_population and population is not None:
            runner.notes |= dict.fromkeys(on_population(number + 1, population) or ())
        total += tallies
    in_order = sorted(values)
    final = pd.concat([finals[number] for number in in_order], axis=1, sort=False)
    return np.array([values[number] for number in in_order]), final, notes_on_tallies(plan, total)


def notes_on_tallies(plan: Plan, tallies: Tallies) -> list[str]:
    return [*missed_settings(plan, tallies), *market_notes(tallies)]


def shown_tallies(plan: Plan, outcome: Outcome) -> Tallies:
    return whole_tallies(plan, outcome, plan.first_shown_year, plan.last_year)


def what_varies(plans: list[Plan], burn_in: BurnIn, replicates: int) -> str:
    """Return the note that says what the intervals do and do not allow for."""
    if replicates == 1:
        return "One replicate says nothing about noise, so there are no errors or intervals."
    if burn_in == "shared" and any(map(has_burn_in, plans)):
        return (
            f"The burn-in was shared: every replicate starts from the population of "
            f"{max(plan.burn_in_end for plan in plans)} that seed {plans[0].seed} gives. The "
            "intervals are conditional on that population and leave out its own noise."
        )
    if any(plan.burn_in_end > plan.first_year for plan in plans):
        text = "The burn-in was redrawn for each replicate, so the intervals include its noise."
    else:
        text = "There is no burn-in to share or redraw."
    if any(isinstance(plan.start, Population) for plan in plans):
        text += (
            " The intervals are conditional on the starting population, which is always the same."
        )
    return text


def extinctions(final_persons: Floats) -> list[str]:
    if final_persons.all():
        return []
    return [
        f"The population died out in {(final_persons == 0).sum():,} of {len(final_persons):,} "
        "runs. From then on its counts are 0 and its means and rates are left out; the column "
        "'replicates' says how many runs each figure rests on."
    ]


def plan_notes(plan: Plan) -> list[str]:
    start = plan.start
    if isinstance(start, Population) and not plan.scale_to and np.ptp(start.rows["weight"]):
        return [*plan.notes, "Survey weights are not applied, since start.scale_to is not set."]
    return list(plan.notes)


def _observed(
    layout: Layout, describes: bool, with_kin: bool, keeps: bool, plan: Plan, outcome: Outcome
) -> tuple[Floats, "pd.Series[float]", Tallies, Population | None]:
    final = final_state(plan, outcome, describes, with_kin)
    population = outcome.population if keeps else None
    return layout.read(plan, outcome), final, shown_tallies(plan, outcome), population
