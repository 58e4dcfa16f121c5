"""Set the companion papers' printed figures beside those that the models give.

A figure is `calibration` if something was fitted or chosen to match it, and `unreproduced` if it
is known not to follow from what its paper prints. The nuclear-family paper prints no result.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from famsim_abm.analytic.curve import (
    RURAL_INDIA_1971,
    BetaCurve,
    GeneralisedBrass,
    PolynomialCurve,
    fit_curve,
    squared_errors,
)
from famsim_abm.analytic.formation import (
    ASSUMED_FAMILY,
    ASSUMED_PATTERN,
    GROUPS,
    POPULATIONS,
    FormationModel,
    all_wed_at,
    fit_lognormal,
    paper_e0,
    paper_marriages,
    paper_model,
    scaled_to,
)
from famsim_abm.analytic.printed import PrintedTable
from famsim_abm.analytic.stopping import (
    PAPER_RULES,
    Projection,
    StoppingModel,
    StoppingRule,
    family_sizes,
)
from famsim_abm.core.codes import Sex
from famsim_abm.rates.mortality import REGRESSION_E0, model_life_table
from famsim_abm.rates.schedule import Floats

_ROUNDING = 1e-12


def companion_comparison() -> pd.DataFrame:
    """Return one row for each printed figure. The models are exact, so `std_error` is 0."""
    table = pd.DataFrame(
        {"source": source, **row._asdict()}
        for source, rows in (
            ("curve", _curve_rows()),
            ("stopping", _stopping_rows()),
            ("formation", _formation_rows()),
        )
        for row in rows
    )
    table["std_error"] = 0.0
    table["within"] = (table["obtained"] - table["published"]).abs() <= (
        table["tolerance"] + _ROUNDING
    )
    figures = ["published", "obtained", "std_error", "tolerance"]
    return table[["source", "table", "figure", *figures, "role", "within", "note"]]


class _Row(NamedTuple):
    """A row sets one printed figure beside the one obtained."""

    table: str
    figure: str
    published: float
    obtained: float
    tolerance: float
    note: str = ""
    role: Literal["validation", "calibration", "unreproduced"] = "validation"


_ARITHMETIC = "arithmetic on printed figures, not a result of the model"


def _joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


# Pillai and Kapoor's figures.


_ANNEXURE = "Annexure I"
_FACTORS = {"C": 4.856e-5, "b": 48.89, "L": 15.5679}  # of model IV
_RATES = {20: 0.1899, 25: 0.2730, 30: 0.2639, 35: 0.1983, 40: 0.1127, 45: 0.0438, 48.89: 0.0248}
_MEAN, _MODE, _TOTAL = 29.48, 26.80, 5.60


def printed_curves() -> dict[str, PolynomialCurve]:
    return {
        name: PolynomialCurve(row.pop("a"), 50, tuple(row.values()))
        for name, row in PrintedTable("curve_coefficients").rows.items()
    }


def _curve_rows() -> Iterator[_Row]:
    printed = printed_curves()
    yield from _coefficients(printed)
    yield from _group_rates(printed)
    yield from _model_iv(printed["IV"])
    ranked = sorted(printed, key=lambda name: squared_errors(printed[name], RURAL_INDIA_1971))
    why = f"with every group run to its end, model {ranked[0]} has the least squared error"
    yield _Row("text", "rank of model IV", 1, ranked.index("IV") + 1, 0, why, "unreproduced")


def _coefficients(printed: dict[str, PolynomialCurve]) -> Iterator[_Row]:
    reasons = {
        ("I", "ratio"): "neither criterion gives the coefficients of model I",
        ("IV", "direct"): "the text describes this fit, but the ratio fit gives what is printed",
    }
    fits = [(name, "ratio") for name in printed] + [("IV", "direct")]
    for name, criterion in fits:
        curve, why = printed[name], reasons.get((name, criterion), "")
        refit = fit_curve(
            RURAL_INDIA_1971,
            degree=curve.degree,
            start_age=curve.start_age,
            criterion="ratio" if criterion == "ratio" else "direct",
        )
        for symbol, value in curve.parameters.items():
            figure = f"model {name} {symbol}, {criterion} fit"
            row = _Row(_ANNEXURE, figure, value, refit.parameters[symbol], 0.005 * abs(value), why)
            yield row._replace(role="unreproduced") if why else row


def _group_rates(printed: dict[str, PolynomialCurve]) -> Iterator[_Row]:
    cut = {
        "IV": replace(printed["IV"], end_age=_FACTORS["b"]),
        "VIII": printed["VIII"].cut_at_zero(),
    }
    for name, groups in PrintedTable("curve_rates").rows.items():
        curve = cut.get(name, printed[name])
        rates = curve.group_rates(RURAL_INDIA_1971.bounds)
        for number, (group, value) in enumerate(groups.items()):
            row = _Row(_ANNEXURE, f"model {name} rate {group}", value, rates[number], 0.0004)
            if name in ("II", "V") and group == "45-49":
                why = "the printed coefficients do not give it, whether or not the curve is cut"
                yield row._replace(role="unreproduced", note=why)
            elif curve.end_age < RURAL_INDIA_1971.bounds[number + 1]:
                yield row._replace(note=f"the paper ends this group at {curve.end_age:.2f}")
            else:
                yield row


def _model_iv(printed: PolynomialCurve) -> Iterator[_Row]:
    start = printed.start_age
    factors = GeneralisedBrass.from_factors(_FACTORS["C"], start, _FACTORS["b"], _FACTORS["L"])
    factored = printed.generalised_brass()
    refit = fit_curve(RURAL_INDIA_1971, start_age=start).generalised_brass()
    published = _FACTORS | {"mean age": _MEAN, "modal age": _MODE}
    for origin, curve, tolerances in (
        ("printed C, b, L", factors, {"mean age": 0.005}),
        ("printed coefficients", factored, {"C": 0, "b": 0.005, "L": 0.3, "mean age": 0.01}),
        ("ratio fit", refit, {"b": 0.1, "L": 1.3, "mean age": 0.03}),
    ):
        obtained = curve.parameters | {"mean age": curve.mean_age, "modal age": curve.modal_age}
        for name, tolerance in (tolerances | {"modal age": 0.01}).items():
            note = "the paper rounds b before it finds L" if name == "L" else ""
            figure = f"model IV {name}, from {origin}"
            yield _Row("text", figure, published[name], obtained[name], tolerance, note)

    for age, rate in _RATES.items():
        yield _Row("text", f"model IV rate at {age}", rate, float(factored.rate(age)), 0.0003)
    above_brass = factors.mean_age - BetaCurve(start, factors.end_age, factors.total).mean_age
    yield _Row("text", "model IV mean age above Brass's", 0.68, above_brass, 0.01)
    observed = RURAL_INDIA_1971.by_single_year().sum()
    yield _Row("text", "total fertility, observed", _TOTAL, observed, 0.01)
    why = "the printed total is that of the data; the curve holds less"
    yield _Row(
        "text", "total fertility, model IV", _TOTAL, factors.total, 0.01, why, "unreproduced"
    )


# Das's figures.


_SETTINGS = list(product((0.384, 0.612), (1.5, 1.75)))  # conception rate and rest period
_TMFR_RANGES = {"control": (5.02, 6.97), "4": (2.63, 2.75), "7": (3.63, 3.96)}
_FALLS_IN_1986 = {"1": 62.8, "2": 44.7, "4": 47.5, "7": 28.1, "11": 35.0}
_STAND_IN = "the paper's age structure is not printed, and a stable population stands in"
# With the stand-in these four fall outside their tolerances; with the UN's ages they do not.
_NEED_THE_REAL_AGES = (
    "rule 1 cbr 1981, conception 0.612, rest 1.5",
    "rule 1 cbr 1981, conception 0.612, rest 1.75",
    "rule 1 per cent fall in cbr 1986",
    "rule 2 per cent fall in cbr 1986",
)


def _stopping_rows() -> Iterator[_Row]:
    yield from _continuing()
    yield from _marriage_ages()
    yield from _marital_rates()
    yield from _totals()
    for row in birth_rates(Projection()):
        if row.figure in _NEED_THE_REAL_AGES:
            why = "its wives are too young for this figure, which the UN's estimates do reproduce"
            row = row._replace(role="unreproduced", note=_joined(row.note, why))
        yield row


def _named(rule: str) -> str:
    return rule if rule == "control" else f"rule {rule}"


def _continuing() -> Iterator[_Row]:
    table = PrintedTable("stopping_table1")
    for (sons, daughters), cells in table.rows.items():
        obtained = family_sizes(StoppingRule(sons, daughters))["continuing"]
        for parity, value in cells.items():
            figure = f"short of {sons} sons and {daughters} daughters at parity {parity}"
            note = table.erratum((sons, daughters), parity)
            yield _Row("1", figure, value, obtained[int(parity)], 0.0006, note)


def _marriage_ages() -> Iterator[_Row]:
    model = StoppingModel()
    ages = np.array(model.ages)
    mean = float(model.marrying @ ages)
    variance = float(model.marrying @ (ages - mean) ** 2)
    note = "the share at age 22 is printed with a stray minus sign"
    yield _Row("Appendix 1", "mean age at marriage", 16.965, mean, 0.001, note)
    yield _Row("Appendix 1", "variance of age at marriage", 6.875, variance, 0.001, note)


def _marital_rates() -> Iterator[_Row]:
    table, model = PrintedTable("stopping_table2"), StoppingModel()
    chosen = "sterility is read a year ahead because that fits this table"
    for rule, cells in table.rows.items():
        rates = 1000 * model.group_rates(PAPER_RULES[rule])["rate"]
        for (group, value), rate in zip(cells.items(), rates, strict=True):
            tolerance = 7 if group == "40-44" else 4
            note = _joined(table.erratum(rule, group), chosen)
            yield _Row("2", f"{_named(rule)} {group}", value, rate, tolerance, note, "calibration")
    yield _Row(
        "2",
        "control 40-44, sterility as in the text",
        table.rows["control"]["40-44"],
        1000 * StoppingModel(sterility_lead=0).group_rates()["rate"].iloc[-1],
        7,
        "the author's sterility curve was not recovered; read at the age itself it is too low",
        "unreproduced",
    )


def _totals() -> Iterator[_Row]:
    cases = [(rule, 1, 0.06 if rule == "control" else 0.03) for rule in _TMFR_RANGES]
    for rule, lead, tolerance in (*cases, ("control", 0, 0.25)):
        models = (StoppingModel(*setting, sterility_lead=lead) for setting in _SETTINGS)
        totals = [model.tmfr(PAPER_RULES[rule]) for model in models]
        reading = "" if lead else ", sterility as in the text"
        for end, value, total in zip(
            ("lowest", "highest"), _TMFR_RANGES[rule], (min(totals), max(totals)), strict=True
        ):
            yield _Row("text", f"{_named(rule)} {end} tmfr{reading}", value, total, tolerance)


def birth_rates(projection: Projection) -> Iterator[_Row]:
    table = PrintedTable("stopping_table3")
    cbr = {
        (setting, name): projection.run(model, rule).set_index("year")["cbr"]
        for setting, model in ((setting, StoppingModel(*setting)) for setting in _SETTINGS)
        for name, rule in PAPER_RULES.items()
    }
    for key, cells in table.rows.items():
        year, setting = key[0], key[1:]
        for rule, value in cells.items():
            figure = f"{_named(rule)} cbr {year}, conception {setting[0]}, rest {setting[1]}"
            share = 0.05 if (rule, setting) == ("control", _SETTINGS[0]) else 0.08
            note = _joined(table.erratum(key, rule), _STAND_IN)
            yield _Row("3", figure, value, cbr[setting, rule][year], share * value, note)

    printed = table.rows[1986, *_SETTINGS[0]]
    for rule, fall in _FALLS_IN_1986.items():
        figure = f"rule {rule} per cent fall in cbr 1986"
        left = cbr[_SETTINGS[0], rule][1986] / cbr[_SETTINGS[0], "control"][1986]
        yield _Row("text", figure, fall, 100 * (1 - left), 1.5, _STAND_IN)
        left = printed[rule] / printed["control"]
        yield _Row("text", f"{figure}, from Table 3", fall, 100 * (1 - left), 0.05, _ARITHMETIC)

    value = table.rows[1996, *_SETTINGS[0]]["1"]
    own = replace(projection, population="own").run(StoppingModel(), PAPER_RULES["1"])
    yield _Row(
        "3",
        "rule 1 cbr 1996, own population",
        value,
        own["cbr"].iloc[-1],
        0.08 * value,
        "the text feeds each rule's births into its own population, but the table shares one",
        "unreproduced",
    )


# Pathak and Ladusingh's figures.


_MEDIANS = {"india-rural": 17.4, "kerala-rural": 18.9, "madhya-pradesh-rural": 16.5}
_PARITIES = ("p0", "p1", "p2", "p3", "p4", "p5", "p6_plus")
_NOT_PRINTED = (
    "the paper prints neither its fertility schedules nor its life tables, "
    "and its results behave as if nearly all women married at 15"
)


def _formation_rows() -> Iterator[_Row]:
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
                        _joined(_NOT_PRINTED, table.erratum(name, measure)),
                    )
                    yield _Row(
                        number, figure, value, obtained[measure], 10**-digits, why, "unreproduced"
                    )
        yield _Row(
            "1",
            f"{name} tmfr, fitted to Table 3",
            ages.rows[name]["tmfr"],
            _fitted_tmfr(name, [births.rows[name][parity] for parity in _PARITIES]),
            0.2,
            "fitted together with life expectancy, all women marrying at 15; not a reproduction",
            "calibration",
        )


def parity_classes(model: FormationModel) -> Floats:
    """Return the shares of girls who will have 0 to 5 births, and more."""
    shares = model.parities()["share"].to_numpy()
    return np.append(shares[:6], shares[6:].sum())


def _marriages() -> Iterator[_Row]:
    table = PrintedTable("formation_table2")
    for name, cells in table.rows.items():
        curve = fit_lognormal(paper_marriages(name))
        for (group, value), share in zip(cells.items(), np.diff(curve(GROUPS)), strict=True):
            note = _joined(table.erratum(name, group), "the lognormal is fitted to this column")
            yield _Row("2", f"{name} marrying {group}", value, share, 0.0005, note, "calibration")
        yield _Row("2", f"{name} sum of shares", 1, sum(cells.values()), 0.0001, _ARITHMETIC)
        if name in _MEDIANS:
            row = _Row(
                "text", f"{name} median age at marriage", _MEDIANS[name], curve.median_age, 0.05
            )
            why = "the lognormal that gives the paper's own Table 2 has another median"
            yield row if name == "india-rural" else row._replace(role="unreproduced", note=why)


def _arithmetic(ages: PrintedTable, births: PrintedTable) -> Iterator[_Row]:
    for number, table, tolerance in (("1", ages, 0), ("4", PrintedTable("formation_table4"), 0.05)):
        for name, cells in table.rows.items():
            span = cells["mean_age_last_birth"] - cells["mean_age_first_birth"]
            errata = (f"{c} {table.erratum(name, c)}" for c in cells if table.erratum(name, c))
            figure = f"{name} span, from the printed ages"
            yield _Row(
                number, figure, cells["span"], span, tolerance, _joined(_ARITHMETIC, *errata)
            )
    for name, cells in births.rows.items():
        total = sum(cells[parity] for parity in _PARITIES)
        yield _Row("3", f"{name} sum of shares", 1, total, 0.0001, _ARITHMETIC)
        figure = f"{name} ever_mother, from the printed p0"
        yield _Row("3", figure, cells["ever_mother"], 1 - cells["p0"], 0.0001, _ARITHMETIC)


def _fitted_tmfr(population: str, shares: list[float]) -> float:
    def misfit(values: Floats) -> Floats:
        survivors = model_life_table(ASSUMED_FAMILY, Sex.FEMALE, float(values[1]))
        fertility = scaled_to(ASSUMED_PATTERN, values[0])
        return parity_classes(FormationModel(fertility, survivors, all_wed_at(15), 2)) - shares

    bounds = ([0, REGRESSION_E0[0]], [20, REGRESSION_E0[1]])
    return float(least_squares(misfit, [4, paper_e0(population)], bounds=bounds, ftol=1e-4).x[0])
