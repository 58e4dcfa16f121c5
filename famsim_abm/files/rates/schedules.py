"""Tables of one value per age group: fertility rates and proportions single."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import indicators, layouts, names
from famsim_abm.files.rates.columns import (
    Arrangement,
    arrange_schedule,
    arrange_to_any_age,
    by_sex,
    find_age,
    lacks,
    no_ages,
    rivals,
    sex_of_table,
    surroundings,
    two_columns,
    unexplained,
    value_columns,
)
from famsim_abm.files.rates.names import PER_WIFE, SINGLE
from famsim_abm.files.rates.selection import Sheet, select
from famsim_abm.files.rates.source import (
    BASES,
    UNSTATED,
    Fertility,
    Note,
    RateSource,
    Stated,
    Years,
    unsaid,
)
from famsim_abm.files.tables import Column, LackingError, Table, normalise, parse_age
from famsim_abm.files.tables.grid import listed
from famsim_abm.rates.schedule import AgeSchedule, Floats

Per = Literal["woman", "wife"]
_Found = list[tuple[Table, Column]]

_WOMEN = re.compile(r"wom[ae]n|per\D{0,3}[\d, ]*females?", re.IGNORECASE)
_SHARE = re.compile(r"prop(ortions?)?|share|per.?cent(age)?|pct|%|value|\bof\b", re.IGNORECASE)
_AGREES = 0.03  # between a printed TFR and the sum of rounded rates
_HIGHEST_RATE = 0.7  # births per woman and year; the Hutterites' wives reached 0.55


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
    path: Path,
    sex: Sex = Sex.MALE,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> AgeSchedule:
    """The proportion of men, or of women, who have never married, by age group."""
    selection = select(path, names.proportions_single, None, sheet, note, stated)
    if len(selection.periods) > 1:
        years = selection.tables[0].find(*names.FIRST_YEAR, *names.YEAR)
        advice = f', as with rows = {{ "{years.heading}" = "{years[0]}" }}' if years else ""
        raise InputError(
            f"the file holds several years; keep the rows of one{advice}, or name a sheet", path
        )
    people = "men" if sex == Sex.MALE else "women"
    every = selection.of(next(iter(selection.periods)))
    tables = [rows for table in every if (rows := rows_of_sex(table, sex)) is not None]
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
        f"single_{sex.label}",
    )
    return proportions(table, column, "single", note)


def proportions(table: Table, column: Column, of_what: str, note: Note) -> AgeSchedule:
    values = column.numbers()
    base = _base(table, column, values)
    if base is None and _mostly_above_1(values):
        base = BASES.get(table.units.get(column.name, ""))
    if base is None and _mostly_above_1(values) and 50 < values.max() <= 100:
        base = 100  # at some age, most are
        note(f"{table.path.name}: the proportions {of_what} were taken to be per cent.")
    return _schedule(table, column, values, base or 1, "proportion", note)


def rows_of_sex(table: Table, sex: Sex) -> Table | None:
    sexes = by_sex(table)
    if None not in sexes:
        return sexes.get(sex)
    is_named = any(names.sex_in_name(name) is sex for name in (*table.names, *table.above))
    return table if is_named or sex_of_table(table) in (sex, None) else None


def age_specific_fertility(
    tables: Sequence[Table], label: str, stated: Per | None, note: Note
) -> Fertility:
    """`stated` is what the user says that the rates are per."""
    by_age = [table for table in indicators.of_women(tables, note) if find_age(table) is not None]
    rates_of = [(t, c) for t in by_age for c in t.columns if names.is_rate_of_births(c.name)]
    is_titled = any(map(names.mentions_fertility, surroundings(by_age[0])))
    bare = [(t, c) for t in by_age for c in (unexplained if is_titled else value_columns)(t)]
    if any(len(column.distinct) > 1 for _, column in (*rates_of, *bare)):
        # Summary rates that stood beside the columns of ages are the same at every age.
        rates_of = [(t, c) for t, c in rates_of if len(c.distinct) > 1 or _is_by_age(c.name)]
    if not rates_of and any(map(names.shares_of_tfr, by_age[0].names)):
        raise _only_shares(by_age[0])
    rates_of = indicators.without_mens_columns(rates_of or bare, note)
    said = [(t, c) for t, c in rates_of if _is_by_age(c.name)]
    table, column = only_column(
        _of_one_kind(said, stated, note) or rates_of,
        by_age[0],
        "fertility rates",
        "call it 'asmfr' if they are per wife, or 'asfr' if per woman",
        "asmfr" if stated == "wife" else "asfr",
    )
    file, values, tfr = table.path.name, column.numbers(), _printed_tfr(table)
    texts = " ".join([column.name, *surroundings(table)])
    if names.SHARES_OF_TFR.search(texts) and abs(values.sum() - 100) < 1:
        raise _only_shares(table)
    if (
        column.headings
        and column in unexplained(table)
        and values.max() > 1
        and not (tfr or table.unit or names.mentions_fertility(texts))
    ):
        raise table.header_error(
            "nothing says that these are fertility rates; say so in a title, or with "
            f'columns = {{ asfr = "{column.heading}" }}'
        )

    base = _base(table, column, values)
    if base is None and _mostly_above_1(values):
        base = BASES.get(table.units.get("asfr", ""))
        if base is None and (values.max() > 100 or tfr):  # above 100 they cannot be per cent
            base = 1000
            note(f"{file}: the fertility rates were taken to be per 1,000.")
    rates = _schedule(table, column, values, base or 1, "yearly rate", note)
    total = round(float(rates.by_single_year().sum()), 12)
    per = _per(table, column, stated, note)
    agrees = tfr is not None and abs(total - tfr) <= _AGREES * tfr
    is_of_all_women = "asfr" in table.units or table.publisher == layouts.EUROSTAT
    if per is None and (is_of_all_women or (agrees and not stated)):
        per = "woman"
    if (per or stated) == "woman":
        too_high = values / (base or 1) > _HIGHEST_RATE
        column.refuse(too_high, "{} is more births per woman than any population has had")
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


def age_pattern(tables: Sequence[Table], note: Note) -> AgeSchedule:
    """Return the yearly rates that add up to 1, from each age group's percentage of the TFR."""
    tables = indicators.of_women(tables, note)
    table, column = only_column(
        [(t, c) for t in tables for c in t.columns if names.shares_of_tfr(c.name)]
        or [(t, c) for t in tables for c in value_columns(t)],
        tables[0],
        "percentages of the TFR",
        "call it 'pasfr'",
        "pasfr",
    )
    values = column.numbers()
    shares = _schedule(table, column, values, 100, "percentage", note)
    if not (98 <= values.sum() <= 102 or 0.98 <= values.sum() <= 1.02):
        raise column.error(0, f"the age groups' percentages add up to {values.sum():g}, not 100")
    rates = np.array(shares.values) / sum(shares.values) / np.diff(shares.bounds)
    return AgeSchedule(shares.bounds, tuple(rates.tolist()))


def _is_by_age(name: str) -> bool:
    return names.says_asfr(name) or bool(PER_WIFE.search(name))


def _only_shares(table: Table) -> InputError:
    return LackingError(
        "these are the age groups' percentages of the TFR, which do not give its level; "
        "use a file of age-specific fertility rates",
        table.path,
    )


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
    columns = [column for column in table.columns if names.indicator(column.name) == "tfr"]
    values = columns[0].numbers(allow_text=True) if columns else np.array([])
    printed = set(values[values > 0].tolist())
    return printed.pop() if len(printed) == 1 else None


def _per(table: Table, column: Column, stated: Per | None, note: Note) -> Per | None:
    """The nearest words decide. The user overrules a footnote and the file's name."""
    above = table.above[table.columns.index(column)]
    around = [
        per for text in (column.label, above, *table.titles, table.sheet) if (per := _per_in(text))
    ]
    if per := _per_in(table.unit):
        return per
    per = _per_in(column.name)
    if per == "woman" and "wife" in around and not _WOMEN.search(column.name):
        # `ASFR` is a term of art; the words that it stands for are used more loosely.
        per = "woman" if names.ASFR.search(column.name) else "wife"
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
    return "woman" if names.says_asfr(text) or _WOMEN.search(text) else None


def _says_no_more(name: str) -> bool:
    """`male` or `proportion` may be proportions single; `proportion married` is not."""
    rest = _SHARE.sub("", names.without_sex(name))
    return rest != name and not normalise(rest)


def only_column(
    found: _Found, table: Table, wanted: str, advice: str, role: str
) -> tuple[Table, Column]:
    """Return the one column that was found for a role, or refuse with advice."""
    if not found:
        raise lacks(table, f"there is no column of {wanted}; {advice}", role)
    (table, column), *others = found
    if others and others[0][0].sheet != table.sheet:
        raise rivals(table, others[0][0], wanted)
    if others:
        raise two_columns(
            table, column, others[0][1], f"could both be the column of {wanted}", role
        )
    return table, column


def _mostly_above_1(values: Floats) -> bool:
    return bool((values > 1).sum() > max((values > 0).sum() / 2, 1))


def _base(table: Table, column: Column, values: Floats) -> int | None:
    """What the file says that the values are out of."""
    base = names.base_in(table, column, values)
    if base and base > 1 and 0 < values.max() <= 1:
        who = "the unit" if table.unit else repr(column.heading)
        raise table.header_error(
            f"{who} says that its values are per {base:,}, but none is above 1; if they are not, "
            'say so with unit = "proportion"'
        )
    return base


def _schedule(
    table: Table, column: Column, values: Floats, base: int, noun: str, note: Note
) -> AgeSchedule:
    age = find_age(table, column)
    if age is None:
        raise no_ages(table, "there is no column of ages, and this table")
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


# Tables of the proportion of women who are married or cohabiting, by age and perhaps by year.


_SHARE_IN_UNION = re.compile(r"prop|share|per.?cent|pct|%", re.IGNORECASE)


def read_proportions_in_union(
    path: Path,
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[AgeSchedule]:
    """Read the proportions of women who are married or cohabiting, by age."""
    selection = select(path, names.in_union, country, sheet, note, stated)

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
        named = [(t, c) for t, c in possible if names.in_union(c.name)]
        table, column = only_column(
            [(t, c) for t, c in named if _SHARE_IN_UNION.search(c.name)]
            or named
            or [(t, c) for t, c in possible if c in unexplained(t)],
            tables[0],
            "women's proportions in union",
            "call it 'in_union'",
            "in_union",
        )
        return proportions(table, column, "in union", note)

    return selection.as_source(build)
