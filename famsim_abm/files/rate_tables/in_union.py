"""Tables of the proportion of women who are married or cohabiting, by age and perhaps by year."""

import re
from pathlib import Path

from famsim_abm.core.codes import Sex
from famsim_abm.files.rate_tables import measures, names
from famsim_abm.files.rate_tables.columns import unexplained
from famsim_abm.files.rate_tables.schedules import only_column, proportions, rows_of_sex
from famsim_abm.files.rate_tables.selection import select
from famsim_abm.files.rate_tables.sheets import Sheet
from famsim_abm.files.rate_tables.source import Note, RateSource, Years, unsaid
from famsim_abm.files.rate_tables.stated import UNSTATED, Stated
from famsim_abm.files.table import LackingError
from famsim_abm.rates.schedule import AgeSchedule

_SHARE = re.compile(r"prop|share|per.?cent|pct|%", re.IGNORECASE)


def read_proportions_in_union(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[AgeSchedule]:
    """Read the proportions of women who are married or cohabiting, by age."""
    selection = select(path, measures.in_union, country, sheet, note, stated)

    def build(years: Years) -> AgeSchedule:
        tables = [t for whole in selection.of(years) if (t := rows_of_sex(whole, Sex.FEMALE))]
        if not tables:
            raise LackingError("there are no rows for women, whose proportions are needed", path)
        possible = [
            (table, column)
            for table in tables
            for column, above in zip(table.columns, table.above, strict=True)
            if names.first_sex(*map(names.sex_in_name, (column.name, above))) is not Sex.MALE
        ]
        named = [(t, c) for t, c in possible if measures.in_union(c.name)]
        table, column = only_column(
            [(t, c) for t, c in named if _SHARE.search(c.name)]
            or named
            or [(t, c) for t, c in possible if c in unexplained(t)],
            tables[0],
            "women's proportions in union",
            "call it 'in_union'",
            "in_union",
        )
        return proportions(table, column, "in union", note)

    return selection.as_source(build)
