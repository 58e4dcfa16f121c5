"""Every key of a scenario file, with its range and its default. Defaults are the paper's.

`models.py` says which keys only one model has, and where the closed model's defaults differ.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from famsim_abm.core.codes import MOST_GROUPS
from famsim_abm.rates.coale_demeny import HIGHEST_E0, LOWEST_E0
from famsim_abm.rules.common.partition import CPT_LIMIT, AnyRule, Heir

FORMAT = 1
MAX_YEARS = 2000
MAX_GROUP_YEARS = 10_000  # each costs 18 kB of tallies


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_lower_case)
Share = Annotated[float, Field(ge=0, le=1)]
Year = Annotated[int, Field(ge=1, le=9999)]
Age = Annotated[int, Field(ge=0, le=79)]
LifeExpectancy = Annotated[float, Field(ge=LOWEST_E0, le=HIGHEST_E0)]
Births = Annotated[float, Field(ge=0)]
Children = Annotated[int, Field(ge=0, le=40)]
FileName = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Per = Annotated[Literal["wife", "woman"], AnyCase]
Sheet = FileName | int | Annotated[list[FileName | int], Field(min_length=1)]  # of a workbook
Cell = str | int
AgeTable = FileName | dict[str, Share]  # a file, or values by age group such as "15-19"
Rate = Annotated[float, Field(ge=0, le=10)]  # yearly
Gap = Annotated[float, Field(ge=-100, le=100)]  # his age less hers, in years
NetRate = Annotated[float, Field(ge=-1, le=1)]
NetNumber = Annotated[float, Field(ge=-1e9, le=1e9)]
Model = Literal["open", "closed"]


class _Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )


class _FromFile(_Settings):
    year: Year | None = None
    country: str | int | None = None
    sheet: Sheet | None = None
    columns: dict[str, Cell] | None = None  # by role, the file's names of its columns
    rows: dict[str, Cell | Annotated[list[Cell], Field(min_length=1)]] | None = None  # to keep
    unit: str | None = None


class _Monthly(_Settings):
    monthly: FileName | None = None


class MortalitySettings(_FromFile, _Monthly):
    family: Annotated[Literal["west", "north", "south", "east"], AnyCase] = "west"
    e0_male: LifeExpectancy | None = None
    e0_female: LifeExpectancy | None = None
    table: FileName | Annotated[list[FileName], Field(min_length=1, max_length=2)] | None = None


class LognormalSettings(_Settings):
    u: float = Field(ge=-5, le=5)
    sigma: float = Field(gt=0, le=5)
    start_age: float = Field(default=15.0, ge=0, le=50)


class MarriageSettings(_FromFile, _Monthly):
    mean_age: float | None = None
    proportions_single: AgeTable | None = None
    sex: Annotated[Literal["male", "female"], AnyCase] = "male"  # whose proportions they are
    lognormal: LognormalSettings | None = None
    ever_married: Share | None = None
    min_age: Age = 10
    max_age: Age = 54
    age_gap: float = Field(default=5, ge=-30, le=30)
    widower_factor: Share = 0.6244
    widow_factor: Share = 0.5
    proportions_in_union: AgeTable | None = None
    age_gap_sd: float = Field(default=3.0, ge=0, le=15)
    remarriage: Rate = 0.15
    endogamy: Share = 0.0
    youngest_groom: Annotated[float, Field(ge=0, le=79)] | None = None
    queues: int = Field(default=1, ge=1, le=2)
    choice: Annotated[Literal["wished_gap", "preference", "distribution"], AnyCase] = "wished_gap"
    best_gap: Gap = 3.0
    smallest_gap: Gap = -10.0
    largest_gap: Gap = 10.0
    slope: float = Field(default=2.0, ge=0, le=1000)
    candidates_seen: int = Field(default=0, ge=0, le=10**9)
    own_group_passes: Share = 1.0
    other_group_passes: Share = 1.0
    at_childbirth: bool = False


class DivorceSettings(_Monthly):
    rate: Rate = 0.0
    by_duration: dict[str, Share] | None = None


class CurveSettings(_FromFile):
    rates: AgeTable | None = None
    per: Per | None = None
    degree: int = Field(default=4, ge=3, le=6)
    start_age: float | None = None
    criterion: Annotated[Literal["ratio", "direct"], AnyCase] = "ratio"
    cut_at_zero: bool = False


class InheritedMultiplierSettings(_Settings):
    used: bool = True
    mothers_share: Share = 0.0
    exponent: float = Field(default=1.0, ge=0, le=10)


class FertilitySettings(_FromFile, _Monthly):
    tmfr: Births | None = None
    tfr: Annotated[float, Field(ge=0, le=50)] | None = None
    aa: float = Field(default=-4.9014, ge=-1000, le=1000)
    bb: float = Field(default=0.384, ge=-100, le=100)
    cc: float = Field(default=-0.008, ge=-10, le=10)
    pf: Annotated[float, Field(ge=-10, le=10)] | None = None
    max_pf: float = Field(default=3.0, ge=0, le=3)
    table: AgeTable | None = None
    per: Per | None = None
    curve: CurveSettings | None = None
    min_age: Age | None = None
    max_age: Age | None = None
    boys_per_100_girls: Annotated[float, Field(ge=10, le=1000)] | None = None
    share_boys: Share | None = None
    rest_years: int = Field(default=1, ge=0, le=5)
    infant_death_ends_rest: bool = False
    spread: float = Field(default=0.0, ge=0, le=1)
    unmarried: Share = 0.0
    interval_months: int = Field(default=12, ge=1, le=72)
    random_father: bool = False
    inherited_multiplier: InheritedMultiplierSettings | None = None
    childs_group_from: Annotated[
        Literal["mother", "father", "same_sex_parent", "other_sex_parent"], AnyCase
    ] = "mother"
    childs_group: str | None = None


class _RuleSettings(_Settings):
    sons: Children = 0
    daughters: Children = 0
    max_children: Children | None = None


class SharedRuleSettings(_RuleSettings):
    share: Share


class StoppingSettings(_RuleSettings):
    mix: Annotated[list[SharedRuleSettings], Field(min_length=1, max_length=20)] | None = None


class PartitionSettings(_Settings):
    rule: Annotated[AnyRule, AnyCase] = "shah"
    heir: Annotated[Heir, AnyCase] = "youngest"
    wait_for_first_child: bool = False
    cpt: Annotated[float, Field(ge=-CPT_LIMIT, le=CPT_LIMIT)] | None = None
    nominal_critical_size: float | None = None
    apt: float = Field(default=0.01, gt=0, le=1)
    base_size: int = Field(default=4, ge=1, le=100)
    certain_size: int = Field(default=20, ge=5, le=1000)
    probability: Share = 0.05


class ResidenceSettings(_Settings):
    with_his_parents: Share = 1.0
    with_her_parents: Share = 0.0
    leave_home: Share = 0.0
    lodging: Share = 0.0
    rejoin: Share = 0.0
    lodging_with_kin: Share = 0.0


class MigrantsSettings(_Settings):
    """By age group."""

    male: dict[str, NetNumber] | None = None
    female: dict[str, NetNumber] | None = None


class MigrationSettings(_FromFile):
    net_rate: NetRate | MigrantsSettings | None = None
    net: NetNumber | MigrantsSettings | None = None
    net_by_year: dict[str, NetNumber] | None = None
    table: FileName | None = None
    scale: float = Field(default=1.0, ge=0, le=10**6)


class GroupMoveSettings(_Monthly):
    to: dict[str, Rate] = {}
    family_follows: bool = False


class OrphanSettings(_Settings):
    max_age: int = Field(default=15, ge=0, le=30)


class RateSettings(_Settings):
    mortality: MortalitySettings = MortalitySettings()
    marriage: MarriageSettings = MarriageSettings()
    fertility: FertilitySettings = FertilitySettings()
    stopping: StoppingSettings = StoppingSettings()
    partition: PartitionSettings = PartitionSettings()
    orphans: OrphanSettings = OrphanSettings()
    divorce: DivorceSettings = DivorceSettings()
    residence: ResidenceSettings = ResidenceSettings()
    migration: MigrationSettings = MigrationSettings()
    group_moves: GroupMoveSettings = GroupMoveSettings()


RATES = tuple(RateSettings.model_fields)


class PeriodSettings(RateSettings):
    years: int = Field(ge=1, le=MAX_YEARS)
    burn_in: bool = False
    groups: dict[str, RateSettings] = {}


class GroupSettings(RateSettings):
    share: Share


class StartSettings(_Settings):
    year: Year | None = None
    couples: Annotated[int, Field(ge=1, le=10**15)] | None = None
    husband_age: Age = 20
    wife_age: Age = 15
    population: FileName | None = None
    scale_to: Annotated[int, Field(ge=1, le=10**11)] | None = None
    resume: FileName | None = None
    persons: Annotated[int, Field(ge=1, le=10**11)] | None = None
    circle_size: int = Field(default=5000, ge=2, le=10**9)


class YearsSettings(_Settings):
    years: list[Year] = Field(default=[], max_length=MAX_YEARS)
    every: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None


class KinSettings(YearsSettings):
    female_line: bool = False


class TailSettings(_Settings):
    small: int = Field(default=3, ge=1, le=1000)
    large: int = Field(default=8, ge=1, le=1000)


class ScenarioSettings(_Settings):
    format: int = FORMAT
    title: Annotated[str, Field(max_length=200)] | None = None
    model: Annotated[Model, AnyCase] = "open"
    seed: int = Field(default=1, ge=0, lt=2**63)
    until: Year | None = None
    own_rules: list[Annotated[str, Field(max_length=200)]] | None = Field(None, max_length=4)
    start: StartSettings = StartSettings()
    tails: TailSettings = TailSettings()
    kin: KinSettings = KinSettings()
    households: YearsSettings = YearsSettings()
    groups: dict[str, GroupSettings] = Field(default={}, max_length=MOST_GROUPS)
    period: list[PeriodSettings] = Field(min_length=1, max_length=MAX_YEARS)
