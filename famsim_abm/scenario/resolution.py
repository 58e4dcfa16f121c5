"""Resolving a scenario into a plan: files are read, rates inherited and solved."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from famsim_abm import files
from famsim_abm.core.errors import InputError
from famsim_abm.population.circles import with_fresh_ids
from famsim_abm.population.table import Population
from famsim_abm.scenario.cautions import cautions
from famsim_abm.scenario.closed.resolver import ClosedResolver
from famsim_abm.scenario.paths import what_is_read
from famsim_abm.scenario.plan import Plan
from famsim_abm.scenario.resolver import Resolver
from famsim_abm.scenario.settings import ScenarioSettings
from famsim_abm.scenario.validation import Source


def resolve(settings: ScenarioSettings, raw: Mapping[str, Any], source: Source) -> Plan:
    resolver = (ClosedResolver if settings.model == "closed" else Resolver)(settings, raw, source)
    periods = tuple(resolver.periods())
    start, circles = resolver.start_and_circles(periods)
    plan = Plan(
        settings.seed,
        start,
        periods,
        groups=tuple(resolver.shares),
        shares=tuple(resolver.shares.values()),
        scale_to=settings.start.scale_to,
        small=settings.tails.small,
        large=settings.tails.large,
        label=source.label,
        notes=(*source.notes, *resolver.notes),
        own_rules=_own_rules(settings),
        circles=circles,
    )
    until, stopped = settings.until, None
    if settings.start.resume is not None:
        stopped = files.population_file.read_population(Path(settings.start.resume))
    if stopped is not None and until is not None and until <= (stopped.year or 0) < plan.last_year:
        if until < (stopped.year or 0) or ("until",) in source.changed:
            cause = (
                f"the run is to stop in {until}, and the population to resume is of "
                f"{stopped.year}; give a later year, such as --until {plan.last_year}"
            )
            raise source.error(cause, ("until",))
        # As in the run.json of the run that stopped there.
        note = f"until = {until} has been reached, so the run goes on to {plan.last_year}."
        plan, until = replace(plan, notes=(*plan.notes, note)), None
    if until is not None:
        with resolver.blaming(("until",)):
            plan = plan.until(until)
    if stopped is not None:
        with resolver.blaming(("start", "resume")):
            plan = plan.resumed(stopped)
    if isinstance(plan.start, Population):
        with resolver.blaming(("start",)):
            plan.start_population()
            if plan.scale_to and not plan.start.rows["weight"].any():
                raise InputError("every household has a weight of 0, so none can be resampled")
        plan = replace(plan, notes=(*plan.notes, *plan.start.notes))
        path = settings.start.resume or settings.start.population
        plan = with_checked_start(plan, Path(path) if path else None)
    return replace(plan, notes=(*plan.notes, *cautions(plan)))


def with_checked_start(plan: Plan, path: Path | None = None) -> Plan:
    """Return the plan, made sure to repeat no id of the population that it starts from."""
    start, checks = plan.start, files.population_file
    assert isinstance(start, Population)
    is_copied = bool(plan.scale_to) and plan.burn_in_end == plan.first_year
    notes = checks.check_start(start, plan.circles is not None, is_copied, path)
    regimes = (regime for period in plan.periods for regime in period.regimes)
    has_migrants = plan.circles and any(regime.migration.values for regime in regimes)
    if has_migrants and not is_copied and checks.has_immigrants_since(start, plan.first_year):
        start = with_fresh_ids(start, 0)
        notes.append(
            f"Some of the population came as immigrants in {plan.first_year} or later. Everyone "
            "was given a new id, so that this run's immigrants do not repeat theirs."
        )
    return replace(plan, start=start, notes=(*plan.notes, *notes))


def _own_rules(settings: ScenarioSettings) -> tuple[str, ...]:
    """Those that the scenario names, or else those of the run that it resumes."""
    if settings.own_rules is not None or settings.start.resume is None:
        return tuple(settings.own_rules or ())
    record = what_is_read(settings.start.resume).with_name("run.json")
    try:
        return recorded_rules(json.loads(record.read_bytes()))
    except (OSError, ValueError, AttributeError):
        return ()  # the population is not in a run's folder


def recorded_rules(run: Mapping[str, Any]) -> tuple[str, ...]:
    """From a `run.json`. Older ones may name famsim's own classes, which change nothing."""
    names = run.get("own_rules") or ()
    built_in = ("person_class=Person", "household_class=Household")
    return tuple(
        str(n) for n in (names if isinstance(names, list) else [names]) if n and n not in built_in
    )
