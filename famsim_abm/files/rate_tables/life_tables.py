"""Checking the columns of a published life table, and completing it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.errors import InputError
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.age_groups import Arrangement, arrange
from famsim_abm.files.rate_tables.life_table_layout import RISKS, Series
from famsim_abm.files.table import Column
from famsim_abm.rates import abridged
from famsim_abm.rates.life_table import LifeTable
from famsim_abm.rates.schedule import Floats

_HIGHEST_RATE = 6.0  # deaths per person-year; the HMD's raw rates reach this at the last ages
_OPEN_JUMP = 1.35  # a last single-year mx this far above the one before is an open group's
_SAY_SO = "if the values are per 1,000 or per cent, say so in the column's name"


@dataclass(frozen=True)
class _Values:
    """A series in order of age."""

    column: Column
    ages: Arrangement
    numbers: Floats

    def refuse(self, faulty: np.typing.NDArray[np.bool_], cause: str) -> None:
        in_file_order = np.zeros(len(self.numbers), dtype=bool)
        in_file_order[self.ages.rows[: len(faulty)]] = faulty
        self.column.refuse(in_file_order, cause)


def build_life_table(series: Mapping[str, Series], sex: Sex) -> LifeTable:
    """From qx, or else lx, or else mx. The other columns refine it, and are checked too."""
    risk = next(measure for measure in RISKS if measure in series)
    if risk == "lx" and "mx" in series and _may_be_person_years(series):
        risk = "mx"
    if risk != "lx" and _may_be_person_years(series):
        series = {measure: each for measure, each in series.items() if measure != "lx"}
    read = {measure: _read(each, measure, sex, measure == risk) for measure, each in series.items()}
    main = read[risk]
    if main.ages.bounds[0] != 0:
        first_age = main.ages.bounds[0]
        raise series[risk].ages.error(
            main.ages.rows[0], f"the {sex.label} life table starts at age {first_age}, not 0"
        )
    if risk == "lx" and _may_be_person_years(series) and math.log10(main.numbers[0]) % 1:
        raise main.column.error(
            main.ages.rows[0], "Lx is person-years; give survivors (lx), qx or mx"
        )
    columns = {
        measure: each.numbers
        for measure, each in read.items()
        if each.ages.bounds == main.ages.bounds
    }
    is_open = _ends_open(risk, main)
    bounds = main.ages.bounds[:-1] if is_open else main.ages.bounds
    closed = len(bounds) - 1
    build = {"qx": abridged.from_qx, "lx": abridged.from_lx, "mx": abridged.from_mx}[risk]
    try:
        return build(
            bounds,
            main.numbers if risk == "lx" else main.numbers[:closed],
            _ax(columns, bounds, read.get("ax")),
            _remaining_years(columns) if is_open else None,
        )
    except InputError as error:
        raise series[risk].ages.error(
            main.ages.rows[-1], f"for {sex.label}s, {error.cause}"
        ) from None


def _may_be_person_years(series: Mapping[str, Series]) -> bool:
    """A lone `Lx` may be either column."""
    return "lx" in series and "Lx" not in series and "Lx" in series["lx"].values.name


def _read(series: Series, measure: str, sex: Sex, required: bool) -> _Values:
    def blame(row: int, cause: str) -> InputError:
        return series.ages.error(row, f"for {sex.label}s, {cause}")

    ages = arrange(series.ages.age_groups(), blame)
    column = series.values
    values = _Values(column, ages, column.numbers(allow_missing=True)[ages.rows])
    numbers = values.numbers
    if required:
        # Some publishers leave out the open group's qx, which can only be 1.
        needed = numbers[:-1] if measure == "qx" and ages.last.stop is None else numbers
        values.refuse(np.isnan(needed), f"the {sex.label} {measure} is missing")
    if measure == "qx":
        last_is_base = numbers[-1] in (100, 1000, 100_000) and (numbers[:-1] > 1).any()
        numbers /= numbers[-1] if last_is_base else names.stated_base(column) or 1
        values.refuse(numbers < 0, "the probability {} is outside 0-1")
        values.refuse(numbers > 1, f"the probability {{}} is outside 0-1; {_SAY_SO}")
        if ages.last.stop is None:
            is_last = np.arange(len(numbers)) == len(numbers) - 1
            values.refuse(
                is_last & (numbers < 0.999),
                "everyone in the open age group dies in it, so its qx is 1, not {}",
            )
    values.refuse(numbers < 0, f"{measure} cannot be negative, as {{}} is")
    if measure == "mx":
        numbers /= names.stated_base(column) or 1
        limits = np.where(np.array(ages.bounds[:-1]) < 80, 2.0, _HIGHEST_RATE)
        if required:
            values.refuse(
                numbers > limits, f"{{}} is too high for deaths per person-year; {_SAY_SO}"
            )
            if ages.last.stop is None:
                values.refuse(
                    np.append(np.zeros(len(numbers) - 1, bool), numbers[-1] == 0),
                    "the open age group's mx cannot be 0",
                )
    if measure == "lx":
        values.refuse(numbers[:1] == 0, "lx must start above 0")
        rises = np.append(False, np.diff(numbers) > 0)
        values.refuse(rises, "lx rises to {}, but survivors cannot increase with age")
    return values


def _ends_open(risk: str, values: _Values) -> bool:
    """Whether the last row stands for all the later ages, which a bare age leaves unsaid."""
    last, numbers = values.ages.last, values.numbers
    if risk == "lx" or last.stop is None:
        return True
    if risk == "qx":
        return (
            last.bare
            and bool(numbers[-1] == 1)
            and values.ages.bounds[-2] >= abridged.EARLIEST_CLOSE
        )
    single_years = values.ages.bounds[-1] - values.ages.bounds[-2] == 1
    jumps = len(numbers) > 1 and numbers[-1] > _OPEN_JUMP * numbers[-2]
    return last.bare and numbers[-1] > 0 and (jumps or not single_years)


def _ax(columns: Mapping[str, Floats], bounds: list[int], stated: _Values | None) -> Floats:
    """The years lived in each closed group by those who die in it; NaN where unknown."""
    widths = np.diff(bounds)
    ax = np.full(len(widths), np.nan)
    if stated and "ax" in columns:
        ax = columns["ax"][: len(widths)]
        stated.refuse(ax > widths, "ax cannot be longer than its age group, as {} is")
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
