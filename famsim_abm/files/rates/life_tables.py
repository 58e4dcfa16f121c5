"""This module reads mortality, from life tables or else from life expectancies.

1. `read_mortality` selects the country's tables from one file, or from one for each sex.
2. `find_series` finds each sex's qx, lx or mx in a period's tables. The sex and the measure may
   each be given by a column of their own, by a column's name, by a row above the header, or by the
   title, the sheet's name or the file's.
3. `build_life_table` puts the ages in order, checks the values, and has `rates.abridged` complete
   the table by single years to the oldest age.

A file without ages gives life expectancies, which `indicators` reads.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import HIGHEST_E0, LOWEST_E0, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import indicators, names
from famsim_abm.files.rates.columns import (
    Arrangement,
    Blame,
    arrange,
    by_sex,
    find_age,
    find_sex,
    lacks,
    no_ages,
    rivals,
    sex_of_table,
    surroundings,
    two_columns,
    unexplained,
)
from famsim_abm.files.rates.names import RISKS, life_table_measure
from famsim_abm.files.rates.selection import Sheet, select, sheets_by_file, tables_in
from famsim_abm.files.rates.source import (
    UNSTATED,
    Mortality,
    Note,
    RateSource,
    Stated,
    Years,
    describe_years,
    how_to_state,
    unsaid,
)
from famsim_abm.files.tables import Column, Table
from famsim_abm.rates import abridged
from famsim_abm.rates.mortality import LifeTable
from famsim_abm.rates.schedule import Floats

_HIGHEST_RATE = 6.0  # deaths per person-year; the HMD's raw rates reach this at the last ages
_SPARSE, _VERY_SPARSE = 80, 95  # the ages from which few may be left, and none may die in a year
_HIGHEST_YOUNGER_RATE = 2.0  # before those ages
_HIGH_RISK, _SPIKE = 0.1, 20  # such a risk, this many times its neighbours', is a slip
_NOTED_BELOW = 100  # the user is told of a table that ends before this age
_OPEN_JUMP = 1.35  # a last single-year mx this far above the one before is an open group's


@dataclass(frozen=True)
class Series:
    """A series is one measure of one sex, by age."""

    measure: str  # qx, lx, mx, px, ax, ex or Lx
    ages: Column
    values: Column
    table: Table
    rival: Column | None = None  # another column that gives the same
    is_survival: bool = False  # the column is px, from which this qx follows


def read_mortality(
    paths: Sequence[Path],
    country: str | None = None,
    *,
    sheet: Sheet = None,
    note: Note = unsaid,
    stated: Stated = UNSTATED,
) -> RateSource[Mortality]:
    """Read mortality from one file with both sexes, or from one for each in either order."""
    if len(paths) not in (1, 2):
        raise InputError(f"give one file with both sexes or one for each, not {len(paths)} files")
    if len(set(paths)) < len(paths):
        raise InputError("this file is listed twice; give one for each sex", paths[0])
    sheets = sheets_by_file(paths, sheet)
    both = [t for path in paths if stated.names for t in tables_in(path, sheets[path], stated)]
    files = [
        select(path, names.mortality, country, sheets[path], note, stated, both) for path in paths
    ]
    has_ages = any(file.has_ages for file in files)
    for file in files:
        if has_ages and not file.has_ages:
            raise no_ages(file.tables[0], "a life table")
    if not has_ages:
        files = [indicators.without_blank_periods(file) for file in files]
        if stated.unit:
            note(f"{paths[0].name}: life expectancies are in years, so the unit was not used.")

    first = min(files, key=lambda file: None in file.periods)
    # A file that does not say its year can be the partner of one that has a single year.
    dated = [file for file in files if None not in file.periods or len(first.periods) > 1]
    periods = [years for years in first.periods if all(years in file.periods for file in dated)]
    if not periods:
        raise InputError(
            f"this file and {paths[0].name} have no year or period in common", paths[1]
        )
    source = " and ".join(dict.fromkeys(file.source for file in files))

    def build(years: Years) -> Mortality:
        tables = [
            table for file in files for table in file.of(years if years in file.periods else None)
        ]
        label = first.label(years, source)
        if has_ages:
            male, female = _life_tables(tables, years, note)
            return Mortality((male, female), None, label)
        return Mortality(None, indicators.life_expectancies(tables, note), label)

    return RateSource(paths[0], periods, build, first.mentioned, has_ages=has_ages)


def read_mortality_by_sex(
    path: Path, country: str | None, *, sheet: Sheet, note: Note, stated: Stated
) -> dict[Sex, RateSource[LifeTable | float]]:
    """Read the life tables, or else the life expectancies, of whichever sexes one file has."""
    selection = select(path, names.mortality, country, sheet, note, stated)
    if selection.has_ages:
        held = set(selection.sampled(lambda tables: find_series(tables, unsaid)))
    else:
        selection = indicators.without_blank_periods(selection)
        held = set(selection.sampled(lambda tables: indicators.e0_columns(tables, unsaid)))
    if not held & set(Sex):
        raise lacks(
            selection.tables[0],
            "it does not give the mortality of males or of females; add a column 'sex'",
            *(
                ["sex"]
                if held
                else [f"{'qx' if selection.has_ages else 'e0'}_{s}" for s in Sex.labels()]
            ),
        )

    def build(sex: Sex, years: Years) -> LifeTable | float:
        tables = selection.of(years)
        if not selection.has_ages:
            return indicators.life_expectancy(tables, sex, note)
        (table,) = _life_tables(tables, years, note, [sex])
        if not LOWEST_E0 <= round(table.life_expectancy, 1) <= HIGHEST_E0:
            raise tables[0].error(
                0,
                f"the life table for {sex.label}s gives a life expectancy of "
                f"{table.life_expectancy:.1f}, and one from {LOWEST_E0} to {HIGHEST_E0} is "
                f"needed; {names.STATE_THE_BASE}",
            )
        return table

    return {sex: selection.as_source(partial(build, sex)) for sex in Sex if sex in held}


def _life_tables(
    tables: list[Table], years: Years, note: Note, sexes: Sequence[Sex] = tuple(Sex)
) -> list[LifeTable]:
    """Return a period's life table for each of the sexes, or say which is missing."""
    found = find_series(tables, note)
    if not found:
        raise lacks(
            tables[0],
            "there is no qx, lx or mx for males or females; have columns 'sex' and 'qx', "
            "or 'qx_male' and 'qx_female'",
            *(["qx"] if find_sex(tables[0]) else ["qx_male", "qx_female"]),
        )
    for sex in sexes:
        if sex not in found and None in found:
            raise next(iter(found[None].values())).table.no_column(
                "the sex is missing: males and females each need a life table; add a column "
                "'sex', or have columns such as 'qx_male' and 'qx_female', or "
                + how_to_state("sex")
            )
        if sex not in found:
            raise InputError(
                f"a sex is missing: there is no life table for {sex.label}s; add it, "
                "or list two files, one for each sex",
                tables[-1].path,
                f"year {describe_years(years)}" if years else None,
            )
    return [build_life_table(found[sex], sex, note) for sex in sexes]


def find_series(tables: Iterable[Table], note: Note) -> dict[Sex | None, dict[str, Series]]:
    """Return the series by sex and measure, for each sex that has a qx, lx, mx or px.

    The sex is None where the table does not say.
    """
    sheets: dict[tuple[object, ...], dict[Sex | None, dict[str, Series]]] = {}
    for table in tables:
        found = sheets.setdefault((table.path, table.sheet), {})
        for sex, series in _series_in(table, note):
            _add_series(found.setdefault(sex, {}), series)
    by_sexes: dict[Sex | None, dict[str, Series]] = {}
    for found in sheets.values():
        for sex, of_sex in found.items():
            if not any(risk in of_sex for risk in RISKS):
                continue
            if sex in by_sexes and (sex is not None or len({path for path, _ in sheets}) == 1):
                first, second = (
                    next(iter(each.values())).table for each in (by_sexes[sex], of_sex)
                )
                raise rivals(
                    first, second, "a life table" + ("" if sex is None else f" for {sex.label}s")
                )
            by_sexes[sex] = of_sex
    return by_sexes


def _series_in(table: Table, note: Note) -> Iterable[tuple[Sex | None, Series]]:
    for sex_of_rows, rows in by_sex(table).items():
        values = unexplained(rows)
        for column, above in rows.columns_and_above():
            said = names.sex_in_name(column.name)
            is_for_both = said is None and any(map(names.is_both_sexes, (column.name, above)))
            if is_for_both:
                continue
            measure = (
                _measure_of_unexplained(above, rows, note)
                if column in values
                else life_table_measure(column.name)
            )
            ages = find_age(rows, column) if measure else None
            if measure and ages is not None:
                upper = names.sex_in_name(above)
                sex = names.first_sex(said, sex_of_rows, upper, sex_of_table(table))
                yield sex, Series(measure, ages, column, table)


def _measure_of_unexplained(above: str, table: Table, note: Note) -> str | None:
    """Return the measure in a column that is called only `value` or `Males`."""
    *inside, file_name = map(life_table_measure, (above, *surroundings(table)))
    if file_name and not any(inside):
        note(f"{table.path.name}: the values were taken for {file_name}, from the file's name.")
    return next(filter(None, inside), file_name)


def _add_series(of_sex: dict[str, Series], series: Series) -> None:
    """Add a series to those of its sex. A second of one measure is Lx beside lx, or a rival."""
    earlier = of_sex.get(series.measure)
    if earlier is None:
        of_sex[series.measure] = series
        return
    first, second = earlier.values.name, series.values.name
    if series.measure == "lx" and "Lx" not in of_sex and ("L" in first + second or first == second):
        # Survivors and person-years differ only in case; where that is lost, lx is printed first.
        swapped = "Lx" in first and "lx" in second
        survivors, person_years = (series, earlier) if swapped else (earlier, series)
        of_sex.update(lx=survivors, Lx=replace(person_years, measure="Lx"))
    else:
        of_sex[series.measure] = replace(earlier, rival=series.values)


def build_life_table(series: Mapping[str, Series], sex: Sex, note: Note) -> LifeTable:
    """Build a table from qx, or else lx, mx or px. Other columns refine it, unless faulty."""
    survival = series.get("px")
    series = {measure: each for measure, each in series.items() if measure != "px"}
    if survival and not any(risk in series for risk in RISKS):
        series = {**series, "qx": replace(survival, measure="qx", is_survival=True)}
    doubtful_lx = "lx" in series and "Lx" not in series and "Lx" in series["lx"].values.name
    if doubtful_lx and ("qx" in series or "mx" in series):
        series = {measure: each for measure, each in series.items() if measure != "lx"}
    risk = next(measure for measure in RISKS if measure in series)
    file = series[risk].table.path.name
    known = _known_ages(series[risk], sex)
    if known is not None:
        series = {measure: _up_to(each, known) for measure, each in series.items()}
        note(f"{file}: where the oldest ages have no {risk}, the table is closed by a curve.")
    main, blame = _checked_values(series[risk], sex, True, note), _blame(series[risk], sex)
    read = {risk: main}
    for measure in [measure for measure in series if measure != risk]:
        try:
            read[measure] = _checked_values(series[measure], sex, False, note)
        except InputError as error:
            note(
                f"{file}: {measure} is not needed, and was not used: {error.place}: {error.cause}."
            )
    rows, bounds = main.ages.rows, main.ages.bounds
    if bounds[0] != 0:
        raise blame(rows[0], f"the life table starts at age {bounds[0]}, not 0")
    if risk == "lx" and doubtful_lx and math.log10(main.numbers[0]) % 1:
        raise main.column.error(rows[0], "Lx is person-years; give survivors (lx), qx or mx")

    columns = {name: each.numbers for name, each in read.items() if each.ages.bounds == bounds}
    ends_open = _ends_open(risk, main) and (known is None or risk == "lx")
    bounds = bounds[:-1] if ends_open else bounds
    values = main.numbers if risk == "lx" else main.numbers[: len(bounds) - 1]
    ax = _ax(columns, bounds)
    remaining = _remaining_years(columns) if ends_open else None
    if remaining is None and known is None and bounds[-1] < _NOTED_BELOW:
        note(f"{file}: death rates from age {bounds[-1]} on are extrapolated.")
    complete = {"qx": abridged.from_qx, "lx": abridged.from_lx, "mx": abridged.from_mx}[risk]
    try:
        return complete(bounds, values, ax, remaining)
    except InputError as error:
        raise blame(rows[-1], error.cause) from None


@dataclass(frozen=True)
class _Values:
    """These are the values of a series, in order of age."""

    column: Column
    ages: Arrangement
    numbers: Floats

    def refuse(self, faulty: NDArray[np.bool_], cause: str) -> None:
        in_file_order = np.zeros(len(self.numbers), dtype=bool)
        in_file_order[self.ages.rows[: len(faulty)]] = faulty
        self.column.refuse(in_file_order, cause)

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.array(self.ages.bounds[:-1])

    @property
    def is_open(self) -> NDArray[np.bool_]:
        """Mark a last group that is labelled like `85+`."""
        return np.asarray((self.starts == self.starts[-1]) & (self.ages.last.stop is None))


def _blame(series: Series, sex: Sex) -> Blame:
    return lambda row, cause: series.ages.error(row, f"for {sex.label}s, {cause}")


def _known_ages(series: Series, sex: Sex) -> int | None:
    """Return the age at which a table gives out, if it does.

    The HMD prints `.` or 0 where nobody is that old.
    """
    ages = arrange(series.ages.age_groups(), _blame(series, sex))
    numbers, starts = (
        series.values.numbers(allow_missing=True)[ages.rows],
        np.array(ages.bounds[:-1]),
    )
    empty = np.isnan(numbers) | ((numbers == 0) & (series.measure == "mx"))
    to_the_end = np.logical_and.accumulate(empty[::-1])[::-1]
    unknown = (to_the_end & (starts >= _SPARSE)) | (empty & (starts >= _VERY_SPARSE))
    if series.measure == "qx" and ages.last.stop is None:
        unknown[-1] = False  # it can only be 1
    return int(starts[unknown][0]) if unknown.any() and not unknown[0] else None


def _up_to(series: Series, age: int) -> Series:
    rows = np.array([(group.start or 0) < age for group in series.ages.age_groups()])
    return replace(series, ages=series.ages.take(rows), values=series.values.take(rows))


def _checked_values(series: Series, sex: Sex, required: bool, note: Note) -> _Values:
    """Return a series' values in order of age and per person, and refuse impossible ones.

    The measure that the table is built from is `required`. The others may have holes.
    """
    measure, column = series.measure, series.values
    called = "px" if series.is_survival else measure
    if series.rival is not None:
        what = f"both give {called} for the same sex and year"
        raise two_columns(series.table, column, series.rival, what, f"{called}_{sex.label}")
    ages = arrange(series.ages.age_groups(), _blame(series, sex))
    numbers = column.numbers(allow_missing=True)[ages.rows]
    ends_certain = numbers[-1] in (100, 1000, 100_000) and (numbers[:-1] > 1).any()
    if measure == "qx" and ends_certain and not series.table.unit:
        if not names.stated_base(column):
            note(
                f"{series.table.path.name}: qx was read as per {numbers[-1]:,.0f}, its last value."
            )
        numbers /= numbers[-1]  # the open group shows what certainty is
    elif measure in ("qx", "mx"):
        numbers /= names.base_in(series.table, column, numbers) or 1
    values = _Values(column, ages, numbers)
    if series.is_survival:
        values.refuse(numbers > 1, f"the probability {{}} is outside 0-1; {names.STATE_THE_BASE}")
        values = replace(values, numbers=np.where(values.is_open, 1, 1 - numbers))
    if required:
        # Some publishers leave out the open group's qx, which can only be 1.
        excused = values.is_open & (measure == "qx")
        values.refuse(np.isnan(numbers) & ~excused, f"the {sex.label} {called} is missing")
    if measure == "qx":
        _check_qx(values)
    values.refuse(numbers < 0, f"{measure} cannot be negative, as {{}} is")
    if measure == "lx":
        _check_lx(values)
    if measure == "ax":
        too_long = numbers[:-1] > np.diff(values.starts)
        values.refuse(too_long, "ax cannot be longer than its age group, as {} is")
    if measure == "mx" and required:
        _check_mx(values)
    if measure in ("qx", "mx") and required:
        _check_no_spike(values)
    return values


def _check_qx(values: _Values) -> None:
    qx = values.numbers
    values.refuse(qx < 0, "the probability {} is outside 0-1")
    values.refuse(qx > 1, f"the probability {{}} is outside 0-1; {names.STATE_THE_BASE}")
    values.refuse(
        values.is_open & (qx < 0.999), "everyone in the open age group dies, so qx is 1, not {}"
    )
    goes_on = values.starts < values.starts[(qx > 0) & (qx < 1)].max(initial=0)
    values.refuse(
        (qx == 1) & goes_on & (values.starts < abridged.EARLIEST_CLOSE),
        "a qx of 1 leaves nobody alive, yet the table goes on",
    )


def _check_no_spike(values: _Values) -> None:
    """Refuse a slipped decimal point: a high risk between two that are far lower, but not 0."""
    before, risk, after = values.numbers[:-2], values.numbers[1:-1], values.numbers[2:]
    is_spike = (risk > _HIGH_RISK) & (risk > _SPIKE * np.maximum(before, after))
    is_spike &= (np.minimum(before, after) > 0) & (values.starts[1:-1] < _SPARSE)
    values.refuse(
        np.append(False, is_spike),
        f"{{}} gives over {_SPIKE} times the risk of death of the ages before and after it",
    )


def _check_lx(values: _Values) -> None:
    values.refuse(values.numbers[:1] == 0, "lx must start above 0")
    rises = np.append(False, np.diff(values.numbers) > 0)
    values.refuse(rises, "lx rises to {}, but survivors cannot increase with age")


def _check_mx(values: _Values) -> None:
    too_high = values.numbers > np.where(
        values.starts < _SPARSE, _HIGHEST_YOUNGER_RATE, _HIGHEST_RATE
    )
    values.refuse(too_high, f"{{}} is too many deaths per person-year; {names.STATE_THE_BASE}")
    values.refuse(values.is_open & (values.numbers == 0), "the open age group's mx cannot be 0")


def _ends_open(risk: str, values: _Values) -> bool:
    """Say whether the last row stands for all the later ages, which a bare age leaves unsaid."""
    last, numbers = values.ages.last, values.numbers
    if risk == "lx" or last.stop is None:
        return True
    if risk == "qx":
        return last.bare and numbers[-1] == 1 and values.starts[-1] >= abridged.EARLIEST_CLOSE
    single_years = values.ages.bounds[-1] - values.ages.bounds[-2] == 1
    jumps = len(numbers) > 1 and numbers[-1] > _OPEN_JUMP * numbers[-2]
    return last.bare and numbers[-1] > 0 and (jumps or not single_years)


def _ax(columns: Mapping[str, Floats], bounds: list[int]) -> Floats:
    """Return the years lived in each closed group by those who die in it, or NaN if unknown."""
    widths = np.diff(bounds)
    ax = np.full(len(widths), np.nan)
    if "ax" in columns:
        ax = columns["ax"][: len(widths)]
        ax = np.where(ax > widths, np.nan, ax)  # the last row may give an open group's
        return ax * widths if not (ax > 1).any() else ax  # some give a fraction of the group
    if "lx" in columns and "Lx" in columns:
        lx = np.append(columns["lx"], np.nan)[: len(bounds)]
        deaths = -np.diff(lx)
        lived = columns["Lx"][: len(widths)] - widths * lx[1:]
        ax = np.divide(lived, deaths, out=ax, where=deaths > 0)
    return np.where((ax > 0) & (ax < widths), ax, np.nan)  # rounding can put it outside


def _remaining_years(columns: Mapping[str, Floats]) -> float | None:
    """Return the life expectancy in the open age group, if the table's columns give it."""
    last = {measure: float(values[-1]) for measure, values in columns.items() if values[-1] > 0}
    if "ex" in last:
        return last["ex"]
    if 0 < last.get("mx", 0) <= _HIGHEST_RATE:
        return 1 / last["mx"]
    return last["Lx"] / last["lx"] if "Lx" in last and "lx" in last else None
