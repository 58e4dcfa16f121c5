"""Each companion model has one figure."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from famsim_abm.analytic.curve import Curve
from famsim_abm.analytic.formation import FormationModel
from famsim_abm.analytic.nuclear import FAMILY_TYPES, NuclearModel
from famsim_abm.analytic.stopping import Projection, StoppingModel, StoppingRule
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.report.style import BLUE, GREY, new_figure

_SIZE = (10.0, 4.0)
_RARE = 0.001  # bars end where the shares fall below this


def curve_figure(curves: Mapping[str, Curve], rates: AgeSchedule, per: str | None) -> Figure:
    """Return the curves over the observed rates, and their errors in cumulative fertility."""
    figure, (left, right) = new_figure(1, 2, _SIZE)
    left.stairs(rates.values, rates.bounds, fill=True, color="#E5E7EB", label="observed")
    observed = np.append(0.0, np.cumsum(np.diff(rates.bounds) * rates.values))
    for name, curve in curves.items():
        ages = np.linspace(curve.start_age, min(curve.end_age, rates.bounds[-1]), 300)
        left.plot(ages, curve.rate(ages), label=name)
        right.plot(rates.bounds, curve.cumulative(rates.bounds) - observed, marker=".")
    left.set(
        title="Fertility by age",
        xlabel="Age",
        ylabel=f"Births per {per or 'woman or wife'} and year",
    )
    right.set(title="Births up to each age: fitted minus observed", xlabel="Age", ylabel="Births")
    for axes in (left, right):
        axes.axhline(0, color=GREY, linewidth=0.8)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure


def stopping_figure(
    model: StoppingModel, rules: Mapping[str, StoppingRule], projection: Projection
) -> Figure:
    figure, (left, right) = new_figure(1, 2, _SIZE)
    whom = "wives" if model.per == "wife" else "women"
    for name, rule in rules.items():
        left.plot(np.array(model.ages) + 0.5, 1000 * model.rates(rule), label=name)
        by_year = projection.run(model, rule)
        right.plot(by_year["year"], by_year["cbr"], marker=".")
    left.set(title="Fertility by age", xlabel="Age", ylabel=f"Births per 1,000 {whom}")
    right.set(title="Crude birth rate", xlabel="Year", ylabel="Births per 1,000 people")
    right.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in (left, right):
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def formation_figure(model: FormationModel) -> Figure:
    figure, (left, middle, right) = new_figure(1, 3, (12.0, 4.0))
    ages = np.linspace(model.fertility.bounds[0] - 1, model.fertility.bounds[-1], 500)
    left.plot(ages, model.marriage(ages))
    left.set(title="Marriage", xlabel="Age", ylabel="Share married", ylim=(0, 1.03))

    parities = _common(model.parities(), "births")
    middle.bar(parities["births"], parities["share"], color=BLUE)
    middle.set(title="Lifetime births", xlabel="Births", ylabel="Share of newborn girls")
    middle.xaxis.set_major_locator(MaxNLocator(integer=True))

    by_age = model.births_by_age()
    for column, label in (
        ("first_birth", "first"),
        ("last_birth", "last, paper's form"),
        ("last_birth_exact", "last, exact"),
    ):
        right.plot(by_age["age"] + 0.5, by_age[column], label=label)
    right.set(title="First and last births", xlabel="Age", ylabel="Births per newborn girl")
    right.set_ylim(bottom=0)
    right.legend(frameon=False, fontsize=9)
    return figure


def nuclear_figure(model: NuclearModel, family_type: str, measure: str) -> Figure:
    """Return one family type's means by age, and a measure's distribution at the oldest ages."""
    figure, (left, right) = new_figure(1, 2, _SIZE)
    means = model.means(single_years=True)
    means = means[means["family_type"] == family_type]
    for name in dict.fromkeys(
        ["children_born", "children_living", "children_at_home", "family_size", measure]
    ):
        left.plot(means["age"], means[name], label=name.replace("_", " "))
    left.set(title=f"Means in {family_type} families", xlabel="Woman's age", ylabel="Persons")
    left.set_ylim(bottom=0)

    shares = model.distributions()
    oldest = shares["age"].iloc[-1]
    shares = _common(shares[(shares["measure"] == measure) & (shares["age"] == oldest)], "number")
    for offset, name in zip((-0.27, 0, 0.27), FAMILY_TYPES, strict=True):
        of_type = shares[shares["family_type"] == name]
        right.bar(of_type["number"] + offset, of_type["share"], 0.27, label=name)
    label = measure.replace("_", " ").capitalize()
    right.set(title=f"Women aged {oldest}", xlabel=label, ylabel="Share of families")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (left, right):
        axes.legend(frameon=False, fontsize=9)
    return figure


def _common(shares: pd.DataFrame, number: str) -> pd.DataFrame:
    largest = shares[number].where(shares["share"] >= _RARE).max()
    return shares.loc[shares[number].le(largest)]
