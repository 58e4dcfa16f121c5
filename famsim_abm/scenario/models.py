"""The settings that only one of the two models has, and the defaults that differ between them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from famsim_abm.scenario.settings import Model

_Location = tuple[str | int, ...]

_CLOSED_SECTIONS = ("divorce", "residence", "migration", "group_moves")
_ONLY_IN: dict[Model, dict[str, tuple[str, ...]]] = {
    "open": {
        "marriage": ("widower_factor",),
        "fertility": ("rest_years", "infant_death_ends_rest"),
    },
    "closed": {
        "start": ("persons", "circle_size"),
        "mortality": ("monthly",),
        "marriage": (
            *("proportions_in_union", "year", "country", "age_gap_sd", "remarriage", "endogamy"),
            *("youngest_groom", "queues", "choice", "best_gap", "smallest_gap", "largest_gap"),
            *("slope", "candidates_seen", "own_group_passes", "other_group_passes"),
            *("at_childbirth", "monthly"),
        ),
        "fertility": (
            *("unmarried", "interval_months", "random_father", "inherited_multiplier"),
            *("childs_group_from", "childs_group", "share_boys", "monthly"),
        ),
        "partition": ("probability",),
    },
}
_INSTEAD = {
    "widower_factor": "men remarry when a bride chooses them",
    "rest_years": "use interval_months",
    "infant_death_ends_rest": "interval_months holds after every birth",
}
_SAY_CLOSED = 'put model = "closed" at the top of the scenario'


def default_rates(model: Model) -> dict[str, Any]:
    """What the first period inherits, besides the defaults of `settings.py`."""
    return {"marriage": {"min_age": 15, "age_gap": 3}} if model == "closed" else {}


def misplaced(
    model: Model, raw: Mapping[str, Any], sections: Iterable[tuple[_Location, Any]]
) -> Iterator[tuple[str, _Location]]:
    """The cause and place of each setting that this model does not use."""
    for what, location in _of_the_other_model(model, raw, sections):
        if model == "open":
            yield f"only the closed model has {what}; {_SAY_CLOSED}, or leave it out", location
        else:
            yield f"the closed model does not use {what}; {_INSTEAD[what]}", location


def _of_the_other_model(
    model: Model, raw: Mapping[str, Any], sections: Iterable[tuple[_Location, Any]]
) -> Iterator[tuple[str, _Location]]:
    is_open = model == "open"
    for name in ("kin", "households"):
        if is_open and name in raw:
            yield f"[{name}]", (name,)
    for location, section in sections:
        name = str(location[-1])
        if is_open and name in _CLOSED_SECTIONS:
            yield name, location
        if is_open and str(section.get("rule")).strip().lower() == "constant":
            yield 'the rule "constant"', (*location, "rule")
        for key in _ONLY_IN["closed" if is_open else "open"].get(name, ()):
            if key in section:
                yield key, (*location, key)
        gap = section.get("age_gap", 0)
        if is_open and (gap < 0 or gap % 1):
            yield "an age_gap that is negative or not a whole number", (*location, "age_gap")
