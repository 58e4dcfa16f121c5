"""From one period's settings to the closed model's marriage and divorce."""

from collections.abc import Iterator
from dataclasses import fields, replace
from math import floor

import numpy as np

from famsim_abm import files
from famsim_abm.core.codes import AGES, PartnerChoice
from famsim_abm.core.errors import InputError
from famsim_abm.rates import marriage
from famsim_abm.rates.closed.deaths import Deaths
from famsim_abm.rates.closed.hazard import MONTHS, NO_HAZARD, Hazard
from famsim_abm.rates.closed.in_union import InUnion, hazards_to_follow
from famsim_abm.rates.closed.statuses import Shares, changes_under
from famsim_abm.rates.closed.unions import Divorce, Market, Unions, first_marriage, remarriage
from famsim_abm.scenario import regimes
from famsim_abm.scenario.closed.expected import StatusHistory
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.scenario.regimes import Note
from famsim_abm.scenario.settings import DivorceSettings, MarriageSettings

_WORTH_NOTING = 0.01  # of the women of an age group


def market_from(settings: MarriageSettings) -> Market:
    if settings.min_age >= settings.max_age:
        raise InputError("min_age must be less than max_age")
    if settings.smallest_gap > settings.largest_gap:
        raise InputError("smallest_gap cannot be more than largest_gap")
    stated = settings.model_dump(include={field.name for field in fields(Market)})
    youngest = settings.min_age if settings.youngest_groom is None else settings.youngest_groom
    choice = PartnerChoice[settings.choice.upper()]
    stated.update(choice=choice, youngest_groom=youngest)
    return Market(**stated)


def unions_from(settings: MarriageSettings, sources: RateSources, note: Note) -> Unions:
    market, youngest = market_from(settings), settings.min_age
    gap, stop = market.usual_gap, settings.max_age + 1
    regimes.check_no_proportions_single(settings)
    # The open model's probabilities are by age on 1 January, so they begin in mid-year of age.
    ages, first_knot = range(max(youngest - 1, 0), stop - 1), 0.5
    if settings.proportions_single is not None:
        single = sources.proportions_single(settings.proportions_single, settings)
        older = gap if settings.sex == "male" else 0.0
        ages = range(max(ages.start + floor(older), 0), min(ages.stop + floor(older), AGES))
        if not ages:
            raise InputError("with this gap no man is of an age to marry")
        yearly = marriage.first_marriage_by_proportions_single(single, 0, ages)
        first_knot -= older
        source = f"{'women' if settings.sex == 'female' else 'men'}'s proportions single"
    elif curve := settings.lognormal:
        yearly = marriage.first_marriage_by_lognormal(
            curve.u, curve.sigma, curve.start_age, 0, ages, settings.ever_married
        )
        source = f"lognormal from {curve.start_age:g}, u {curve.u:g}, sigma {curve.sigma:g}"
    else:
        # Read as from one birthday to the next, they begin at min_age, and half a year earlier.
        yearly = regimes.by_mean_age(settings, range(youngest, stop), note, gap - 0.5)
        first_knot, source = 0.0, "Coale-McNeil curve"
    first = first_marriage(yearly, first_knot, youngest)
    again = remarriage(settings.remarriage, youngest)
    return Unions.of_women(first, again, settings.widow_factor, market, source)


def unions_following(
    asked: InUnion,
    settings: MarriageSettings,
    deaths: Deaths,
    divorce: Divorce,
    history: StatusHistory,
) -> Unions:
    """At the table's ages the single and the divorced marry alike. Later nobody first marries."""
    market, youngest, widows = market_from(settings), settings.min_age, settings.widow_factor
    later = remarriage(settings.remarriage, max(asked.end_age, youngest))
    # Divorce by duration depends at each age on when women married, and so takes a few rounds.
    rounds = 3 if any(hazard.by_duration for hazard in divorce.hazards) else 1

    def starting_from(now: Shares | None) -> Unions:
        unions = Unions.of_women(np.zeros(MONTHS), np.zeros(MONTHS), 0, market, "")
        for _ in range(rounds):
            changes = changes_under(deaths, unions, divorce)
            first = hazards_to_follow(asked, youngest, widows, changes, now)
            unions = Unions.of_women(first, first + later, widows, market, "proportions in union")
        return replace(unions, has_mean_age=False)

    if asked.year is None:
        return starting_from(None)
    return starting_from(history.now(lambda: changes_under(deaths, starting_from(None), divorce)))


def notes_on_misses(misses: list[tuple[float, str]]) -> Iterator[str]:
    """Each miss is the share in union less the one asked for, and its ages in words."""
    for sign, word, cause in (
        (
            +1,
            "more",
            "Too few unions end by death and divorce; a divorce rate lets the share fall.",
        ),
        (-1, "fewer", "Women cannot marry that early or that fast; see min_age and widow_factor."),
    ):
        miss, ages = max(misses, key=lambda each: sign * each[0], default=(0.0, ""))
        if sign * miss > _WORTH_NOTING:
            yield (
                f"proportions_in_union cannot be followed: up to {100 * abs(miss):.1f} points "
                f"{word} will be in a union than was asked, at ages {ages}. {cause}"
            )


def divorce_from(settings: DivorceSettings) -> Divorce:
    """The whole risk is the wife's. The last group of durations holds for all longer ones."""
    if settings.by_duration is None:
        yearly, source = np.full(AGES + 1, settings.rate), f"{settings.rate:g} a year"
    else:
        groups = files.rate_files.groups_from_labels(settings.by_duration)
        if groups.bounds[0]:
            raise InputError(f"by_duration must start at 0 years, not at {groups.bounds[0]}")
        yearly = groups.by_single_year()
        yearly[groups.bounds[-1] :] = groups.values[-1]
        source = f"by duration, {-np.expm1(-yearly[:25].sum()):.0%} of unions within 25 years"
    if not yearly.any():
        return Divorce()
    return Divorce((NO_HAZARD, Hazard.of_years(yearly, settings.by_duration is not None)), source)
