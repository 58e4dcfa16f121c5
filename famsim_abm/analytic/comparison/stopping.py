"""Das's figures."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from famsim_abm.analytic.comparison.rows import ARITHMETIC, Row, joined
from famsim_abm.analytic.printed import PrintedTable
from famsim_abm.analytic.stopping import (
    PAPER_RULES,
    Projection,
    StoppingModel,
    StoppingRule,
    family_sizes,
)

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


def rows() -> Iterator[Row]:
    yield from _continuing()
    yield from _marriage_ages()
    yield from _marital_rates()
    yield from _totals()
    for row in birth_rates(Projection()):
        if row.figure in _NEED_THE_REAL_AGES:
            why = "its wives are too young for this figure, which the UN's estimates do reproduce"
            row = row._replace(role="unreproduced", note=joined(row.note, why))
        yield row


def _named(rule: str) -> str:
    return rule if rule == "control" else f"rule {rule}"


def _continuing() -> Iterator[Row]:
    table = PrintedTable("stopping_table1")
    for (sons, daughters), cells in table.rows.items():
        obtained = family_sizes(StoppingRule(sons, daughters))["continuing"]
        for parity, value in cells.items():
            figure = f"short of {sons} sons and {daughters} daughters at parity {parity}"
            note = table.erratum((sons, daughters), parity)
            yield Row("1", figure, value, obtained[int(parity)], 0.0006, note)


def _marriage_ages() -> Iterator[Row]:
    model = StoppingModel()
    ages = np.array(model.ages)
    mean = float(model.marrying @ ages)
    variance = float(model.marrying @ (ages - mean) ** 2)
    note = "the share at age 22 is printed with a stray minus sign"
    yield Row("Appendix 1", "mean age at marriage", 16.965, mean, 0.001, note)
    yield Row("Appendix 1", "variance of age at marriage", 6.875, variance, 0.001, note)


def _marital_rates() -> Iterator[Row]:
    table, model = PrintedTable("stopping_table2"), StoppingModel()
    chosen = "sterility is read a year ahead because that fits this table"
    for rule, cells in table.rows.items():
        rates = 1000 * model.group_rates(PAPER_RULES[rule])["rate"]
        for (group, value), rate in zip(cells.items(), rates, strict=True):
            tolerance = 7 if group == "40-44" else 4
            note = joined(table.erratum(rule, group), chosen)
            yield Row("2", f"{_named(rule)} {group}", value, rate, tolerance, note, "calibration")
    yield Row(
        "2",
        "control 40-44, sterility as in the text",
        table.rows["control"]["40-44"],
        1000 * StoppingModel(sterility_lead=0).group_rates()["rate"].iloc[-1],
        7,
        "the author's sterility curve was not recovered; read at the age itself it is too low",
        "unreproduced",
    )


def _totals() -> Iterator[Row]:
    cases = [(rule, 1, 0.06 if rule == "control" else 0.03) for rule in _TMFR_RANGES]
    for rule, lead, tolerance in (*cases, ("control", 0, 0.25)):
        models = (StoppingModel(*setting, sterility_lead=lead) for setting in _SETTINGS)
        totals = [model.tmfr(PAPER_RULES[rule]) for model in models]
        reading = "" if lead else ", sterility as in the text"
        for end, value, total in zip(
            ("lowest", "highest"), _TMFR_RANGES[rule], (min(totals), max(totals)), strict=True
        ):
            yield Row("text", f"{_named(rule)} {end} tmfr{reading}", value, total, tolerance)


def birth_rates(projection: Projection) -> Iterator[Row]:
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
            note = joined(table.erratum(key, rule), _STAND_IN)
            yield Row("3", figure, value, cbr[setting, rule][year], share * value, note)

    printed = table.rows[1986, *_SETTINGS[0]]
    for rule, fall in _FALLS_IN_1986.items():
        figure = f"rule {rule} per cent fall in cbr 1986"
        left = cbr[_SETTINGS[0], rule][1986] / cbr[_SETTINGS[0], "control"][1986]
        yield Row("text", figure, fall, 100 * (1 - left), 1.5, _STAND_IN)
        left = printed[rule] / printed["control"]
        yield Row("text", f"{figure}, from Table 3", fall, 100 * (1 - left), 0.05, ARITHMETIC)

    value = table.rows[1996, *_SETTINGS[0]]["1"]
    own = replace(projection, population="own").run(StoppingModel(), PAPER_RULES["1"])
    yield Row(
        "3",
        "rule 1 cbr 1996, own population",
        value,
        own["cbr"].iloc[-1],
        0.08 * value,
        "the text feeds each rule's births into its own population, but the table shares one",
        "unreproduced",
    )
