"""The closed model's start, and what the turn of the year adds for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from famsim_abm.agents.closed import rows
from famsim_abm.agents.closed.circle import Circle
from famsim_abm.measures.households import count_households
from famsim_abm.measures.kinship import KinCounts, count_kin, relatives_of
from famsim_abm.population.circles import each_circle
from famsim_abm.population.table import ROW, Population
from famsim_abm.rules.closed import couples, founding, guardians
from famsim_abm.scenario.closed import circle_starts
from famsim_abm.scenario.closed.circle_starts import CircleStart, options_of
from famsim_abm.scenario.plan import StableStart

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel


def create_first_agents(model: "FamsimModel") -> None:
    starts, model.resampled_from = circle_starts.first_circles(model.plan)
    model._notes += circle_starts.notes_on_start(model.plan)
    _create_circles(model, starts)


def create_copies(model: "FamsimModel", pool: Population) -> None:
    model.resampled_from = len(pool), pool.household_count
    _create_circles(model, circle_starts.scaled_circles(model.plan, list(each_circle(pool))))


def settle_households(model: "FamsimModel") -> None:
    for circle in model.circles:
        couples.rehouse_couples(circle)
        guardians.settle_households(circle)
    if model.plan.groups:
        for household in model.households_by_key.values():
            guardians.take_heads_group(household)
            household.take_up_rates()


def open_year(model: "FamsimModel") -> None:
    for circle in model.circles:
        circle.open_year()
    if model.year in options_of(model.plan).kin_years and model.households_by_key:
        model._kin[model.year] = kin_now(model)
    if model.year in options_of(model.plan).household_years and model.households_by_key:
        counts = count_households(relatives_of(model.population), model.plan.group_count)
        model._household_counts.by_year.update(counts.by_year)


def kin_now(model: "FamsimModel") -> KinCounts:
    relatives, female_line = relatives_of(model.population), options_of(model.plan).female_line
    return count_kin(relatives, model.plan.group_count, female_line)


def _create_circles(model: "FamsimModel", starts: Sequence[CircleStart]) -> None:
    """Nobody hears how the start is put together."""
    listeners, model.listeners, model._month = model.listeners, [], 12 * model.year - 1
    model.circles = [Circle(model, start) for start in starts]
    persons, parts = [], []
    for circle, start in zip(model.circles, starts, strict=True):
        if start.population is not None:
            parts.append(start.population())
            persons += rows.create_agents(circle, parts[-1])
        elif isinstance(founders := model.plan.start, StableStart):
            founding.make_founders(circle, start.persons, founders.shares)
            circle.open_year()
            founding.make_families(circle, founders.shares)
        circle.open_year()
        if start.is_new:
            founding.begin(circle)
    if parts:
        extras = [part.extra for part in parts if part.extra is not None]
        whole = replace(parts[0], rows=np.concatenate([part.rows for part in parts], dtype=ROW))
        whole = replace(whole, extra=pd.concat(extras) if extras else None)
        model._notes += model.own_fields.fill(persons, whole)
    settle_households(model)
    model.listeners = listeners
