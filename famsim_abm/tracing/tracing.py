"""From a scenario or a saved run, and an id, to a history."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import Letter, prefix_range
from famsim_abm.own_rules import RuleArguments, own_rules_from
from famsim_abm.scenario import Scenario, as_scenario, presets
from famsim_abm.tracing.closed.circles import RunInCircles
from famsim_abm.tracing.closed.tracing import trace_closed
from famsim_abm.tracing.history import History
from famsim_abm.tracing.line_history import HouseholdHistory, PersonHistory
from famsim_abm.tracing.saved_run import SavedRun
from famsim_abm.tracing.search import Progress, Search
from famsim_abm.tracing.stages import stages_of
from famsim_abm.tracing.whole_run import find_in_whole_run

_NAME_ONE = "name either a person (--person ID) or a household (--household ID)"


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
    """The history of one person or household, living or not, named by a prefix of its id.

    Args:
        scenario: a `Scenario`, a scenario file, a preset's name, or a run's folder or run.json.
        founder: the founding household it descends from, if known, which spares any search.
        circle: likewise for the closed model, the number of its circle.
        seed, settings: change the scenario, as for `run` and `Scenario.with_settings`.
        max_memory: as for `run`, but only what is simulated here counts.
        progress: called during a search with the share done of the longest it could take.

    Own rules are given as for `run`. Their lines may meet, so the whole run is then simulated.
    For a closed run without `person` or `household`, a woman is chosen.
    """
    if person is not None and household is not None:
        raise InputError(_NAME_ONE)
    letter: Letter = "p" if household is None else "h"
    prefix = person if household is None else household
    if prefix is not None:
        prefix_range(letter, prefix)  # a mistyped id is reported before any work is done

    saved = _saved_run(scenario)
    stated = saved.scenario if saved else as_scenario(scenario)
    changed = stated.with_settings(settings).with_settings({} if seed is None else {"seed": seed})
    rules = own_rules_from(own_rules)
    plan = rules.applied_to(changed).plan
    saved_as_is = saved if changed == stated else None
    plan = saved_as_is.as_it_was_run(plan) if saved_as_is else plan
    of_rules = (note for note in plan.notes if note not in changed.plan.notes)
    notes = (*(saved.notes if saved else ()), *of_rules)
    if plan.circles is not None:
        if founder is not None:
            raise InputError("in the closed model founders' lines meet; give --circle N instead")
        run = RunInCircles(plan, rules, max_memory)
        return trace_closed(run, changed, notes, letter, prefix, circle, saved_as_is, progress)
    if prefix is None:
        raise InputError(_NAME_ONE)
    if circle is not None:
        raise InputError("only the closed model has circles; give --founder ID instead")

    stages = stages_of(plan, max_memory)
    search = Search(stages, letter, prefix, progress)
    if rules:
        line, key = find_in_whole_run(stages, rules, letter, prefix)
    elif founder is None:
        line, key = search.anywhere(saved_as_is)
    else:
        line = Search(stages, "h", founder).as_founder()
        key = search.within(line)
    kind = PersonHistory if letter == "p" else HouseholdHistory
    return kind(line, key, changed, notes)


def _saved_run(source: Scenario | str | PathLike[str]) -> SavedRun | None:
    # A preset's name wins over a folder of that name, as it does for `run`.
    if isinstance(source, Scenario) or source in presets.NAMES:
        return None
    path = Path(source)
    return SavedRun.at(path) if path.is_dir() or path.suffix.lower() == ".json" else None
