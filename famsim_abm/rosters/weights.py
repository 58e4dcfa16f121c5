"""Telling a survey weight from body weight, where the header says only "weight"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from famsim_abm.files.table import Column, normalise
from famsim_abm.files.tabular.grid import listed
from famsim_abm.rosters.roles import PLAIN_WEIGHTS
from famsim_abm.rosters.roster import Roster

_BODY_MEASURE = re.compile(r"(body)?(height|length)|(ht|hgt)(cm|m|in)?$|bmi|muac|waist|stature")
_BODY_LABEL = re.compile(r"(?i)\b(kgs?|kilo\w*|lbs?|pounds|grams|body)\b")
_SURVEY_LABEL = re.compile(r"(?i)sampl|survey|household|design|expansion")
_LIKE_A_WEIGHT = re.compile(r"weight|wei?gh?t|wgt|wt\d*$|^wt|^pond|^peso|^fexp|^factor|^mult")
_ADULT_BODY = (35, 250)  # a median, in kilograms or pounds
_HEAVIEST = 1000  # with codes such as 999
_CHILD_UNDER, _ADULT_FROM = 10, 18
_CHILD_TO_ADULT = 0.6


def without_body_weight(roster: Roster) -> Roster:
    """The roster, with a note on whatever was decided about its weights."""
    if "weight" in roster.mapping.columns:
        return roster
    column = roster.column("weight")
    if column is None:
        likely = [name for name in roster.ignored if _LIKE_A_WEIGHT.search(normalise(name))]
        advice = f"if one of {listed(likely)} is" if likely[1:] else f"if {listed(likely)} is"
        note = f"Nothing is weighted; {advice} a survey weight, add --column weight=HEADER."
        return roster.noting(note) if likely else roster
    if normalise(column.name) not in PLAIN_WEIGHTS:
        return roster
    plain = (roster.table.find(header) for header in PLAIN_WEIGHTS)
    columns = {role: found for role, found in roster.columns.items() if role != "weight"}
    for column in (c for c in plain if c and any(c.distinct)):
        if sign := _sign_of_body_weight(roster, column):
            roster = roster.noting(
                f"The column {column.name!r} was taken for body weight and not used, since {sign}. "
                f"If it is a survey weight, add --column weight={column.name}."
            )
        else:
            return replace(roster, columns={**roster.columns, "weight": (column,)}).noting(
                f"The column {column.name!r} was taken for a survey weight; --column weight= does "
                "without it."
            )
    return replace(roster, columns=columns)


def _sign_of_body_weight(roster: Roster, column: Column) -> str | None:
    """A survey weight is mostly the same throughout a household, and no lower for children."""
    if _BODY_LABEL.search(column.label):
        return f"its label is {column.label[:60]!r}"
    values = column.numbers(allow_text=True)
    known = ~np.isnan(values)
    households = pd.Series(values).groupby(roster.household_numbers)
    several = households.count() > 1
    varies = (households.min() < households.max())[several]
    if _SURVEY_LABEL.search(column.label) or (several.any() and varies.mean() < 0.5):
        return None
    if measure := next((n for n in roster.ignored if _BODY_MEASURE.match(normalise(n))), None):
        return f"it is each person's own, and stands beside {measure!r}"
    if not known.any() or np.nanmax(values) > _HEAVIEST:
        return None
    age = roster.column("age")
    ages = age.numbers(allow_text=True) if age else np.full(len(values), np.nan)
    children = values[known & (ages >= 0) & (ages < _CHILD_UNDER)]
    adults = values[known & ~(ages < _ADULT_FROM)]
    if not len(adults):
        return "only children have one" if (ages >= _ADULT_FROM).any() else None
    if not _ADULT_BODY[0] <= np.median(adults) <= _ADULT_BODY[1]:
        return None
    if len(children):
        is_lower = np.median(children) < _CHILD_TO_ADULT * np.median(adults)
        return "it is far lower for children than for adults" if is_lower else None
    if several.any():
        raise roster.table.header_error(
            f"the column {column.name!r} differs within households, and could be body weight. Add "
            f"--column weight={column.name} if it is a survey weight, or --column weight= if not"
        )
    return None
