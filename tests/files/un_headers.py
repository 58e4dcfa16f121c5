"""The whole headers of the UN's files, for stand-ins with invented figures."""

from io import StringIO

import pandas as pd


def _names(text):
    return text.split()


def _by_sex(*codes):
    return [code + sex for code in codes for sex in ("", "Male", "Female")]


_PLACE = _names(
    """SortOrder LocID Notes ISO3_code ISO2_code SDMX_code LocTypeID LocTypeName ParentID Location
    VarID Variant Time"""
)
_BY_AGE = [*_PLACE, "MidPeriod", "AgeGrp", "AgeGrpStart", "AgeGrpSpan"]
POPULATION = [*_BY_AGE, "PopMale", "PopFemale", "PopTotal"]
FERTILITY = [*_BY_AGE, "ASFR", "PASFR", "Births"]
LIFE_TABLES = _PLACE + _names(
    "MidPeriod SexID Sex AgeGrp AgeGrpStart AgeGrpSpan mx qx px lx dx Lx Sx Tx ex ax"
)
PERIOD_INDICATORS = _names(
    """LocID Location VarID Variant Time MidPeriod TFR NRR CBR Births LEx LExMale LExFemale IMR Q5
    CDR Deaths DeathsMale DeathsFemale CNMR NetMigrations GrowthRate NatIncr SRB MAC"""
)
INDICATORS = [
    *_PLACE,
    *_names(
        """TPopulation1Jan TPopulation1July TPopulationMale1July TPopulationFemale1July PopDensity
        PopSexRatio MedianAgePop NatChange NatChangeRT PopChange PopGrowthRate DoublingTime Births
        Births1519 CBR TFR NRR MAC SRB Deaths DeathsMale DeathsFemale CDR"""
    ),
    *_by_sex("LEx", "LE15", "LE65", "LE80"),
    *_names("InfantDeaths IMR LBsurvivingAge1 Under5Deaths Q5"),
    *_by_sex("Q0040", "Q0060", "Q1550", "Q1560"),
    *("NetMigrations", "CNMR"),
]


def _in_words(what, unit):
    """The workbook's three columns of one indicator. Its unit may name the sex, at `{}`."""
    plural = "s" * ("alive" in unit)
    return [
        f"{what}, both sexes ({unit.format('')})",
        *(f"{sex} {what} ({unit.format(f'{sex.lower()}{plural} ')})" for sex in ("Male", "Female")),
    ]


WORKBOOK = [
    *("Index", "Variant", "Region, subregion, country or area *", "Notes", "Location code"),
    *("ISO3 Alpha-code", "ISO2 Alpha-code", "SDMX code**", "Type", "Parent code", "Year"),
    "Total Population, as of 1 January (thousands)",
    *(f"{who} Population, as of 1 July (thousands)" for who in ("Total", "Male", "Female")),
    "Population Density, as of 1 July (persons per square km)",
    "Population Sex Ratio, as of 1 July (males per 100 females)",
    "Median Age, as of 1 July (years)",
    "Natural Change, Births minus Deaths (thousands)",
    "Rate of Natural Change (per 1,000 population)",
    *("Population Change (thousands)", "Population Growth Rate (percentage)"),
    *("Population Annual Doubling Time (years)", "Births (thousands)"),
    "Births by women aged 15 to 19 (thousands)",
    "Crude Birth Rate (births per 1,000 population)",
    "Total Fertility Rate (live births per woman)",
    "Net Reproduction Rate (surviving daughters per woman)",
    *("Mean Age Childbearing (years)", "Sex Ratio at Birth (males per 100 female births)"),
    *(f"{who} Deaths (thousands)" for who in ("Total", "Male", "Female")),
    "Crude Death Rate (deaths per 1,000 population)",
    *(
        name
        for age in ("Birth", "Age 15", "Age 65", "Age 80")
        for name in _in_words(f"Life Expectancy at {age}", "years")
    ),
    "Infant Deaths, under age 1 (thousands)",
    "Infant Mortality Rate (infant deaths per 1,000 live births)",
    *("Live Births Surviving to Age 1 (thousands)", "Under-Five Deaths, under age 5 (thousands)"),
    "Under-Five Mortality (deaths under age 5 per 1,000 live births)",
    *_in_words("Mortality before Age 40", "deaths under age 40 per 1,000 {}live births"),
    *_in_words("Mortality before Age 60", "deaths under age 60 per 1,000 {}live births"),
    *_in_words(
        "Mortality between Age 15 and 50", "deaths under age 50 per 1,000 {}alive at age 15"
    ),
    *_in_words(
        "Mortality between Age 15 and 60", "deaths under age 60 per 1,000 {}alive at age 15"
    ),
    *("Net Number of Migrants (thousands)", "Net Migration Rate (per 1,000 population)"),
]


def whole(text, header):
    """Give a CSV of a few of the UN's columns all the others: empty, or 10.5 after the year."""
    frame = pd.read_csv(StringIO(text), dtype=str, keep_default_na=False)
    assert set(frame) <= set(header)
    figures = [name for name in header[header.index("Time") + 1 :] if name not in frame]
    frame = frame.assign(**dict.fromkeys(figures, "10.5"))
    return frame.reindex(columns=header).to_csv(index=False)
