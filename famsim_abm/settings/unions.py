"""This module declares the settings of marriage and divorce."""

from typing import Annotated, Literal

from pydantic import Field

from famsim_abm.settings.declaration import (
    READING_KEYS,
    REQUIRED,
    WITH_GROUPS,
    Age,
    AgeTable,
    AnyCase,
    Fitting,
    FromFile,
    MainControl,
    Monthly,
    Only,
    Rate,
    SettingsTable,
    Share,
    Year,
    setting,
)

_Gap = Annotated[float, Field(ge=-100, le=100)]


class LognormalSettings(SettingsTable):
    """Women's ages at first marriage follow a displaced lognormal curve."""

    u: float = setting(
        REQUIRED,
        "Lognormal mean",
        "This is the mean of the logarithm of the years from `start_age` to a woman's wedding.",
        ge=-5,
        le=5,
        fit=Fitting(0.15, usual=1.5),
    )
    sigma: float = setting(
        REQUIRED,
        "Lognormal spread",
        "This is the standard deviation of the logarithm of the years from `start_age` to the "
        "wedding.",
        gt=0,
        le=5,
        fit=Fitting(0.1, usual=0.6, low=0.01),
    )
    start_age: float = setting(
        15.0,
        "Lognormal start",
        "Women begin to marry at this age.",
        unit="years",
        ge=0,
        le=50,
        fit=Fitting(1),
    )


_UNDER_PREFERENCE = Only(
    'under choice = "preference"', lambda rates: rates.marriage.choice == "preference"
)
_SINGLE = ("proportions_single", "sex", *READING_KEYS)


class MarriageSettings(FromFile, Monthly):
    """Marriage is stated by a mean age, a curve or proportions, and by how a spouse is chosen."""

    RIVALS = (
        (("mean_age",), (*_SINGLE, "lognormal")),
        (("lognormal",), _SINGLE),
        (("ever_married",), ("proportions_single",)),
        (
            ("mean_age", "lognormal", "proportions_single", "sex", "ever_married"),
            ("proportions_in_union", "year", "country"),
        ),
        (("monthly",), ("mean_age", "lognormal", "proportions_single", "proportions_in_union")),
    )

    year: Year | None = setting(
        None,
        "Year in the file",
        "This year is taken from a file of `proportions_in_union`.",
        only_in="closed",
    )
    country: str | int | None = setting(
        None,
        "Country",
        "This country is taken from a file of `proportions_in_union`.",
        only_in="closed",
    )
    mean_age: float | None = setting(
        None,
        "Men's marriage age",
        "This is men's mean age at first marriage. Ages of about 11 to 42 can be reached.",
        unit="years",
        if_unstated="21.3",
        fit=Fitting(1, usual=23, low=5, high=60),
        control=MainControl("marriage_age", "men marry at {}"),
    )
    proportions_single: AgeTable | None = setting(
        None,
        "Proportions single",
        "These are the shares who have never married, by age group or from a "
        "[file](rate-files.md#proportions-single).",
        example={"15-19": 0.8, "20-24": 0.4, "25-29": 0.15, "30-34": 0.07},
    )
    sex: Annotated[Literal["male", "female"], AnyCase] = setting(
        "male",
        "Sex of the proportions single",
        "The `proportions_single` are those of this sex.",
        solved=True,
    )
    lognormal: LognormalSettings | None = setting(
        None,
        "Lognormal curve",
        "This is a [lognormal curve](family-formation.md#the-model) of women's ages at first "
        "marriage.",
        example={"u": 0.861, "sigma": 0.687},
    )
    ever_married: Share | None = setting(
        None,
        "Ever married",
        "This is the share who ever marry.",
        if_unstated="0.97, or a lognormal curve's own",
        fit=Fitting(0.03, usual=0.97),
    )
    min_age: Age = setting(
        10,
        "Youngest age of marriage",
        "In the open model this is men's youngest age on 1 January of the year of their wedding. "
        "In the closed model it is the youngest age at a wedding for both sexes.",
        unit="years",
        closed_default=15,
        solved=True,
    )
    max_age: Age = setting(
        54,
        "Oldest age of marriage",
        "In the open model this is men's oldest age on 1 January of the year of their wedding. In "
        "the closed model it is women's oldest age at first marriage; `proportions_in_union` has "
        "its own.",
        unit="years",
        solved=True,
    )
    age_gap: float = setting(
        5,
        "Age gap",
        "This says how much older a groom is than his bride. In the open model every couple has "
        "this gap, a whole number from 0. In the closed model it is the mean of the gaps that "
        "brides wish for.",
        unit="years",
        ge=-30,
        le=30,
        closed_default=3,
        is_whole_when_open=True,
        solved=True,
        fit=Fitting(1),
    )
    widower_factor: Share = setting(
        0.6244,
        "Widowers' remarriage",
        "This is a widower's probability of marrying, as a share of a single man's.",
        only_in="open",
        instead="men remarry when a bride chooses them",
        solved=True,
        fit=Fitting(0.15),
    )
    widow_factor: Share = setting(
        0.5,
        "Widows' remarriage",
        "In the open model this is a childless widow's probability of marrying, as a share of a "
        "single woman's. In the closed model it is any widow's rate, as a share of a divorced "
        "woman's.",
        counts=(
            Only(
                "where marriage.remarriage is above 0",
                lambda rates: rates.marriage.remarriage or rates.marriage.proportions_in_union,
                where="In the closed model without proportions_in_union",
            ),
        ),
        solved=True,
        fit=Fitting(0.15),
    )
    proportions_in_union: AgeTable | None = setting(
        None,
        "Proportions in union",
        "These are the shares of women who are married or cohabiting, by age group or from a "
        "[file](rate-files.md#proportions-in-union).",
        only_in="closed",
        example={"15-19": 0.2, "20-24": 0.6, "25-49": 0.8},
    )
    age_gap_sd: float = setting(
        3.0,
        "Spread of the age gap",
        "This is the standard deviation of the gaps that brides wish for.",
        unit="years",
        ge=0,
        le=15,
        only_in="closed",
        counts=(
            Only(
                'where choice is not "preference"',
                lambda rates: rates.marriage.choice != "preference",
            ),
        ),
        solved=True,
        fit=Fitting(1),
    )
    remarriage: Rate = setting(
        0.15,
        "Rate of remarriage",
        "This is a divorced woman's rate of remarriage up to age 30. After that it halves every 7 "
        "years.",
        unit="per year",
        only_in="closed",
        solved=True,
        fit=Fitting(0.05),
    )
    endogamy: Share = setting(
        0.0,
        "Endogamy",
        "This is the share of brides who look only within their own group.",
        only_in="closed",
        counts=(WITH_GROUPS,),
        fit=Fitting(0.2),
    )
    youngest_groom: Annotated[float, Field(ge=0, le=79)] | None = setting(
        None,
        "Youngest groom",
        "This is men's youngest age of marriage.",
        unit="years",
        only_in="closed",
        if_unstated="`min_age`",
    )
    queues: int = setting(
        1,
        "Queues",
        "With 2 queues men look for a spouse too, and only those who have looked and are waiting "
        "can be chosen. With 1, men's rates in a `monthly` table are not used.",
        ge=1,
        le=2,
        only_in="closed",
        socsim=True,
        solved=True,
    )
    choice: Annotated[Literal["wished_gap", "preference", "distribution"], AnyCase] = setting(
        "wished_gap",
        "Choice of a spouse",
        "Under `wished_gap` a bride seeks a man of the age that she wishes for. Under "
        "`preference` the candidate whose age gap is nearest to `best_gap` is chosen. Under "
        "`distribution` it is the one whose gap has so far been too rare, given `age_gap` and "
        "`age_gap_sd`.",
        only_in="closed",
        socsim=True,
        solved=True,
    )
    best_gap: _Gap = setting(
        3.0,
        "Best age gap",
        "This is the age gap that is preferred, which is his age less hers.",
        unit="years",
        only_in="closed",
        socsim=True,
        counts=(_UNDER_PREFERENCE,),
        solved=True,
    )
    smallest_gap: _Gap = setting(
        -10.0,
        "Smallest age gap",
        "This is the smallest age gap that a couple can have.",
        unit="years",
        only_in="closed",
        socsim=True,
        counts=(_UNDER_PREFERENCE,),
        solved=True,
    )
    largest_gap: _Gap = setting(
        10.0,
        "Largest age gap",
        "This is the largest age gap that a couple can have.",
        unit="years",
        only_in="closed",
        socsim=True,
        counts=(_UNDER_PREFERENCE,),
        solved=True,
    )
    slope: float = setting(
        2.0,
        "Cost of a smaller gap",
        "A month below the best gap is as bad as this many months above it.",
        ge=0,
        le=1000,
        only_in="closed",
        socsim=True,
        counts=(_UNDER_PREFERENCE,),
    )
    candidates_seen: int = setting(
        0,
        "Candidates seen",
        "One search looks at about this many candidates. With 0 it looks at all.",
        ge=0,
        le=10**9,
        only_in="closed",
        socsim=True,
    )
    own_group_passes: Share = setting(
        1.0,
        "Own group considered",
        "This is the chance that a candidate from one's own group is considered.",
        only_in="closed",
        socsim=True,
    )
    other_group_passes: Share = setting(
        1.0,
        "Other groups considered",
        "This is the chance that a candidate from another group is considered.",
        only_in="closed",
        socsim=True,
        counts=(
            WITH_GROUPS,
            Only("where marriage.endogamy is below 1", lambda rates: rates.marriage.endogamy < 1),
        ),
    )
    at_childbirth: bool = setting(
        False,
        "Marrying at a birth",
        "This says whether an unmarried woman looks for a husband just before she gives birth.",
        only_in="closed",
        socsim=True,
        counts=(
            Only(
                "where fertility.unmarried is above 0",
                lambda rates: rates.fertility.unmarried or rates.fertility.monthly,
            ),
        ),
    )


class DivorceSettings(Monthly):
    """Divorce is stated by one rate, or by rates for the durations of a union."""

    RIVALS = ((("rate",), ("by_duration",)), (("monthly",), ("rate", "by_duration")))

    rate: Rate = setting(
        0.0,
        "Divorce rate",
        "This is the rate at which each union ends in divorce.",
        unit="per year",
        example=0.01,
        solved=True,
        fit=Fitting(0.005, high=1),
        control=MainControl("divorce"),
    )
    by_duration: dict[str, Share] | None = setting(
        None,
        "Divorce by duration",
        "These are rates of divorce by years since the wedding. The last holds for all longer "
        "unions.",
        unit="per year",
        example={"0-4": 0.03, "5-14": 0.02, "15+": 0.005},
    )
