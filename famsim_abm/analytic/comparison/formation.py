"""Pathak and Ladusingh's figures."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from famsim_abm.analytic.comparison.rows import ARITHMETIC, Row, joined
from famsim_abm.analytic.formation import (
    POPULATIONS,
    FormationModel,
    all_wed_at,
    fit_lognormal,
    paper_model,
)
from famsim_abm.analytic.formation.populations import (
    ASSUMED_FAMILY,
    ASSUMED_PATTERN,
    GROUPS,
    paper_e0,
    paper_marriages,
    scaled_to,
)
from famsim_abm.analytic.printed import PrintedTable
from famsim_abm.core.codes import Sex
from famsim_abm.rates.coale_demeny import REGRESSION_E0, model_life_table
from famsim_abm.rates.schedule import Floats

_MEDIANS = {"india-rural": 17.4, "kerala-rural": 18.9, "madhya-pradesh-rural": 16.5}
_PARITIES = ("p0", "p1", "p2", "p3", "p4", "p5", "p6_plus")
_NOT_PRINTED = (
    "the paper prints neither its fertility schedules nor its life tables, "
    "and its results behave as if nearly all women married at 15"
)


def rows() -> Iterator[Row]:
    ages, births = PrintedTable("formation_table1"), PrintedTable("formation_table3")
    yield from _marriages()
    yield from _arithmetic(ages, births)
    for name in POPULATIONS:
        model = paper_model(name)
        obtained = model.summary().iloc[0].to_dict()
        obtained |= dict(zip(_PARITIES, parity_classes(model), strict=True))
        for number, table in (("1", ages), ("3", births)):
            for measure, value in table.rows[name].items():
                if measure != "tmfr":
                    # A reproduction would match to the last digit printed.
                    digits = 1 if table is ages else 2 if measure.startswith("net") else 4
                    figure, why = (
                        f"{name} {measure}",
                        joined(_NOT_PRINTED, table.erratum(name, measure)),
                    )
                    yield Row(
                        number, figure, value, obtained[measure], 10**-digits, why, "unreproduced"
                    )
        yield Row(
            "1",
            f"{name} tmfr, fitted to Table 3",
            ages.rows[name]["tmfr"],
            _fitted_tmfr(name, [births.rows[name][parity] for parity in _PARITIES]),
            0.2,
            "fitted together with life expectancy, all women marrying at 15; not a reproduction",
            "calibration",
        )


def parity_classes(model: FormationModel) -> Floats:
    """The shares with 0 to 5 births, and with more."""
    shares = model.parities()["share"].to_numpy()
    return np.append(shares[:6], shares[6:].sum())


def _marriages() -> Iterator[Row]:
    table = PrintedTable("formation_table2")
    for name, cells in table.rows.items():
        curve = fit_lognormal(paper_marriages(name))
        for (group, value), share in zip(cells.items(), np.diff(curve(GROUPS)), strict=True):
            note = joined(table.erratum(name, group), "the lognormal is fitted to this column")
            yield Row("2", f"{name} marrying {group}", value, share, 0.0005, note, "calibration")
        yield Row("2", f"{name} sum of shares", 1, sum(cells.values()), 0.0001, ARITHMETIC)
        if name in _MEDIANS:
            row = Row(
                "text", f"{name} median age at marriage", _MEDIANS[name], curve.median_age, 0.05
            )
            why = "the lognormal that gives the paper's own Table 2 has another median"
            yield row if name == "india-rural" else row._replace(role="unreproduced", note=why)


def _arithmetic(ages: PrintedTable, births: PrintedTable) -> Iterator[Row]:
    for number, table, tolerance in (("1", ages, 0), ("4", PrintedTable("formation_table4"), 0.05)):
        for name, cells in table.rows.items():
            span = cells["mean_age_last_birth"] - cells["mean_age_first_birth"]
            errata = (f"{c} {table.erratum(name, c)}" for c in cells if table.erratum(name, c))
            figure = f"{name} span, from the printed ages"
            yield Row(number, figure, cells["span"], span, tolerance, joined(ARITHMETIC, *errata))
    for name, cells in births.rows.items():
        total = sum(cells[parity] for parity in _PARITIES)
        yield Row("3", f"{name} sum of shares", 1, total, 0.0001, ARITHMETIC)
        figure = f"{name} ever_mother, from the printed p0"
        yield Row("3", figure, cells["ever_mother"], 1 - cells["p0"], 0.0001, ARITHMETIC)


def _fitted_tmfr(population: str, shares: list[float]) -> float:
    def misfit(values: Floats) -> Floats:
        survivors = model_life_table(ASSUMED_FAMILY, Sex.FEMALE, float(values[1]))
        fertility = scaled_to(ASSUMED_PATTERN, values[0])
        return parity_classes(FormationModel(fertility, survivors, all_wed_at(15), 2)) - shares

    bounds = ([0, REGRESSION_E0[0]], [20, REGRESSION_E0[1]])
    return float(least_squares(misfit, [4, paper_e0(population)], bounds=bounds, ftol=1e-4).x[0])
