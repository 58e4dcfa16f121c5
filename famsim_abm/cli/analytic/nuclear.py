"""`famsim analytic nuclear`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from famsim_abm.cli.analytic.answer import Answer
from famsim_abm.cli.analytic.options import (
    Country,
    Inputs,
    LifeExpectancies,
    MortalityFamily,
    MortalityFiles,
    Plot,
    ShareBoys,
    Sheets,
    Tables,
    given,
    option,
    refuse_together,
    stated_mortality,
)
from famsim_abm.cli.options import AsJson, Force

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def nuclear(
    schedules: Annotated[
        Path | None,
        option(
            "FILE", "Columns: age, marital_fertility, fecund, still_married. Default: Pakistan."
        ),
    ] = None,
    mean_age: Annotated[float | None, option("AGE", "At first marriage. Default: 16.9.")] = None,
    start_age: Annotated[float | None, option("AGE", "Of marriage. Default: 12.")] = None,
    ever_married: Annotated[float | None, option("SHARE", "Default: 0.99.")] = None,
    clip: Annotated[
        bool, typer.Option("--clip", help="Clip probabilities that the schedules push past 0-1.")
    ] = False,
    yearly: Annotated[
        Path | None,
        option("FILE", "Probabilities instead: age, marriage, birth, disruption, sterility."),
    ] = None,
    year: Annotated[int, option("N", "When the families are seen; it dates the cohorts.")] = 1975,
    share_boys: ShareBoys = 0.512,
    e0: LifeExpectancies = None,
    mortality: MortalityFiles = None,
    mortality_family: MortalityFamily = "west",
    country: Country = None,
    family_type: Annotated[
        str | None, option("NAME", "all, husband-wife or female-headed.")
    ] = None,
    measure: Annotated[
        str | None,
        option("NAME", "family_size; or children, sons, daughters with _born, _living, _at_home."),
    ] = None,
    single_years: Annotated[
        bool, typer.Option("--single-years", help="By exact age, not in five-year groups.")
    ] = False,
    table: Tables = None,
    as_json: AsJson = False,
    plot: Plot = None,
    force: Force = False,
    sheet: Sheets = None,
) -> None:
    """Children born, living and at home, and family size, by a woman's age (Bongaarts)."""
    from famsim_abm.analytic import nuclear as library
    from famsim_abm.analytic.checks import check_choice
    from famsim_abm.analytic.nuclear.model import ASSUMED_E0
    from famsim_abm.files import analytic_inputs as files

    marriage = given(mean_age=mean_age, start_age=start_age, ever_married=ever_married)
    refuse_together({"yearly": yearly}, {"schedules": schedules, "clip": clip or None, **marriage})
    shown = {"family_type": family_type or "all", "measure": measure or "children_born"}
    check_choice("--family-type", shown["family_type"], library.FAMILY_TYPES)
    check_choice("--measure", shown["measure"], library.MEASURES)
    read = Inputs(sheet, yearly, schedules, *(mortality or ()))
    if yearly:
        inputs = files.read_yearly_inputs(yearly, **read.of(yearly))
    else:
        stated = files.read_family_schedules(schedules, **read.of(schedules)) if schedules else {}
        inputs = library.Schedules(**given(**stated, **marriage)).yearly_inputs(clip)
    cohorts = range(year - len(inputs.ages), year)
    life_tables, notes = stated_mortality(e0, mortality, country, mortality_family, cohorts, read)
    if life_tables is None:
        life_tables = library.model_mortality(ASSUMED_E0, mortality_family)
        trend = " to ".join(f"{both[0]:g} in {cohort}" for cohort, both in ASSUMED_E0.items())
        notes.append(f"Children's life expectancy is assumed to rise from {trend}; see --e0.")
    model = library.NuclearModel(inputs, life_tables, year, share_boys)

    means, shares = model.means(single_years), model.distributions(single_years)
    states = model.states().pivot_table("share", "age", "state", aggfunc="sum", sort=False)
    # JSON holds all that was not ruled out; a terminal has room for one table of each.
    kept = given(family_type=family_type, measure=measure) if as_json else shown
    for column, value in kept.items():
        shares = shares[shares[column] == value]
    if "family_type" in kept:
        means = means[means["family_type"] == kept["family_type"]]
    oldest = means[means["family_type"] == shown["family_type"]].iloc[-1]
    if not as_json:
        means, shares = means.drop(columns="family_type"), _per_cent_by_age(shares)
        if not single_years:
            means = means.set_index("age").rename(columns=lambda name: name.replace("_", " "))
            means = means.T.reset_index(names="mean")

    def figure() -> "Figure":
        from famsim_abm.report.analytic_figures import nuclear_figure

        return nuclear_figure(model, **shown)

    source = yearly or schedules
    Answer(
        f"Nuclear families, {source.name if source else 'Pakistan'}, {year}: "
        f"{shown['family_type']} families; distributions in per cent, of {shown['measure']}",
        oldest.to_dict() if as_json else {},
        {
            "means": means,
            "distributions": shares,
            "states": states.reset_index(),
            "inputs": inputs.to_frame(),
        },
        ["means", "distributions"],
        figure,
        [*read.notes, *inputs.notes, *notes],
        dict.fromkeys(means.columns, ".2f") | dict.fromkeys(shares.columns, ".1f"),
    ).give(table, as_json, plot, force)


def _per_cent_by_age(shares: "pd.DataFrame", pooled_from: int = 9) -> "pd.DataFrame":
    numbers = shares["number"].map(lambda n: str(n) if n < pooled_from else f"{pooled_from}+")
    pooled = shares.groupby(["age", numbers], sort=False)["share"].sum(min_count=1)
    return (100 * pooled).unstack(sort=False).reset_index()
