"""Pillai and Kapoor's figures."""

from collections.abc import Iterator
from dataclasses import replace

from famsim_abm.analytic.comparison.rows import Row
from famsim_abm.analytic.curve import (
    RURAL_INDIA_1971,
    BetaCurve,
    GeneralisedBrass,
    PolynomialCurve,
    fit_curve,
)
from famsim_abm.analytic.curve.fitting import squared_errors
from famsim_abm.analytic.printed import PrintedTable

_ANNEXURE = "Annexure I"
_FACTORS = {"C": 4.856e-5, "b": 48.89, "L": 15.5679}  # of model IV
_RATES = {20: 0.1899, 25: 0.2730, 30: 0.2639, 35: 0.1983, 40: 0.1127, 45: 0.0438, 48.89: 0.0248}
_MEAN, _MODE, _TOTAL = 29.48, 26.80, 5.60


def printed_curves() -> dict[str, PolynomialCurve]:
    return {
        name: PolynomialCurve(row.pop("a"), 50, tuple(row.values()))
        for name, row in PrintedTable("curve_coefficients").rows.items()
    }


def rows() -> Iterator[Row]:
    printed = printed_curves()
    yield from _coefficients(printed)
    yield from _group_rates(printed)
    yield from _model_iv(printed["IV"])
    ranked = sorted(printed, key=lambda name: squared_errors(printed[name], RURAL_INDIA_1971))
    why = f"with every group run to its end, model {ranked[0]} has the least squared error"
    yield Row("text", "rank of model IV", 1, ranked.index("IV") + 1, 0, why, "unreproduced")


def _coefficients(printed: dict[str, PolynomialCurve]) -> Iterator[Row]:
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
            row = Row(_ANNEXURE, figure, value, refit.parameters[symbol], 0.005 * abs(value), why)
            yield row._replace(role="unreproduced") if why else row


def _group_rates(printed: dict[str, PolynomialCurve]) -> Iterator[Row]:
    cut = {
        "IV": replace(printed["IV"], end_age=_FACTORS["b"]),
        "VIII": printed["VIII"].cut_at_zero(),
    }
    for name, groups in PrintedTable("curve_rates").rows.items():
        curve = cut.get(name, printed[name])
        rates = curve.group_rates(RURAL_INDIA_1971.bounds)
        for number, (group, value) in enumerate(groups.items()):
            row = Row(_ANNEXURE, f"model {name} rate {group}", value, rates[number], 0.0004)
            if name in ("II", "V") and group == "45-49":
                why = "the printed coefficients do not give it, whether or not the curve is cut"
                yield row._replace(role="unreproduced", note=why)
            elif curve.end_age < RURAL_INDIA_1971.bounds[number + 1]:
                yield row._replace(note=f"the paper ends this group at {curve.end_age:.2f}")
            else:
                yield row


def _model_iv(printed: PolynomialCurve) -> Iterator[Row]:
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
            yield Row("text", figure, published[name], obtained[name], tolerance, note)

    for age, rate in _RATES.items():
        yield Row("text", f"model IV rate at {age}", rate, float(factored.rate(age)), 0.0003)
    above_brass = factors.mean_age - BetaCurve(start, factors.end_age, factors.total).mean_age
    yield Row("text", "model IV mean age above Brass's", 0.68, above_brass, 0.01)
    observed = RURAL_INDIA_1971.by_single_year().sum()
    yield Row("text", "total fertility, observed", _TOTAL, observed, 0.01)
    why = "the printed total is that of the data; the curve holds less"
    yield Row("text", "total fertility, model IV", _TOTAL, factors.total, 0.01, why, "unreproduced")
