"""Run many plans, and start them from one burn-in."""

import pickle
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import partial
from hashlib import blake2b
from math import inf
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from famsim_abm.compile_cache import can_compile
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.experiments.reading import counting
from famsim_abm.measures.outcome import Outcome
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.table import Population
from famsim_abm.running import Progress, choose_engine, run_on_agents
from famsim_abm.scenario import Plan
from famsim_abm.scenario.resources import check_memory, notes_on_engine, notes_on_workers
from famsim_abm.workers import Heartbeat, local_workers

T = TypeVar("T")
BurnIn = Literal["redrawn", "shared"]

MAX_RUNS = 100_000
# Fields for the closed model, left out of an open plan's digest so that older sweeps still resume.
_ONLY_IF_SET = ("circles", "junior_leaves")


class ModelInExperiments(NamedTuple):
    """This is what experiments must know of one model. `MODELS` has a row for each."""

    founders: str  # what its start is counted in
    needs_genealogy: bool  # to describe its final population
    described: str  # what that description has beside household types
    misses: str  # what can go wrong in a run's rates
    results_since: (
        str | None
    )  # the release whose checkpoints still hold; raise it if results change


MODELS = {
    "open": ModelInExperiments("couples", False, "kin", "missed", results_since="0.1.0"),
    "closed": ModelInExperiments(
        "persons", True, "relationships", "missed, or the marriage market thin,", results_since=None
    ),
}


@dataclass
class Runner:
    """A runner makes an experiment's runs, here or on a cluster, and counts how many are done."""

    workers: int | None = None
    scheduler: str | None = None
    max_memory: float | None = None
    progress: Progress | None = None
    engine: str = "auto"
    expected: int = 1
    done: int = 0
    rules: OwnRules = field(default_factory=OwnRules)
    notes: dict[str, None] = field(default_factory=dict)  # of the runs so far, each once
    reuses_rates: bool = True  # whether the engines' tables are worth keeping for later runs
    affordable: set[int] = field(default_factory=set)  # the workers that each checked plan allows

    def check(self, plan: Plan, keep_population: bool = False, runs: float = inf) -> None:
        """Refuse, before any work, a plan of which so many runs cannot be made here."""
        choose_engine(plan, self.engine, list(self.rules.parts), self.scheduler)
        engine: Any = "agents" if self._needs_agents else "compiled"
        if self.scheduler or (self._needs_agents and not self.rules):
            check_memory(plan, engine, self.max_memory, keep_population)
        else:  # each worker holds a whole run
            count = check_memory(plan, engine, self.max_memory, keep_population, self.workers, runs)
            self.affordable.add(count)

    def each(
        self,
        plans: Sequence[Plan],
        summarise: Callable[[Plan, Outcome], T],
        keep_population: bool = False,
    ) -> Iterator[tuple[int, T]]:
        """Yield each plan's position and summary, in the order in which they finish."""
        self.notes |= dict.fromkeys(notes_on_engine(self.engine, bool(self.rules), self.scheduler))
        finished: Iterable[tuple[int, tuple[T, tuple[str, ...]]]]
        if self._needs_agents or not plans:
            finished = self._on_agents(plans, partial(_with_notes, summarise))
        else:
            from famsim_abm.compiled import simulate_many

            finished = simulate_many(
                map(self._to_run, plans),
                partial(_with_notes, summarise),
                workers=self._worker_count(),
                scheduler=self.scheduler,
                keep_population=keep_population,
            )
        for position, (summary, notes) in finished:
            self.notes |= dict.fromkeys(notes)
            yield position, summary
            self.done += 1
            if self.progress:
                self.progress(min(self.done / self.expected, 1.0))

    def all(
        self,
        plans: Sequence[Plan],
        summarise: Callable[[Plan, Outcome], T],
        keep_population: bool = False,
    ) -> list[T]:
        """Return each plan's summary, in the order of the plans."""
        by_position = dict(self.each(plans, summarise, keep_population))
        return [by_position[position] for position in range(len(plans))]

    def burn_in(self, plan: Plan, seeds: Sequence[int]) -> list[Population]:
        """Return for each seed the population at the end of the burn-in, not yet scaled."""
        burn_in = counting(replace(plan.until(plan.burn_in_end), scale_to=None))
        self.check(burn_in, keep_population=True, runs=len(seeds))
        return self.all(reseeded(burn_in, seeds), _population, keep_population=True)

    def after_shared_burn_in(self, plans: Sequence[Plan], seed: int) -> list[Plan]:
        """Run the one burn-in that these plans all have, and return what is left of each."""
        (pool,) = self.burn_in(plans[0], [seed])
        if not len(pool):
            raise InputError(
                "the population died out in the burn-in, so there is nothing to share. Start "
                f"with more {MODELS[plans[0].model].founders}, or change the burn-in's rates",
                plans[0].label,
            )
        return [continued(plan, pool) for plan in plans]

    @property
    def _needs_agents(self) -> bool:
        return self.engine == "agents" or bool(self.rules) or not (self.scheduler or can_compile())

    def _worker_count(self) -> int | None:
        """Return how many workers have room for every plan that was checked."""
        if not self.affordable:
            return self.workers
        count = min(self.affordable)
        self.notes |= dict.fromkeys(notes_on_workers(count, self.workers))
        return count

    def _to_run(self, plan: Plan) -> Plan:
        """Return the plan, with copies of its regimes if their tables are not worth keeping.

        The engines keep a regime's tables for as long as it lives, which a copy does briefly.
        """
        if self.reuses_rates:
            return plan
        copies = {regime: copy(regime) for period in plan.periods for regime in period.regimes}
        periods = (replace(p, regimes=tuple(map(copies.get, p.regimes))) for p in plan.periods)
        return replace(plan, periods=tuple(periods))

    def _on_agents(
        self, plans: Sequence[Plan], summarise: Callable[[Plan, Outcome], T]
    ) -> Iterator[tuple[int, T]]:
        """Run the plans on the agents, and yield their positions and summaries.

        Without own rules the runs stay in this process, where a debugger or a patch reaches them.
        """
        rules: OwnRules | bytes = self.rules
        count: int | None = 1
        if self.rules and self.workers != 1 and len(plans) > 1:
            try:
                rules, count = self.rules.pickled(), self._worker_count()
            except (pickle.PicklingError, TypeError, RuntimeError) as error:
                self.notes[f"Only one core was used: the rules cannot be copied ({error})."] = None
        job = partial(_summary_on_agents, rules, self.max_memory, summarise)
        with local_workers(count, "processes") as workers:
            yield from workers.run(job, zip(map(self._to_run, plans)), in_order=False)


def _summary_on_agents(
    rules: OwnRules | bytes,
    max_memory: float | None,
    summarise: Callable[[Plan, Outcome], T],
    plan: Plan,
    heartbeat: Heartbeat,
) -> T:
    own = pickle.loads(rules) if isinstance(rules, bytes) else rules
    return summarise(plan, run_on_agents(plan, own, max_memory=max_memory))


def _with_notes(
    summarise: Callable[[Plan, Outcome], T], plan: Plan, outcome: Outcome
) -> tuple[T, tuple[str, ...]]:
    return summarise(plan, outcome), outcome.notes


def reseeded(plan: Plan, seeds: Iterable[int]) -> list[Plan]:
    return [replace(plan, seed=seed) for seed in seeds]


def continued(plan: Plan, pool: Population) -> Plan:
    """Return the rest of a plan from its unscaled burn-in, so that each run does its own
    scaling."""
    return replace(plan.resumed(pool), scale_to=plan.scale_to)


def has_burn_in(plan: Plan) -> bool:
    """Say whether a plan has a burn-in, and some years after it."""
    return plan.first_year < plan.burn_in_end < plan.last_year


def have_one_burn_in(plans: Sequence[Plan]) -> bool:
    """Say whether the same seed would bring all these plans to the same population after a
    burn-in."""
    return all(map(has_burn_in, plans)) and len({burn_in_digest(plan) for plan in plans}) == 1


def burn_in_digest(plan: Plan) -> str:
    burn_in = [period for period in plan.periods if period.burn_in]
    return digest(
        [plan.start, plan.groups, plan.shares, plan.circles and plan.circles.size, burn_in]
    )


def digest(value: Any) -> str:
    """Return a hash of what plans and their parts hold, which also sees a change in a file that
    they read."""
    hashed = blake2b(digest_size=16)
    for piece in _pieces(value):
        hashed.update(piece + b"|")
    return hashed.hexdigest()


def checked_burn_in(burn_in: str) -> None:
    if burn_in not in (choices := ("redrawn", "shared")):
        raise InputError(f"the burn-in cannot be {burn_in!r}. {suggest(str(burn_in), choices)}")


def checked_replicates(replicates: Any, fewest: int = 1) -> int:
    is_whole = hasattr(replicates, "__index__") and not isinstance(replicates, bool)
    if not (is_whole and fewest <= replicates <= MAX_RUNS):
        raise InputError(
            f"the number of replicates must be a whole number from {fewest} to {MAX_RUNS:,}, "
            f"not {replicates!r}"
        )
    return int(replicates)


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, Population):
        extra = None if value.extra is None else value.extra_by_row().to_csv()
        columns = [value.rows[name] for name in value.rows.dtype.names or ()]
        genealogy = [] if value.genealogy is None else [value.genealogy]
        yield from _pieces([value.year, value.groups, *columns, extra, *genealogy])
    elif isinstance(value, np.ndarray) and value.dtype.names:
        # Column by column, since rows are padded with bytes that mean nothing.
        yield from _pieces([value[name] for name in value.dtype.names])
    elif isinstance(value, np.ndarray | array):
        yield value.tobytes()
    elif is_dataclass(value):
        held = ((each, getattr(value, each.name)) for each in fields(value))
        yield from _pieces([v for f, v in held if f.name not in _ONLY_IF_SET or v != f.default])
    elif isinstance(value, dict):
        yield from _pieces(list(value.items()))
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _pieces(item)
    else:
        yield repr(value).encode()


def _population(_: Plan, outcome: Outcome) -> Population:
    assert outcome.population is not None
    return outcome.population
