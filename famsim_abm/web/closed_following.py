"""What the inspector says of a closed population's households, and their and persons' histories."""

from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

from famsim_abm.agents.narration import narrate
from famsim_abm.dates import MONTH_NAMES
from famsim_abm.population.circles import genealogy_of
from famsim_abm.population.ids import id_text
from famsim_abm.tracing import trace
from famsim_abm.web import following
from famsim_abm.web.downloads import scenario_so_far
from famsim_abm.web.model import PageModel, Snapshot

Told = tuple[int, list[tuple[str, str]]]  # a 1 January, and the dated sentences up to it


def locate(model: PageModel, key: int | None) -> int:
    """`key`, even if that household has ended, or another if this run has none such."""
    if key is not None and model._log.of(id_text("h", key)):
        return key
    return following.present_or_other(model.now(), key)


def portrait(model: PageModel, key: int) -> dict[str, Any]:
    with model._paused() as now:
        if (household := model.households_by_key.get(key)) is None:
            year = model._log.of(id_ := id_text("h", key))[-1].year
            return following.ended(id_, year)
        members = now.population.select(now.population.rows["household"] == key)
        members = replace(
            members, genealogy=genealogy_of(members).of_circle(household.circle.number)
        )
        # Asking a user's rule might change what it remembers, and so the run.
        is_own = {"partition_rule", "household_class"} & set(now.start.rules.parts)
        is_constant = household.residence_rule == "constant"
        parties = {} if is_own or is_constant else household.parties()
        described = following.described(now, household, members, parties)
        if is_own:
            return described | {"outlook": None}
        if is_constant:
            chance = household.closed_tables.junior_leaves
            outlook = (
                f"Any junior couple or lone mother leaves with a chance of {chance:.1%} a year."
            )
            return described | {"outlook": outlook, "heading": "Partition"}
        return described


def history(model: PageModel, id_: str, told: Told | None) -> dict[str, Any]:
    """What was retraced, if anything, and then what the page has seen happen."""
    since, sentences = told or (model._log.first_year, [])
    sentences = sentences + [
        (f"{MONTH_NAMES[(event.month or 12) - 1][:3]} {event.year}", narrate(event))
        for event in model._log.of(id_)
        if event.year >= since
    ]
    dated = [(when, [text for _, text in same]) for when, same in groupby(sentences, itemgetter(0))]
    beginning = f"Jan {since}", "The page has kept the events from here on."
    return {"years": dated[::-1], "beginning": None if told else beginning}


def retraced(now: Snapshot, id_: str) -> Told:
    """The whole history to this year, as `famsim trace` tells it. Raises `InputError`."""
    scenario, rules = scenario_so_far(now), now.start.rules
    named: dict[str, Any] = {"person" if id_[0] == "p" else "household": id_}
    sentences = trace(scenario, rules=rules, **named)._sentences()
    return now.year, [
        (str(when), text.replace("At the end:", "On 1 January:")) for when, text in sentences
    ]


def can_be_retraced(now: Snapshot) -> bool:
    return now.year > now.start.scenario.plan.first_year
