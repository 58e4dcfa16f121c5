"""`famsim analytic formation`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from famsim_abm.cli.analytic.answer import Answer
from famsim_abm.cli.analytic.options import (
    Country,
    FileYear,
    Inputs,
    MortalityFamily,
    Plot,
    Sheets,
    Tables,
    given,
    option,
    refuse_together,
    refuse_without_file,
)
from famsim_abm.cli.options import AsJson, Force
from famsim_abm.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AGES = ["mean_age_first_birth", "mean_age_last_birth", "mean_age_last_birth_exact"]
_AGES += ["span", "span_exact", "start_age", "median_age_at_marriage", "mean_age_at_marriage"]
_DECIMALS = dict.fromkeys([*_AGES, "tmfr", "e0"], ".2f")


def formation(
    population: Annotated[
        str,
        option("NAME", "The defaults: india, kerala or madhya-pradesh, with -rural or -urban."),
    ] = "india-rural",
    tmfr: Annotated[float | None, option("BIRTHS", "Total marital fertility.")] = None,
    fertility: Annotated[Path | None, option("FILE", "Fertility rates per wife, by age.")] = None,
    e0: Annotated[float | None, option("YEARS", "Female life expectancy at birth.")] = None,
    mortality: Annotated[Path | None, option("FILE", "A life table for females.")] = None,
    mortality_family: MortalityFamily = "south",
    country: Country = None,
    year: FileYear = None,
    u: Annotated[float | None, option("X", "Mean of ln(age at marriage - starting age).")] = None,
    sigma: Annotated[float | None, option("X", "Its standard deviation.")] = None,
    start_age: Annotated[float | None, option("AGE", "Where the lognormal starts.")] = None,
    marriage: Annotated[
        Path | None, option("FILE", "Fit the lognormal to the columns age, marrying.")
    ] = None,
    wed_at: Annotated[float | None, option("AGE", "Every woman marries at this age.")] = None,
    table: Tables = None,
    as_json: AsJson = False,
    plot: Plot = None,
    force: Force = False,
    sheet: Sheets = None,
) -> None:
    """A girl's lifetime births and her ages at the first and last (Pathak and Ladusingh)."""
    from famsim_abm.analytic import formation as library
    from famsim_abm.analytic.checks import check_choice
    from famsim_abm.analytic.formation import populations
    from famsim_abm.analytic.formation.marriage import Marriage
    from famsim_abm.core.codes import Sex
    from famsim_abm.files import analytic_inputs as files
    from famsim_abm.files.rate_tables import measures
    from famsim_abm.rates.coale_demeny import FAMILIES, model_life_table

    refuse_together({"e0": e0}, {"mortality": mortality})
    refuse_together({"marriage": marriage}, {"u": u, "sigma": sigma})
    refuse_together(
        {"wed_at": wed_at}, given(marriage=marriage, u=u, sigma=sigma, start_age=start_age)
    )
    refuse_without_file(fertility or mortality, country=country, year=year)
    check_choice("--mortality-family", mortality_family, FAMILIES)
    inputs, notes = Inputs(sheet, fertility, mortality, marriage), []
    subjects = {fertility: measures.fertility, mortality: measures.mortality}

    def choices(path: Path) -> tuple[str | None, int | None]:
        """Of two files, one may list countries or years and the other not."""
        other = mortality if path == fertility else fertility
        if other is None or other == path:
            return country, year
        mine, others = (
            files.offers(each, subjects[each], country, inputs.of(each)["sheet"])
            for each in (path, other)
        )
        only_others = others - mine
        return (
            None if "country" in only_others else country,
            None if "year" in only_others else year,
        )

    rates = library.paper_model(population).fertility
    if fertility is None:
        notes.append("The ages of fertility are assumed: the paper does not print its own.")
    else:
        rates, per = files.read_rates(fertility, *choices(fertility), **inputs.of(fertility))
        if per == "woman":
            raise InputError("these rates are per woman, and rates per wife are needed", fertility)
        if per is None:
            notes.append(
                f"{fertility.name} does not say that its rates are per wife; it is assumed."
            )
    if tmfr is not None:
        rates = populations.scaled_to(rates, tmfr)

    if mortality is None:
        e0 = populations.paper_e0(population) if e0 is None else e0
        females = model_life_table(mortality_family, Sex.FEMALE, e0)
    else:
        females = files.read_female_life_table(
            mortality, *choices(mortality), mortality_family, **inputs.of(mortality)
        )

    observed = (
        files.read_marriages(marriage, **inputs.of(marriage))
        if marriage
        else populations.paper_marriages(population)
    )
    curve: Marriage
    if wed_at is None:
        is_fitted = u is None and sigma is None
        curve = library.fit_lognormal(observed, start_age if marriage or is_fitted else None)
        if not is_fitted:
            curve = replace(curve, end_age=None, **given(u=u, sigma=sigma, start_age=start_age))
        about = {key: asdict(curve)[key] for key in ("u", "sigma", "start_age")}
        about |= {
            "median_age_at_marriage": curve.median_age,
            "mean_age_at_marriage": curve.mean_age,
        }
    else:
        is_fitted, curve = False, library.all_wed_at(wed_at)
        about = {"median_age_at_marriage": wed_at, "mean_age_at_marriage": wed_at}
    model = library.FormationModel(rates, females, curve)
    marrying = library.marriage_shares(curve, observed.bounds if is_fitted else rates.bounds)
    if is_fitted:
        marrying["observed"] = observed.values

    def figure() -> "Figure":
        from famsim_abm.report.analytic_figures import formation_figure

        return formation_figure(model)

    parities = model.parities()
    if not as_json:  # leave out the tail that would print as zeros
        parities = parities[parities["share"].cumsum().shift(fill_value=0) < 0.99995]
    Answer(
        f"Family formation; what is not stated is that of {population}",
        {**model.summary().iloc[0].to_dict(), "e0": females.life_expectancy, **about},
        {
            "parities": parities,
            "marriage": marrying,
            "births_by_age": model.births_by_age(),
            "parities_by_age": model.parities_by_age(),
            "populations": library.compare_populations(),
        },
        ["parities", "marriage"] if marriage else ["parities"],
        figure,
        inputs.notes + notes,
        _DECIMALS,
    ).give(table, as_json, plot, force)
