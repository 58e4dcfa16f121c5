"""The section of a run's report that sets the rates obtained beside those asked for."""

import pandas as pd

from famsim_abm.report import figures
from famsim_abm.report.page import Picture, Section, Table
from famsim_abm.report.summary import number
from famsim_abm.results import Results

_RECOVERED = {
    "e0_male": ("e0, male", 1),
    "e0_female": ("e0, female", 1),
    "tfr": ("TFR", 2),
    "tmfr": ("Sum of marital rates", 2),
    "cohort_marriage_age_male": ("Men's mean age at marriage", 1),
    "cohort_marriage_age_female": ("Women's mean age at marriage", 1),
}
_MARITAL_RATES = (
    "The sum of marital rates is not the TMFR, which is the births to a woman married throughout: "
    "it is higher, since new wives have had no children and need no rest. "
)


def recovered_section(results: Results) -> Section:
    rates, life_table, fertility = (
        results.tables[f"recovered_{name}"] for name in ("rates", "life_table", "fertility")
    )
    plan = results._plan
    # In the closed model, births are not all to those who were wives on 1 January.
    is_open = plan.circles is None
    rates = rates[rates["measure"] != ("cohort_marriage_age_female" if is_open else "tmfr")]
    label = rates["period"].iloc[-1]
    regimes = next(period.regimes for period in plan.periods if period.label == label)
    alike = len({_vital(regime.describe()) for regime in regimes}) == 1

    def of_last_period(table: pd.DataFrame) -> pd.DataFrame:
        return table.query("group == 'all' and period == @label", local_dict={"label": label})

    blocks: list[str | Picture | Table] = [
        Table(
            _asked_beside_obtained(rates[rates["group"] == "all"]).drop(columns="Group"),
            "Obtained over each period as a whole, \u00b1 its standard error, and in brackets what "
            "was asked. A dash means that too few people were there to measure it. "
            + _MARITAL_RATES
            * is_open
            + "Age at marriage is that of a cohort which marries at the run's rates and does not "
            "die.",
        ),
        Picture(
            "recovered_rates",
            figures.recovered_schedules(
                of_last_period(life_table),
                of_last_period(fertility),
                regimes[0] if alike else None,
                is_open,
            ),
            f"Measured in the run over {label} as a whole (dots)"
            + (", and asked for (lines)." if alike else "."),
        ),
    ]
    if plan.groups:
        by_group = _asked_beside_obtained(rates[rates["group"] != "all"])
        blocks.append(Table(by_group, "The same for each group", text_columns=2, folded=True))
    return Section("Rates asked for and obtained", blocks)


def _vital(described: dict[str, str]) -> tuple[str, str]:
    return described["mortality"], described["fertility"]


def _asked_beside_obtained(rates: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (group, period), table in rates.groupby(["group", "period"], sort=False):
        row = {"Group": group, "Period": period}
        by_measure = table.set_index("measure")
        for measure in filter(by_measure.index.__contains__, _RECOVERED):
            title, decimals = _RECOVERED[measure]
            asked, obtained, error = (
                number(by_measure[column][measure], decimals)
                for column in ("asked", "obtained", "standard_error")
            )
            is_asked = asked != "-" and measure != "tmfr"
            row[title] = obtained + (error != "-") * f" \u00b1 {error}" + is_asked * f" ({asked})"
        rows.append(row)
    return pd.DataFrame(rows)
