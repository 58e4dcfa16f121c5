"""A plan is a scenario as an engine needs it: periods of regimes, and who is there at first."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, Literal

from famsim_abm.core.errors import InputError
from famsim_abm.population.founding import founding_couples, with_groups, with_ranks
from famsim_abm.population.table import Population, blank_rows
from famsim_abm.rules.tables import StablePopulation
from famsim_abm.settings import ScenarioSettings

if TYPE_CHECKING:
    from famsim_abm.measures.tallies import Tallies


@dataclass(frozen=True)
class Founders:
    """A run starts from these childless couples."""

    couples: int
    husband_age: int
    wife_age: int


@dataclass(frozen=True)
class StableStart:
    """A closed run starts from a stable population, which its rules make when it begins."""

    persons: int
    shares: StablePopulation


Start = Founders | StableStart | Population


@dataclass(frozen=True)
class Circles:
    """These are the options that only a plan of the closed model has."""

    size: int = 5000  # persons at the start, roughly
    kin_years: tuple[int, ...] = ()  # in which kin are counted, besides the last
    female_line: bool = False  # whether kin by the female line are counted too
    is_resumed: bool = False  # so its start is taken exactly as it is
    is_scaled_later: bool = False  # than this plan ends; its start is still prepared for that
    # To trace one circle: its number, and how many there are. No `scale_to` may be still to come.
    only: tuple[int, int] | None = None
    household_years: tuple[int, ...] = ()  # in which households are put in the UN's classes


@dataclass(frozen=True)
class Period:
    """A period is a span of years in which the rates do not change."""

    first_year: int
    years: int
    burn_in: bool
    # One for each group, or just one where there are no groups: each a `Regime`, or in a plan that
    # has circles a `ClosedRegime`.
    regimes: tuple[Any, ...]

    @property
    def end_year(self) -> int:
        """Return the year on whose 1 January the period is over."""
        return self.first_year + self.years

    @property
    def label(self) -> str:
        last = self.end_year - 1
        return str(last) if self.years == 1 else f"{self.first_year}-{last}"


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan holds everything that a run needs, with every file read and every rate solved."""

    seed: int
    start: Start
    periods: tuple[Period, ...]
    groups: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()
    scale_to: int | None = None  # persons, on 1 January of burn_in_end
    small: int = 3
    large: int = 8
    label: str | None = None  # names the scenario in errors
    notes: tuple[str, ...] = ()  # what was assumed or adjusted, for the user to see
    own_rules: tuple[str, ...] = ()  # the names of the user's rules that it must be run with
    circles: Circles | None = None  # None for the open model

    @property
    def model(self) -> Literal["open", "closed"]:
        """Name the model, as the scenario's `model` does. Other parts look up theirs by this."""
        return "open" if self.circles is None else "closed"

    @property
    def first_year(self) -> int:
        return self.periods[0].first_year

    @property
    def last_year(self) -> int:
        """Return the year on whose 1 January the run ends."""
        return self.periods[-1].end_year

    @property
    def burn_in_end(self) -> int:
        return max((p.end_year for p in self.periods if p.burn_in), default=self.first_year)

    @property
    def first_shown_year(self) -> int:
        """Return the year at which figures begin, if the run lasts as planned."""
        return self.first_shown_between(self.first_year, self.last_year)

    def first_shown_between(self, first_year: int, last_year: int) -> int:
        """Return the end of the burn-in if a run of these years gets past it, or else the first."""
        return self.burn_in_end if self.burn_in_end < last_year else first_year

    @property
    def group_count(self) -> int:
        """Return the number of groups, which is 1 where the scenario has none."""
        return max(len(self.groups), 1)

    def period_in(self, year: int) -> Period:
        """Return the period that holds in a year. The last period's rates go on for good."""
        return next((p for p in self.periods if year < p.end_year), self.periods[-1])

    def check_rules(self, **given: object) -> None:
        """Refuse to run without the own rules that the plan names. A subclass of one will do."""
        names = {
            f"{part}={rule_name(ancestor)}"
            for part, rule in given.items()
            for ancestor in getattr(rule, "__mro__", [rule])
        }
        if lacking := [name for name in self.own_rules if name not in names]:
            raise InputError(
                f"this was run with rules of your own ({', '.join(lacking)}), and cannot be "
                "retraced, repeated or compared without them. Give them again with --rules FILE "
                "(in Python, rules= or the classes), or drop them with --set 'own_rules=[]'",
                self.label,
            )

    def describe(self) -> list[dict[str, Any]]:
        """Return each period's rates in words, once for each group."""
        return [
            {"period": period.label, "burn_in": period.burn_in}
            | ({"group": group} if group else {})
            | regime.describe()
            for period in self.periods
            for group, regime in zip(self.groups or [None], period.regimes, strict=True)
        ]

    def describe_start(self) -> str:
        start = self.start
        if isinstance(start, Founders):
            ages = f"husbands aged {start.husband_age} and wives {start.wife_age}"
            text = f"{start.couples:,} couple{'s' * (start.couples != 1)}, {ages},"
        elif isinstance(start, StableStart):
            text = f"{start.persons:,} persons with the stable ages of the first rates,"
        else:
            text = f"{len(start):,} persons in {start.household_count:,} households"
        text += f" on 1 January {self.first_year}"
        if self.circles:
            text += f", in circles of about {self.circles.size:,}"
        if self.scale_to:
            text += f"; resampled to {self.scale_to:,} persons in {self.burn_in_end}"
        return text

    def start_population(self) -> Population:
        """Return everyone on the first 1 January, with groups dealt and wives' ranks drawn."""
        if isinstance(self.start, StableStart):
            raise InputError("a stable start is made as the run begins, and has no table before")
        if isinstance(self.start, Founders):
            start = self.start
            population = founding_couples(
                start.couples, self.first_year, start.husband_age, start.wife_age
            )
        else:
            population = replace(self.start, year=self.first_year)
        if self.groups:
            shares = dict(zip(self.groups, self.shares, strict=True))
            population = with_groups(population, shares, self.seed)
        return with_ranks(population, self.seed)

    def until(self, year: int) -> "Plan":
        """Return the plan of this run if it stops on 1 January of `year`."""
        if not self.first_year < year <= self.last_year:
            raise InputError(
                f"the run can stop in {self.first_year + 1} to {self.last_year}, not in {year}"
            )
        periods = tuple(
            replace(period, years=min(period.end_year, year) - period.first_year)
            for period in self.periods
            if period.first_year < year
        )
        return replace(self if year >= self.burn_in_end else self.unscaled(), periods=periods)

    def unscaled(self) -> "Plan":
        """Return the plan for the years before `scale_to` applies."""
        circles = self.circles
        if circles and self.scale_to:
            circles = replace(circles, is_scaled_later=True)
        return replace(self, scale_to=None, circles=circles)

    def resumed(self, population: Population) -> "Plan":
        """Return the plan of the rest of this run, from the population that a stopped one left."""
        year = population.year
        if year is None or not self.first_year <= year < self.last_year:
            raise InputError(
                f"to be resumed, a population must be of a year from {self.first_year} to "
                f"{self.last_year - 1}, and this one "
                + (f"is of {year}" if year else "has no year")
            )
        periods = tuple(
            replace(period, first_year=first, years=period.end_year - first)
            for period in self.periods
            if period.end_year > (first := max(period.first_year, year))
        )
        scale_to = self.scale_to if year < self.burn_in_end else None
        circles = self.circles and replace(self.circles, is_resumed=True)
        return replace(self, start=population, periods=periods, scale_to=scale_to, circles=circles)


def spans_in_words(numbers: Iterable[int]) -> str:
    """Return years or ages as spans, as in "1951-1960 and 1975"."""
    steps = groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in span] for _, span in steps]
    return " and ".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def rule_name(rule: object) -> str:
    return getattr(rule, "__name__", type(rule).__name__)


@dataclass(frozen=True, eq=False)
class RecordedPlan(Plan):
    """This stands in for a saved run's plan where its scenario no longer gives it.

    It has the run's years, groups and rates in words. It has no regimes, and cannot be run.
    """

    periods_in_words: Sequence[Mapping[str, Any]] = ()
    start_in_words: str = ""

    @classmethod
    def of(
        cls, periods: Sequence[Mapping[str, Any]], settings: ScenarioSettings, tallies: "Tallies"
    ) -> "RecordedPlan":
        """Rebuild a plan from `periods`, which are what `describe` gave when the run was made."""
        spans = []
        for label, is_burn_in in {row["period"]: row["burn_in"] for row in periods}.items():
            first, _, last = label.partition("-")
            spans.append(Period(int(first), int(last or first) - int(first) + 1, is_burn_in, ()))
        persons = tallies.persons[0].sum()
        return cls(
            settings.seed,
            Population(blank_rows(0)),
            tuple(spans),
            groups=tuple(dict.fromkeys(row["group"] for row in periods if "group" in row)),
            small=settings.tails.small,
            large=settings.tails.large,
            periods_in_words=periods,
            start_in_words=f"{persons:,} persons on 1 January {tallies.first_year}",
        )

    def describe(self) -> list[dict[str, Any]]:
        return list(map(dict, self.periods_in_words))

    def describe_start(self) -> str:
        return self.start_in_words
