"""This module declares where people live: partition, orphans, moves, migration and groups."""

from typing import Annotated, Literal

from pydantic import Field

from famsim_abm.core.codes import CPT_LIMIT
from famsim_abm.settings.declaration import (
    TABLE_KEYS,
    AnyCase,
    FileName,
    Fitting,
    FromFile,
    MainControl,
    Monthly,
    Only,
    Rate,
    SettingsTable,
    Share,
    setting,
)

PartitionRule = Literal["shah", "nuclear", "stem", "fathers_death", "constant"]
Heir = Literal["eldest", "youngest"]
_NetNumber = Annotated[float, Field(ge=-1e9, le=1e9)]


def _under(rule: str) -> tuple[Only]:
    return (Only(f"under the {rule} rule", lambda rates: rates.partition.rule == rule),)


class PartitionSettings(SettingsTable):
    """A rule says when a household splits, and has settings of its own."""

    RIVALS = ((("cpt",), ("nominal_critical_size",)),)

    rule: Annotated[PartitionRule, AnyCase] = setting(
        "shah",
        "Rule of partition",
        "Under `shah`, a household of several couples is likelier to split as it grows. The "
        "[other rules](model.md#other-residence-rules) split it at a wedding or at a father's "
        "death. Only the closed model has [`constant`](closed-model.md#5-households-split).",
        closed_choices=("constant",),
        example="stem",
        solved=True,
    )
    heir: Annotated[Heir, AnyCase] = setting(
        "youngest",
        "Heir",
        "This son stays in his parents' household.",
        counts=_under("stem"),
        solved=True,
    )
    wait_for_first_child: bool = setting(
        False,
        "Stay until a first child",
        "This says whether a couple stays until its first birth.",
        counts=(
            Only(
                "where partition.probability is above 0",
                lambda rates: rates.partition.rule != "constant" or rates.partition.probability,
                where="Under the constant rule",
            ),
        ),
        solved=True,
    )
    cpt: Annotated[float, Field(ge=-CPT_LIMIT, le=CPT_LIMIT)] | None = setting(
        None,
        "Curvature of partition (cpt)",
        "This is the curvature of the yearly probability of splitting, as it rises from `apt` at "
        "`base_size` to 1 at `certain_size`. With 0 it grows by the same factor with each member. "
        "A higher value keeps couples together longer.",
        if_unstated="-0.015",
        counts=_under("shah"),
        fit=Fitting(0.005, usual=-0.015),
    )
    nominal_critical_size: float | None = setting(
        None,
        "Partition: critical size",
        "This is another way to state `cpt`, as the mean size at which a household would split if "
        "it met the probability once at each size. Sizes of 5 to about 20 can be reached.",
        unit="persons",
        example=12,
        counts=_under("shah"),
        fit=Fitting(0.6, usual=11.5, low=4, high=1000),
        control=MainControl("critical_size", "critical size {}"),
    )
    apt: float = setting(
        0.01,
        "Partition at the base size (apt)",
        "This is the probability that a household of `base_size` splits, if it has several "
        "couples.",
        unit="per year",
        gt=0,
        le=1,
        counts=_under("shah"),
        solved=True,
        fit=Fitting(0.004, low=0.00001),
    )
    base_size: int = setting(
        4,
        "Base size",
        "This is the size of a household at which the probability of splitting is `apt`.",
        unit="persons",
        ge=1,
        le=100,
        counts=_under("shah"),
        solved=True,
    )
    certain_size: int = setting(
        20,
        "Size of certain partition",
        "From this size on, a household with several couples is certain to split.",
        unit="persons",
        ge=5,
        le=1000,
        counts=_under("shah"),
        solved=True,
    )
    probability: Share = setting(
        0.05,
        "Partition: chance",
        "This is the probability that a junior couple or a lone mother leaves the household.",
        unit="per year",
        only_in="closed",
        counts=_under("constant"),
        solved=True,
        fit=Fitting(0.025),
        control=MainControl("leaving", "chance of partition {}"),
    )


class OrphanSettings(SettingsTable):
    """Children who are left without an adult cannot keep a household."""

    max_age: int = setting(
        15,
        "Oldest age of orphans",
        "Children count as orphans when nobody in their household is older than this. In the "
        "open model they leave the population, and in the closed model they "
        "[go to a relative](closed-model.md#3-orphans-are-placed).",
        unit="years",
        ge=0,
        le=30,
    )


class ResidenceSettings(SettingsTable):
    """New couples choose a household, and people move between households.

    Each move in `rules/closed/moves.py` takes its rate from the setting of its name.
    """

    with_his_parents: Share = setting(
        1.0,
        "With his parents",
        "This is the share of new couples who join the husband's family.",
        example=0.5,
        fit=Fitting(0.15),
        control=MainControl("with_his_parents"),
    )
    with_her_parents: Share = setting(
        0.0,
        "With her parents",
        "This is the share of new couples who join the wife's family. Together with "
        "`with_his_parents` it is at most 1, and the other couples set up house.",
        fit=Fitting(0.15),
        control=MainControl("with_her_parents"),
    )
    leave_home: Share = setting(
        0.0,
        "Leave home",
        "This is the probability that an unmarried adult leaves to live alone. Together with "
        "`lodging` it is at most 1.",
        unit="per year",
        example=0.05,
        fit=Fitting(0.015),
        control=MainControl("leave_home"),
    )
    lodging: Share = setting(
        0.0,
        "Lodging",
        "This is the probability that a young single person joins another household, as a foster "
        "child, a servant or a lodger.",
        unit="per year",
        fit=Fitting(0.015),
        control=MainControl("lodging"),
    )
    lodging_with_kin: Share = setting(
        0.0,
        "Lodging with kin",
        "This is the share of new lodgers who go to a relative, where there is one.",
        counts=(Only("where residence.lodging is above 0", lambda rates: rates.residence.lodging),),
        fit=Fitting(0.25, usual=0.5),
        control=MainControl("lodging_with_kin"),
    )
    rejoin: Share = setting(
        0.0,
        "Rejoin a child",
        "This is the probability that an old person who lives alone joins a child.",
        unit="per year",
        fit=Fitting(0.08),
        control=MainControl("rejoin"),
    )


class MigrantsSettings(SettingsTable):
    """Net migration is stated for each sex by age group."""

    male: dict[str, _NetNumber] | None = setting(
        None, "Men's migration", "This gives men's net migration by groups of age on 1 January."
    )
    female: dict[str, _NetNumber] | None = setting(
        None, "Women's migration", "This gives women's net migration by groups of age on 1 January."
    )


_IF_SCALED = Only("where migration.scale is above 0", lambda rates: rates.migration.scale)


class MigrationSettings(FromFile):
    """Net migration is stated as a rate, or as numbers of people."""

    RIVALS = (
        (("net_rate",), ("net", "net_by_year", "scale", *TABLE_KEYS)),
        (("net",), ("net_by_year", *TABLE_KEYS)),
        (("net_by_year",), TABLE_KEYS),
    )

    net_rate: Annotated[float, Field(ge=-1, le=1)] | MigrantsSettings | None = setting(
        None,
        "Net migration rate",
        "This is the number of immigrants less that of emigrants, as a share of the population.",
        unit="per year",
        example=0.002,
        fit=Fitting(0.003, usual=0, low=-0.1, high=0.1),
        control=MainControl("migration"),
    )
    net: _NetNumber | MigrantsSettings | None = setting(
        None,
        "Net migrants",
        "This is the number of immigrants less that of emigrants.",
        unit="persons per year",
        counts=(_IF_SCALED,),
    )
    net_by_year: dict[str, _NetNumber] | None = setting(
        None,
        "Net migrants by year",
        "These are the numbers of net migrants in given years. Other years have none.",
        unit="persons per year",
        example={"1950": 200, "1951-1959": -50},
        counts=(_IF_SCALED,),
    )
    table: FileName | None = setting(
        None,
        "Migration from a file",
        "This is a [file](rate-files.md#migration) of rates or numbers.",
        counts=(_IF_SCALED,),
    )
    scale: float = setting(
        1.0,
        "Scale of migrants' numbers",
        "The numbers of migrants are multiplied by this, for a run that is only a sample of the "
        "population.",
        ge=0,
        le=10**6,
        solved=True,
        fit=Fitting(0.25, high=1000),
    )


class GroupMoveSettings(Monthly):
    """People move from their group to others."""

    RIVALS = ((("monthly",), ("to",)),)

    to: dict[str, Rate] = setting(
        {},
        "Moves to other groups",
        "These are the rates of moving to other groups, by their names, as in `{ urban = 0.01 }`.",
        unit="per year",
    )
    family_follows: bool = setting(
        False,
        "Family follows a move",
        "This says whether the spouse goes along, with the wife's never-married children under 21.",
        counts=(
            Only(
                "where people move between groups",
                lambda rates: any(rates.group_moves.to.values()) or rates.group_moves.monthly,
            ),
        ),
        solved=True,
    )
