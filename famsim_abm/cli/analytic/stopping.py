"""`famsim analytic stopping`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    from matplotlib.figure import Figure

_DRAWN = ("control", "1", "4", "5", "7", "9")
_DECIMALS = {
    **dict.fromkeys(["tmfr", "grr", "nrr", "rest_period", "conception_rate"], ".3f"),
    **dict.fromkeys(["gmfr", "cbr"], ".2f"),
    **dict.fromkeys(["wives", "births", "population"], ",.0f"),
}


def stopping(
    sons: Annotated[int | None, option("N", "Sons wanted.")] = None,
    daughters: Annotated[int | None, option("N", "Daughters wanted.")] = None,
    max_children: Annotated[int | None, option("N", "Stop at this many in any case.")] = None,
    rule: Annotated[str | None, option("NAME", "A rule of the paper: 1 to 12, or control.")] = None,
    conception_rate: Annotated[float, option("RATE", "Per year of exposure.")] = 0.384,
    rest_period: Annotated[float, option("YEARS", "From a conception to the next risk.")] = 1.5,
    share_boys: ShareBoys = 0.512,
    marriage: Annotated[Path | None, option("FILE", "Columns: age, marrying.")] = None,
    sterility: Annotated[Path | None, option("FILE", "Columns: age, sterile.")] = None,
    sterility_lead: Annotated[
        float | None,
        option("YEARS", "Read sterility this far ahead. Default: 1, or 0 with --sterility."),
    ] = None,
    per: Annotated[
        str, option("NAME", "woman, as in the paper; or wife, to divide by the share married.")
    ] = "woman",
    base: Annotated[
        Path | None, option("FILE", "The population to project: age, males, females, wives.")
    ] = None,
    first_year: Annotated[int, option("N", "The projection's first year.")] = 1981,
    years: Annotated[int, option("N", "Years to project.")] = 15,
    new_wives: Annotated[float, option("RATIO", "A year's brides per wife.")] = 0.055,
    population: Annotated[
        str, option("NAME", "shared by all rules, as in the paper's Table 3; or each rule's own.")
    ] = "shared",
    e0: LifeExpectancies = None,
    mortality: MortalityFiles = None,
    mortality_family: MortalityFamily = "west",
    country: Country = None,
    table: Tables = None,
    as_json: AsJson = False,
    plot: Plot = None,
    force: Force = False,
    sheet: Sheets = None,
) -> None:
    """Fertility when couples stop at so many sons, daughters or children (Das)."""
    from famsim_abm.analytic import stopping as library
    from famsim_abm.analytic.checks import check_choice
    from famsim_abm.analytic.stopping.projection import PAPER_E0
    from famsim_abm.files import analytic_inputs as files

    targets = given(sons=sons, daughters=daughters, max_children=max_children)
    refuse_together({"rule": rule}, targets)
    check_choice("--rule", "control" if rule is None else rule, list(library.PAPER_RULES))
    chosen = library.PAPER_RULES[rule] if rule else library.StoppingRule(**targets)
    if sterility and sterility_lead is None:
        sterility_lead = 0.0
    inputs = Inputs(sheet, marriage, sterility, base, *(mortality or ()))
    model = library.StoppingModel(
        conception_rate,
        rest_period,
        share_boys,
        **given(
            marriage=marriage and files.read_marriages(marriage, **inputs.of(marriage)),
            sterile=sterility and files.read_sterile(sterility, **inputs.of(sterility)),
            sterility_lead=sterility_lead,
            per=per,
        ),
    )
    needed = range(first_year, first_year + years + 1)
    life_tables, notes = stated_mortality(e0, mortality, country, mortality_family, needed, inputs)
    projection = library.Projection(
        files.read_base_population(base, **inputs.of(base)) if base else library.india_1981(),
        life_tables or library.model_mortality(PAPER_E0, mortality_family, steps=True),
        first_year,
        years,
        new_wives,
        **given(population=population),
    )
    if per == "woman":
        notes.append("As in the paper, rates count women not yet married; see --per wife.")
    if population == "shared":
        notes.append(
            "The population grows as with no rule at the default rates; see --population own."
        )
    if base is None:
        notes.append("gmfr, cbr and the projection rest on a stand-in for India's ages in 1981.")

    has_rule = bool(rule or targets)
    drawn = (
        [library.StoppingRule(), chosen] if has_rule else [library.PAPER_RULES[n] for n in _DRAWN]
    )

    def figure() -> "Figure":
        from famsim_abm.report.analytic_figures import stopping_figure

        return stopping_figure(model, {str(each): each for each in drawn}, projection)

    result = library.compare_rules(model, {"": chosen}, projection).to_dict("records")[0]
    Answer(
        f"Rule: {chosen}. Conception rate {conception_rate:g}, rest {rest_period:g} years",
        {"per": per} | {key: result[key] for key in ("tmfr", "grr", "nrr", "gmfr", "cbr")},
        {
            "rules": library.compare_rules(model, projection=projection),
            "rates": model.group_rates(chosen),
            "single_year_rates": model.single_year_rates(chosen),
            "births_by_duration": model.births_by_duration(chosen),
            "birth_probabilities": model.birth_probabilities(chosen),
            "family_sizes": model.family_sizes(chosen),
            "projection": projection.run(model, chosen),
            "wives": projection.wives(model)
            .melt(value_name="wives", ignore_index=False)
            .reset_index()
            .sort_values(["year", "age"]),
        },
        ["rates", "projection"] if has_rule else ["rates", "rules"],
        figure,
        inputs.notes + notes,  # after the tables, whose making reads more years of a file
        _DECIMALS,
    ).give(table, as_json, plot, force)
