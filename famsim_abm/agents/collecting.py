"""The model's DataCollector: the one that it starts with, and any that a user puts in its place."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import mesa
import pandas as pd

from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import size_measures

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel

Reporters = Mapping[str, Any]

_PERSON_RECORDS = (
    *("id", "age", "sex", "marital_status", "generation", "children_ever_born"),
    *("household", "spouse", "guardian"),
)
_HOUSEHOLD_RECORDS = ("id", "size", "group")


def new_datacollector(
    model: "FamsimModel",
    record_agents: bool,
    model_reporters: Reporters | None,
    agenttype_reporters: Mapping[type, Reporters] | None,
) -> mesa.DataCollector:
    by_type: dict[type, dict[str, Any]] = {}
    if record_agents:
        for kind, names, own in (
            (Person, _PERSON_RECORDS, model.own_fields.of_persons),
            (Household, _HOUSEHOLD_RECORDS, model.own_fields.of_households),
        ):
            by_type[kind] = {n: partial(_record, n) for n in (*names, *(f.name for f in own))}
    for agent_type, reporters in (agenttype_reporters or {}).items():
        by_type.setdefault(agent_type, {}).update(reporters)
    built_in = {name: partial(_report, name) for name in _stock(model)}
    return mesa.DataCollector(
        model_reporters=built_in | dict(model_reporters or {}),
        agenttype_reporters=by_type or None,
        tables={"events": ["year", *_events(model, Tallies.zeros(model.year, 1, 1, 1))]},
    )


def record_events(model: "FamsimModel", year: Tallies) -> None:
    """Put a year's events in the DataCollector's table, in place of any earlier row for it."""
    if table := getattr(model.datacollector, "tables", {}).get("events"):
        if table.get("year", [])[-1:] == [year.first_year]:
            for column in table.values():
                column.pop()
        model.datacollector.add_table_row(
            "events", {"year": year.first_year} | _events(model, year)
        )


class OnceAYear:
    """This stands in for a DataCollector's `collect`, so that each year has one row.

    Mesa's habit is to call `collect` in one's own `step`, and the model calls it too, so a year's
    later collection replaces its earlier one.
    """

    def __init__(self, collector: mesa.DataCollector) -> None:
        self.collector = collector
        earlier_rows = max(map(len, collector.model_vars.values()), default=0)
        self.years: list[int | None] = [None] * earlier_rows

    def __call__(self, model: "FamsimModel") -> None:
        collector = self.collector
        if self.years[-1:] == [model.year]:
            self.years.pop()
            for values in (
                *collector.model_vars.values(),
                getattr(collector, "_collection_steps", []),
            ):
                del values[-1:]
        self.years.append(model.year)
        type(collector).collect(collector, model)


def own_reports(model: "FamsimModel") -> pd.DataFrame | None:
    """Return what the model reporters that a user added have given, by year."""
    collector = model.datacollector
    if not isinstance(collect := getattr(collector, "collect", None), OnceAYear):
        return None
    own = {
        name: collector.model_vars[name]
        for name, reporter in collector.model_reporters.items()
        if getattr(reporter, "func", None) is not _report
    }
    return pd.DataFrame({"year": collect.years} | own) if own else None


def _events(model: "FamsimModel", year: Tallies) -> dict[str, int]:
    counts = model.built_in.event_counts(year)
    return {name: int(count[0]) for name, count in counts.items()}


def _stock(model: "FamsimModel") -> dict[str, Any]:
    by_size = model.census.stock.households[0].sum(axis=0)
    return {"year": model.year} | size_measures(by_size, model.plan.small, model.plan.large)


def _report(name: str, model: "FamsimModel") -> Any:
    return _stock(model)[name]


def _record(name: str, agent: mesa.Agent) -> Any:
    value = getattr(agent, name, None)
    return value.id if isinstance(value, Person | Household) else getattr(value, "label", value)
