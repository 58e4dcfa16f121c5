"""The sections of a report on what the households look like."""

from collections.abc import Mapping

import pandas as pd

from famsim_abm.report import figures
from famsim_abm.report.page import Picture, Section, Table
from famsim_abm.report.summary import number

_MOST_GROUPS_ACROSS = 6  # more would run off the page, and go down it instead


def composition_sections(tables: Mapping[str, pd.DataFrame], year: int) -> list[Section]:
    types, relationships, structure = (
        tables[name] for name in ("household_types", "relationships", "structure")
    )
    picture = Picture(
        "household_types",
        figures.household_types(types[types["group"] == "all"]),
        "Read from spouse, mother and father links. Hammel-Laslett counts family units, "
        "lone parents included; Kolenda counts intact couples.",
    )
    is_share = structure["measure"].str.startswith("pct_")
    blocks: list[Picture | Table] = [
        picture,
        Table(
            _by_group(structure[is_share], "measure", "value"),
            "Joint: two or more couples of one generation. Extended: couples of different "
            "generations. The head is the eldest member, often a widow, so female headship is "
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
    return [
        Section(f"Household types in {year}", blocks),
        Section(f"Living kin in {year}", _kin(tables["kin"], tables["widows"])),
    ]


def _in_words(name: str) -> str:
    words = name.replace("_", " ")
    return f"% {words[4:]}" if name.startswith("pct_") else words.capitalize()


def _by_group(table: pd.DataFrame, row: str, value: str) -> pd.DataFrame:
    groups = [rows for _, rows in table.groupby("group", sort=False)]
    columns = [list(map(_in_words, groups[0][row]))]
    columns += [[number(cell, 1) for cell in rows[value]] for rows in groups]
    names = [row.capitalize(), "All", *(rows["group"].iloc[0] for rows in groups[1:])]
    if len(groups) - 1 <= _MOST_GROUPS_ACROSS:
        return pd.DataFrame(zip(*columns, strict=True), columns=names)
    rows = [[name, *cells] for name, cells in zip(names[1:], columns[1:], strict=True)]
    return pd.DataFrame(rows, columns=["Group", *columns[0]])


def _kin(kin: pd.DataFrame, widows: pd.DataFrame) -> list[str | Table]:
    kin = kin[(kin["group"] == "all") & (kin["persons"] > 0)]
    cells = [
        f"{number(at_home, 2)} + {'?' if pd.isna(elsewhere) else number(elsewhere, 2)}"
        for at_home, elsewhere in zip(kin["at_home"], kin["elsewhere"], strict=True)
    ]
    by_age = kin.assign(cell=cells).pivot_table(
        "cell", ["sex", "age_group"], "kin", aggfunc="first", sort=False
    )
    reasons = "; ".join(kin["reason"].dropna().unique())
    shares = pd.DataFrame(
        {
            "Group": widows["group"],
            "Women at 60": widows["measure"].map(_in_words),
            "%": [number(value, 1) for value in widows["pct"]],
            "95% interval": [
                "-" if pd.isna(low) else f"{low:.1f} to {high:.1f}"
                for low, high in zip(widows["pct_low"], widows["pct_high"], strict=True)
            ],
        }
    )
    of_all = shares["Group"] == "all"
    blocks: list[str | Table] = [
        Table(
            by_age.reset_index().rename(columns=_in_words),
            "Mean number of living kin per person: at home + elsewhere. Daughters and sisters who "
            "marry leave the model, so they and their children are not counted. "
            + (f"A question mark stands for what cannot be counted: {reasons}." if reasons else ""),
            text_columns=2,
        ),
        Table(shares[of_all].drop(columns="Group"), "; ".join(widows["reason"].dropna().unique())),
    ]
    if not of_all.all():
        blocks.append(Table(shares[~of_all], "Women at 60 by group", text_columns=2, folded=True))
    return blocks
