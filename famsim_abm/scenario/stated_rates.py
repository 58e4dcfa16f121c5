"""This module turns one period's settings into mortality, marriage, fertility and partition.

The rates are the open model's, and the closed model takes some of its own from them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import TypeVar

import numpy as np

from famsim_abm import files
from famsim_abm.core.codes import AGES, HIGHEST_E0, LOWEST_E0, OLDEST, RANKS, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.source import Fertility as FertilityInFile
from famsim_abm.files.rates.source import Mortality as MortalityInFile
from famsim_abm.rates import marriage, per_woman
from famsim_abm.rates.closed.births import Births
from famsim_abm.rates.fertility import (
    Childbearing,
    Fertility,
    PaperCurve,
    curve_for_tmfr,
    probabilities_for_marital_rates,
    scaled,
)
from famsim_abm.rates.mortality import REGRESSION_E0, Mortality, model_life_table
from famsim_abm.rates.projection import Expected
from famsim_abm.rates.regime import Regime
from famsim_abm.rates.schedule import AgeSchedule, Floats, on_first_of_january
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.common.partition import Partition
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.settings.births_and_deaths import (
    CurveSettings,
    FertilitySettings,
    MortalitySettings,
    SharedRuleSettings,
    StoppingSettings,
)
from famsim_abm.settings.households import PartitionSettings
from famsim_abm.settings.unions import MarriageSettings

Note = Callable[[str], None]

_PAPERS_E0 = (33.0, 32.0)
_PAPERS_MEAN_AGE = 21.3
_EVER_MARRIED = 0.97
_MANY_AT_THE_AGE_LIMIT = 0.01  # of the newborn
_PAPERS_TMFR = 7.5
_PAPERS_SEX_RATIO = 106.0
_WORTH_NOTING = 0.01  # of births
F = TypeVar("F", Fertility, Births)


def mortality_from(
    settings: MortalitySettings, from_file: MortalityInFile | None, note: Note
) -> Mortality:
    if from_file and from_file.tables:
        mortality = Mortality.from_life_tables(*from_file.tables, from_file.label)
    else:
        mortality = _model_mortality(settings, from_file, note)
    if any(table.survivors[OLDEST] > _MANY_AT_THE_AGE_LIMIT for table in mortality.life_tables):
        note(
            f"At the lowest mortality here, more than {_MANY_AT_THE_AGE_LIMIT:.0%} of a sex live "
            f"to {OLDEST}. Nobody reaches {AGES} in famsim, so their deaths heap at that age."
        )
    return mortality


def _model_mortality(
    settings: MortalitySettings, from_file: MortalityInFile | None, note: Note
) -> Mortality:
    source = f"Coale-Demeny {settings.family.title()}"
    if from_file and from_file.life_expectancies:
        e0, source = from_file.life_expectancies, f"{from_file.label}, {source}"
        if not LOWEST_E0 <= min(e0) <= max(e0) <= HIGHEST_E0:
            raise InputError(
                f"{from_file.label} has an e0 of {e0[0]:g} and {e0[1]:g}, and model life tables "
                f"reach from {LOWEST_E0} to {HIGHEST_E0}. If the figures are right, give death "
                "rates by age for those years"
            )
    elif settings.year or settings.country:
        raise InputError("year and country choose from a table, and there is none")
    elif settings.e0_male and settings.e0_female:
        e0 = settings.e0_male, settings.e0_female
    elif settings.e0_male or settings.e0_female:
        raise InputError(f"{'e0_female' if settings.e0_male else 'e0_male'} is missing")
    else:
        e0 = _PAPERS_E0
        note("Where no mortality is stated, e0 is the paper's: 33 for men and 32 for women.")
    lowest, highest = REGRESSION_E0
    if min(e0) < lowest:
        note(f"For an e0 below {lowest}, the model table for {lowest} is scaled at all ages alike.")
    if max(e0) > highest:
        note(
            f"For an e0 above {highest}, the model table for {highest} is scaled at all ages "
            "alike. It has fewer deaths before 50 than any real population, or the UN's forecasts."
        )
    male, female = (model_life_table(settings.family, sex, e0[sex]) for sex in Sex)
    return Mortality.from_life_tables(male, female, source)


def marriage_from(
    settings: MarriageSettings, sources: RateSources, note: Note
) -> marriage.Marriage:
    gap = int(settings.age_gap)
    if not gap <= settings.min_age < settings.max_age:
        raise InputError("men's min_age must be at least the age_gap, and less than max_age")
    ages = range(settings.min_age, settings.max_age + 1)
    check_no_proportions_single(settings)
    if settings.proportions_single is not None:
        single = sources.proportions_single(settings.proportions_single, settings)
        shift = gap if settings.sex == "female" else 0
        first = marriage.first_marriage_by_proportions_single(single, shift, ages)
        source = f"{'women' if settings.sex == 'female' else 'men'}'s proportions single"
    elif curve := settings.lognormal:
        first = marriage.first_marriage_by_lognormal(
            curve.u, curve.sigma, curve.start_age, gap, ages, settings.ever_married
        )
        source = (
            f"women's ages lognormal from {curve.start_age:g}, u {curve.u:g}, sigma {curve.sigma:g}"
        )
    else:
        first = by_mean_age(settings, ages, note)
        source = "Coale-McNeil curve"
    return marriage.Marriage.from_first_marriage(
        first, gap, settings.widower_factor, settings.widow_factor, source
    )


def by_mean_age(settings: MarriageSettings, ages: range, note: Note, shift: float = 0.0) -> Floats:
    if settings.mean_age is None:
        note(f"Where no marriage is stated, mean_age is the paper's: {_PAPERS_MEAN_AGE}.")
    return marriage.first_marriage_by_mean_age(
        _PAPERS_MEAN_AGE if settings.mean_age is None else settings.mean_age,
        ages,
        _EVER_MARRIED if settings.ever_married is None else settings.ever_married,
        shift,
    )


def check_no_proportions_single(settings: MarriageSettings) -> None:
    """Refuse settings that describe proportions single, where none are given."""
    if settings.proportions_single is None and "sex" in settings.model_fields_set:
        raise InputError("sex says whose proportions_single are given, and there are none")
    if settings.proportions_single is None and settings.sheet is not None:
        raise InputError("sheet says where proportions_single are, and there are none")


def partition_from(settings: PartitionSettings) -> Partition:
    if settings.certain_size <= settings.base_size:
        raise InputError("certain_size must be more than base_size")
    stated = settings.model_dump(
        exclude={"nominal_critical_size", "probability"}, exclude_none=True
    )
    partition = Partition(**stated, junior_leaves=settings.probability)
    if settings.nominal_critical_size is None:
        return partition
    return partition.with_nominal_critical_size(settings.nominal_critical_size)


@dataclass(frozen=True)
class _Pattern:
    rates: Floats  # by age on 1 January
    per: str
    source: str


def paper_fertility(mortality: Mortality) -> Fertility:
    """Return the paper's fertility, to stand in while a regime's own is still to be solved."""
    return _ForTmfr(FertilitySettings(), None, mortality).from_paper_curve(_PAPERS_TMFR)


def fertility_from(
    settings: FertilitySettings,
    from_file: FertilityInFile | None,
    regime: Regime,
    years: int,
    population: Callable[[], Expected],
    note: Note,
) -> Fertility:
    """Solve a period's fertility under the other rates of `regime`.

    `population` gives those who are there when the period begins.
    """
    maker = _ForTmfr(settings, from_file, regime.mortality)
    pattern, tmfr, tfr = _pattern(settings, from_file), settings.tmfr, settings.tfr
    if tmfr is None and tfr is None:
        if pattern and pattern.per == "woman":
            tfr = float(pattern.rates.sum())
        elif pattern:
            tmfr = float(pattern.rates.sum())
        elif from_file:
            tfr = from_file.total
        elif settings.pf is not None:
            curve = replace(maker.curve, pf=settings.pf)
            return maker.fertility(curve.probabilities(), _describe(curve, 1.0))
        else:
            tmfr = papers_tmfr(note)

    if pattern and pattern.per == "woman" and tfr is not None:
        asked = pattern.rates * (tfr / pattern.rates.sum()) if tfr else 0 * pattern.rates
        trial = replace(regime, fertility=maker.fertility(regime.fertility.birth, ""))
        birth, moved = per_woman.probabilities_for_rates_per_woman(
            asked, trial, population(), years
        )
        if moved > _WORTH_NOTING:
            note(
                "At some ages too few women are married to bear the rates per woman that were "
                "asked for, so those births fall at other ages. The TFR is kept."
            )
        return replace(maker.fertility(birth, pattern.source), asked_tfr=tfr)

    at_tmfr = maker.from_pattern(_per_wife(pattern, regime)) if pattern else maker.from_paper_curve
    if tfr is None:
        return at_tmfr(tmfr or 0.0)
    fertility = per_woman.level_for_tfr(tfr, at_tmfr, regime, population(), years)
    source = (
        f"{from_file.label}, {fertility.source}" if from_file and not pattern else fertility.source
    )
    return replace(fertility, asked_tfr=tfr, source=source)


def with_stopping(fertility: F, settings: StoppingSettings) -> F:
    stated: Sequence[SharedRuleSettings | StoppingSettings] = settings.mix or [settings]
    shares = [rule.share for rule in settings.mix] if settings.mix else [1.0]
    return replace(
        fertility,
        stopping_rules=tuple(StoppingRule(r.sons, r.daughters, r.max_children) for r in stated),
        stopping_bounds=tuple(round(RANKS * bound / sum(shares)) for bound in accumulate(shares)),
    )


class _ForTmfr:
    """This makes one period's fertility at any level."""

    def __init__(
        self,
        settings: FertilitySettings,
        from_file: FertilityInFile | None,
        mortality: Mortality,
    ) -> None:
        self.share_boys = share_boys(settings, from_file)
        newborn_death = mortality.newborn_death @ [self.share_boys, 1 - self.share_boys]
        cut_short = float(newborn_death) if settings.infant_death_ends_rest else 0.0
        self.childbearing = Childbearing(settings.rest_years, spread(settings), cut_short)
        self._settings = settings

    @property
    def curve(self) -> PaperCurve:
        return paper_curve(self._settings)

    def fertility(self, birth: Floats, source: str) -> Fertility:
        return Fertility(birth, self.childbearing, self.share_boys, source)

    def from_paper_curve(self, tmfr: float) -> Fertility:
        curve, factor = curve_for_tmfr(tmfr, self.curve, self.childbearing, self._settings.max_pf)
        return self.fertility(scaled(curve.probabilities(), factor), _describe(curve, factor))

    def from_pattern(self, pattern: _Pattern) -> Callable[[float], Fertility]:
        def at_tmfr(tmfr: float) -> Fertility:
            rates = pattern.rates * (tmfr / pattern.rates.sum()) if tmfr else 0 * pattern.rates
            birth = probabilities_for_marital_rates(rates, self.childbearing)
            return self.fertility(birth, pattern.source)

        return at_tmfr


def papers_tmfr(note: Note) -> float:
    note(f"Where no fertility is stated, the TMFR is the paper's: {_PAPERS_TMFR}.")
    return _PAPERS_TMFR


def share_boys(settings: FertilitySettings, from_file: FertilityInFile | None) -> float:
    if settings.share_boys is not None:
        return settings.share_boys
    in_file = from_file.boys_per_100_girls if from_file else None
    ratio = settings.boys_per_100_girls or in_file or _PAPERS_SEX_RATIO
    return ratio / (100 + ratio)


def spread(settings: FertilitySettings) -> float:
    # Below this the multipliers differ from 1 by less than rounding in solving for them.
    return settings.spread if settings.spread >= 1e-3 else 0.0


def paper_curve(settings: FertilitySettings) -> PaperCurve:
    ages = fertile_ages(settings, PaperCurve.ages)
    return PaperCurve(settings.aa, settings.bb, settings.cc, ages=ages)


def _describe(curve: PaperCurve, factor: float) -> str:
    return f"FAMSIM curve, pf {curve.pf:.4g}" + ("" if factor == 1 else f", times {factor:.3g}")


def fertile_ages(settings: FertilitySettings, default: range) -> range:
    first = default[0] if settings.min_age is None else settings.min_age
    last = default[-1] if settings.max_age is None else settings.max_age
    if first > last:
        raise InputError(f"min_age, {first}, is more than max_age, {last}")
    return range(first, last + 1)


def stated_birth_rates(
    settings: FertilitySettings, from_file: FertilityInFile | None
) -> tuple[AgeSchedule, str, str] | None:
    """Return birth rates by exact age from a table or curve, what they are per, and their
    source."""
    if settings.table is None and (settings.year or settings.country or settings.per):
        raise InputError("year, country and per describe a table, and there is none")
    if settings.curve:
        by_age, per, source = _fitted_curve(settings.curve, from_file)
        return AgeSchedule(tuple(range(len(by_age) + 1)), tuple(by_age.tolist())), per, source
    if settings.table is None:
        return None
    per = _per(settings.per, from_file) or "wife"
    schedule = _schedule(settings.table, from_file)
    source = f"rates per {per}" + (f", {from_file.label}" if from_file else "")
    return None if schedule is None else (schedule, per, source)


def at_fertile_ages(rates: Floats, settings: FertilitySettings) -> Floats:
    kept = np.where(np.isin(np.arange(AGES), fertile_ages(settings, range(AGES))), rates, 0.0)
    if not kept.any() and (settings.tmfr or settings.tfr or rates.any()):
        raise InputError("the rates are 0 at every age from min_age to max_age")
    return kept


def _pattern(settings: FertilitySettings, from_file: FertilityInFile | None) -> _Pattern | None:
    """Return the stated pattern of births by age, or None where the paper's curve applies."""
    if (stated := stated_birth_rates(settings, from_file)) is None:
        return None
    schedule, per, source = stated
    rates = on_first_of_january(schedule.by_single_year())
    return _Pattern(at_fertile_ages(rates, settings), per, source)


def _schedule(
    table: str | dict[str, float], from_file: FertilityInFile | None
) -> AgeSchedule | None:
    if isinstance(table, dict):
        return files.rate_files.schedule_from_labels(table)
    return from_file.rates if from_file else None


def _per(stated: str | None, from_file: FertilityInFile | None) -> str | None:
    in_file = from_file.per if from_file else None
    if stated and in_file and stated != in_file:
        raise InputError(f"per is {stated!r}, but the file holds rates per {in_file}")
    return stated or in_file


def _fitted_curve(
    settings: CurveSettings, from_file: FertilityInFile | None
) -> tuple[Floats, str, str]:
    from famsim_abm.analytic.curve import RURAL_INDIA_1971, fit_curve

    if settings.rates is None:
        if settings.per == "wife":
            raise InputError("the default rates, of rural India in 1971, are per woman")
        schedule, per = RURAL_INDIA_1971, "woman"
    else:
        stated, known = _schedule(settings.rates, from_file), _per(settings.per, from_file)
        if stated is None:
            raise InputError("the file gives only a total, and a curve needs rates by age")
        if known is None:
            raise InputError('say whether the rates are per = "woman" or per = "wife"')
        schedule, per = stated, known
    curve = fit_curve(
        schedule, degree=settings.degree, start_age=settings.start_age, criterion=settings.criterion
    )
    source = f"curve of degree {settings.degree} from age {curve.start_age:.1f}, per {per}"
    return curve.single_year_rates(settings.cut_at_zero), per, source


def _per_wife(pattern: _Pattern, regime: Regime) -> _Pattern:
    if pattern.per == "wife":
        return pattern
    settled = per_woman.settled(regime)
    share_married = settled.wives_by_age / np.maximum(settled.women_by_age, 1e-300)
    per_wife = pattern.rates / np.maximum(share_married, 1e-9)
    # At ages where few are married, dividing by their share would ask the impossible of them.
    mostly_married = share_married >= share_married.max() / 2
    ceiling = per_wife[mostly_married].max() or per_wife.max()
    return _Pattern(np.minimum(per_wife, ceiling), "wife", pattern.source)
