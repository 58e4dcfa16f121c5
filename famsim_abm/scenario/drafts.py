"""This module drafts commented scenario files, from a preset or from a country's UN figures."""

from pathlib import Path

from famsim_abm.core.errors import InputError
from famsim_abm.files.rates.indicators import CountryPeriod, read_country
from famsim_abm.files.rates.source import Note, unsaid
from famsim_abm.scenario import presets
from famsim_abm.scenario.open_resolver import cautions
from famsim_abm.scenario.plan import Plan
from famsim_abm.scenario.resources import projected_growth
from famsim_abm.scenario.scenario import Scenario
from famsim_abm.scenario.scenario_files import example_text, toml_value
from famsim_abm.settings import RATE_SETTINGS, Setting

_MORE_SETTINGS = """\
# Check this file with `famsim check FILE`, and run it with `famsim run FILE`.
# Other ways to state a period's rates; file names are relative to this file:
#
{open}
#
# With model = "closed" at the top, also:
#
{closed}
#
# docs/scenario.md lists every setting.
"""
_BURN_IN_YEARS = 120
_MAX_PF = 0.2
_POOL = 200_000  # persons at the end of the burn-in
_FIRST_YEAR_PERSONS = 1_000_000  # at fewer, chance moves a five-year e0 by tenths of a year

_STARTER_CHANGES = {
    "format": "# The preset rural-india, but with min_age, so that no bride is under 15, and\n"
    "# max_pf, so that no first birth is certain. Without these two it is the paper's run.\nformat",
    "Rural India, 1951-1981": "Adapted from rural India, 1951-1981",
    "mean_age = 21.3 }              ": "mean_age = 21.3, min_age = 19 }",
    "tmfr = 7.5 }              ": f"tmfr = 7.5, max_pf = {_MAX_PF} }}",
}

_NO_REST = """
# ASSUMPTION: no year's rest after a birth. With one, this country's highest TFR would need a
# birth to every wife who is not resting."""

_COUNTRY_START = """\
format = 1
title = {title}
seed = 1

[start]
year = {year}
couples = {couples}
scale_to = {persons}   # persons in {first_year}: a sample, not the country's population

# Life expectancy, TFR and the sex ratio at birth are the UN's. Migration is left out.
# ASSUMPTION: mortality has the age pattern of the Coale-Demeny West family, and marital
# fertility that of the FAMSIM paper, with max_pf so that low fertility makes no birth certain.

# ASSUMPTION: the rates of {first_year} had always held, which fixes that year's age structure.
[[period]]
years = {burn_in_years}
burn_in = true
{rates}
# ASSUMPTION, to revisit: marriage and residence are rural India's in the 1950s, not this
# country's, and they never change below. Household size depends strongly on both.
marriage = {{ mean_age = 23.9, min_age = 19, age_gap = 5 }}   # men's ages; no bride is under 15
partition = {{ rule = "shah", cpt = -0.015 }}
"""


def starter_draft() -> str:
    """Return the paper's main run, without its child brides and its certain first births."""
    text = draft_from_preset("rural-india")
    for old, new in _STARTER_CHANGES.items():
        text = text.replace(old, new, 1)
    return text


def draft_from_preset(name: str) -> str:
    file, changes = presets.recipe(name)
    text = Scenario.preset(name).to_toml() if changes else file.read_text(encoding="utf-8")
    shown = [each for each in RATE_SETTINGS.values() if each.about.example is not None]
    examples = {
        "open": [_example(each) for each in shown if each.is_in("open")],
        "closed": [_example(each) for each in shown if not each.is_in("open")],
    }
    lines = {model: "\n".join(filter(None, own)) for model, own in examples.items()}
    return f"{text}\n{_MORE_SETTINGS.format(**lines)}"


def _example(setting: Setting) -> str:
    """Return a commented line that states a rate's setting, or nothing for one that lies deeper."""
    rate, *keys = setting.path
    if len(keys) != 1:
        return ""
    statement = f"{rate} = {example_text({setting.name: setting.about.example})}"
    return f"#   {statement:<44}  # {', '.join(filter(None, [setting.label, setting.about.unit]))}"


def draft_for_country(
    wpp_file: Path,
    country: str,
    first_year: int | None = None,
    last_year: int | None = None,
    note: Note = unsaid,
) -> str:
    """Return a country's scenario from 1 January of `first_year` to 1 January of `last_year`.

    By default it covers all the years that the file has.
    """
    years = range(first_year or 0, last_year or 10_000)
    name, periods = read_country(wpp_file, country, note=note, used=years)
    earliest, latest = periods[0].first_year, periods[-1].first_year + periods[-1].years
    first = earliest if first_year is None else first_year
    last = latest if last_year is None else last_year
    if not earliest <= first < last <= latest:
        raise InputError(
            f"{name} has rates from {earliest} to {latest}, and the run is from {first} to {last}",
            wpp_file,
        )

    blocks, used, year = [], [], first
    while year < last:
        period = next((p for p in periods if 0 <= year - p.first_year < p.years), None)
        if period is None:
            raise InputError(f"{name} has no rates for {year}", wpp_file)
        end = min(period.first_year + period.years, last)
        blocks.append((f"[[period]]   # from {year}\nyears = {end - year}", _rates(period)))
        used.append(period)
        year = end

    def text(couples: int, periods: list[tuple[str, str]], rest: dict[str, int]) -> str:
        start = _COUNTRY_START.format(
            title=toml_value(f"{name}, {first}-{last}, at the UN's rates"),
            year=first - _BURN_IN_YEARS,
            couples=couples,
            persons=_FIRST_YEAR_PERSONS,
            first_year=first,
            burn_in_years=_BURN_IN_YEARS,
            rates=_rates(used[0], max_pf=_MAX_PF, **rest) + _NO_REST * bool(rest),
        )
        return "\n".join([start, *(f"{header}\n{rates}\n" for header, rates in periods)])

    def plan(draft: str) -> Plan:
        return Scenario.from_toml(draft, f"the scenario for {name}").plan

    for rest in ({}, {"rest_years": 0}):
        from_one_couple = projected_growth(plan(text(1, [], rest)))
        couples = int(float(f"{_POOL / from_one_couple.peak_before_scaling:.1g}"))
        draft = text(couples, blocks, rest)
        if not cautions(plan(draft)):  # this also refuses rates that are out of reach
            break
    return draft


def _rates(period: CountryPeriod, **more_fertility: float) -> str:
    mortality = {"e0_male": period.e0_male, "e0_female": period.e0_female}
    fertility = {"tfr": period.tfr, "boys_per_100_girls": period.boys_per_100_girls}
    deaths, births = (
        {key: round(float(value), 4) for key, value in rates.items() if value is not None}
        for rates in (mortality, fertility)
    )
    return f"mortality = {toml_value(deaths)}\nfertility = {toml_value(births | more_fertility)}"
