"""From one period's settings to the closed model's fertility."""

from dataclasses import replace

from famsim_abm.core.codes import AGES, GroupFrom
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.source import Fertility as FertilityInFile
from famsim_abm.rates.closed import birth_levels
from famsim_abm.rates.closed.birth_levels import Solved
from famsim_abm.rates.closed.births import Births, InheritedMultiplier, Spacing
from famsim_abm.rates.closed.statuses import Course
from famsim_abm.rates.fertility import Childbearing, PaperCurve, curve_for_tmfr
from famsim_abm.rates.schedule import AgeSchedule
from famsim_abm.scenario import births as stated
from famsim_abm.scenario.closed.moves import group_number
from famsim_abm.scenario.regimes import Note
from famsim_abm.scenario.settings import FertilitySettings

_WORTH_NOTING = 0.01  # of births


def births_from(
    settings: FertilitySettings,
    from_file: FertilityInFile | None,
    course: Course,
    groups: list[str],
    note: Note,
    monthly: Solved | None = None,
) -> Births:
    """`course` has the shares of women who are married in the period."""
    spacing = Spacing(settings.interval_months, stated.spread(settings), settings.unmarried)
    if monthly:
        solved, tfr, spacing = monthly, None, replace(spacing, unmarried=0.0)
    else:
        solved, tfr = _solved(settings, from_file, spacing, course, note)
    if tfr is not None and "max_pf" in settings.model_fields_set:
        note("fertility.max_pf is not applied to rates per woman, which have no parity term here.")
    if solved.delayed > _WORTH_NOTING:
        note(
            "At some ages too few women are married, or free to bear again, for the fertility that "
            "was asked for, so those births come later in life. The total is kept."
        )
    inherited, fixed = settings.inherited_multiplier, settings.childs_group
    return Births(
        solved.hazards,
        spacing,
        stated.share_boys(settings, from_file),
        solved.source,
        asked_tfr=tfr,
        random_father=settings.random_father,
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
    course: Course,
    note: Note,
) -> tuple[Solved, float | None]:
    """The hazards, and the TFR if that is what they were solved for."""
    tmfr, tfr = settings.tmfr, settings.tfr
    if pattern := stated.stated_rates(settings, from_file):
        rates, per, source = pattern
        total = float(stated.at_fertile_ages(rates.by_single_year(), settings).sum())
        ages = stated.fertile_ages(settings, range(AGES))
        if tfr is not None or (tmfr is None and per == "woman"):
            tfr = total if tfr is None else tfr
            solved = birth_levels.for_tfr(tfr, rates, per, ages, spacing, course)
        else:
            rates = birth_levels.per_wife(rates, course) if per == "woman" else rates
            tmfr = total if tmfr is None else tmfr
            solved = birth_levels.for_rates_per_wife(rates, ages, tmfr, spacing)
        return solved._replace(source=source), tfr

    curve = stated.paper_curve(settings)
    if from_file or tfr is not None:
        tfr = from_file.total if from_file else tfr or 0.0
        has_own_curve = bool({"aa", "bb", "cc"} & settings.model_fields_set)
        own = _without_parity(curve) if has_own_curve else None
        solved = birth_levels.for_tfr(tfr, own, "wife", curve.ages, spacing, course)
        sources = [from_file.label if from_file else "", solved.source or "FAMSIM curve, pf 0"]
        return solved._replace(source=", ".join(filter(None, sources))), tfr

    if settings.pf is not None:
        curve, factor = replace(curve, pf=settings.pf), 1.0
    else:
        tmfr = stated.papers_tmfr(note) if tmfr is None else tmfr
        childbearing = Childbearing(spread=spacing.spread)
        try:
            curve, factor = curve_for_tmfr(tmfr, curve, childbearing, settings.max_pf)
        except InputError:
            factor = 1.0  # beyond the open model's reach, which a shorter interval may not be
    solved = birth_levels.for_paper_curve(curve, factor, tmfr, spacing)
    return solved._replace(source=f"FAMSIM curve, pf {curve.pf:.4g}"), None


def _without_parity(curve: PaperCurve) -> AgeSchedule:
    yearly = curve.probabilities()[:, 0]
    return AgeSchedule(tuple(range(AGES + 1)), tuple((yearly / (1 + yearly)).tolist()))
