"""Projecting how large a run will grow, to refuse it at once if it would outgrow memory."""

from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from famsim_abm.errors import InputError
from famsim_abm.scenario.expected import expected_at_start
from famsim_abm.scenario.plan import Founders, Plan

DEFAULT_LIMIT = 4.0  # gigabytes
# Peak bytes for each person held, output included; benchmarks/agents.py shows the first.
_BYTES_PER_PERSON = {"agents": 1450, "compiled": 200}

Engine = Literal["agents", "compiled"]


@dataclass(frozen=True)
class Growth:
    """Expected numbers of persons."""

    peak: float
    final: float
    person_years: float
    peak_before_scaling: float  # the whole run's peak where there is no scale_to
    largest_factor: float  # the most that one starting or resampled person multiplies


_projected: WeakKeyDictionary[Plan, Growth] = WeakKeyDictionary()


def projected_growth(plan: Plan) -> Growth:
    if plan not in _projected:
        _projected[plan] = _project(plan)
    return _projected[plan]


def check_memory(
    plan: Plan, engine: Engine, limit: float | None = None, keeps_population: bool = True
) -> None:
    """`limit` is in gigabytes. A scaled run that keeps no population holds only its pool."""
    limit = DEFAULT_LIMIT if limit is None else limit
    if not limit > 0:
        raise InputError(f"the memory limit must be more than 0 GB, not {limit:g}")
    growth = projected_growth(plan)
    streams = engine == "compiled" and not keeps_population
    held = max(growth.peak_before_scaling, 20 * growth.largest_factor) if streams else growth.peak
    needed = held * _BYTES_PER_PERSON[engine] / 1e9
    if needed > limit:
        raise InputError(
            f"the population is projected to reach {_rounded(growth.peak)} persons and need about "
            f"{_rounded(needed)} GB on the {engine} engine, over the limit of {limit:g} GB. "
            "Start smaller, run fewer years, or raise the limit with --max-memory GB "
            "(max_memory in Python)",
            plan.label,
        )


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}" if number < 1e12 else f"{number:.1e}"


def _project(plan: Plan) -> Growth:
    start = expected_at_start(plan.start)
    persons = np.zeros(plan.last_year - plan.first_year + 1)
    for group, share in enumerate(_group_shares(plan)):
        expected = start.times(share)
        persons[0] += expected.persons
        for period in plan.periods:
            for year in range(period.first_year, period.end_year):
                expected.advance(period.regimes[group])
                persons[year - plan.first_year + 1] += expected.persons

    peak_before_scaling, factor = persons.max(), persons.max() / persons[0]
    scaled_from = plan.burn_in_end - plan.first_year
    if plan.scale_to and persons[scaled_from] > 0:
        peak_before_scaling = persons[: scaled_from + 1].max()
        persons[scaled_from:] *= plan.scale_to / persons[scaled_from]
        factor = max(
            peak_before_scaling / start.persons, persons[scaled_from:].max() / plan.scale_to
        )
    peak = max(persons.max(), peak_before_scaling)
    return Growth(*map(float, (peak, persons[-1], persons[:-1].sum(), peak_before_scaling, factor)))


def _group_shares(plan: Plan) -> list[float]:
    if not plan.groups:
        return [1.0]
    if isinstance(plan.start, Founders):
        return list(plan.shares)
    groups = plan.start_population().rows["group"]
    return list(np.bincount(groups, minlength=len(plan.groups)) / len(groups))
