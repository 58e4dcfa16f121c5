"""The sections of a report on what the households look like."""

from collections.abc import Mapping

import pandas as pd

from famsim_abm.report import figures
from famsim_abm.report.page import Picture, Section, Table
from famsim_abm.report.summary import number
from famsim_abm.report.words import in_words

_MOST_GROUPS_ACROSS = 6  # more would run off the page, and go down it instead


def composition_sections(tables: Mapping[str, pd.DataFrame], year: int) -> list[Section]:
    types, relationships, structure = (
        tables[name] for name in ("household_types", "relationships", "structure")
    )
    picture = Picture(
        "household_types",
        figures.household_types(types[types["group"] == "all"]),
        "Read from spouse, mother and father links. Hammel-Laslett counts family units, lone "
        "parents included: simple is one unit alone, extended one with other kin, and multiple "
        "two or more. Kolenda counts intact couples: nuclear is one, joint two or more, and "
        "supplemented means with other kin.",
    )
    is_share = structure["measure"].str.startswith("pct_")
    blocks: list[Picture | Table] = [
        picture,
        Table(
            _by_group(structure[is_share], "measure", "value"),
            "Of households. The head is the eldest member, often a widow, so female headship is "
            "higher than surveys report.",
        ),
        Table(_by_group(structure[~is_share], "measure", "value"), "Per 100 persons aged 15-64."),
        Table(
            _by_group(relationships[relationships["scheme"] == "census"], "relationship", "pct"),
            "Members by relationship to the head, who is the eldest, in % of persons.",
        ),
        Table(
            _by_group(relationships[relationships["scheme"] == "detailed"], "relationship", "pct"),
            "Relationships in detail",
            folded=True,
        ),
    ]
    if types["group"].nunique() > 1:
        by_group = _by_group(types[types["scheme"] == "kolenda"], "type", "pct")
        blocks.append(Table(by_group, "Kolenda's types by group, in %", folded=True))
    sections = [Section(f"Household types in {year}", blocks)]
    if "kin" in tables:  # only of the open model
        sections.append(Section(f"Living kin in {year}", _kin(tables["kin"], tables["widows"])))
    return sections


def _by_group(table: pd.DataFrame, row: str, value: str) -> pd.DataFrame:
    groups = [rows for _, rows in table.groupby("group", sort=False)]
    columns = [list(map(in_words, groups[0][row]))]
    columns += [[number(cell, 1) for cell in rows[value]] for rows in groups]
    names = [row.capitalize(), "All", *(rows["group"].iloc[0] for rows in groups[1:])]
    if len(groups) - 1 <= _MOST_GROUPS_ACROSS:
        return pd.DataFrame(zip(*columns, strict=True), columns=names)
    rows = [[name, *cells] for name, cells in zip(names[1:], columns[1:], strict=True)]
    return pd.DataFrame(rows, columns=["Group", *columns[0]])


def _kin(kin: pd.DataFrame, widows: pd.DataFrame) -> list[str | Table]:
    kin = kin[(kin["group"] == "all") & (kin["persons"] > 0)]
    reasons = "; ".join(kin["reason"].dropna().unique())
    shares = pd.DataFrame(
        {
            "Group": widows["group"],
            "Women at 60": widows["measure"].map(in_words),
            "%": ["not known" if pd.isna(value) else number(value, 1) for value in widows["pct"]],
            "95% interval": [
                "-" if pd.isna(low) else f"{low:.1f} to {high:.1f}"
                for low, high in zip(widows["pct_low"], widows["pct_high"], strict=True)
            ],
        }
    )
    missing = "".join(f" {why.capitalize()}." for why in widows["reason"].dropna().unique())
    of_all = shares["Group"] == "all"
    blocks: list[str | Table] = [
        "The mean number of kin who live in a person's own household:",
        Table(_kin_by_age(kin, "at_home"), text_columns=2),
        *_kin_anywhere(kin),
        "Daughters and sisters who marry leave the model, so they and their children are not "
        "counted." + (f" Some figures are not known because {reasons}." if reasons else ""),
        Table(shares[of_all].drop(columns="Group"), f"Women aged 58 to 62.{missing}"),
    ]
    if not of_all.all():
        blocks.append(Table(shares[~of_all], "Women at 60 by group", text_columns=2, folded=True))
    return blocks


def _kin_anywhere(kin: pd.DataFrame) -> list[str | Table]:
    """Without the kinds of kin that are known for nobody."""
    known = kin[kin.groupby("kin")["total"].transform("count") > 0]
    lead = "The mean number who are alive, in the person's own household or any other:"
    return [lead, Table(_kin_by_age(known, "total"), text_columns=2)] if len(known) else []


def _kin_by_age(kin: pd.DataFrame, column: str) -> pd.DataFrame:
    cells = ["not known" if pd.isna(mean) else number(mean, 2) for mean in kin[column]]
    by_age = kin.assign(cell=cells).pivot_table(
        "cell", ["sex", "age_group"], "kin", aggfunc="first", sort=False
    )
    return by_age.reset_index().rename(columns=in_words)
