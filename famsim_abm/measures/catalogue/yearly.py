"""These measures come from a run's tallies: the columns of `yearly.csv`, and recovered rates."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from famsim_abm.core.codes import AGES, Sex
from famsim_abm.core.events import FLOWS, Counted
from famsim_abm.measures.catalogue.entries import Catalogue, Measure, ratio
from famsim_abm.measures.tallies import Counts, Tallies

if TYPE_CHECKING:
    from famsim_abm.measures.rates import Estimate, Evidence

SMALL, LARGE = 3, 8  # the paper's bounds of small and of large households
WEDDING_AGES = np.arange(AGES) + 1  # for each age on 1 January


class Sizes:
    """The measures of size are read from this: counts of households whose last axis is the size."""

    def __init__(self, by_size: Counts) -> None:
        self.by_size = by_size
        self.households = by_size.sum(axis=-1)
        self.persons = _members(by_size)


class Years(Sizes):
    """The yearly measures are read from this: a run's tallies, summed over its groups."""

    def __init__(self, tallies: Tallies) -> None:
        super().__init__(tallies.households.sum(axis=1))
        self.tallies = tallies
        self.events = tallies.events.sum(axis=(1, 4))  # [year, Counted, sex]
        self.splits = tallies.partitions.sum(axis=1)  # [year, size]

    def flow(self, name: str) -> Any:
        """Return how many persons came or went in each year, in one of the ways of `FLOWS`."""
        return self.events[:, FLOWS[name].events][..., FLOWS[name].sexes].sum(axis=(1, 2))

    def of_wives(self, *events: Counted) -> Any:
        """Return each year's weddings or divorces, which are tallied for both spouses."""
        return self.events[:, events, Sex.FEMALE].sum(axis=1)

    def first_wedding_age(self, sex: Sex) -> Any:
        first = [Counted.FIRST_MARRIAGE, Counted.FIRST_UNION]
        by_age = self.tallies.events[:, :, :, sex][:, :, first].sum(axis=(1, 2))
        return ratio(by_age @ WEDDING_AGES, by_age.sum(axis=1))

    @cached_property
    def mid_year_persons(self) -> Any:
        # The next 1 January may hold a rescaled population, so this uses the year's own events.
        return self.persons + sum(f.change * self.flow(name) for name, f in FLOWS.items()) / 2


def _members(by_size: Counts) -> Any:
    return by_size @ np.arange(by_size.shape[-1])


@dataclass(frozen=True)
class Yearly(Measure):
    """This column of `yearly.csv` describes the population on 1 January."""

    count: Callable[[Years], Any]
    _: KW_ONLY
    only_in: str = ""  # the model, if the other model's built-in rules always leave it 0
    is_always_shown: bool = True  # or else that other model's table goes without it


class OfEvents(Yearly):
    """This column of `yearly.csv` describes the year's events, so its last row is empty."""


class EventCount(OfEvents):
    """This column of `yearly.csv` is a whole number of the year's events."""


@cache
def size_entries(small: int = SMALL, large: int = LARGE) -> Catalogue[Yearly]:
    """Return the measures that need only `Sizes`. Bounds besides the paper's add more tails."""
    tails = (_tail("le", SMALL), _tail("ge", LARGE), _tail("le", small), _tail("ge", large))
    return Catalogue(
        "Household size",
        "persons",
        Yearly("persons", "the persons on 1 January", lambda y: y.persons),
        Yearly("households", "their households", lambda y: y.households, unit="households"),
        Yearly(
            "mean_size",
            "persons per household",
            lambda y: ratio(y.persons, y.households),
            label="Mean household size",
        ),
        *{tail.name: tail for tail in tails}.values(),
    )


def _tail(side: str, bound: int) -> Yearly:
    sizes = slice(bound + 1) if side == "le" else slice(bound, None)
    fewer, less = ("fewer", "less") if side == "le" else ("more", "more")
    return Yearly(
        f"pct_size_{side}{bound}",
        f"the percentage of households with {bound} members or {fewer}",
        lambda y: ratio(100 * y.by_size[..., sizes].sum(axis=-1), y.households),
        label=f"% of size {bound} or {less}",
        unit="% of households",
    )


def _flow(name: str, meaning: str, only_in: str = "") -> Yearly:
    is_always_shown = FLOWS[name].is_always_shown
    return EventCount(
        name, meaning, lambda y: y.flow(name), only_in=only_in, is_always_shown=is_always_shown
    )


YEARLY = Catalogue(
    "Yearly measures",
    "persons",
    *size_entries().values(),
    Yearly(
        "pct_multi_couple",
        "the percentage of households with two or more couples",
        lambda y: ratio(100 * y.tallies.multi_couple.sum(axis=1), y.households),
        label="% with two or more couples",
        unit="% of households",
    ),
    _flow("births", "live births"),
    _flow("deaths", "deaths, with those of children who were born in the same year"),
    _flow("brides_in", "women who joined the population by marriage", "open"),
    _flow("brides_out", "women who left it by marriage", "open"),
    _flow("orphans_out", "children who left the population because no adult remained", "open"),
    _flow("immigrants", "migrants who arrived", "closed"),
    _flow("emigrants", "migrants who left", "closed"),
    EventCount(
        "partitions",
        "households that split",
        lambda y: y.splits.sum(axis=1),
        label="Households that split",
        unit="households",
    ),
    EventCount(
        "new_households",
        "households that were founded by those splits. Households that form in other ways, as at "
        "a wedding in the closed model, are not counted here",
        lambda y: y.tallies.founded.sum(axis=1),
        label="Households founded by partition",
        unit="households",
    ),
    EventCount(
        "marriages",
        "unions that began",
        lambda y: y.of_wives(Counted.FIRST_UNION, Counted.LATER_UNION),
        unit="unions",
        only_in="closed",
        is_always_shown=False,
    ),
    EventCount(
        "divorces",
        "unions that ended in divorce",
        lambda y: y.of_wives(Counted.DIVORCE),
        unit="unions",
        only_in="closed",
        is_always_shown=False,
    ),
    OfEvents(
        "cbr",
        "births per 1,000 of the mid-year population",
        lambda y: ratio(1000 * y.flow("births"), y.mid_year_persons),
        label="Birth rate per 1,000",
        unit="per 1,000 persons",
    ),
    OfEvents(
        "cdr",
        "deaths per 1,000 of the mid-year population",
        lambda y: ratio(1000 * y.flow("deaths"), y.mid_year_persons),
        label="Death rate per 1,000",
        unit="per 1,000 persons",
    ),
    OfEvents(
        "mean_critical_size",
        "the mean size of the households that split",
        lambda y: ratio(_members(y.splits), y.splits.sum(axis=1)),
        label="Mean size at splitting",
    ),
    OfEvents(
        "marriage_age_male",
        "men's mean age at the year's first marriages",
        lambda y: y.first_wedding_age(Sex.MALE),
        label="Men's mean age at the year's first weddings",
        unit="years",
    ),
    OfEvents(
        "marriage_age_female",
        "the same for women. In the open model, they are those who left",
        lambda y: y.first_wedding_age(Sex.FEMALE),
        label="Women's mean age at the year's first weddings",
        unit="years",
    ),
)


def yearly_measure(name: str) -> Yearly:
    """Return the entry of any column of `yearly.csv`, even a tail with a scenario's own bound."""
    tail = re.fullmatch(r"pct_size_(le|ge)(\d+)", name)
    return _tail(tail[1], int(tail[2])) if tail else YEARLY[name]


@dataclass(frozen=True)
class Recovered(Measure):
    """This row of `recovered_rates.csv` is estimated from the events of a span of years."""

    estimate: Callable[["Evidence"], "Estimate"]
    _: KW_ONLY
    heading: str = ""  # of its column in a run's report; without one it is left out there
    decimals: int = 1
    in_experiments: bool = True


RECOVERED = Catalogue(
    "Recovered rates",
    "years",
    Recovered(
        "e0_male",
        "the sum of the recovered life table's `person_years`, with Chiang's standard error",
        lambda run: run.life_expectancy(Sex.MALE),
        label="Men's life expectancy",
        heading="e0, male",
    ),
    Recovered(
        "e0_female",
        "the same for women",
        lambda run: run.life_expectancy(Sex.FEMALE),
        label="Women's life expectancy",
        heading="e0, female",
    ),
    Recovered(
        "tfr",
        "the sum over single ages of births per woman-year. A cohort's woman-years are the mean "
        "of its numbers on two 1 Januarys",
        lambda run: run.total_fertility("rate", "woman"),
        label="TFR",
        unit="births per woman",
        heading="TFR",
        decimals=2,
    ),
    Recovered(
        "tmfr",
        "the sum over single ages of births per wife. The open model counts wives on 1 January. "
        "The closed model counts wife-years as it does woman-years, and only births within unions",
        lambda run: run.total_fertility("marital_rate", "wife"),
        label="TMFR",
        unit="births per wife",
        heading="Sum of marital rates",
        decimals=2,
    ),
    Recovered(
        "marriage_age_male",
        "men's mean age at the first weddings that took place, taken as the age on 1 January "
        "plus 1",
        lambda run: run.mean_wedding_age(Sex.MALE),
        in_experiments=False,  # where this name means the yearly column
    ),
    Recovered(
        "marriage_age_female",
        "the same for women",
        lambda run: run.mean_wedding_age(Sex.FEMALE),
        in_experiments=False,
    ),
    Recovered(
        "cohort_marriage_age_male",
        "the mean age at first marriage of a cohort of men that marries at the run's rates, and "
        "in which nobody dies",
        lambda run: run.cohort_wedding_age(Sex.MALE),
        heading="Men's mean age at marriage",
        in_experiments=False,
    ),
    Recovered(
        "cohort_marriage_age_female",
        "the same for women",
        lambda run: run.cohort_wedding_age(Sex.FEMALE),
        heading="Women's mean age at marriage",
        in_experiments=False,
    ),
)
