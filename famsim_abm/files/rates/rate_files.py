"""This module lists the readers of rate files, each of which is in the module of its subject.

Each reader takes `sheet`, the name of a workbook's sheet or a list of names, and `note`, a function
that it calls with a sentence for whatever it guesses, assumes or leaves out. A year's notes come
when that year is asked for. `stated` holds what the user says of the file's columns, rows and unit.
"""

from famsim_abm.files.rates.fertility import read_age_pattern, read_fertility
from famsim_abm.files.rates.head_counts import read_migration
from famsim_abm.files.rates.life_tables import read_mortality, read_mortality_by_sex
from famsim_abm.files.rates.schedules import (
    groups_from_labels,
    read_ages_at_marriage,
    read_proportions_in_union,
    read_proportions_single,
    schedule_from_labels,
)
from famsim_abm.files.rates.source import Fertility, Mortality, RateSource, Stated

__all__ = [
    "Fertility",
    "Mortality",
    "RateSource",
    "Stated",
    "groups_from_labels",
    "read_age_pattern",
    "read_ages_at_marriage",
    "read_fertility",
    "read_migration",
    "read_mortality",
    "read_mortality_by_sex",
    "read_proportions_in_union",
    "read_proportions_single",
    "schedule_from_labels",
]
