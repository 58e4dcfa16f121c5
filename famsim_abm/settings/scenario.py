"""This module declares a scenario as a whole: its periods, groups, start and yearly counts."""

from typing import Annotated

from pydantic import Field

from famsim_abm.core.codes import MOST_GROUPS
from famsim_abm.settings.births_and_deaths import (
    FertilitySettings,
    MortalitySettings,
    StoppingSettings,
)
from famsim_abm.settings.declaration import (
    REQUIRED,
    Age,
    AnyCase,
    FileName,
    Model,
    SettingsTable,
    Share,
    Year,
    setting,
)
from famsim_abm.settings.households import (
    GroupMoveSettings,
    MigrationSettings,
    OrphanSettings,
    PartitionSettings,
    ResidenceSettings,
)
from famsim_abm.settings.unions import DivorceSettings, MarriageSettings

FORMAT = 1
MAX_YEARS = 2000
MAX_GROUP_YEARS = 10_000  # each costs 18 kB of tallies

_Persons = Annotated[int, Field(ge=1, le=10**11)]


class RateSettings(SettingsTable):
    """These are all the settings that a period or a group can state."""

    mortality: MortalitySettings = setting(
        MortalitySettings(), "Mortality", "These settings say when people die."
    )
    marriage: MarriageSettings = setting(
        MarriageSettings(), "Marriage", "These settings say when people marry."
    )
    fertility: FertilitySettings = setting(
        FertilitySettings(), "Fertility", "These settings say when women bear children."
    )
    stopping: StoppingSettings = setting(
        StoppingSettings(),
        "Stopping",
        "These settings say when a couple has all the children that it wants.",
    )
    partition: PartitionSettings = setting(
        PartitionSettings(), "Partition", "These settings say when a household splits."
    )
    orphans: OrphanSettings = setting(
        OrphanSettings(), "Orphans", "These settings say who counts as an orphan."
    )
    divorce: DivorceSettings = setting(
        DivorceSettings(),
        "Divorce",
        "These settings say when unions end in divorce.",
        only_in="closed",
    )
    residence: ResidenceSettings = setting(
        ResidenceSettings(), "Residence", "These settings say where people live.", only_in="closed"
    )
    migration: MigrationSettings = setting(
        MigrationSettings(),
        "Migration",
        "These settings say how many people come and go.",
        only_in="closed",
    )
    group_moves: GroupMoveSettings = setting(
        GroupMoveSettings(),
        "Moves of group",
        "These settings say when people change their group.",
        only_in="closed",
    )


class PeriodSettings(RateSettings):
    """A period lasts some years, and states the rates that differ from those before it."""

    years: int = setting(
        REQUIRED, "Length", "The period lasts this long.", unit="years", ge=1, le=MAX_YEARS
    )
    burn_in: bool = setting(
        False,
        "Burn-in",
        "This says whether the period belongs to the "
        "[burn-in](scenario.md#periods-and-the-burn-in).",
    )
    groups: dict[str, RateSettings] = setting(
        {},
        "Groups' rates",
        "These are the rates that groups have of their own from this period on.",
    )


class GroupSettings(RateSettings):
    """A group is a part of the population, which may have rates of its own from the start."""

    share: Share = setting(
        REQUIRED,
        "Group's share",
        "This is the group's share of the starting households without a group.",
    )


class StartSettings(SettingsTable):
    """A run starts from couples, from a file or from a stable population."""

    RIVALS = (
        (("couples", "husband_age", "wife_age"), ("population", "persons")),
        (("persons",), ("population",)),
    )

    year: Year | None = setting(
        None,
        "First year",
        "The run starts on 1 January of this year.",
        if_unstated="the population's, or 1791",
    )
    couples: Annotated[int, Field(ge=1, le=10**15)] | None = setting(
        None,
        "Founding couples",
        "The run starts from this many childless couples, each in a household of its own.",
        if_unstated="200",
    )
    husband_age: Age = setting(
        20, "Founding husbands' age", "The founding husbands have this age.", unit="years"
    )
    wife_age: Age = setting(
        15, "Founding wives' age", "The founding wives have this age.", unit="years"
    )
    population: FileName | None = setting(
        None,
        "Starting population",
        "The run starts from this [population file](population.md). In the closed model it may "
        "also be SOCSIM's [`.opop` file](socsim-reference.md#socsims-files-in-python).",
    )
    scale_to: _Persons | None = setting(
        None,
        "Size after the burn-in",
        "When the burn-in ends, the [population is copied](large-runs.md) until it has this size.",
        unit="persons",
    )
    resume: FileName | None = setting(
        None,
        "Run to resume",
        "The run goes on from this population of a stopped run. `--resume` sets it.",
    )
    persons: _Persons | None = setting(
        None,
        "Persons at the start",
        "The run starts from a [stable population](closed-model.md#the-starting-population) of "
        "this size.",
        unit="persons",
        only_in="closed",
    )
    circle_size: int = setting(
        5000,
        "Size of a circle",
        "This is the starting size of a [circle](closed-model.md#circles), within which people "
        "marry and move.",
        unit="persons",
        ge=2,
        le=10**9,
        only_in="closed",
    )


class YearsSettings(SettingsTable):
    """Something is counted in chosen years."""

    years: list[Year] = setting(
        [], "Years counted", "The count is made on 1 January of these years.", max_length=MAX_YEARS
    )
    every: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = setting(
        None,
        "Years between counts",
        "The count is also made at this interval, from the end of the burn-in.",
        unit="years",
    )


class KinSettings(YearsSettings):
    """Kin are counted in chosen years, and in the last."""

    female_line: bool = setting(
        False, "Female line", "This says whether kin through women alone are counted too."
    )


class TailSettings(SettingsTable):
    """The tables give the shares of households that are small and that are large."""

    small: int = setting(
        3,
        "Small household",
        "The tables give the share of households with at most this many members.",
        ge=1,
        le=1000,
    )
    large: int = setting(
        8,
        "Large household",
        "The tables give the share of households with at least this many members.",
        ge=1,
        le=1000,
    )


class ScenarioSettings(SettingsTable):
    """These are all the settings that a scenario file states."""

    format: int = setting(FORMAT, "Format", "This is the version of the file's layout.")
    title: Annotated[str, Field(max_length=200)] | None = setting(
        None, "Title", "This is the heading of the report.", if_unstated="the file's name"
    )
    model: Annotated[Model, AnyCase] = setting(
        "open",
        "Model",
        "In the [open model](model.md) spouses come from outside the population. In the "
        "[closed model](closed-model.md) people find them within it.",
    )
    seed: int = setting(1, "Seed", "This number fixes all random draws.", ge=0, lt=2**63)
    until: Year | None = setting(
        None, "Last year", "The run stops on 1 January of this year. `--until` sets it."
    )
    own_rules: list[Annotated[str, Field(max_length=200)]] | None = setting(
        None,
        "Own rules",
        "These are the names of [your own rules](own-rules.md#runs-remember-their-rules) that the "
        "scenario must be run with. famsim writes this key itself, and a scenario never runs "
        "code.",
        max_length=4,
    )
    start: StartSettings = setting(
        StartSettings(), "Start", "These settings say who is there at first."
    )
    tails: TailSettings = setting(
        TailSettings(), "Tails", "These settings say which households are small or large."
    )
    kin: KinSettings = setting(
        KinSettings(),
        "Counts of kin",
        "This table says when [kin](kin.md) are counted, besides in the last year.",
        only_in="closed",
    )
    households: YearsSettings = setting(
        YearsSettings(),
        "Counts of households",
        "This table says when [the UN's classes of households](measures.md#the-uns-classes) are "
        "counted.",
        only_in="closed",
    )
    groups: dict[str, GroupSettings] = setting(
        {},
        "Groups",
        "These are the [groups](scenario.md#groups) of the population, each under its name.",
        max_length=MOST_GROUPS,
    )
    period: list[PeriodSettings] = setting(
        REQUIRED,
        "Periods",
        "These are the periods of the run in their order, each under a line `[[period]]`.",
        min_length=1,
        max_length=MAX_YEARS,
    )
