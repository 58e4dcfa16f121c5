"""The charts that only a closed population has: unions, kin, and living arrangements."""

import numpy as np
import pandas as pd

from famsim_abm.diagram.shapes import Picture
from famsim_abm.measures.kinship.counts import AGE_STEP
from famsim_abm.measures.kinship.search import ARRANGEMENTS
from famsim_abm.measures.yearly import ratio, union_counts
from famsim_abm.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW
from famsim_abm.web.charts import WIDE, lines_over_time, pinned_label
from famsim_abm.web.model import Snapshot
from famsim_abm.web.plot import Plot, round_ticks

_TALL = WIDE[0], 256
_OLDEST = 90
_FEWEST_EGOS = 10  # in an age group that is drawn
_NEAR_KIN = {"parents": GREEN, "siblings": BLUE, "children": ORANGE}
_WIDER_KIN = {"cousins": PURPLE, "grandchildren": RED, "grandparents": SKY}
_ARRANGEMENT_COLOURS = (RED, "#00456B", BLUE, SKY, PURPLE, GREEN, "#8FD6BF", YELLOW, GREY)


def pictures(now: Snapshot, pinned: Snapshot | None) -> list[Picture]:
    if not (now.is_closed and len(now.population)):
        return []
    if pinned and not (pinned.is_closed and len(pinned.population)):
        pinned = None
    return [
        _kin(now, pinned, _NEAR_KIN, "Living parents, siblings and children"),
        _kin(now, pinned, _WIDER_KIN, "Living cousins, grandchildren and grandparents"),
        _arrangements(now, pinned),
        _unions(now, pinned),
    ]


def union_rates(run: Snapshot) -> pd.DataFrame:
    """Per 1,000 persons on 1 January. The year before the page's first gives it a first point."""
    first = max(min(run.start.year, run.year) - 1, run.tallies.first_year)
    tallies = run.tallies.between(first, max(run.year - 1, first))
    persons = tallies.persons.sum(axis=(1, 2, 3, 4)) * (tallies.years < run.year)
    rates = {name: ratio(1000 * count, persons) for name, count in union_counts(tallies).items()}
    return pd.DataFrame({"year": tallies.years} | rates)


def by_age(run: Snapshot, table: str, column: str, value: str) -> pd.DataFrame:
    """A row for each age group, by its first age. Both sexes together."""
    rows = run.kin_tables[table]
    rows = rows[(rows["sex"] == "both") & (rows["age"] < _OLDEST)]
    shown = rows.assign(value=rows[value].where(rows["persons"] >= _FEWEST_EGOS))
    return shown.pivot(index="age", columns=column, values="value")


def _unions(now: Snapshot, pinned: Snapshot | None) -> Picture:
    colours = {"marriages": BLUE, "divorces": ORANGE}
    earlier = union_rates(pinned) if pinned else None
    plot = lines_over_time(
        now, union_rates(now), earlier, colours, "Per 1,000 persons", True, _TALL
    )
    key = [(name.capitalize(), colour, "line") for name, colour in colours.items()]
    plot.key(key + [("Pinned", GREY, "dashes")] * bool(pinned))
    return plot.picture("Marriages and divorces")


def _kin(now: Snapshot, pinned: Snapshot | None, colours: dict[str, str], title: str) -> Picture:
    runs = [by_age(run, "kin_by_age", "kin", "living")[[*colours]] for run in (now, pinned) if run]
    ticks = round_ticks(0, max(np.nan_to_num(runs).max(), 1))
    has_gaps = runs[0].isna().any(axis=None)
    caption = "Age" + " (gaps: few persons, or founders' unknown kin)" * bool(has_gaps)
    plot = Plot(WIDE, (0, _OLDEST), (0, ticks[-1]), caption + "; pinned is dashed" * bool(pinned))
    plot.y_axis(ticks, "Mean")
    plot.x_axis({age: str(age) for age in range(0, _OLDEST + 1, 10)})
    for is_pinned, means in enumerate(runs):
        for kind, colour in colours.items():
            for _, stretch in means[kind].groupby(means[kind].isna().cumsum()):
                ages = stretch.index + AGE_STEP / 2
                plot.line(ages, stretch, colour, 1.5 if is_pinned else 2.5, bool(is_pinned))
    plot.key([(kind.capitalize(), colour, "line") for kind, colour in colours.items()])
    return plot.picture(title)


def _arrangements(now: Snapshot, pinned: Snapshot | None) -> Picture:
    caption = f"Age (in groups of {_FEWEST_EGOS} persons or more)"
    plot = Plot(_TALL, (0, _OLDEST), (0, 100), caption)
    plot.right -= 140  # for the key
    plot.y_axis(range(0, 101, 25), "% of persons")
    # Each run's bar stands between these two points of its age group.
    runs = [(pinned, (0.3, 1.6)), (now, (1.9, 4.5))] if pinned else [(now, (0.2, AGE_STEP - 0.2))]
    for run, (left, right) in runs:
        shares = by_age(run, "living_arrangements", "arrangement", "pct")[[*ARRANGEMENTS]].dropna()
        for age, ends in zip(shares.index, shares.cumsum(axis=1).to_numpy(), strict=True):
            for start, end, colour in zip([0, *ends], ends, _ARRANGEMENT_COLOURS, strict=False):
                plot.bar((age + left, age + right), (start, end), colour)
    plot.x_axis({age: str(age) for age in range(0, _OLDEST, 20)})
    names = [name.removeprefix("with ").removeprefix("a ").capitalize() for name in ARRANGEMENTS]
    plot.key_beside([*zip(names, _ARRANGEMENT_COLOURS, strict=True)][::-1])
    if pinned:
        plot.key([(pinned_label(pinned), GREY, "thin bar"), (str(now.year), GREY, "bar")])
    return plot.picture("Whom people live with")
