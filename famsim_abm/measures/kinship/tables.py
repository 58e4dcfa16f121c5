"""Counts of kin divided by their egos, and left empty where the founders bear on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, Sex
from famsim_abm.measures.age_groups import age_groups
from famsim_abm.measures.kinship import columns
from famsim_abm.measures.kinship.columns import ARRANGEMENTS, KINDS, SITUATIONS
from famsim_abm.measures.yearly import ratio

Counts = NDArray[np.int64]

AGE_STEP, LAST_AGE = 5, 95
AGE_GROUPS = age_groups(AGE_STEP, LAST_AGE)
MOST_UNSURE = 0.01  # the share of a cell's egos who may have kin that are not recorded
FEMALE_KINDS = (
    *("daughters", "granddaughters", "great-granddaughters", "mother", "sisters", "nieces"),
    *("grandmother", "great-grandmother", "aunts", "cousins"),
)
# The kinds that must be known for each situation, where it is not children alone.
_RESTS_ON = {
    "no close kin": [columns.CHILDREN, columns.SIBLINGS],
    **{name: [columns.PARENTS] for name in ("mother dead", "father dead", "orphaned")},
    **{name: [columns.SPOUSE] for name in ("widowed", "widowed without a son at home")},
}


def unsure_of(situation: str, by_kind: NDArray[np.bool_]) -> Any:
    return by_kind[:, _RESTS_ON.get(situation, [columns.CHILDREN])].any(axis=1)


class _Cells:
    """Counts by year, group, sex and age group, where the first group and sex are the totals."""

    def __init__(self, by_year: dict[int, Counts], groups: Sequence[str]) -> None:
        years = sorted(by_year)
        counts = np.stack([by_year[year] for year in years])
        total = counts.sum(axis=1, keepdims=True)
        counts = np.concatenate([total, counts], axis=1) if groups else total
        sexes = [FEMALE.label]
        if counts.shape[2] == len(Sex):
            counts = np.concatenate([counts.sum(axis=2, keepdims=True), counts], axis=2)
            sexes = ["both", *Sex.labels()]
        axes: dict[str, Any] = {"year": years, "group": ["all", *groups], "sex": sexes}
        axes["age_group"] = AGE_GROUPS
        index = pd.MultiIndex.from_product([*axes.values()], names=[*axes])
        self.counts = counts.reshape(-1, columns.WIDTH)
        self.persons = self.counts[:, [columns.EGOS]].astype(np.int64)
        self.labels = index.to_frame(index=False).assign(
            age=np.resize(np.arange(len(AGE_GROUPS)) * AGE_STEP, len(index)),
            persons=self.persons[:, 0],
        )
        self.kin = self.counts[:, : columns.FIRST_SITUATION].reshape(len(index), len(KINDS), -1)
        self.is_unsure = self.kin[:, :, columns.UNSURE] > MOST_UNSURE * self.persons

    def means(self, places: Sequence[int], sexes: Sequence[int] = tuple(Sex)) -> Any:
        """[cell, kind]"""
        sums = self.kin[:, :, [place + sex for place in places for sex in sexes]].sum(axis=2)
        return np.where(self.is_unsure, np.nan, ratio(sums, self.persons))

    def long(self, column: str, names: Sequence[str], **values: Any) -> pd.DataFrame:
        """A row for each cell and name, from values by [cell, name]."""
        table = self.labels.loc[self.labels.index.repeat(len(names))].reset_index(drop=True)
        table[column] = list(names) * len(self.labels)
        return table.assign(**{name: value.ravel() for name, value in values.items()})


_LIVING = (columns.AT_HOME, columns.ELSEWHERE)
_PLACES = {
    "living": _LIVING,
    "at_home": (columns.AT_HOME,),
    "elsewhere": (columns.ELSEWHERE,),
    "ever_born": (*_LIVING, columns.GONE),
}


def kin_by_age(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    means = {name: cells.means(places) for name, places in _PLACES.items()}
    for sex in Sex:
        means |= {f"{name}_{sex.label}": cells.means(at, [sex]) for name, at in _PLACES.items()}
    for name, mean in means.items():
        if name.startswith("ever_born"):  # former spouses are not looked for
            mean[:, columns.SPOUSE] = np.nan
    return cells.long("kin", KINDS, **means)


def female_line(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    means = {name: cells.means(at, [FEMALE])[:, columns.CHILDREN :] for name, at in _PLACES.items()}
    return cells.long("kin", FEMALE_KINDS, **means)


def kin_shares(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    cases = cells.counts[:, columns.FIRST_SITUATION : columns.FIRST_ARRANGEMENT]
    is_unsure = np.column_stack([unsure_of(name, cells.is_unsure) for name in SITUATIONS])
    pct = np.where(is_unsure, np.nan, ratio(100 * cases, cells.persons))
    return cells.long("situation", SITUATIONS, pct=pct)


def living_arrangements(by_year: dict[int, Counts], groups: Sequence[str]) -> pd.DataFrame:
    cells = _Cells(by_year, groups)
    cases = cells.counts[:, columns.FIRST_ARRANGEMENT : columns.EGOS]
    return cells.long("arrangement", ARRANGEMENTS, pct=ratio(100 * cases, cells.persons))


def notes(by_year: dict[int, Counts]) -> list[str]:
    if not by_year:
        return []
    cells = _Cells(by_year, ())
    waiting = cells.labels[cells.is_unsure.any(axis=1)]
    if waiting.empty:
        return []
    years = [str(year) for year in waiting["year"].unique()]
    when = ", ".join(years) if len(years) <= 3 else f"{years[0]} to {years[-1]}"
    return [
        f"Some counts of kin in {when} are left empty. The founders' ancestors, and any children "
        f"they had before the start, are not all known, and bear on more than {MOST_UNSURE:.0%} of "
        "the persons of those ages. Start earlier to fill them: cousins of the old take about "
        "170 years."
    ]
