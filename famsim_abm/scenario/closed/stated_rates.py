"""This module turns one period's settings into the closed model's unions, births and moves."""

import re
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cache
from math import floor
from pathlib import Path

import numpy as np

from famsim_abm import files
from famsim_abm.core.codes import AGES, MALE, GroupFrom, MaritalStatus, PartnerChoice, Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.rates.source import Fertility as FertilityInFile
from famsim_abm.rates import marriage
from famsim_abm.rates.closed import births
from famsim_abm.rates.closed.births import Births, InheritedMultiplier, SolvedBirths, Spacing
from famsim_abm.rates.closed.deaths import Deaths
from famsim_abm.rates.closed.in_union import InUnion, hazards_to_follow
from famsim_abm.rates.closed.migration import GroupMoves, Migration
from famsim_abm.rates.closed.monthly import MonthlyRates
from famsim_abm.rates.closed.regime import ClosedRegime
from famsim_abm.rates.closed.statuses import Shares, StatusCourse, changes_under
from famsim_abm.rates.closed.unions import Divorce, Market, Unions, first_marriage, remarriage
from famsim_abm.rates.fertility import Childbearing, PaperCurve, curve_for_tmfr
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.rules.closed.moves import MOVES, ceilings_of_moving
from famsim_abm.rules.hazard import MONTHS, NO_HAZARD, Hazard
from famsim_abm.scenario import stated_rates
from famsim_abm.scenario.expected import StatusHistory
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.scenario.stated_rates import Note
from famsim_abm.settings import RateSettings
from famsim_abm.settings.births_and_deaths import FertilitySettings
from famsim_abm.settings.households import (
    GroupMoveSettings,
    MigrantsSettings,
    MigrationSettings,
)
from famsim_abm.settings.unions import DivorceSettings, MarriageSettings

_MISS_WORTH_NOTING = 0.01  # of the women of an age group
_DELAY_WORTH_NOTING = 0.01  # of births
# The rates that a monthly table can state, and the settings that it then leaves idle.
_IDLE_BESIDE = {
    "mortality": ("family",),
    "fertility": ("unmarried", "min_age", "max_age", "max_pf"),
    "marriage": ("remarriage", "widow_factor", "max_age"),
    "divorce": (),
    "group_moves": (),
}
_ROUNDING = 1e-9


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
    stated_rates.check_no_proportions_single(settings)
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
        yearly = stated_rates.by_mean_age(settings, range(youngest, stop), note, gap - 0.5)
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
    """Return the hazards of marriage that follow proportions in union.

    At the table's ages the single and the divorced marry alike. At later ages nobody marries for
    the first time.
    """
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
    """Yield notes on the worst misses, each a share in union less that asked, and its ages."""
    for sign, word, cause in (
        (
            +1,
            "more",
            "Too few unions end by death and divorce; a divorce rate lets the share fall.",
        ),
        (-1, "fewer", "Women cannot marry that early or that fast; see min_age and widow_factor."),
    ):
        miss, ages = max(misses, key=lambda each: sign * each[0], default=(0.0, ""))
        if sign * miss > _MISS_WORTH_NOTING:
            yield (
                f"proportions_in_union cannot be followed: up to {100 * abs(miss):.1f} points "
                f"{word} will be in a union than was asked, at ages {ages}. {cause}"
            )


def divorce_from(settings: DivorceSettings) -> Divorce:
    """Return the hazards of divorce. The wife runs the whole risk, and the last rate holds on."""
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


def births_from(
    settings: FertilitySettings,
    from_file: FertilityInFile | None,
    course: StatusCourse,
    groups: list[str],
    note: Note,
    monthly: SolvedBirths | None = None,
) -> Births:
    """Solve a period's fertility for the shares of married women that `course` has."""
    spacing = Spacing(settings.interval_months, stated_rates.spread(settings), settings.unmarried)
    if monthly:
        solved, tfr, spacing = monthly, None, replace(spacing, unmarried=0.0)
    else:
        solved, tfr = _solved(settings, from_file, spacing, course, note)
    if tfr is not None and "max_pf" in settings.model_fields_set:
        note("fertility.max_pf is not applied to rates per woman, which have no parity term here.")
    if solved.delayed > _DELAY_WORTH_NOTING:
        note(
            "At some ages too few women are married, or free to bear again, for the fertility that "
            "was asked for, so those births come later in life. The total is kept."
        )
    inherited, fixed = settings.inherited_multiplier, settings.childs_group
    return Births(
        solved.hazards,
        spacing,
        stated_rates.share_boys(settings, from_file),
        solved.source,
        asked_tfr=tfr,
        inherited_multiplier=InheritedMultiplier(**inherited.model_dump()) if inherited else None,
        childs_group_from=GroupFrom[
            settings.childs_group_from.upper() if fixed is None else "FIXED"
        ],
        childs_group=0 if fixed is None else group_number(fixed, groups),
    )


def _solved(
    settings: FertilitySettings,
    from_file: FertilityInFile | None,
    spacing: Spacing,
    course: StatusCourse,
    note: Note,
) -> tuple[SolvedBirths, float | None]:
    """Return the hazards of birth, and the TFR if that is what they were solved for."""
    tmfr, tfr = settings.tmfr, settings.tfr
    if pattern := stated_rates.stated_birth_rates(settings, from_file):
        rates, per, source = pattern
        total = float(stated_rates.at_fertile_ages(rates.by_single_year(), settings).sum())
        ages = stated_rates.fertile_ages(settings, range(AGES))
        if tfr is not None or (tmfr is None and per == "woman"):
            tfr = total if tfr is None else tfr
            solved = births.for_tfr(tfr, rates, per, ages, spacing, course)
        else:
            rates = births.per_wife(rates, course) if per == "woman" else rates
            tmfr = total if tmfr is None else tmfr
            solved = births.for_rates_per_wife(rates, ages, tmfr, spacing)
        return solved._replace(source=source), tfr

    curve = stated_rates.paper_curve(settings)
    if from_file or tfr is not None:
        tfr = from_file.total if from_file else tfr or 0.0
        has_own_curve = bool({"aa", "bb", "cc"} & settings.model_fields_set)
        own = _without_parity(curve) if has_own_curve else None
        solved = births.for_tfr(tfr, own, "wife", curve.ages, spacing, course)
        sources = [from_file.label if from_file else "", solved.source or "FAMSIM curve, pf 0"]
        return solved._replace(source=", ".join(filter(None, sources))), tfr

    if settings.pf is not None:
        curve, factor = replace(curve, pf=settings.pf), 1.0
    else:
        tmfr = stated_rates.papers_tmfr(note) if tmfr is None else tmfr
        childbearing = Childbearing(spread=spacing.spread)
        try:
            curve, factor = curve_for_tmfr(tmfr, curve, childbearing, settings.max_pf)
        except InputError:
            factor = 1.0  # beyond the open model's reach, which a shorter interval may not be
    solved = births.for_paper_curve(curve, factor, tmfr, spacing)
    return solved._replace(source=f"FAMSIM curve, pf {curve.pf:.4g}"), None


def _without_parity(curve: PaperCurve) -> AgeSchedule:
    yearly = curve.probabilities()[:, 0]
    return AgeSchedule(tuple(range(AGES + 1)), tuple((yearly / (1 + yearly)).tolist()))


class MonthlySources:
    """This reads, once each, the files that a scenario names by `monthly = "file.csv"`."""

    def __init__(self, groups: tuple[str, ...], note: Note) -> None:
        self._note = note
        self._read = cache(
            lambda name, rate: files.monthly_rates.read_monthly(Path(name), rate, groups)
        )

    def at(self, rates: RateSettings, year: int) -> dict[str, MonthlyRates]:
        found = {}
        for rate, idle in _IDLE_BESIDE.items():
            settings = getattr(rates, rate)
            if settings.monthly is None:
                continue
            file = self._read(settings.monthly, rate)
            found[rate] = own = file.at(year)
            for note in file.notes:
                self._note(note)
            if file.years and year < file.years[0]:
                self._note(f"{own.label} begins in {file.years[0]}, and is used before that too.")
            for key in sorted(settings.model_fields_set.intersection(idle)):
                self._note(f"{rate}.{key} is not applied to the rates of {own.label}.")
        return found


def unions_from_monthly(rates: MonthlyRates, group: str, market: Market, note: Note) -> Unions:
    if market.queues == 1 and any(whose.sex is MALE for whose, _ in rates.schedules):
        note("With one queue men's rates of marriage are not used, since only women look.")
    # Under two queues, or with weddings at childbirth, the rates are not those of marrying.
    has_mean_age = market.queues == 1 and not market.at_childbirth
    return Unions(rates.of_marriage(group), market, rates.label, has_mean_age)


def divorce_from_monthly(rates: MonthlyRates, group: str) -> Divorce:
    hazards = rates.of_divorce(group)
    return Divorce() if hazards == (NO_HAZARD, NO_HAZARD) else Divorce(hazards, rates.label)


def group_moves_from_monthly(
    rates: MonthlyRates, group: str, groups: list[str], family_follows: bool
) -> GroupMoves:
    if not group:
        raise InputError("moves between groups need [groups]")
    hazards = rates.of_moves(group, tuple(groups))
    return GroupMoves(hazards, family_follows, rates.label) if hazards else GroupMoves()


def check_residence(regime: ClosedRegime) -> None:
    """Refuse settings of residence whose shares of one draw add up to more than the whole."""
    settings = regime.settings.residence
    if (total := settings.with_his_parents + settings.with_her_parents) > 1 + _ROUNDING:
        unstated = f"; with_his_parents is {settings.with_his_parents:g} unless you state it"
        raise InputError(
            f"with_his_parents and with_her_parents add up to {total:g}, and cannot be more than 1"
            + unstated * ("with_his_parents" not in settings.model_fields_set)
        )
    ceilings = ceilings_of_moving(regime.move_rates)
    if ceilings.max() > 1 + _ROUNDING:
        status, age = np.unravel_index(ceilings.argmax(), ceilings.shape)
        names = sorted(
            move.name
            for move, rate in zip(MOVES, regime.move_rates, strict=True)
            if rate and status in move.statuses and age in move.ages
        )
        raise InputError(
            f"{' and '.join(names)} add up to {ceilings.max():g}, and cannot be more than 1"
        )


def group_number(name: str, groups: list[str]) -> int:
    if name not in groups:
        raise InputError(f"there is no group {name!r} under [groups]. {suggest(name, groups)}")
    return groups.index(name)


def group_moves_from(settings: GroupMoveSettings, groups: list[str], own: str) -> GroupMoves:
    """Return the hazards of leaving the group `own`.

    A rate of moving to one's own group is no move, so all groups can share one statement.
    """
    if settings.to and not own:
        raise InputError("moves between groups need [groups]")
    rates = np.zeros(len(groups))
    for name, rate in settings.to.items():
        rates[group_number(name, groups)] = rate * (name != own)
    if not rates.any():
        return GroupMoves()
    hazards = tuple(Hazard.of_years(np.full(AGES + 1, rate)) for rate in rates)
    listed = (f"{rate:g} to {name}" for name, rate in zip(groups, rates, strict=True) if rate)
    return GroupMoves(
        ((hazards,) * len(MaritalStatus),) * len(Sex),
        settings.family_follows,
        f"yearly {', '.join(listed)}",
    )


def migration_from(
    settings: MigrationSettings, sources: RateSources, year: int, note: Note
) -> Migration:
    if from_file := sources.migration(settings, year):
        return from_file.times(settings.scale)
    is_rate = settings.net_rate is not None
    stated = settings.net_rate if is_rate else settings.net
    if settings.net_by_year is not None:
        stated = _in_year(settings.net_by_year, year)
    if not isinstance(stated, MigrantsSettings):
        return Migration.of_everybody(stated or 0.0, is_rate).times(settings.scale)
    schedules = {
        Sex[sex.upper()]: files.rate_files.groups_from_labels(by_age)
        for sex, by_age in stated.model_dump(exclude_none=True).items()
    }
    if is_rate and any(abs(rate) > 1 for own in schedules.values() for rate in own.values):
        raise InputError("a net_rate is per person and year, from -1 to 1; for numbers, use net")
    return Migration.by_age_and_sex(schedules, is_rate, "", note).times(settings.scale)


def _in_year(by_years: dict[str, float], year: int) -> float:
    """Years that are not named have no migration."""
    found = []
    for label in by_years:
        match = re.fullmatch(r" *([0-9]{1,4})(?: *[-\u2013] *([0-9]{1,4}))? *", label)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f'{label!r} is not a year or years, such as "1950" or "1950-1954"')
        if int(match[1]) <= year <= int(match[2] or match[1]):
            found.append(label)
    if found[1:]:
        raise InputError(f"{found[0]!r} and {found[1]!r} both include {year}")
    return by_years[found[0]] if found else 0.0
