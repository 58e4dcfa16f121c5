"""This module foresees what a run will need: its memory, and the engine that suits its size."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil
from types import FunctionType
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from famsim_abm import compile_cache
from famsim_abm.compile_cache import COMPILER_IS_OFF, can_compile
from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.core.events import Counted
from famsim_abm.numba_glue import caching
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario.expected import expected_at_start, expected_numbers
from famsim_abm.scenario.plan import Founders, Plan, StableStart
from famsim_abm.workers import worker_count

Engine = Literal["agents", "compiled"]

DEFAULT_LIMIT = 4.0  # gigabytes
# Peak bytes for each person held, output included; benchmarks/agents.py shows the first.
_BYTES_PER_PERSON = {"agents": 1450, "compiled": 200}
# The closed model's, for each person who ever lived.
_BYTES_AS_AGENT, _BYTES_IN_GENEALOGY, _BYTES_IN_CIRCLE = 2500, 250, 600
# For each year and group. A run holds its tallies twice while it adds to them, as does each worker.
_BYTES_OF_TALLIES = 2 * 8 * len(Sex) * AGES * (len(MaritalStatus) + len(Counted))
_PERSONS_IN_A_LARGE_HOUSEHOLD = 20
# Twice the world's population at its peak. Such a run may fit in memory, but is surely a slip.
_MOST_PERSONS = 2e10

# The most person-years that are left to the agents, from the times of `benchmarks/engines.py`.
# If the kernel is loaded, these take the agents a tenth of a second, and nobody gains by less.
_MOST_IF_LOADED = {"open": 10_000, "closed": 4_000}
# Loading it from disk takes as long as these. The closed model's agents import Numba in any case.
_MOST_IF_ON_DISK = {"open": 25_000, "closed": 4_000}
# The agents take a few seconds for these. Compiling takes longer, but serves all later runs.
_MOST_ON_AGENTS = 400_000
_AGENT_CLASSES = {
    "agents.person": "Person",
    "agents.household": "Household",
    "model": "FamsimModel",
}
_MOST_PERSONS_KEPT_WHEN_SCALED = 1_000_000
_MOST_PERSONS_IN_A_GENEALOGY = 3_000_000


@dataclass(frozen=True)
class Growth:
    """These are the numbers of persons that a run is expected to have."""

    peak: float
    final: float
    person_years: float
    peak_before_scaling: float  # the whole run's peak where there is no scale_to
    largest_factor: float  # the most that one starting or resampled person multiplies
    # Founders, births and immigrants. These three are projected for the closed model only.
    ever_lived: float = 0.0
    ever_lived_before_scaling: float = 0.0  # 0 where there is no scale_to
    ever_lived_in_a_circle: float = 0.0


_projected: WeakKeyDictionary[Plan, Growth] = WeakKeyDictionary()


def projected_growth(plan: Plan) -> Growth:
    if plan not in _projected:
        _projected[plan] = _NEEDS[plan.model].project(plan)
    return _projected[plan]


def check_memory(
    plan: Plan,
    engine: Engine,
    limit: float | None = None,
    keeps_population: bool = True,
    workers: int | None = 1,
    runs: float | None = None,
) -> int:
    """Refuse a plan that needs more than `limit` gigabytes, and return how many workers to use.

    Those are `workers`, or with None as many as there are cores and memory for. They share one
    run, unless they are to make so many whole `runs` side by side.
    """
    limit = DEFAULT_LIMIT if limit is None else limit
    if not limit > 0:
        raise InputError(f"the memory limit must be more than 0 GB, not {limit:g}")
    growth, count = projected_growth(plan), worker_count(workers)

    def needed(count: int) -> float:
        if runs is None:
            return _bytes(plan, engine, keeps_population, count) / 1e9
        return min(count, runs) * _bytes(plan, engine, keeps_population, 1) / 1e9

    fitting = next((n for n in range(count, 0, -1) if needed(n) <= limit), 0)
    size = f"the population is projected to reach {_rounded(growth.peak)} persons"
    if not fitting or (workers and fitting < count):
        if growth.ever_lived:
            size += f", with {_rounded(growth.ever_lived)} who ever lived,"
        advice = f"Use --workers {fitting}" if fitting else "Start smaller, run fewer years"
        raise InputError(
            f"{size} and need about {_rounded(needed(count if fitting else 1))} GB on the {engine} "
            f"engine{f' with {count} workers' * bool(fitting)}, over the limit of {limit:g} GB. "
            f"{advice}, or raise the limit with --max-memory GB (max_memory in Python)",
            plan.label,
        )
    if growth.peak > _MOST_PERSONS:
        raise InputError(
            f"{size}, and famsim runs at most {_MOST_PERSONS:,.0f}, which is about twice the "
            "world's population. Start smaller, or run fewer years",
            plan.label,
        )
    return fitting


def notes_on_workers(used: int, asked: int | None) -> list[str]:
    """Return a note if the memory limit left some cores idle."""
    if asked or used == (cores := worker_count()):
        return []
    return [f"Only {used} of {cores} cores were used, to keep within the limit of --max-memory."]


def _bytes(plan: Plan, engine: Engine, keeps_population: bool, workers: int) -> float:
    """Return the most memory that one run takes, when so many workers share it."""
    growth = projected_growth(plan)
    tallies = (plan.last_year - plan.first_year + 1) * plan.group_count * _BYTES_OF_TALLIES
    if engine == "agents":
        ever_lived = max(growth.ever_lived, growth.ever_lived_before_scaling)
        return tallies + max(ever_lived * _BYTES_AS_AGENT, growth.peak * _BYTES_PER_PERSON[engine])
    held, busy_workers = _NEEDS[plan.model].compiled(plan, keeps_population, workers)
    return held + (1 + busy_workers) * tallies


def _open_bytes(plan: Plan, keeps_population: bool, workers: int) -> tuple[float, int]:
    growth = projected_growth(plan)
    # A scaled run that keeps no population holds only its pool.
    pool = max(growth.peak_before_scaling, _PERSONS_IN_A_LARGE_HOUSEHOLD * growth.largest_factor)
    return (growth.peak if keeps_population else pool) * _BYTES_PER_PERSON["compiled"], workers


def _closed_bytes(plan: Plan, keeps_population: bool, workers: int) -> tuple[float, int]:
    growth = projected_growth(plan)
    kept = growth.ever_lived * keeps_population + growth.ever_lived_before_scaling
    if isinstance(plan.start, Founders):  # who are all made before they are dealt into circles
        kept = max(kept, 2 * plan.start.couples * _BYTES_IN_CIRCLE / _BYTES_IN_GENEALOGY)
    in_circles = min(workers * growth.ever_lived_in_a_circle, growth.ever_lived)
    busy = ceil(in_circles / max(growth.ever_lived_in_a_circle, 1))
    return kept * _BYTES_IN_GENEALOGY + in_circles * _BYTES_IN_CIRCLE, busy


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}" if number < 1e12 else f"{number:.1e}"


def _closed_growth(plan: Plan) -> Growth:
    assert plan.circles is not None
    persons, added = expected_numbers(plan)
    ever = persons[0] + np.cumsum(added)
    in_a_circle = ever[-1] * min(plan.circles.size / max(persons[0], 1), 1)
    before, scaled_from = 0.0, plan.burn_in_end - plan.first_year
    if plan.scale_to and persons[scaled_from] > 0:
        before = ever[scaled_from]
        pool = max(persons[scaled_from], 1)  # an empty one is not copied
        ever *= max(plan.scale_to / pool, in_a_circle / ever[-1])
        if not scaled_from and getattr(plan.start, "genealogy", None) is None:
            in_a_circle = ever[-1] * min(plan.circles.size / plan.scale_to, 1)  # dealt once scaled
    return replace(
        _growth(plan, persons),
        ever_lived=float(ever[-1]),
        ever_lived_before_scaling=float(before),
        ever_lived_in_a_circle=float(in_a_circle),
    )


def _open_growth(plan: Plan) -> Growth:
    assert not isinstance(plan.start, StableStart)
    start = expected_at_start(plan.start)
    persons = np.zeros(plan.last_year - plan.first_year + 1)
    for group, share in enumerate(_group_shares(plan)):
        expected = start.times(share)
        persons[0] += expected.persons
        for period in plan.periods:
            for year in range(period.first_year, period.end_year):
                expected.advance(period.regimes[group])
                persons[year - plan.first_year + 1] += expected.persons
    return _growth(plan, persons)


def _growth(plan: Plan, persons: Floats) -> Growth:
    """Return a run's growth from its persons on each 1 January, had there been no scaling."""
    at_start = persons[0]
    peak_before_scaling, factor = persons.max(), persons.max() / at_start
    scaled_from = plan.burn_in_end - plan.first_year
    if plan.scale_to and persons[scaled_from] > 0:
        peak_before_scaling = persons[: scaled_from + 1].max()
        persons[scaled_from:] *= plan.scale_to / persons[scaled_from]
        factor = max(peak_before_scaling / at_start, persons[scaled_from:].max() / plan.scale_to)
    peak = max(persons.max(), peak_before_scaling)
    return Growth(*map(float, (peak, persons[-1], persons[:-1].sum(), peak_before_scaling, factor)))


def _group_shares(plan: Plan) -> list[float]:
    if not plan.groups:
        return [1.0]
    if isinstance(plan.start, Founders):
        return list(plan.shares)
    groups = plan.start_population().rows["group"]
    return list(np.bincount(groups, minlength=len(plan.groups)) / len(groups))


class _Needs(NamedTuple):
    """These functions foresee what one model's runs need."""

    project: Callable[[Plan], Growth]
    # The bytes that the compiled engine holds beside tallies, and how many workers have work.
    compiled: Callable[[Plan, bool, int], tuple[float, int]]
    is_small_enough_to_keep: Callable[[Plan], bool]


_NEEDS = {
    "open": _Needs(
        _open_growth,
        _open_bytes,
        lambda plan: (
            not plan.scale_to or projected_growth(plan).final <= _MOST_PERSONS_KEPT_WHEN_SCALED
        ),
    ),
    "closed": _Needs(
        _closed_growth,
        _closed_bytes,
        lambda plan: projected_growth(plan).ever_lived <= _MOST_PERSONS_IN_A_GENEALOGY,
    ),
}


def keeps_population(plan: Plan) -> bool:
    """Say whether a run holds its final population when the user does not choose."""
    return _NEEDS[plan.model].is_small_enough_to_keep(plan)


def choose_engine(
    plan: Plan, asked: str = "auto", hooks: Sequence[str] = (), scheduler: str | None = None
) -> Engine:
    """Return the engine that was asked for, or with "auto" the one that should finish first."""
    if asked not in (choices := ("auto", "agents", "compiled")):
        raise InputError(f"there is no engine {asked!r}. {suggest(asked, choices)}")
    if hooks and (asked == "compiled" or scheduler):
        raise InputError(
            f"{' and '.join(hooks)} can be used only on the agents engine, not on the compiled "
            "one or on a scheduler, which know only the built-in rules"
        )
    if asked == "agents" and scheduler:
        raise InputError("a scheduler runs the compiled engine, not the agents engine")
    if hooks or asked == "agents":
        return "agents"
    if scheduler:
        return "compiled"
    if not can_compile():
        if asked == "compiled":
            raise InputError(
                f"{COMPILER_IS_OFF}, so the compiled engine cannot run. Unset it, or use "
                "--engine agents, which gives the same results"
            )
        return "agents"
    return "compiled" if asked == "compiled" or _is_quicker_compiled(plan) else "agents"


def notes_on_engine(
    asked: str = "auto", has_hooks: bool = False, scheduler: str | None = None
) -> list[str]:
    """Return a note if "auto" was left with the agents because nothing can be compiled."""
    if asked != "auto" or has_hooks or scheduler or can_compile():
        return []
    return [
        f"{COMPILER_IS_OFF}, so the agents did the work. They are slower, with the same results."
    ]


def _is_quicker_compiled(plan: Plan) -> bool:
    model, work = plan.model, projected_growth(plan).person_years
    if work > _MOST_ON_AGENTS:
        return True
    if work <= _MOST_IF_LOADED[model] or _is_patched():
        return False
    if model in compile_cache.kernels_loaded:
        return True
    return work > _MOST_IF_ON_DISK[model] and caching.is_kernel_on_disk(model)


def _is_patched() -> bool:
    """Return whether a program has put code of its own into the agents' classes or the rules.

    The kernel may not know of it, and what is in the cache must never decide a run's results.
    """
    modules = dict(sys.modules)
    homes = [module for name, module in modules.items() if name.startswith("famsim_abm.rules.")]
    for module, name in _AGENT_CLASSES.items():
        homes += filter(None, [getattr(modules.get(f"famsim_abm.{module}"), name, None)])
    members = (getattr(member, "fget", member) for home in homes for member in vars(home).values())
    origins = (m.__globals__.get("__name__", "") for m in members if isinstance(m, FunctionType))
    packages = {origin.partition(".")[0] for origin in origins}
    return bool(packages - {"famsim_abm", "mesa", "numpy", "scipy"} - sys.stdlib_module_names)
