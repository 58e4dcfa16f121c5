"""This module declares the settings of mortality, fertility and stopping."""

from typing import Annotated, Literal

from pydantic import Field

from famsim_abm.core.codes import HIGHEST_E0, LOWEST_E0
from famsim_abm.settings.declaration import (
    REQUIRED,
    TABLE_KEYS,
    WITH_GROUPS,
    Age,
    AgeTable,
    AnyCase,
    FileName,
    Fitting,
    FromFile,
    MainControl,
    Monthly,
    Only,
    SettingsTable,
    Share,
    setting,
)

_LifeExpectancy = Annotated[float, Field(ge=LOWEST_E0, le=HIGHEST_E0)]
_Children = Annotated[int, Field(ge=0, le=40)]
_Per = Annotated[Literal["wife", "woman"], AnyCase]


class MortalitySettings(FromFile, Monthly):
    """Mortality is stated by life expectancy, or by a table."""

    RIVALS = (
        (("e0_male", "e0_female"), TABLE_KEYS),
        (("monthly",), ("e0_male", "e0_female", "table")),
    )

    family: Annotated[Literal["west", "north", "south", "east"], AnyCase] = setting(
        "west",
        "Model life table",
        "This family of Coale and Demeny's life tables gives deaths their pattern by age.",
        counts=(Only("where mortality is given as e0"),),
        solved=True,
    )
    e0_male: _LifeExpectancy | None = setting(
        None,
        "Men's life expectancy",
        "This is men's life expectancy at birth.",
        unit="years",
        if_unstated="33",
        fit=Fitting(3, usual=50),
    )
    e0_female: _LifeExpectancy | None = setting(
        None,
        "Women's life expectancy",
        "This is women's life expectancy at birth.",
        unit="years",
        if_unstated="32",
        fit=Fitting(3, usual=50),
    )
    table: FileName | Annotated[list[FileName], Field(min_length=1, max_length=2)] | None = setting(
        None,
        "Life tables from a file",
        "This is a [file](rate-files.md) of life tables or life expectancies, or a list of two "
        "files, one for each sex.",
        example="life_table.csv",
    )


class CurveSettings(FromFile):
    """A polynomial is fitted to rates by age, and gives births their pattern by age."""

    rates: AgeTable | None = setting(
        None,
        "Rates to fit",
        "The curve is fitted to these birth rates, which are given as for `table`.",
        if_unstated="rural India's in 1971",
    )
    per: _Per | None = setting(
        None,
        "Rates to fit are per",
        "This says whether the rates count all women or only wives. It is needed unless the file "
        "says so.",
    )
    degree: int = setting(
        4, "Degree of the curve", "This is the degree of the polynomial.", ge=3, le=6
    )
    start_age: float | None = setting(
        None,
        "Start of the curve",
        "The curve starts at this age.",
        unit="years",
        if_unstated="the one that fits best",
    )
    criterion: Annotated[Literal["ratio", "direct"], AnyCase] = setting(
        "ratio",
        "Criterion of fit",
        "This says [how the curve is fitted](fertility-curves.md#the-curves).",
    )
    cut_at_zero: bool = setting(
        False,
        "Cut the curve at zero",
        "This says whether the curve ends where it turns negative. Otherwise such a curve is "
        "refused.",
    )


class InheritedMultiplierSettings(SettingsTable):
    """Each woman has a multiplier of fertility, which she may inherit in part from her mother."""

    used: bool = setting(
        True,
        "Multipliers are used",
        "This says whether a woman's multiplier changes her fertility. This is SOCSIM's `hetfert`.",
    )
    mothers_share: Share = setting(
        0.0,
        "Mother's share",
        "This is the weight of the mother's multiplier in her daughter's. This is SOCSIM's "
        "`alpha`.",
    )
    exponent: float = setting(
        1.0,
        "Multipliers' exponent",
        "This is the power to which a daughter's multiplier is raised, as a share of the largest. "
        "This is SOCSIM's `betaT`.",
        ge=0,
        le=10,
    )


_CONSTANTS = ("aa", "bb", "cc")


class FertilitySettings(FromFile, Monthly):
    """Fertility is stated by a level and a pattern by age, and by what else shapes births."""

    RIVALS = (
        (("tmfr",), ("tfr", "pf")),
        (("tfr",), ("pf",)),
        (("tmfr", "tfr", "pf", "curve", *_CONSTANTS), TABLE_KEYS),
        (("curve",), ("pf", *_CONSTANTS)),
        (("monthly",), ("tmfr", "tfr", "pf", "curve", "table", *_CONSTANTS)),
        (("share_boys",), ("boys_per_100_girls",)),
        (("childs_group",), ("childs_group_from",)),
    )

    tmfr: Annotated[float, Field(ge=0)] | None = setting(
        None,
        "Fertility (TMFR)",
        "This is the total marital fertility rate, which is the births to a woman who is married "
        "at all ages of childbearing. Up to about 18 can be reached.",
        unit="births per wife",
        if_unstated="7.5",
        fit=Fitting(0.4, usual=7.5, high=20),
        control=MainControl("fertility", "TMFR {}", only_in="open"),
    )
    tfr: Annotated[float, Field(ge=0, le=50)] | None = setting(
        None,
        "Fertility (TFR)",
        "This is the total fertility rate, which counts all women, married or not.",
        unit="births per woman",
        example=5.2,
        fit=Fitting(0.3, usual=5, high=20),
        control=MainControl("tfr", "TFR {}", only_in="closed"),
    )
    aa: float = setting(
        -4.9014,
        "Births: level (aa)",
        "This is the constant in [the paper's formula](model.md#2-birth), by which a wife of age "
        "`a` with `n` children gives birth in a year with the probability `exp(aa + bb a + cc a^2 "
        "+ (1 - n) pf)`. A higher `aa` raises it at all ages alike.",
        ge=-1000,
        le=1000,
        solved=True,
        fit=Fitting(0.1, low=-15, high=0),
    )
    bb: float = setting(
        0.384,
        "Births: rise with age (bb)",
        "This is the coefficient of age in the paper's formula. A higher value moves births to "
        "later ages.",
        ge=-100,
        le=100,
        solved=True,
        fit=Fitting(0.005, low=0, high=1),
    )
    cc: float = setting(
        -0.008,
        "Births: fall with age (cc)",
        "This is the coefficient of age squared in the paper's formula. A more negative value "
        "makes fertility peak earlier and fall faster. The defaults put the peak at age 24.",
        ge=-10,
        le=10,
        solved=True,
        fit=Fitting(0.0002, low=-0.03, high=0),
    )
    pf: Annotated[float, Field(ge=-10, le=10)] | None = setting(
        None,
        "Parity constant (pf)",
        "This is the parity constant in the paper's formula, which says how much each child that "
        "a wife has borne lowers her chance of another. A higher value gives smaller families.",
        if_unstated="what gives the `tmfr` or `tfr`",
        fit=Fitting(0.04, usual=0.1, low=0, high=3),
    )
    max_pf: float = setting(
        3.0,
        "Highest parity constant",
        "This is the highest `pf` that famsim may use to reach a `tmfr` or `tfr`. Beyond it, "
        "births are lowered at all parities alike. A value of 0.2 [avoids certain first "
        "births](model.md#two-warnings).",
        ge=0,
        le=3,
        counts=(Only("where the paper's formula would need a higher pf"),),
        solved=True,
    )
    table: AgeTable | None = setting(
        None,
        "Birth rates by age",
        "These are birth rates from a [file](rate-files.md#fertility), or by age group as in `{ "
        '"15-19" = 0.2, "20-24" = 0.3, ... }`.',
        unit="per year",
        example="marital_rates.csv",
    )
    per: _Per | None = setting(
        None,
        "Birth rates are per",
        "This says whether the rates of `table` count only wives or all women.",
        if_unstated="as the file says, or `wife`",
    )
    curve: CurveSettings | None = setting(
        None,
        "Fitted curve",
        "This is a [polynomial](fertility-curves.md) that is fitted to rates by age, and whose "
        "shape replaces the paper's. The level is the `tmfr` or `tfr` in force, or else the "
        "curve's own. `curve = {}` fits rural India's rates of 1971.",
    )
    min_age: Age | None = setting(
        None,
        "Youngest age of childbearing",
        "Women bear children from this age, which in the open model is their age on 1 January.",
        unit="years",
        if_unstated="15, or a table's own",
    )
    max_age: Age | None = setting(
        None,
        "Oldest age of childbearing",
        "Women bear children up to this age, which in the open model is their age on 1 January.",
        unit="years",
        if_unstated="49, or a table's own",
    )
    boys_per_100_girls: Annotated[float, Field(ge=10, le=1000)] | None = setting(
        None,
        "Sex ratio at birth",
        "This is the number of boys who are born for every 100 girls.",
        if_unstated="the file's, or 106",
        fit=Fitting(5, usual=106),
    )
    share_boys: Share | None = setting(
        None,
        "Share of boys",
        "This is the share of births that are boys.",
        only_in="closed",
        socsim=True,
        fit=Fitting(0.015, usual=0.515),
    )
    rest_years: int = setting(
        1,
        "Rest after a birth",
        "After each birth a wife has no other for this long.",
        unit="years",
        ge=0,
        le=5,
        only_in="open",
        instead="use interval_months",
        solved=True,
    )
    infant_death_ends_rest: bool = setting(
        False,
        "Infant death ends the rest",
        "This says whether a newborn's death ends the mother's rest.",
        only_in="open",
        instead="interval_months holds after every birth",
        counts=(Only("where rest_years is above 0", lambda rates: rates.fertility.rest_years),),
        solved=True,
    )
    spread: float = setting(
        0.0,
        "Differences between women",
        "This says how much [women differ](model.md#differences-between-women) in fertility. With "
        "0 they are all alike.",
        ge=0,
        le=1,
        solved=True,
        fit=Fitting(0.15, usual=0.3),
    )
    unmarried: Share = setting(
        0.0,
        "Births outside marriage",
        "This is an unmarried woman's hazard of a birth, as a share of a wife's.",
        only_in="closed",
        solved=True,
        fit=Fitting(0.08),
    )
    interval_months: int = setting(
        12,
        "Shortest birth interval",
        "This is the shortest time from one birth to the next.",
        unit="months",
        ge=1,
        le=72,
        only_in="closed",
        solved=True,
    )
    random_father: bool = setting(
        False,
        "Fathers outside marriage",
        "This says whether an unmarried woman's child is given a father, without a wedding.",
        only_in="closed",
        socsim=True,
    )
    inherited_multiplier: InheritedMultiplierSettings | None = setting(
        None,
        "Inherited fertility",
        "With this table, each woman has a multiplier of fertility, which she may inherit in part "
        "from her mother.",
        only_in="closed",
        socsim=True,
    )
    childs_group_from: Annotated[
        Literal["mother", "father", "same_sex_parent", "other_sex_parent"], AnyCase
    ] = setting(
        "mother",
        "A child's group is from",
        "A child takes the group of this parent.",
        only_in="closed",
        counts=(WITH_GROUPS,),
        solved=True,
    )
    childs_group: str | None = setting(
        None,
        "Children's group",
        "All children are born into the group of this name.",
        only_in="closed",
    )


_BELOW_THE_MOST = Only(
    "where max_children is more than the sons and daughters that are wanted",
    lambda rates: (
        rates.stopping.max_children is None
        or rates.stopping.max_children > rates.stopping.sons + rates.stopping.daughters
    ),
)


class _RuleSettings(SettingsTable):
    sons: _Children = setting(
        0,
        "Sons wanted",
        "A couple stops once it has had this many sons and the `daughters` that it wants.",
        example=2,
        counts=(_BELOW_THE_MOST,),
        solved=True,
    )
    daughters: _Children = setting(
        0,
        "Daughters wanted",
        "A couple stops once it has had this many daughters and the `sons` that it wants.",
        counts=(_BELOW_THE_MOST,),
        solved=True,
    )
    max_children: _Children | None = setting(
        None,
        "Most children",
        "A couple stops at this many children, whatever their sexes.",
        example=6,
    )


class SharedRuleSettings(_RuleSettings):
    """A share of the couples follow this rule of a mix."""

    share: Share = setting(
        REQUIRED,
        "Share of couples",
        "This is the share of couples who follow this rule of the mix.",
    )


class StoppingSettings(_RuleSettings):
    """All couples follow one rule for when to stop having children, or each one of a mix."""

    RIVALS = ((("mix",), tuple(_RuleSettings.model_fields)),)

    mix: Annotated[list[SharedRuleSettings], Field(min_length=1, max_length=20)] | None = setting(
        None,
        "Mix of stopping rules",
        "This is a list of up to 20 rules, each with the keys above and its `share` of the "
        "couples.",
    )
