"""Finding each sex's qx, lx or mx, wherever a file's layout puts them.

The sex and the measure may each be given by a column of their own, by a column's name, by a row
above the header, or by the title, the sheet's name or the file's.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates import names
from famsim_abm.files.rates.columns import (
    Arrangement,
    Blame,
    arrange,
    by_sex,
    find_age,
    rivals,
    sex_of_table,
    surroundings,
    two_columns,
    unexplained,
)
from famsim_abm.files.rates.names import RISKS, life_table_measure
from famsim_abm.files.rates.source import Note
from famsim_abm.files.tables import Column, Table
from famsim_abm.rates import abridged
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import Floats


@dataclass(frozen=True)
class Series:
    """One measure of one sex, by age."""

    measure: str  # qx, lx, mx, px, ax, ex or Lx
    ages: Column
    values: Column
    table: Table
    rival: Column | None = None  # another column that gives the same
    is_survival: bool = False  # the column is px, from which this qx follows


def find_series(tables: Iterable[Table], note: Note) -> dict[Sex | None, dict[str, Series]]:
    """By sex and measure, where there is a qx, lx or mx. Sex None: the table does not say."""
    sheets: dict[tuple[object, ...], dict[Sex | None, dict[str, Series]]] = {}
    for table in tables:
        found = sheets.setdefault((table.path, table.sheet), {})
        for sex, series in _series_in(table, note):
            _add(found.setdefault(sex, {}), series)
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
        for column, above in zip(rows.columns, rows.above, strict=True):
            said = names.sex_in_name(column.name)
            is_for_both = said is None and any(map(names.is_both_sexes, (column.name, above)))
            if is_for_both:
                continue
            measure = (
                _explained(above, rows, note)
                if column in values
                else life_table_measure(column.name)
            )
            ages = find_age(rows, column) if measure else None
            if measure and ages is not None:
                upper = names.sex_in_name(above)
                sex = names.first_sex(said, sex_of_rows, upper, sex_of_table(table))
                yield sex, Series(measure, ages, column, table)


def _explained(above: str, table: Table, note: Note) -> str | None:
    """The measure in a column that is called only `value` or `Males`."""
    *inside, file_name = map(life_table_measure, (above, *surroundings(table)))
    if file_name and not any(inside):
        note(f"{table.path.name}: the values were taken for {file_name}, from the file's name.")
    return next(filter(None, inside), file_name)


def _add(of_sex: dict[str, Series], series: Series) -> None:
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


# Checking the columns of a published life table, and completing it.


_HIGHEST_RATE = 6.0  # deaths per person-year; the HMD's raw rates reach this at the last ages
_SPARSE, _VERY_SPARSE = 80, 95  # the ages from which few may be left, and none may die in a year
_HIGH_RISK, _SPIKE = 0.1, 20
_OPEN_JUMP = 1.35  # a last single-year mx this far above the one before is an open group's


@dataclass(frozen=True)
class _Values:
    """A series in order of age."""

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
        """Marks a last group labelled like `85+`."""
        return np.asarray((self.starts == self.starts[-1]) & (self.ages.last.stop is None))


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
    main, blame = _read(series[risk], sex, True, note), _blame(series[risk], sex)
    read = {risk: main}
    for measure in [measure for measure in series if measure != risk]:
        try:
            read[measure] = _read(series[measure], sex, False, note)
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
    if remaining is None and known is None and bounds[-1] < 100:
        note(f"{file}: death rates from age {bounds[-1]} on are extrapolated.")
    complete = {"qx": abridged.from_qx, "lx": abridged.from_lx, "mx": abridged.from_mx}[risk]
    try:
        return complete(bounds, values, ax, remaining)
    except InputError as error:
        raise blame(rows[-1], error.cause) from None


def _blame(series: Series, sex: Sex) -> Blame:
    return lambda row, cause: series.ages.error(row, f"for {sex.label}s, {cause}")


def _known_ages(series: Series, sex: Sex) -> int | None:
    """The age at which a table gives out: the HMD prints `.` or 0 where nobody is that old."""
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


def _read(series: Series, sex: Sex, required: bool, note: Note) -> _Values:
    """`required` is for the measure that the table is built from; the others may have holes."""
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
    too_high = values.numbers > np.where(values.starts < 80, 2.0, _HIGHEST_RATE)
    values.refuse(too_high, f"{{}} is too many deaths per person-year; {names.STATE_THE_BASE}")
    values.refuse(values.is_open & (values.numbers == 0), "the open age group's mx cannot be 0")


def _ends_open(risk: str, values: _Values) -> bool:
    """Whether the last row stands for all the later ages, which a bare age leaves unsaid."""
    last, numbers = values.ages.last, values.numbers
    if risk == "lx" or last.stop is None:
        return True
    if risk == "qx":
        return last.bare and numbers[-1] == 1 and values.starts[-1] >= abridged.EARLIEST_CLOSE
    single_years = values.ages.bounds[-1] - values.ages.bounds[-2] == 1
    jumps = len(numbers) > 1 and numbers[-1] > _OPEN_JUMP * numbers[-2]
    return last.bare and numbers[-1] > 0 and (jumps or not single_years)


def _ax(columns: Mapping[str, Floats], bounds: list[int]) -> Floats:
    """The years lived in each closed group by those who die in it; NaN where unknown."""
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
    last = {measure: float(values[-1]) for measure, values in columns.items() if values[-1] > 0}
    if "ex" in last:
        return last["ex"]
    if 0 < last.get("mx", 0) <= _HIGHEST_RATE:
        return 1 / last["mx"]
    return last["Lx"] / last["lx"] if "Lx" in last and "lx" in last else None
