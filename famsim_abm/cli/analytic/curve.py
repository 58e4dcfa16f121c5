"""`famsim analytic curve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from famsim_abm.cli.analytic.answer import Answer
from famsim_abm.cli.analytic.options import (
    Country,
    FileYear,
    Inputs,
    Plot,
    Sheets,
    Tables,
    given,
    option,
    refuse_without_file,
)
from famsim_abm.cli.options import AsJson, Force

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN = 5
_DECIMALS = {
    **dict.fromkeys(["start_age", "end_age", "mean_age", "modal_age", "turns_negative_at"], ".2f"),
    **dict.fromkeys(["total", "observed_total"], ".3f"),
    **dict.fromkeys(["error_cumulative", "error_rates"], ".5f"),
    **dict.fromkeys(["value", "C"], ".7g"),
}


def curve(
    rates: Annotated[
        Path | None, option("FILE", "Fertility rates by age. Default: rural India, 1971.")
    ] = None,
    country: Country = None,
    year: FileYear = None,
    form: Annotated[
        list[str] | None, option("NAME", "polynomial, brass or beta. Repeatable.")
    ] = None,
    degree: Annotated[
        list[int] | None, option("N", "Of the polynomial: 3 to 8. Repeatable. Default: 3, 4, 5.")
    ] = None,
    start_age: Annotated[
        list[float] | None, option("AGE", "Where the curve starts. Repeatable. Default: search.")
    ] = None,
    criterion: Annotated[
        list[str] | None, option("NAME", "ratio or direct. Repeatable. Default: both.")
    ] = None,
    cut_at_zero: Annotated[
        bool, typer.Option("--cut-at-zero", help="End a curve where it turns negative.")
    ] = False,
    table: Tables = None,
    as_json: AsJson = False,
    plot: Plot = None,
    force: Force = False,
    sheet: Sheets = None,
) -> None:
    """Fit curves to fertility rates by age, and rank them (Pillai and Kapoor)."""
    from famsim_abm.analytic import curve as library

    refuse_without_file(rates, country=country, year=year)
    inputs = Inputs(sheet, rates)
    per: str | None = "woman"
    observed = library.RURAL_INDIA_1971
    if rates is not None:
        from famsim_abm.files.analytic_inputs import read_rates

        observed, per = read_rates(rates, country, year, **inputs.of(rates))
    forms = form or (["polynomial"] if degree or criterion else None)
    choices = given(forms=forms, degrees=degree, start_ages=start_age, criteria=criterion)
    curves = library.fit_curves(observed, **choices)
    if rates is None and not (form or degree or start_age):
        curves |= library.fit_paper_models(observed, **given(criteria=criterion))

    negative = {name: each.turns_negative_at for name, each in curves.items()}
    outcome = "and its figures count the negative part"
    if cut_at_zero:
        outcome = "and nothing of it is kept from there on"
        left = {name: c for name, c in curves.items() if negative[name] != c.start_age}
        curves = {name: each.cut_at_zero() for name, each in (left or curves).items()}
    fits = library.rank_curves(curves, observed)
    curves = {name: curves[name] for name in fits["curve"]}
    drawn = dict(list(curves.items())[:_DRAWN])
    best = fits.to_dict("records")[0]

    def figure() -> "Figure":
        from famsim_abm.report.analytic_figures import curve_figure

        return curve_figure(drawn, observed, per)

    source = rates.name if rates else "rural India, 1971"
    Answer(
        f"Fertility curves for {source}, ranked by squared error in cumulative births",
        {
            "per": per,
            "observed_total": float(observed.by_single_year().sum()),
            "best": best["curve"],
            **{key: best[key] for key in ("start_age", "total", "mean_age", "modal_age")},
            "turns_negative_at": negative[best["curve"]],
        },
        {
            "fits": fits if as_json else fits.drop(columns=["end_age", "turns_negative_at"]),
            "rates": library.fitted_rates(curves if as_json else drawn, observed),
            "parameters": library.curve_parameters(curves),
            "generalised_brass": library.generalised_brass_forms(curves),
        },
        ["fits"] if len(curves) > 1 else ["fits", "parameters", "rates"],
        figure,
        inputs.notes
        + [
            f"'{name}' turns negative at {age:.2f}, {outcome}."
            for name, age in negative.items()
            if age is not None
        ],
        _DECIMALS,
    ).give(table, as_json, plot, force)
