"""From one period's settings to its mortality, marriage and partition."""

from collections.abc import Callable

from famsim_abm.core.codes import AGES, OLDEST, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.source import Mortality as MortalityInFile
from famsim_abm.rates import marriage
from famsim_abm.rates.coale_demeny import HIGHEST_E0, LOWEST_E0, REGRESSION_E0, model_life_table
from famsim_abm.rates.mortality import Mortality
from famsim_abm.rates.partition import Partition
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario.rate_sources import RateSources
from famsim_abm.scenario.settings import MarriageSettings, MortalitySettings, PartitionSettings

Note = Callable[[str], None]

_PAPERS_E0 = (33.0, 32.0)
_PAPERS_MEAN_AGE = 21.3
_EVER_MARRIED = 0.97
_MANY_AT_THE_AGE_LIMIT = 0.01  # of the newborn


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
    """Refuse what describes them where there are none."""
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
