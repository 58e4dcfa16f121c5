"""Files with one row per period, as the UN's are: life expectancy, TFR, sex ratio at birth."""

import re
from dataclasses import replace

import numpy as np

from famsim_abm.codes import Sex
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.age_groups import arrange_schedule
from famsim_abm.files.rate_tables.selection import Selection
from famsim_abm.files.rate_tables.source import Fertility
from famsim_abm.files.table import Column, Table, parse_age
from famsim_abm.rates.schedule import AgeSchedule

_PER_CENT_OF_TFR = re.compile(r"(?:pct|pasfr)[\s_.]*(\d\d[\s_.-]\d\d)", re.IGNORECASE)


def without_blank_periods(selection: Selection) -> Selection:
    """The UN's last row, for 2101, has a population but no rates."""
    periods = dict(selection.periods)
    last = max(periods, key=lambda years: years.start if years else 0)
    columns = [periods[last].find(*aliases) for aliases in (*names.E0.values(), names.TFR)]
    if len(periods) > 1 and all(column.missing().all() for column in columns if column):
        del periods[last]
    return replace(selection, periods=periods)


def life_expectancies(table: Table) -> tuple[float, float]:
    male, female = (table.find(*names.E0[sex]) for sex in Sex)
    if male is None or female is None:
        raise table.no_column(
            "a life table needs a column 'age', and a file of indicators 'e0_male' and 'e0_female'"
        )
    return _value(male, 1, 110, "life expectancy"), _value(female, 1, 110, "life expectancy")


def fertility(table: Table, label: str) -> Fertility:
    column = table.find(*names.TFR)
    if column is None:
        raise table.no_column("fertility rates need a column 'age', and a file of indicators 'tfr'")
    tfr = _value(column, 0, 20, "total fertility rate")
    return Fertility(_rates(table, tfr), tfr, "woman", sex_ratio(table), label)


def sex_ratio(table: Table) -> float | None:
    """Boys per 100 girls, whether the file writes 1.06 or 106."""
    column = table.find(*names.SRB)
    if column is None:
        return None
    values = column.numbers()
    ratios = np.where(values < 10, values * 100, values).round(9)
    column.refuse((ratios < 70) | (ratios > 150), "{} is not a sex ratio at birth like 1.06 or 106")
    column.refuse(ratios != ratios[0], "the sex ratio at birth differs between rows of one year")
    return float(ratios[0])


def _value(column: Column, lowest: float, highest: float, noun: str) -> float:
    if len(column) > 1:
        raise column.error(1, f"this period already has a {noun}, at {column.place(0)}")
    values = column.numbers()
    column.refuse((values < lowest) | (values > highest), f"{{}} is not a possible {noun}")
    return float(values[0])


def _rates(table: Table, tfr: float) -> AgeSchedule | None:
    """From columns such as `pct_15_19`, each age group's per cent of the TFR."""
    found = [(c, match[1]) for c in table.columns if (match := _PER_CENT_OF_TFR.fullmatch(c.name))]
    if not found:
        return None
    groups = [parse_age(f"{ages[:2]}-{ages[3:]}") for _, ages in found]
    ages = arrange_schedule(groups, lambda _, cause: table.header_error(cause))
    shares = np.array([_value(found[i][0], 0, 100, "percentage") for i in ages.rows])
    if not (98 <= shares.sum() <= 102 or 0.98 <= shares.sum() <= 1.02):
        raise table.error(0, f"the age groups' percentages add up to {shares.sum():g}, not 100")
    rates = tfr * shares / shares.sum() / np.diff(ages.bounds)
    return AgeSchedule(tuple(ages.bounds), tuple(rates.tolist()))
