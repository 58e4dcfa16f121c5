"""The sections of a closed run's report on kin and living arrangements."""

from collections.abc import Sequence

import pandas as pd

from famsim_abm.measures.kinship.columns import ARRANGEMENTS, KINDS
from famsim_abm.measures.kinship.tables import FEMALE_KINDS
from famsim_abm.report import kin_figures, kin_summary
from famsim_abm.report.kin_summary import as_text, pooled
from famsim_abm.report.page import Picture, Section, Table
from famsim_abm.results import Results

_MOST_CURVES, _MOST_ROWS = 6, 12
_DRAWN = (
    *("siblings", "cousins", "nieces and nephews"),
    *("children", "grandchildren", "great-grandchildren"),
    *("parents", "grandparents", "aunts and uncles"),
)
_SITUATIONS = {
    "No living child": ("no living child", "both"),
    "Bereaved of a child": ("bereaved of a child", "both"),
    "Orphaned": ("orphaned", "both"),
    "No close kin": ("no close kin", "both"),
    "Alone, with no living child": ("alone without a living child", "both"),
    "Women: widows with no living son": ("widowed without a living son", "female"),
}
_OLD = 65
_GAPS = (
    f"A curve has a gap where fewer than {kin_figures.FEWEST_PERSONS} persons are of that age, or "
    "where the founders' unknown kin still bear on it."
)


def kin_sections(results: Results) -> list[Section]:
    """There are none if nobody was present in any year when kin were counted."""
    if "kin_by_age" not in results.tables:
        return []
    kin = results.tables["kin_by_age"]
    years = sorted(set(kin.loc[kin["persons"] > 0, "year"]))
    if not years:
        return []
    arrangements = results.tables["living_arrangements"]
    return [
        Section("Living kin", _kin(results, years)),
        Section(f"Living arrangements in {years[-1]}", _arrangements(arrangements, years)),
    ]


def _kin(results: Results, years: list[int]) -> list[str | Picture | Table]:
    drawn = kin_summary.spread_out(years, _MOST_CURVES)

    def cells(table: str, sex: str, column: str, name: str) -> pd.DataFrame:
        rows = results.tables[table]
        chosen = (rows["group"] == "all") & (rows["sex"] == sex) & (rows[column] == name)
        return rows[chosen & rows["year"].isin(drawn)]

    def curves(table: str, sex: str, kinds: Sequence[str], caption: str) -> Picture:
        panels = {kind.capitalize(): cells(table, sex, "kin", kind) for kind in kinds}
        return Picture(table, kin_figures.curves_by_age(panels, "living", "Living kin"), caption)

    kin = results.tables["kin_by_age"].query("group == 'all' and sex == 'both'")
    blocks: list[str | Picture | Table] = [
        "Kin are counted for everyone, through mothers and fathers whether living or dead, and "
        "wherever they live in the population. Half-siblings count as siblings. Emigrants and kin "
        "by marriage do not count, and a child with no recorded father has no kin on that side.",
        Table(_unbroken(kin_summary.kin_by_year(results, _MOST_ROWS)), kin_summary.KIN_CAPTION),
    ]
    if len(years) > 2:
        figure = kin_figures.kin_over_time(kin_summary.headline_means(kin, "year"))
        blocks.append(Picture("kin_over_time", figure, "In each year when kin were counted."))
    shares = {
        title: cells("kin_shares", sex, "situation", name)
        for title, (name, sex) in _SITUATIONS.items()
    }
    blocks += [
        curves("kin_by_age", "both", _DRAWN, f"Mean living kin by five-year age group. {_GAPS}"),
        Picture(
            "kin_shares",
            kin_figures.curves_by_age(shares, "pct", "% of persons of that age"),
            "Orphaned means that every recorded parent has died. Close kin are a spouse, "
            "children, parents and siblings.",
        ),
    ]
    if "kin_female_line" in results.tables:
        caption = "Women's living female kin, linked through women only."
        blocks.append(curves("kin_female_line", "female", FEMALE_KINDS, caption))
    if results._plan.groups:
        caption = f"Mean living kin in {years[-1]} by the person's own group; kin may be of any."
        blocks.append(Table(_unbroken(kin_summary.kin_by_group(results)), caption))
    last = kin[(kin["year"] == years[-1]) & (kin["persons"] > 0)]
    for column, words in (("living", "Living kin"), ("at_home", "Kin at home")):
        by_age = as_text(pooled(last, column, "age_group", "kin")[list(KINDS)], "Age", 2)
        blocks.append(Table(by_age, f"{words} by age in {years[-1]}", folded=True))
    return blocks


def _arrangements(cells: pd.DataFrame, years: list[int]) -> list[Picture | Table]:
    last = cells[cells["year"] == years[-1]]
    old = cells[(cells["age"] >= _OLD) & (cells["sex"] == "both")]
    shown = old["year"].isin(kin_summary.spread_out(years, _MOST_ROWS))
    tables = {"year": old[shown & (old["group"] == "all")]}
    if last["group"].nunique() > 1:
        tables["group"] = old[(old["year"] == years[-1]) & (old["group"] != "all")]
    picture = Picture(
        "living_arrangements",
        kin_figures.living_arrangements(last[last["group"] == "all"]),
        "A spouse at home decides first, then one's own children, then parents. So a couple in "
        "his parents' home is with a spouse and others until they have a child. Stepchildren and "
        "stepparents do not count as children or parents here.",
    )
    blocks: list[Picture | Table] = [picture]
    for by, rows in tables.items():
        shares = pooled(rows, "pct", by, "arrangement")[list(ARRANGEMENTS)]
        when = f" in {years[-1]}" * (by == "group")
        caption = f"With whom those aged {_OLD} and over live{when}, in %."
        blocks.append(Table(as_text(shares, by.capitalize(), 1), caption))
    return blocks


def _unbroken(table: pd.DataFrame) -> pd.DataFrame:
    """A browser would break a title's range of ages at its hyphen."""
    return table.rename(columns=lambda title: title.replace("-", "\N{NON-BREAKING HYPHEN}"))
