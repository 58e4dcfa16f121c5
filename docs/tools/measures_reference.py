"""This makes the manual's tables of measures from the catalogue, for `reference.py`."""

from collections.abc import Mapping
from itertools import groupby

from famsim_abm.measures import catalogue
from famsim_abm.measures.catalogue import Measure
from famsim_abm.measures.catalogue.households import UN_DENOMINATORS

# Each table's catalogue, and the headings of its two columns.
_TABLES: dict[str, tuple[Mapping[str, Measure], str]] = {
    "yearly": (catalogue.YEARLY, "Column | Meaning"),
    "recovered": (catalogue.RECOVERED, "Measure | Definition"),
    "hammel_laslett": (catalogue.HAMMEL_LASLETT, "Class | The household holds"),
    "kolenda": (catalogue.KOLENDA, "Type | The household holds"),
    "couples": (catalogue.COUPLES, "Type | The household holds"),
    "un_classes": (catalogue.UN_MEASURES, "Column | Meaning"),
    "un_arrangements": (catalogue.UN_ARRANGEMENTS | UN_DENOMINATORS, "Column | Counted if"),
    "relationships": (catalogue.RELATIONSHIPS, "In the scheme `detailed` | Who"),
    "census": (catalogue.CENSUS_CATEGORIES, "In the scheme `census` | Who"),
    "structure": (catalogue.STRUCTURE, "Measure | Definition"),
    "open_kinds": (catalogue.OPEN_KINDS, "`kin` | Who"),
    "widows": (catalogue.WIDOWS, "`measure` | Who"),
    "kinds": (catalogue.KINDS, "`kin` | Who"),
    "situations": (catalogue.SITUATIONS, "`situation` | It holds of persons if"),
    "arrangements": (catalogue.ARRANGEMENTS, "`arrangement` | Who else is in the household"),
}


def tables() -> dict[str, list[str]]:
    """Return each table's lines, which are its headings and then its rows."""
    return {name: [f"| {head} |", *_rows(entries)] for name, (entries, head) in _TABLES.items()}


def _rows(entries: Mapping[str, Measure]) -> list[str]:
    """Return a row for each measure, or for each run of measures that have one definition."""
    rows = []
    for meaning, alike in groupby(entries.values(), lambda entry: entry.meaning):
        first, *others = (f"`{entry.name}`" for entry in alike)
        rows.append(f"| {' to '.join([first, *others[-1:]])} | {meaning} |")
    return rows
