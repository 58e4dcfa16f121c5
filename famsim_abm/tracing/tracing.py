"""`trace` turns a scenario or a saved run, and an id, into a history."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import Letter
from famsim_abm.own_rules import RuleArguments, own_rules_from
from famsim_abm.scenario import Scenario, as_scenario, presets
from famsim_abm.tracing.circles import CircleTracer
from famsim_abm.tracing.history import History
from famsim_abm.tracing.lines import LineTracer
from famsim_abm.tracing.saved_run import SavedRun
from famsim_abm.tracing.search import NAME_ONE, Progress, Request, SoughtId, Tracer

_TRACERS: dict[str, type[Tracer]] = {"open": LineTracer, "closed": CircleTracer}


def trace(
    scenario: Scenario | str | PathLike[str] = "rural-india",
    *,
    person: str | None = None,
    household: str | None = None,
    founder: str | None = None,
    circle: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | Iterable[str] = (),
    max_memory: float | None = None,
    progress: Progress | None = None,
    **own_rules: Unpack[RuleArguments],
) -> History[Any]:
    """Return the history of one person or household, living or not, named by a prefix of its id.

    Args:
        scenario: a `Scenario`, a scenario file, a preset's name, or a run's folder or run.json.
        founder: the founding household it descends from, if known, which spares any search.
        circle: in the closed model, the number of its circle, if known, which does the same.
        seed, settings: change the scenario, as for `run` and `Scenario.with_settings`.
        max_memory: as for `run`, but only what is simulated here counts.
        progress: called during a search with the share done of the longest it could take.

    Own rules are given as for `run`. Their lines may meet, so the whole run is then simulated.
    For a closed run without `person` or `household`, a woman is chosen.
    """
    if person is not None and household is not None:
        raise InputError(NAME_ONE)
    letter: Letter = "p" if household is None else "h"
    prefix = person if household is None else household
    # A mistyped id is reported before any work is done.
    sought = None if prefix is None else SoughtId(letter, prefix)

    saved = _saved_run(scenario)
    stated = saved.scenario if saved else as_scenario(scenario)
    changed = stated.with_settings(settings).with_settings({} if seed is None else {"seed": seed})
    rules = own_rules_from(own_rules)
    plan = rules.applied_to(changed).plan
    saved_as_is = saved if changed == stated else None
    plan = saved_as_is.as_it_was_run(plan) if saved_as_is else plan
    of_rules = (note for note in plan.notes if note not in changed.plan.notes)
    notes = (*(saved.notes if saved else ()), *of_rules)
    request = Request(
        changed, plan, rules, notes, saved_as_is, founder, circle, max_memory, progress
    )
    tracer = _TRACERS[plan.model](request)
    return tracer.trace(sought) if sought else tracer.trace_anyone()


def _saved_run(source: Scenario | str | PathLike[str]) -> SavedRun | None:
    # A preset's name wins over a folder of that name, as it does for `run`.
    if isinstance(source, Scenario) or source in presets.NAMES:
        return None
    path = Path(source)
    return SavedRun.at(path) if path.is_dir() or path.suffix.lower() == ".json" else None
