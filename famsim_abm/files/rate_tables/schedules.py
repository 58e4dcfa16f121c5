"""Tables of one value per age group: fertility rates and proportions single."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import eurostat, indicators, measures, names
from famsim_abm.files.rate_tables.age_groups import (
    Arrangement,
    arrange_schedule,
    arrange_to_any_age,
)
from famsim_abm.files.rate_tables.columns import (
    by_sex,
    find_age,
    lacks,
    rivals,
    surroundings,
    unexplained,
    value_columns,
)
from famsim_abm.files.rate_tables.measures import PER_WIFE, SINGLE
from famsim_abm.files.rate_tables.selection import select
from famsim_abm.files.rate_tables.sheets import Sheet
from famsim_abm.files.rate_tables.source import Fertility, Note, unsaid
from famsim_abm.files.table import Column, Table, normalise, parse_age
from famsim_abm.files.tabular.grid import listed
from famsim_abm.rates.schedule import AgeSchedule, Floats

Per = Literal["woman", "wife"]
_Found = list[tuple[Table, Column]]

_WOMEN = re.compile(r"wom[ae]n|per\D{0,3}[\d, ]*females?", re.IGNORECASE)
_SHARE = re.compile(r"prop(ortions?)?|share|per.?cent(age)?|pct|%|value|\bof\b", re.IGNORECASE)
_AGREES = 0.03  # between a printed TFR and the sum of rounded rates


def schedule_from_labels(values: Mapping[str, float]) -> AgeSchedule:
    """From such as `{"15-19": 0.2, "20-24": 0.3}`. Raises InputError with only a cause."""
    if not values:
        raise InputError("there are no age groups")
    labels = list(values)
    for label, value in values.items():
        if not 0 <= value <= 1:
            advice = "; divide by 1,000 or 100 if it is per 1,000 or per cent" if value > 1 else ""
            raise InputError(f"the value at {label!r}, {value:g}, is outside 0-1{advice}")
    ages = arrange_schedule(
        [parse_age(label) for label in labels], lambda _, cause: InputError(cause)
    )
    return AgeSchedule(tuple(ages.bounds), tuple(float(values[labels[row]]) for row in ages.rows))


def groups_from_labels(values: Mapping[str, float]) -> AgeSchedule:
    """The same for any numbers, where an open group such as `15+` has no end."""
    if not values:
        raise InputError("there are no groups of years")
    labels = list(values)
    ages = arrange_to_any_age(list(map(parse_age, labels)), lambda _, cause: InputError(cause))
    return AgeSchedule(tuple(ages.bounds), tuple(float(values[labels[row]]) for row in ages.rows))


def read_proportions_single(
    path: Path, sex: Sex = Sex.MALE, *, sheet: Sheet = None, note: Note = unsaid
) -> AgeSchedule:
    """The proportion of men, or of women, who have never married, by age group."""
    selection = select(path, measures.proportions_single, None, sheet, note)
    if len(selection.periods) > 1:
        raise InputError(
            "the file holds several years; keep the rows of one, or name a sheet", path
        )
    people = "men" if sex == Sex.MALE else "women"
    tables = [rows for table in selection.tables if (rows := rows_of_sex(table, sex)) is not None]
    if not tables:
        raise InputError(
            f"there are no rows for {people}, whose proportions single are needed; "
            "the setting `sex` says whose are read",
            path,
        )
    said = [
        (table, column, names.first_sex(*map(names.sex_in_name, (column.name, above))))
        for table in tables
        for column, above in zip(table.columns, table.above, strict=True)
    ]
    possible = [(table, column) for table, column, of in said if of in (sex, None)]
    theirs = [(table, column) for table, column, of in said if of == sex]
    table, column = only_column(
        [(t, c) for t, c in theirs if SINGLE.search(c.name)]
        or [(t, c) for t, c in possible if SINGLE.search(c.name)]
        or [(t, c) for t, c in theirs or possible if _says_no_more(c.name)],
        tables[0],
        f"{people}'s proportions single",
        "call it 'single'",
    )
    return proportions(table, column, "single", note)


def proportions(table: Table, column: Column, of_what: str, note: Note) -> AgeSchedule:
    values = column.numbers()
    base = _base(table, column, values)
    if base is None and _mostly_above_1(values) and 50 < values.max() <= 100:
        base = 100  # at some age, most are
        note(f"{table.path.name}: the proportions {of_what} were taken to be per cent.")
    return _schedule(table, column, values, base or 1, "proportion", note)


def rows_of_sex(table: Table, sex: Sex) -> Table | None:
    sexes = by_sex(table)
    if None not in sexes:
        return sexes.get(sex)
    of_table = names.first_sex(
        names.sex_in_name(table.sheet), names.sex_in_title(" ".join(table.titles))
    )
    return table if of_table in (sex, None) else None


def age_specific_fertility(
    tables: Sequence[Table], label: str, stated: Per | None, note: Note
) -> Fertility:
    """`stated` is what the user says that the rates are per."""
    by_age = [table for table in tables if find_age(table) is not None]
    rates_of = [(t, c) for t in by_age for c in t.columns if measures.is_rate_of_births(c.name)]
    said = [(t, c) for t, c in rates_of if measures.says_asfr(c.name) or PER_WIFE.search(c.name)]
    table, column = only_column(
        _of_one_kind(said, stated, note)
        or rates_of
        or [(t, c) for t in by_age for c in value_columns(t)],
        by_age[0],
        "fertility rates",
        "call it 'asmfr' if they are per wife, or 'asfr' if per woman",
    )
    file, values, tfr = table.path.name, column.numbers(), _printed_tfr(table)
    texts = " ".join([column.name, *surroundings(table)])
    if measures.SHARES_OF_TFR.search(texts) and abs(values.sum() - 100) < 1:
        raise InputError(
            "these are the age groups' percentages of the TFR, which do not give its level; "
            "use a file of age-specific fertility rates",
            table.path,
        )
    if (
        column.headings
        and column in unexplained(table)
        and values.max() > 1
        and not (tfr or measures.mentions_fertility(texts))
    ):
        raise table.header_error("nothing says that these are fertility rates; say so in a title")

    is_the_uns = table.find("LocID", "location code") is not None
    base = _base(table, column, values)
    # Above 100 they cannot be per cent. The UN's are per 1,000 however low.
    if base is None and _mostly_above_1(values) and (values.max() > 100 or is_the_uns or tfr):
        base = 1000
        if not is_the_uns:
            note(f"{file}: the fertility rates were taken to be per 1,000.")
    rates = _schedule(table, column, values, base or 1, "yearly rate", note)
    total = round(float(rates.by_single_year().sum()), 12)
    per = _per(table, column, stated, note)
    agrees = tfr is not None and abs(total - tfr) <= _AGREES * tfr
    if per is None and (is_the_uns or eurostat.is_eurostat(table) or (agrees and not stated)):
        per = "woman"
    if tfr is not None and not agrees and per != "wife":
        if not tfr / 3 < total < tfr * 3:
            raise table.error(
                0, f"the rates add up to {total:g}, and the TFR is {tfr:g}; {names.STATE_THE_BASE}"
            )
        note(
            f"{label}: the rates by age were used. They add up to {total:.2f}, "
            f"not the TFR of {tfr:g}."
        )
    return Fertility(rates, total, per, indicators.sex_ratio(tables, note), label)


def _of_one_kind(found: _Found, stated: Per | None, note: Note) -> _Found:
    """Where rates per woman stand beside rates per wife, `per` chooses."""
    if {_per_in(column.name) for _, column in found} != {"woman", "wife"}:
        return found
    table, names_found = found[0][0], listed([column.name for _, column in found])
    if stated is None:
        raise table.header_error(
            f"{names_found} give rates both per woman and per wife; "
            'choose with per = "woman" or per = "wife"'
        )
    note(f"{table.path.name}: of {names_found}, only the rates per {stated} were read.")
    return [(table, column) for table, column in found if _per_in(column.name) == stated]


def _printed_tfr(table: Table) -> float | None:
    columns = [column for column in table.columns if measures.indicator(column.name) == "tfr"]
    values = columns[0].numbers(allow_text=True) if columns else np.array([])
    printed = set(values[values > 0].tolist())
    return printed.pop() if len(printed) == 1 else None


def _per(table: Table, column: Column, stated: Per | None, note: Note) -> Per | None:
    """The nearest words decide. The user overrules a footnote and the file's name."""
    above = table.above[table.columns.index(column)]
    around = [
        per for text in (column.label, above, *table.titles, table.sheet) if (per := _per_in(text))
    ]
    per = _per_in(column.name)
    if per == "woman" and "wife" in around and not _WOMEN.search(column.name):
        # `ASFR` is a term of art; the words that it stands for are used more loosely.
        per = "woman" if measures.ASFR.search(column.name) else "wife"
        note(
            f"{table.path.name}: its title speaks of marriage, "
            f"and {column.name!r} was read as per {per}."
        )
    if per or around or stated:
        return per or ("wife" if "wife" in around else next(iter(around), None))
    for place, text in (("foot", " ".join(table.footnotes)), ("name", surroundings(table)[-1])):
        if per := _per_in(text):
            note(
                f"{table.path.name}: the rates were taken to be per {per}, from the file's {place}."
            )
            return per
    return None


def _per_in(text: str) -> Per | None:
    if PER_WIFE.search(text):
        return "wife"
    return "woman" if measures.says_asfr(text) or _WOMEN.search(text) else None


def _says_no_more(name: str) -> bool:
    """`male` or `proportion` may be proportions single; `proportion married` is not."""
    rest = _SHARE.sub("", names.without_sex(name))
    return rest != name and not normalise(rest)


def only_column(found: _Found, table: Table, wanted: str, advice: str) -> tuple[Table, Column]:
    if not found:
        raise lacks(table, f"there is no column of {wanted}; {advice}")
    (table, column), *others = found
    if others and others[0][0].sheet != table.sheet:
        raise rivals(table, others[0][0], wanted)
    if others:
        both = f"{column.name!r} and {others[0][1].name!r}"
        raise table.header_error(f"{both} could both be the column of {wanted}; keep one")
    return table, column


def _mostly_above_1(values: Floats) -> bool:
    return bool((values > 1).sum() > max((values > 0).sum() / 2, 1))


def _base(table: Table, column: Column, values: Floats) -> int | None:
    """What the file says that the values are out of."""
    base = names.base_in(table, column, values)
    if base and base > 1 and 0 < values.max() <= 1:
        raise table.header_error(
            f"{column.name!r} says that its values are per {base:,}, but none is above 1"
        )
    return base


def _schedule(
    table: Table, column: Column, values: Floats, base: int, noun: str, note: Note
) -> AgeSchedule:
    age = find_age(table, column)
    if age is None:
        raise table.no_column("there is no column of ages; call it 'age'")
    column.refuse(values < 0, f"a {noun} cannot be negative, as {{}} is")
    advice = f"; {names.STATE_THE_BASE}" if base == 1 else ""
    column.refuse(values > base, f"{{}} is outside 0-{base:,}, so it cannot be a {noun}{advice}")
    ages = arrange_schedule(age.age_groups(), age.error)
    if len(values) == 1 and ages.last.bare:
        raise age.error(0, "one age is not a table; write a range such as 15-49")
    note_open_groups(age, ages, values, note)
    return AgeSchedule(tuple(ages.bounds), tuple(np.round(values[ages.rows] / base, 15).tolist()))


def note_open_groups(age: Column, ages: Arrangement, values: Floats, note: Note) -> None:
    """Says how wide `<20` and `45+` were taken to be, where that matters."""
    groups = age.age_groups()
    for row, (start, stop) in ((ages.rows[0], ages.bounds[:2]), (ages.rows[-1], ages.bounds[-2:])):
        is_open = groups[row].stop is None or (groups[row].start or 0) < start
        if is_open and stop - start > 1 and values[row] > 0:
            note(f"{age.origin.path.name}: {age[row]!r} was taken for ages {start}-{stop - 1}.")
