"""Every chart of a run, specified once for the report and the page.

To add a chart, add a `Chart` to `CHARTS`. The report draws it with Matplotlib, in `figures.py`,
and the page with quick shapes, in `web/charts.py`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.measures.catalogue import (
    ARRANGEMENTS,
    FEMALE_KINDS,
    KINDS,
    SITUATIONS,
    TYPE_SCHEMES,
    YEARLY,
    Catalogue,
    Measure,
)
from famsim_abm.measures.catalogue.entries import plain_words
from famsim_abm.measures.catalogue.yearly import Years
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import ratio, size_measures
from famsim_abm.report import style
from famsim_abm.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW
from famsim_abm.report.summary import headline_means, headline_title, number
from famsim_abm.results import Results
from famsim_abm.scenario import Plan

LARGEST_SIZE = 16  # its column holds all larger households too
AGE_BAND, OLDEST_BAND = 5, 85  # of the pyramid, whose top bar holds everyone older too
FEWEST_PERSONS = 20  # in an age group that has a point on a curve
_FEWEST_IN_A_STACK = 10


class Marks(Enum):
    """A chart has one of these kinds of marks. Its values are a frame with a column per series."""

    LINES = auto()  # a row for each year
    CURVES = auto()  # a row for each five-year age group, by its first age
    STACKS = auto()  # likewise, with series that add up to 100
    COLUMNS = auto()  # one series, with a row for each upright bar
    BARS = auto()  # one series, with a row for each bar that lies across
    PYRAMID = auto()  # a row for each age band; males' series and then females'


@dataclass(frozen=True, eq=False)
class ChartedRun:
    """A charted run is what a chart reads: a run's tables, and the years and the sex to show."""

    tables: Mapping[str, pd.DataFrame]  # as `Results.tables`
    tallies: Tallies  # from `first_year` on, for what no table has
    plan: Plan
    first_year: int  # of the charts over time
    year: int  # of the charts of one 1 January
    kin_years: Sequence[int] = ()  # in which anyone's kin were counted
    sex: str = "both"
    # The page's quicker ways to make some tables for `year` and the whole population alone.
    shortcuts: Mapping[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    _values: dict["Chart", pd.DataFrame] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, results: Results) -> "ChartedRun":
        """Return a finished run, from the end of its burn-in to its last year with people."""
        first, kin = results.first_shown_year, results.tables.get("kin_by_age")
        last = max(first, results.died_out or results.tallies.last_year)
        kin_years = [] if kin is None else sorted(set(kin.loc[kin["persons"] > 0, "year"]))
        tallies = results.tallies.between(first, results.tallies.last_year)
        return cls(results.tables, tallies, results._plan, first, last, kin_years)

    def at(self, year: int, sex: str = "both") -> "ChartedRun":
        """Return the same run, to be shown in another year or for one sex."""
        return replace(self, year=year, sex=sex, shortcuts={})

    def with_tails_of(self, other: "ChartedRun") -> "ChartedRun":
        """Return the same run, with small and large households defined as in the other."""
        small, large = other.plan.small, other.plan.large
        if (self.plan.small, self.plan.large) == (small, large):
            return self
        return replace(self, plan=replace(self.plan, small=small, large=large))

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """Return the yearly table from the first year shown, indexed by year."""
        return self.tables["yearly"].set_index("year").loc[self.first_year :]

    @cached_property
    def years_by_group(self) -> dict[str, Years]:
        """Return each group's tallies, which are quicker to read than a table is to make."""
        return {name: Years(self.tallies.of_group(n)) for n, name in enumerate(self.plan.groups)}

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        """Return a table's rows for this year, this sex and the whole population.

        `wanted` chooses by other columns or other values, and its None allows any value.
        """
        has_shortcut = table in self.shortcuts and not {"year", "group"} & set(wanted)
        rows = self.shortcuts[table]() if has_shortcut else self.tables[table]
        is_chosen = np.ones(len(rows), bool)
        for name, value in ({"year": self.year, "sex": self.sex, "group": "all"} | wanted).items():
            if value is not None and (name in rows or name in wanted):
                is_chosen &= rows[name].to_numpy() == value
        return rows[is_chosen]

    def values(self, chart: "Chart") -> pd.DataFrame:
        """Return the chart's values. They are kept, since a pinned run is drawn at every step."""
        if chart not in self._values:
            self._values[chart] = chart.values(self).astype(float)
        return self._values[chart]


@dataclass(frozen=True, eq=False)
class Chart:
    """A chart says what is drawn, and leaves the drawing to the report and the page."""

    name: str
    title: str
    marks: Marks
    values: Callable[[ChartedRun], pd.DataFrame]  # shaped as `Marks` says, with readers' labels
    unit: str  # the label of the axis of values
    # Those of the series, or of the rows of BARS. A single one serves them all, and with none
    # each takes the palette's next.
    colours: Sequence[str] = ()
    x_label: str = ""
    from_zero: bool = True
    least_span: float = 0  # of the axis of values, so that chance does not look like change
    decimals: int = 1  # of the figures beside BARS
    when: Callable[[ChartedRun], bool] = lambda run: True  # whether a run has this chart
    figure: str = ""  # the report's figure of which it is a panel, if it is not one by itself
    only_in: Literal["report", "page", None] = None

    def colours_for(self, count: int) -> Sequence[str]:
        if len(self.colours) == 1:
            return [self.colours[0]] * count
        return self.colours[:count] if len(self.colours) >= count else style.colours_for(count)

    def limits(self, *drawn: Any) -> tuple[float, float]:
        """Return the lowest and the highest value that the axis must reach to show these."""
        values = np.concatenate([np.ravel(each) for each in drawn])
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 0)
        if self.from_zero:
            low, high = min(low, 0), max(high, 0)
        spare = max((self.least_span or float(high == low)) - (high - low), 0)
        return (low, high + spare) if self.from_zero else (low - spare / 2, high + spare / 2)


def charts_of(run: ChartedRun, place: Literal["report", "page"]) -> list[Chart]:
    """Return the charts that this run has in the report, or on the page."""
    return [chart for chart in CHARTS if chart.only_in in (None, place) and chart.when(run)]


def kin_table(run: ChartedRun, value: str, decimals: int) -> pd.DataFrame:
    """Return a column of `kin_by_age` as text, for every kind of kin in the catalogue."""
    return _as_text(run, _by_age("kin_by_age", value, _kinds(KINDS), run, fewest=0), decimals)


def kin_shares_table(run: ChartedRun, decimals: int) -> pd.DataFrame:
    """Return the share of persons in every situation of the catalogue, as text."""
    shares = _by_age("kin_shares", "pct", _situations(only_charted=False), run, fewest=0)
    return _as_text(run, shares, decimals)


def _as_text(run: ChartedRun, by_age: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """Return these values with a row for each age group that has anyone in it."""
    cells = run.rows("kin_by_age", kin=next(iter(KINDS)))
    rows = zip(cells["age_group"], cells["persons"], by_age.to_numpy().tolist(), strict=True)
    texts = [[ages, *(number(v, decimals) for v in values)] for ages, n, values in rows if n]
    return pd.DataFrame(texts, columns=["Age", *by_age])


def _has_groups(run: ChartedRun) -> bool:
    return bool(run.plan.groups)


def _has_households(run: ChartedRun) -> bool:
    return bool(run.tallies.households[-1].any())


def _has_kin(run: ChartedRun) -> bool:
    return bool(run.kin_years)


def _has_unions(run: ChartedRun) -> bool:
    return "marriages" in run.yearly


def _has_migration(run: ChartedRun) -> bool:
    return _has_unions(run) and bool(run.yearly[["immigrants", "emigrants"]].sum().any())


def _yearly(names: Sequence[str], run: ChartedRun) -> pd.DataFrame:
    return run.yearly[list(names)].rename(columns=YEARLY.labels)


def _tails(run: ChartedRun) -> pd.DataFrame:
    small, large = run.plan.small, run.plan.large
    shares = size_measures(run.tallies.households.sum(axis=1), small, large)
    tails = {f"{small} or fewer": f"pct_size_le{small}", f"{large} or more": f"pct_size_ge{large}"}
    return pd.DataFrame({label: shares[name] for label, name in tails.items()}, run.tallies.years)


def _per_thousand(events: Sequence[str], run: ChartedRun) -> pd.DataFrame:
    """Return yearly events per 1,000 persons. Until a year has passed, show the one before."""
    yearly = run.tables["yearly"].set_index("year").loc[min(run.first_year, run.year - 1) :]
    counts = yearly[list(events)].astype(float).rename(columns=YEARLY.labels)
    return 1000 * counts.div(yearly["persons"], axis=0)


def _percentages(counts: Any) -> Any:
    return 100 * counts / max(counts.sum(), 1)


def _sizes(run: ChartedRun) -> pd.DataFrame:
    rows = run.rows("sizes")
    sizes = np.minimum(rows["size"].to_numpy(), LARGEST_SIZE)
    counts = np.bincount(sizes, rows["households"], minlength=LARGEST_SIZE + 1)[1:]
    labels = [*map(str, range(1, LARGEST_SIZE)), f"{LARGEST_SIZE}+"]
    return pd.DataFrame(_percentages(counts), labels)


def _ages(run: ChartedRun) -> pd.DataFrame:
    rows, bands = run.rows("ages", sex=None), range(0, OLDEST_BAND + 1, AGE_BAND)
    counts = np.zeros((len(bands), len(Sex), len(MaritalStatus)))
    cells = (
        np.minimum(rows["age"].to_numpy(), OLDEST_BAND) // AGE_BAND,
        pd.Index(Sex.labels()).get_indexer(pd.Index(rows["sex"])),
        pd.Index(MaritalStatus.labels()).get_indexer(pd.Index(rows["marital_status"])),
    )
    np.add.at(counts, cells, rows["persons"].to_numpy())
    labels = [plain_words(status) for _ in Sex for status in MaritalStatus.labels()]
    return pd.DataFrame(_percentages(counts).reshape(len(bands), -1), bands, labels)


def _types(scheme: str, run: ChartedRun) -> pd.DataFrame:
    rows = run.rows("household_types", scheme=scheme)
    return pd.DataFrame(
        rows["pct"].to_numpy(), rows["type"].map(TYPE_SCHEMES[scheme].labels).tolist()
    )


class _Series(NamedTuple):
    """A series by age is one measure of a table of kin, for one sex if it names one."""

    name: str
    label: str
    sex: str = ""


_NAMES_IN = {
    "kin_by_age": "kin",
    "kin_female_line": "kin",
    "kin_shares": "situation",
    "living_arrangements": "arrangement",
}


def _by_age(
    table: str, value: str, series: Sequence[_Series], run: ChartedRun, fewest: int = FEWEST_PERSONS
) -> pd.DataFrame:
    """Return a table's column `value` by age for each series, with gaps where few are of an age."""
    rows = run.rows(table, sex=None)
    values = np.where(rows["persons"] >= fewest, rows[value], np.nan)
    names, sexes = rows[_NAMES_IN[table]].to_numpy(), rows["sex"].to_numpy()
    by_label = {s.label: values[(names == s.name) & (sexes == (s.sex or run.sex))] for s in series}
    return pd.DataFrame(by_label, rows["age"].unique())


def _kinds(names: Iterable[str]) -> list[_Series]:
    return [_Series(name, KINDS[name].label) for name in names]


def _situations(only_charted: bool) -> list[_Series]:
    """Return the situations of both sexes, and then those that are shown for one."""
    chosen = [each for each in SITUATIONS.values() if each.is_charted or not only_charted]
    chosen.sort(key=lambda each: each.charted_sex != "both")
    return [_Series(each.name, each.label, each.charted_sex) for each in chosen]


def _kin_over_time(kind: str, run: ChartedRun) -> pd.DataFrame:
    kin = run.tables["kin_by_age"]
    return headline_means(kin[kin["group"] == "all"], "year")[[kind]]


def _by_group(measure: str, run: ChartedRun) -> pd.DataFrame:
    """Return a measure of 1 January from `YEARLY` by year, with a series for each group."""
    by_group = {group: YEARLY[measure].count(years) for group, years in run.years_by_group.items()}
    return pd.DataFrame(by_group, run.tallies.years)


def _group_shares(run: ChartedRun) -> pd.DataFrame:
    """Return the % of persons in each group by year, by their own group and not their head's."""
    persons = run.tallies.persons.sum(axis=(2, 3, 4))
    shares = ratio(100 * persons, persons.sum(axis=1, keepdims=True))
    return pd.DataFrame(shares, run.tallies.years, list(run.plan.groups))


def _in_the_year(over_time: Callable[[ChartedRun], pd.DataFrame], run: ChartedRun) -> pd.DataFrame:
    return pd.DataFrame(over_time(run).loc[run.year])


def _unit(of: Measure | Catalogue[Any]) -> str:
    return of.unit[0].upper() + of.unit[1:]


def _household_types(scheme: str) -> Chart:
    return Chart(
        scheme,
        f"Household types ({TYPE_SCHEMES[scheme].title})",
        Marks.BARS,
        partial(_types, scheme),
        _unit(TYPE_SCHEMES[scheme]),
        [BLUE],
        when=_has_households,
        figure="household_types",
    )


def _living_kin(name: str, title: str, kinds: Iterable[str], colours: Sequence[str] = ()) -> Chart:
    return Chart(
        name,
        title,
        Marks.CURVES,
        partial(_by_age, "kin_by_age", "living", _kinds(kinds)),
        "Living kin",
        colours,
        least_span=1,
        when=_has_kin,
        figure="kin_by_age",
    )


_NEAR, _WIDER = ("parents", "siblings", "children"), ("grandparents", "cousins", "grandchildren")
_OTHER = [name for name, kind in KINDS.items() if kind.is_charted and name not in _NEAR + _WIDER]
_FEMALE_LINE = [_Series(name, plain_words(name), "female") for name in FEMALE_KINDS]

# From the bottom of a stack up. Any arrangement that is not named here goes on top, in black.
_ARRANGEMENT_COLOURS = {
    "with two parents": BLUE,
    "with one parent": SKY,
    "with a spouse and children": GREEN,
    "with a spouse and others": "#8FD3BD",
    "with a spouse only": YELLOW,
    "with children": ORANGE,
    "with other kin": PURPLE,
    "with non-kin": GREY,
    "alone": RED,
}
_STACKED = [
    _Series(name, ARRANGEMENTS[name].label) for name in {**_ARRANGEMENT_COLOURS, **ARRANGEMENTS}
]

# In the order of the page, and of the panels of each figure of the report.
CHARTS = [
    Chart(
        "mean_size",
        YEARLY["mean_size"].label,
        Marks.LINES,
        partial(_yearly, ["mean_size"]),
        _unit(YEARLY["mean_size"]),
        from_zero=False,
        least_span=0.6,
        figure="household_size",
    ),
    Chart(
        "tails",
        "Small and large households",
        Marks.LINES,
        _tails,
        "% of households",
        [ORANGE, GREEN],
        least_span=10,
        figure="household_size",
    ),
    Chart(
        "size_distribution",
        "Distribution of household size",
        Marks.COLUMNS,
        _sizes,
        "% of households",
        x_label="Persons in the household",
    ),
    Chart(
        "age_pyramid",
        "Age and marital status",
        Marks.PYRAMID,
        _ages,
        "Males \u2190 % of persons \u2192 Females",
        [SKY, BLUE, ORANGE, PURPLE],
    ),
    _household_types("hammel_laslett"),
    replace(_household_types("kolenda"), only_in="report"),
    Chart(
        "crude_rates",
        "Birth and death rates",
        Marks.LINES,
        lambda run: run.yearly[["cbr", "cdr"]].set_axis(["Births", "Deaths"], axis=1),
        "Per 1,000 at mid-year",
        [BLUE, RED],
        figure="vital_rates",
        only_in="report",
    ),
    Chart(
        "population",
        "Population",
        Marks.LINES,
        partial(_yearly, ["persons"]),
        _unit(YEARLY["persons"]),
        [GREY],
        least_span=10,
        figure="vital_rates",
        only_in="report",
    ),
    _living_kin("near_kin", "Living parents, siblings and children", _NEAR, [GREEN, BLUE, ORANGE]),
    _living_kin(
        "wider_kin", "Living grandparents, cousins and grandchildren", _WIDER, [SKY, PURPLE, RED]
    ),
    replace(_living_kin("other_kin", "Other living kin", _OTHER), only_in="report"),
    Chart(
        "kin_shares",
        "Without kin, and bereaved",
        Marks.CURVES,
        partial(_by_age, "kin_shares", "pct", _situations(only_charted=True)),
        f"{_unit(SITUATIONS)} of that age",
        when=_has_kin,
        only_in="report",
    ),
    Chart(
        "kin_female_line",
        "Women's living female kin",
        Marks.CURVES,
        partial(_by_age, "kin_female_line", "living", _FEMALE_LINE),
        "Living kin",
        when=lambda run: _has_kin(run) and "kin_female_line" in run.tables,
        only_in="report",
    ),
    *(
        Chart(
            f"{kind}_over_time",
            headline_title(kind),
            Marks.LINES,
            partial(_kin_over_time, kind),
            "Living, per person",
            when=lambda run: len(run.kin_years) > 2,
            figure="kin_over_time",
            only_in="report",
        )
        for kind in ("siblings", "cousins", "grandchildren")
    ),
    Chart(
        "living_arrangements",
        "Whom people live with",
        Marks.STACKS,
        partial(_by_age, "living_arrangements", "pct", _STACKED, fewest=_FEWEST_IN_A_STACK),
        _unit(ARRANGEMENTS),
        [_ARRANGEMENT_COLOURS.get(series.name, "black") for series in _STACKED],
        f"Age (in groups of {_FEWEST_IN_A_STACK} persons or more)",
        when=_has_kin,
    ),
    Chart(
        "unions",
        "Marriages and divorces",
        Marks.LINES,
        partial(_per_thousand, ["marriages", "divorces"]),
        "Per 1,000 on 1 January",
        [BLUE, RED],
        least_span=10,
        when=_has_unions,
        figure="unions_and_migration",
    ),
    Chart(
        "migration",
        "Migration",
        Marks.LINES,
        partial(_per_thousand, ["immigrants", "emigrants"]),
        "Per 1,000 on 1 January",
        [BLUE, RED],
        when=_has_migration,
        figure="unions_and_migration",
        only_in="report",
    ),
    Chart(
        "groups_mean_size",
        "Mean size by group",
        Marks.BARS,
        partial(_in_the_year, partial(_by_group, "mean_size")),
        "Persons in a household",
        decimals=2,
        when=_has_groups,
        only_in="page",
    ),
    Chart(
        "groups_persons",
        "Persons by group",
        Marks.BARS,
        partial(_in_the_year, _group_shares),
        "% of persons",
        when=_has_groups,
        only_in="page",
    ),
    Chart(
        "groups_several_couples",
        "Several couples, by group",
        Marks.BARS,
        partial(_in_the_year, partial(_by_group, "pct_multi_couple")),
        "% of the group's households",
        when=_has_groups,
        only_in="page",
    ),
    Chart(
        "size_by_group",
        f"{YEARLY['mean_size'].label} by group",
        Marks.LINES,
        partial(_by_group, "mean_size"),
        _unit(YEARLY["mean_size"]),
        from_zero=False,
        least_span=0.6,
        when=_has_groups,
    ),
    Chart(
        "persons_by_group",
        "Persons by group over time",
        Marks.LINES,
        _group_shares,
        "% of persons",
        when=_has_groups,
        only_in="page",
    ),
]
