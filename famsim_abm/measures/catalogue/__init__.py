"""Every measure is declared here, once: its name, its label and unit, and how it is counted.

A `Catalogue` is a dictionary of entries by name, in the order of their table. From an entry follow
its row or column in that table, its stored counts, its name in experiments, its words in reports
and on the page, and its line in the manual. To add a measure, add an entry to one of these files:

- `yearly.py` has the columns of `yearly.csv`, and the recovered rates.
- `households.py` has the types of household, the relationships, and the living arrangements.
- `kin.py` has the kinds of kin, and the situations, such as having no living child.

An entry is all that a new column, kind of kin, situation, arrangement or UN class needs. A new
historical type, relationship or kind of the open model's kin also needs the rule that finds it.

Saved runs find their counts by name, so a measure whose meaning changes must be renamed.
"""

from famsim_abm.measures.catalogue.entries import Catalogue, Measure, plain_words
from famsim_abm.measures.catalogue.households import (
    ARRANGEMENTS,
    CENSUS_CATEGORIES,
    COUPLES,
    HAMMEL_LASLETT,
    KOLENDA,
    RELATIONSHIPS,
    STRUCTURE,
    TYPE_SCHEMES,
    UN_ARRANGEMENTS,
    UN_MEASURES,
)
from famsim_abm.measures.catalogue.kin import FEMALE_KINDS, KINDS, OPEN_KINDS, SITUATIONS, WIDOWS
from famsim_abm.measures.catalogue.yearly import RECOVERED, YEARLY, yearly_measure

__all__ = [
    "ARRANGEMENTS",
    "CENSUS_CATEGORIES",
    "COUPLES",
    "FEMALE_KINDS",
    "HAMMEL_LASLETT",
    "KINDS",
    "KOLENDA",
    "OPEN_KINDS",
    "RECOVERED",
    "RELATIONSHIPS",
    "SITUATIONS",
    "STRUCTURE",
    "TYPE_SCHEMES",
    "UN_ARRANGEMENTS",
    "UN_MEASURES",
    "WIDOWS",
    "YEARLY",
    "Catalogue",
    "Measure",
    "in_words",
    "spelt_out",
    "yearly_measure",
]


def in_words(name: str) -> str:
    """Return a label for a column, a row of `structure.csv` or a type, as "kolenda: nuclear"."""
    scheme, colon, category = name.partition(": ")
    if colon and scheme in TYPE_SCHEMES:
        return f"{TYPE_SCHEMES[scheme].title}: {spelt_out(category)}"
    entry = STRUCTURE.get(name) or COUPLES.get(name)
    return entry.label if entry else plain_words(name)


def spelt_out(household_type: str) -> str:
    """Return a type's name, in lower case, in words that no other scheme uses for another type."""
    return COUPLES[household_type].label.lower() if household_type in COUPLES else household_type
