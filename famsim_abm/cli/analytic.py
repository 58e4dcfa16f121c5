"""`famsim analytic` runs the four companion models."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import typer

from famsim_abm.cli.display import print_table, say
from famsim_abm.cli.options import AsJson, Force
from famsim_abm.core.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from famsim_abm.analytic.common import Mortality


_JSON_FORMAT = 1
_PICTURES = (".png", ".svg", ".pdf")

_CURVES_DRAWN = 5
_CURVE_DECIMALS = {
    **dict.fromkeys(["start_age", "end_age", "mean_age", "modal_age", "turns_negative_at"], ".2f"),
    **dict.fromkeys(["total", "observed_total"], ".3f"),
    **dict.fromkeys(["error_cumulative", "error_rates"], ".5f"),
    **dict.fromkeys(["value", "C"], ".7g"),
}

_RULES_DRAWN = ("control", "1", "4", "5", "7", "9")
_STOPPING_DECIMALS = {
    **dict.fromkeys(["tmfr", "grr", "nrr", "rest_period", "conception_rate"], ".3f"),
    **dict.fromkeys(["gmfr", "cbr"], ".2f"),
    **dict.fromkeys(["wives", "births", "population"], ",.0f"),
}

_FORMATION_AGES = (
    *("mean_age_first_birth", "mean_age_last_birth", "mean_age_last_birth_exact", "span"),
    *("span_exact", "start_age", "median_age_at_marriage", "mean_age_at_marriage"),
)
_FORMATION_DECIMALS = dict.fromkeys([*_FORMATION_AGES, "tmfr", "e0"], ".2f")


def register(app: typer.Typer) -> None:
    models = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (curve, stopping, formation, nuclear):
        models.command()(command)
    app.add_typer(models, name="analytic", help="Exact models of family building.")


def _option(metavar: str, text: str) -> Any:
    """Return an option whose flag is its parameter's name."""
    return typer.Option(metavar=metavar, help=text)


Tables = Annotated[list[str] | None, _option("NAME", "Show only this table. Repeatable.")]
Plot = Annotated[Path | None, _option("FILE", "Also draw a figure: .png, .svg or .pdf.")]
Country = Annotated[str | None, _option("NAME", "The country, where a file holds several.")]
FileYear = Annotated[int | None, _option("N", "The year, where a file holds several.")]
Sheets = Annotated[list[str] | None, _option("NAME", "Read this sheet of a workbook. Repeatable.")]
ShareBoys = Annotated[float, _option("SHARE", "Boys among births.")]
LifeExpectancies = Annotated[
    list[str] | None,
    _option(
        "[YEAR=]MALE[,FEMALE]",
        "Life expectancy at birth. Repeat with years for a trend in straight lines.",
    ),
]
MortalityFiles = Annotated[
    list[Path] | None,
    _option("FILE", "Life tables or life expectancies. Give it twice for one file of each sex."),
]
MortalityFamily = Annotated[
    str, _option("NAME", "The Coale-Demeny family for a life expectancy: west, north, south, east.")
]


def curve(
    rates: Annotated[
        Path | None, _option("FILE", "Fertility rates by age. Default: rural India, 1971.")
    ] = None,
    country: Country = None,
    year: FileYear = None,
    form: Annotated[
        list[str] | None, _option("NAME", "polynomial, brass or beta. Repeatable.")
    ] = None,
    degree: Annotated[
        list[int] | None, _option("N", "Of the polynomial: 3 to 8. Repeatable. Default: 3, 4, 5.")
    ] = None,
    start_age: Annotated[
        list[float] | None, _option("AGE", "Where the curve starts. Repeatable. Default: search.")
    ] = None,
    criterion: Annotated[
        list[str] | None, _option("NAME", "ratio or direct. Repeatable. Default: both.")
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

    _refuse_without_file(rates, country=country, year=year)
    inputs = _InputFiles(sheet, rates)
    per: str | None = "woman"
    observed = library.RURAL_INDIA_1971
    if rates is not None:
        from famsim_abm.files.rates.analytic_inputs import read_rates

        observed, per = read_rates(rates, country, year, **inputs.of(rates))
    forms = form or (["polynomial"] if degree or criterion else None)
    choices = _given(forms=forms, degrees=degree, start_ages=start_age, criteria=criterion)
    curves = library.fit_curves(observed, **choices)
    if rates is None and not (form or degree or start_age):
        curves |= library.fit_paper_models(observed, **_given(criteria=criterion))

    negative = {name: each.turns_negative_at for name, each in curves.items()}
    outcome = "and its figures count the negative part"
    if cut_at_zero:
        outcome = "and nothing of it is kept from there on"
        left = {name: c for name, c in curves.items() if negative[name] != c.start_age}
        curves = {name: each.cut_at_zero() for name, each in (left or curves).items()}
    fits = library.rank_curves(curves, observed)
    curves = {name: curves[name] for name in fits["curve"]}
    drawn = dict(list(curves.items())[:_CURVES_DRAWN])
    best = fits.to_dict("records")[0]

    def figure() -> "Figure":
        from famsim_abm.report.analytic_figures import curve_figure

        return curve_figure(drawn, observed, per)

    source = rates.name if rates else "rural India, 1971"
    _Answer(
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
        _CURVE_DECIMALS,
    ).give(table, as_json, plot, force)


def stopping(
    sons: Annotated[int | None, _option("N", "Sons wanted.")] = None,
    daughters: Annotated[int | None, _option("N", "Daughters wanted.")] = None,
    max_children: Annotated[int | None, _option("N", "Stop at this many in any case.")] = None,
    rule: Annotated[
        str | None, _option("NAME", "A rule of the paper: 1 to 12, or control.")
    ] = None,
    conception_rate: Annotated[float, _option("RATE", "Per year of exposure.")] = 0.384,
    rest_period: Annotated[float, _option("YEARS", "From a conception to the next risk.")] = 1.5,
    share_boys: ShareBoys = 0.512,
    marriage: Annotated[Path | None, _option("FILE", "Columns: age, marrying.")] = None,
    sterility: Annotated[Path | None, _option("FILE", "Columns: age, sterile.")] = None,
    sterility_lead: Annotated[
        float | None,
        _option("YEARS", "Read sterility this far ahead. Default: 1, or 0 with --sterility."),
    ] = None,
    per: Annotated[
        str, _option("NAME", "woman, as in the paper; or wife, to divide by the share married.")
    ] = "woman",
    base: Annotated[
        Path | None, _option("FILE", "The population to project: age, males, females, wives.")
    ] = None,
    first_year: Annotated[int, _option("N", "The projection's first year.")] = 1981,
    years: Annotated[int, _option("N", "Years to project.")] = 15,
    new_wives: Annotated[float, _option("RATIO", "A year's brides per wife.")] = 0.055,
    population: Annotated[
        str, _option("NAME", "shared by all rules, as in the paper's Table 3; or each rule's own.")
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
    from famsim_abm.analytic.common import check_choice
    from famsim_abm.analytic.stopping import PAPER_E0
    from famsim_abm.files.rates import analytic_inputs as files

    targets = _given(sons=sons, daughters=daughters, max_children=max_children)
    _refuse_together({"rule": rule}, targets)
    check_choice("--rule", "control" if rule is None else rule, list(library.PAPER_RULES))
    chosen = library.PAPER_RULES[rule] if rule else library.StoppingRule(**targets)
    if sterility and sterility_lead is None:
        sterility_lead = 0.0
    inputs = _InputFiles(sheet, marriage, sterility, base, *(mortality or ()))
    model = library.StoppingModel(
        conception_rate,
        rest_period,
        share_boys,
        **_given(
            marriage=marriage and files.read_marriages(marriage, **inputs.of(marriage)),
            sterile=sterility and files.read_sterile(sterility, **inputs.of(sterility)),
            sterility_lead=sterility_lead,
            per=per,
        ),
    )
    needed = range(first_year, first_year + years + 1)
    life_tables, notes = _stated_mortality(e0, mortality, country, mortality_family, needed, inputs)
    projection = library.Projection(
        files.read_base_population(base, **inputs.of(base)) if base else library.india_1981(),
        life_tables or library.model_mortality(PAPER_E0, mortality_family, steps=True),
        first_year,
        years,
        new_wives,
        **_given(population=population),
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
        [library.StoppingRule(), chosen]
        if has_rule
        else [library.PAPER_RULES[n] for n in _RULES_DRAWN]
    )

    def figure() -> "Figure":
        from famsim_abm.report.analytic_figures import stopping_figure

        return stopping_figure(model, {str(each): each for each in drawn}, projection)

    result = library.compare_rules(model, {"": chosen}, projection).to_dict("records")[0]
    _Answer(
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
        _STOPPING_DECIMALS,
    ).give(table, as_json, plot, force)


def formation(
    population: Annotated[
        str,
        _option("NAME", "The defaults: india, kerala or madhya-pradesh, with -rural or -urban."),
    ] = "india-rural",
    tmfr: Annotated[float | None, _option("BIRTHS", "Total marital fertility.")] = None,
    fertility: Annotated[Path | None, _option("FILE", "Fertility rates per wife, by age.")] = None,
    e0: Annotated[float | None, _option("YEARS", "Female life expectancy at birth.")] = None,
    mortality: Annotated[Path | None, _option("FILE", "A life table for females.")] = None,
    mortality_family: MortalityFamily = "south",
    country: Country = None,
    year: FileYear = None,
    u: Annotated[float | None, _option("X", "Mean of ln(age at marriage - starting age).")] = None,
    sigma: Annotated[float | None, _option("X", "Its standard deviation.")] = None,
    start_age: Annotated[float | None, _option("AGE", "Where the lognormal starts.")] = None,
    marriage: Annotated[
        Path | None, _option("FILE", "Fit the lognormal to the columns age, marrying.")
    ] = None,
    wed_at: Annotated[float | None, _option("AGE", "Every woman marries at this age.")] = None,
    table: Tables = None,
    as_json: AsJson = False,
    plot: Plot = None,
    force: Force = False,
    sheet: Sheets = None,
) -> None:
    """A girl's lifetime births and her ages at the first and last (Pathak and Ladusingh)."""
    from famsim_abm.analytic import formation as library
    from famsim_abm.analytic.common import check_choice
    from famsim_abm.analytic.formation import Marriage
    from famsim_abm.core.codes import Sex
    from famsim_abm.files.rates import analytic_inputs as files
    from famsim_abm.files.rates import names as measures
    from famsim_abm.rates.mortality import FAMILIES, model_life_table

    _refuse_together({"e0": e0}, {"mortality": mortality})
    _refuse_together({"marriage": marriage}, {"u": u, "sigma": sigma})
    _refuse_together(
        {"wed_at": wed_at}, _given(marriage=marriage, u=u, sigma=sigma, start_age=start_age)
    )
    _refuse_without_file(fertility or mortality, country=country, year=year)
    check_choice("--mortality-family", mortality_family, FAMILIES)
    inputs, notes = _InputFiles(sheet, fertility, mortality, marriage), []
    subjects = {fertility: measures.fertility, mortality: measures.mortality}

    def choices(path: Path) -> tuple[str | None, int | None]:
        """Return the country and year to ask of a file, since only the other may list them."""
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
        rates = library.scaled_to(rates, tmfr)

    if mortality is None:
        e0 = library.paper_e0(population) if e0 is None else e0
        females = model_life_table(mortality_family, Sex.FEMALE, e0)
    else:
        females = files.read_female_life_table(
            mortality, *choices(mortality), mortality_family, **inputs.of(mortality)
        )

    observed = (
        files.read_marriages(marriage, **inputs.of(marriage))
        if marriage
        else library.paper_marriages(population)
    )
    curve: Marriage
    if wed_at is None:
        is_fitted = u is None and sigma is None
        curve = library.fit_lognormal(observed, start_age if marriage or is_fitted else None)
        if not is_fitted:
            curve = replace(curve, end_age=None, **_given(u=u, sigma=sigma, start_age=start_age))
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
    _Answer(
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
        _FORMATION_DECIMALS,
    ).give(table, as_json, plot, force)


def nuclear(
    schedules: Annotated[
        Path | None,
        _option(
            "FILE", "Columns: age, marital_fertility, fecund, still_married. Default: Pakistan."
        ),
    ] = None,
    mean_age: Annotated[float | None, _option("AGE", "At first marriage. Default: 16.9.")] = None,
    start_age: Annotated[float | None, _option("AGE", "Of marriage. Default: 12.")] = None,
    ever_married: Annotated[float | None, _option("SHARE", "Default: 0.99.")] = None,
    clip: Annotated[
        bool, typer.Option("--clip", help="Clip probabilities that the schedules push past 0-1.")
    ] = False,
    yearly: Annotated[
        Path | None,
        _option("FILE", "Probabilities instead: age, marriage, birth, disruption, sterility."),
    ] = None,
    year: Annotated[int, _option("N", "When the families are seen; it dates the cohorts.")] = 1975,
    share_boys: ShareBoys = 0.512,
    e0: LifeExpectancies = None,
    mortality: MortalityFiles = None,
    mortality_family: MortalityFamily = "west",
    country: Country = None,
    family_type: Annotated[
        str | None, _option("NAME", "all, husband-wife or female-headed.")
    ] = None,
    measure: Annotated[
        str | None,
        _option("NAME", "family_size; or children, sons, daughters with _born, _living, _at_home."),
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
    from famsim_abm.analytic.common import check_choice
    from famsim_abm.analytic.nuclear import ASSUMED_E0
    from famsim_abm.files.rates import analytic_inputs as files

    marriage = _given(mean_age=mean_age, start_age=start_age, ever_married=ever_married)
    _refuse_together({"yearly": yearly}, {"schedules": schedules, "clip": clip or None, **marriage})
    shown = {"family_type": family_type or "all", "measure": measure or "children_born"}
    check_choice("--family-type", shown["family_type"], library.FAMILY_TYPES)
    check_choice("--measure", shown["measure"], library.MEASURES)
    read = _InputFiles(sheet, yearly, schedules, *(mortality or ()))
    if yearly:
        inputs = files.read_yearly_inputs(yearly, **read.of(yearly))
    else:
        stated = files.read_family_schedules(schedules, **read.of(schedules)) if schedules else {}
        inputs = library.Schedules(**_given(**stated, **marriage)).yearly_inputs(clip)
    cohorts = range(year - len(inputs.ages), year)
    life_tables, notes = _stated_mortality(e0, mortality, country, mortality_family, cohorts, read)
    if life_tables is None:
        life_tables = library.model_mortality(ASSUMED_E0, mortality_family)
        trend = " to ".join(f"{both[0]:g} in {cohort}" for cohort, both in ASSUMED_E0.items())
        notes.append(f"Children's life expectancy is assumed to rise from {trend}; see --e0.")
    model = library.NuclearModel(inputs, life_tables, year, share_boys)

    means, shares = model.means(single_years), model.distributions(single_years)
    states = model.states().pivot_table("share", "age", "state", aggfunc="sum", sort=False)
    # JSON holds all that was not ruled out; a terminal has room for one table of each.
    kept = _given(family_type=family_type, measure=measure) if as_json else shown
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
    _Answer(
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


@dataclass
class _Answer:
    """This is what a command has found, to be shown as tables, JSON or a figure."""

    title: str
    summary: Mapping[Any, Any]
    tables: Mapping[str, "pd.DataFrame"]
    usual: Sequence[str]  # the tables printed when none is asked for
    figure: Callable[[], "Figure"]
    notes: Sequence[str] = ()
    decimals: Mapping[str, str] = field(default_factory=dict)  # formats, by column

    def give(self, asked: list[str] | None, as_json: bool, plot: Path | None, force: bool) -> None:
        for name in asked or ():
            if name not in self.tables:
                raise InputError(f"there is no table {name!r}. {suggest(name, self.tables)}")
        if plot is not None:
            self._save_figure(plot, force)
        if as_json:
            tables = {name: self.tables[name].to_dict("records") for name in asked or self.tables}
            content = {"format": _JSON_FORMAT, **self.summary, **tables, "notes": list(self.notes)}
            print(json.dumps(_without_nan(content), indent=2, allow_nan=False))
        else:
            self._print(asked)
        if plot is not None:
            say(f"Wrote {plot}", stderr=True)

    def _print(self, asked: list[str] | None) -> None:
        say(self.title)
        if self.summary and not asked:
            say()
            print_table(
                ["result", "value"], [(k, self._cell(k, v)) for k, v in self.summary.items()]
            )
        for name in asked or self.usual:
            table = self.tables[name]
            numeric = [kind.kind == "f" for kind in table.dtypes]
            say(f"\n{name}")
            print_table(
                [column.replace("_", " ") for column in table.columns],
                ([self._cell(*cell) for cell in row.items()] for row in table.to_dict("records")),
                text_columns=numeric.index(True) if any(numeric) else 1,
            )
        say()
        for note in self.notes:
            say(note)
        if not asked and (others := [name for name in self.tables if name not in self.usual]):
            say(f"More with --table: {', '.join(others)}.")

    def _cell(self, column: object, value: object) -> str:
        if _without_nan(value) is None:
            return "-"
        if isinstance(value, float):
            return format(value, self.decimals.get(str(column), "z.4f"))
        return str(value)

    def _save_figure(self, path: Path, force: bool) -> None:
        from famsim_abm.files.output import staged_file

        if path.suffix.lower() not in _PICTURES:
            raise InputError(f"a plot's name must end in one of {', '.join(_PICTURES)}", path)
        with staged_file(path, force) as staged:
            self.figure().savefig(staged)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_nan(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class _Reading(TypedDict):
    sheet: list[str]
    note: Callable[[str], None]


class _InputFiles:
    """This knows which sheets to read of a command's files, and keeps the notes from reading
    them."""

    def __init__(self, sheet: list[str] | None, *paths: Path | None) -> None:
        from famsim_abm.files.rates.selection import sheets_by_file

        files = [path for path in paths if path is not None]
        _refuse_without_file(files, sheet=sheet or None)
        self._sheets = sheets_by_file(files, sheet)
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def of(self, *paths: Path) -> _Reading:
        """Return the keyword arguments for a reader of these files."""
        names = [name for path in paths for name in self._sheets[path] or ()]
        return {"sheet": names, "note": self._notes.setdefault}


def _given(**values: Any) -> dict[str, Any]:
    """Return the values that the user stated."""
    return {name: value for name, value in values.items() if value is not None}


def _refuse_together(first: Mapping[str, object], second: Mapping[str, object]) -> None:
    """Refuse two ways of stating one thing. Each argument maps the options of one way to their
    values."""
    if _given(**first) and _given(**second):
        flags = (next(iter(_given(**way))).replace("_", "-") for way in (first, second))
        raise InputError("--{} and --{} cannot be used together".format(*flags))


def _refuse_without_file(has_file: object, **values: object) -> None:
    if not has_file and _given(**values):
        name = next(iter(_given(**values)))
        raise InputError(f"--{name} chooses from a rate file, and none is given")


def _stated_mortality(
    e0: list[str] | None,
    files: list[Path] | None,
    country: str | None,
    family: str,
    needed: range,
    inputs: _InputFiles,
) -> tuple["Mortality | None", list[str]]:
    """Return the user's mortality, if any, and notes on how it covers the `needed` years."""
    from famsim_abm.analytic.common import check_choice, model_mortality
    from famsim_abm.rates.mortality import FAMILIES

    check_choice("--mortality-family", family, FAMILIES)
    _refuse_together({"e0": e0}, {"mortality": files})
    _refuse_without_file(files, country=country)
    if not files:
        return (model_mortality(_life_expectancies(e0), family) if e0 else None), []

    from famsim_abm.files.rates.analytic_inputs import read_mortality_by_year

    mortality, held = read_mortality_by_year(files, country, family, **inputs.of(*files))
    if held is None or not needed or (needed[0] in held and needed[-1] in held):
        return mortality, []
    return mortality, [
        f"Mortality is needed for {needed[0]}-{needed[-1]} and given for {held[0]}-{held[-1]}; "
        "the nearest year stands in for the rest."
    ]


def _life_expectancies(texts: list[str]) -> dict[int, tuple[float, float]]:
    by_year = {}
    for text in texts:
        year, _, values = text.rpartition("=")
        male, comma, female = values.partition(",")
        try:
            by_year[int(year or 0)] = float(male), float(female if comma else male)
        except ValueError:
            raise InputError(f"--e0 takes such as 55, 55,58 or 1970=55,58, not {text!r}") from None
    if len(texts) > 1 and (len(by_year) < len(texts) or not all("=" in text for text in texts)):
        raise InputError("when --e0 is repeated, each needs a year of its own, as in 1970=55")
    return by_year
