"""`run` simulates one scenario: it chooses the engine, and what to keep."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from famsim_abm.measures.outcome import Outcome
from famsim_abm.own_rules import OwnRules, Rules, own_rules_from
from famsim_abm.population.table import Population
from famsim_abm.results import Results
from famsim_abm.scenario import Plan, Scenario, as_scenario
from famsim_abm.scenario.resources import (
    check_memory,
    notes_on_engine,
    notes_on_workers,
    projected_growth,
)
from famsim_abm.scenario.resources import choose_engine as choose_engine
from famsim_abm.scenario.resources import keeps_population as keeps_population

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household, PartitionRule
    from famsim_abm.agents.person import Person
    from famsim_abm.core.events import Listener
    from famsim_abm.model import FamsimModel

Progress = Callable[[float], object]


def run(
    scenario: Scenario | str | PathLike[str] = "rural-india",
    *,
    seed: int | None = None,
    engine: Literal["auto", "agents", "compiled"] = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    rules: Rules | None = None,
    model_class: "type[FamsimModel] | None" = None,
    person_class: "type[Person] | None" = None,
    household_class: "type[Household] | None" = None,
    partition_rule: "PartitionRule | None" = None,
    on_event: "Listener | None" = None,
    check: bool = False,
    keep_population: bool | None = None,
    on_part: Callable[[int, Population], object] | None = None,
    max_memory: float | None = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario, a scenario file or a preset.

    Args:
        seed: replaces the scenario's.
        engine: both give the same results; "auto" takes the one that should finish first.
        workers: threads for the compiled engine; by default all cores that `max_memory` allows.
        scheduler: the address of a Dask scheduler whose workers do the compiled engine's work.
        rules: an `OwnRules`, or the Python file that has them.
        model_class: a subclass of `FamsimModel`.
        person_class, household_class, partition_rule, on_event, check: as for `FamsimModel`.
            These, `rules` and `model_class` need the agents engine.
        keep_population: whether the results hold the final population. By default they do,
            unless `scale_to` makes it more than a million persons, or a closed population's
            genealogy would have more than three million.
        on_part: called with a number and each part of the final population as it is finished.
        max_memory: refuse a run projected to need more gigabytes than this; by default 4.
        progress: called with the share of the work done, from 0 to 1.
    """
    scenario = as_scenario(scenario)
    if seed is not None:
        scenario = scenario.with_settings({"seed": seed})
    own = own_rules_from(
        {
            "rules": rules,
            "model_class": model_class,
            "person_class": person_class,
            "household_class": household_class,
            "partition_rule": partition_rule,
        }
    )
    plan = own.applied_to(scenario).plan
    watching = {name: v for name, v in (("on_event", on_event), ("check", check)) if v}
    if keep_population is None:
        keep_population = keeps_population(plan)
    chosen = choose_engine(plan, engine, [*own.parts, *watching], scheduler)
    is_local = chosen == "compiled" and scheduler is None
    used = check_memory(plan, chosen, max_memory, keep_population, workers if is_local else 1)

    if chosen == "agents":
        outcome = run_on_agents(plan, own, progress, max_memory=max_memory, **watching)
        if on_part and outcome.population is not None and (len(outcome.population) or plan.circles):
            on_part(0, outcome.population)
    else:
        from famsim_abm.compiled import simulate

        outcome = simulate(
            plan,
            workers=used,
            scheduler=scheduler,
            keep_population=keep_population,
            describe=True,
            on_part=on_part,
            progress=progress,
        )

    # What was said of the rules, which `scenario` does not name.
    notes = [note for note in plan.notes if note not in scenario.plan.notes]
    notes += notes_on_workers(used, workers) if is_local else []
    notes += notes_on_engine(engine, bool(own.parts or watching), scheduler)
    outcome = replace(outcome, notes=(*outcome.notes, *notes))
    return Results(
        scenario,
        chosen,
        outcome if keep_population else replace(outcome, population=None),
        outcome.population,
        own_rules=plan.own_rules,
        _rules=own,
    )


def run_on_agents(
    plan: Plan, rules: OwnRules, progress: Progress | None = None, **options: Any
) -> Outcome:
    """Run a plan on the agents under a user's rules. `options` are those of `FamsimModel`."""
    person_years, expected = 0, max(projected_growth(plan).person_years, 1)
    with rules.in_use():
        model = rules.new_model(plan, **options)
        while model.households_by_key and model.year < plan.last_year:
            person_years += len(model.census.residents)
            model.run_until(model.year + 1)
            if progress:
                progress(min(person_years / expected, 0.99))
        outcome = model.built_in.outcome()
    if progress:
        progress(1.0)
    return outcome
