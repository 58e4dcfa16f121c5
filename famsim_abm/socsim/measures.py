"""Take the measures by which famsim's runs are compared with SOCSIM's, from either program's files.

They share no code with famsim's own measures.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.files.socsim.tables import DIVORCE, SocsimFiles, arrays, at, places

_WINDOW = 600  # the last months of a run, in which events are measured
_AGES = 100  # the years of age that are measured
_MONTHS_OF_AGE = 12 * _AGES
_AGE_GROUPS = ((0, 19), (20, 39), (40, 59), (60, 79))
_SEXES = {"f": 1, "m": 0}

_Found = Iterator[tuple[str, Any]]


def summary(files: SocsimFiles, last_month: int | None = None) -> "pd.Series[float]":
    """Return growth, births, deaths, marriages and parities in the last 50 years, and kin at the
    end.

    A measure with nobody to take it from is left out.
    """
    run = _Run(files, files.last_event if last_month is None else last_month)
    with np.errstate(invalid="ignore", divide="ignore"):
        parts = (run.growth(), run.births(), run.lives(), run.marriages(), run.groups(), run.kin())
        values = pd.Series({name: value for part in parts for name, value in part}, dtype=float)
    return values.replace([-np.inf, np.inf], np.nan).dropna().rename_axis("measure")


def _mean(values: NDArray[Any]) -> Any:
    return values.sum() / np.float64(len(values))


def _histogram(values: NDArray[Any], length: int) -> NDArray[Any]:
    return np.bincount(values, minlength=length)[:length]


def _variance(values: NDArray[Any]) -> Any:
    return _mean((values - _mean(values)) ** 2)


class _Run:
    def __init__(self, files: SocsimFiles, last: int) -> None:
        self.p, self.m = p, m = arrays(files.opop), arrays(files.omar)
        self.first, self.last = last - _WINDOW + 1, last
        self.dob, self.is_living = p["dob"], p["dod"] == 0
        self.end = np.where(self.is_living, last, p["dod"])
        self.mother, self.father, self.wife, self.husband = places(
            p["pid"], p["mom"], p["pop"], m["wpid"], m["hpid"]
        )
        self.fiftieth = self.dob + 12 * 50
        self.in_cohort = self._in_window(self.fiftieth) & (self.end >= self.fiftieth)
        self.age = (last - self.dob) // 12

    def _in_window(self, months: NDArray[Any]) -> NDArray[np.bool_]:
        return (months >= max(self.first, 1)) & (months <= self.last)

    def _exposure(self, fem: int) -> NDArray[Any]:
        """Return the months that one sex lived in the window, at each age from 0 to 99."""
        who = (self.p["fem"] == fem) & (self.end >= self.first)
        dob = self.dob[who]
        came, went = np.maximum(self.first - dob, 0), self.end[who] - dob + 1
        change = _histogram(came, _MONTHS_OF_AGE) - _histogram(went, _MONTHS_OF_AGE)
        months: NDArray[Any] = change.cumsum().reshape(_AGES, 12).sum(axis=1)
        return months

    def growth(self) -> _Found:
        before = ((self.dob < self.first) & (self.end >= self.first)).sum()
        yield "population", self.is_living.sum()
        yield "growth_pct", 100 * np.log(self.is_living.sum() / before) / (_WINDOW / 12)

    def births(self) -> _Found:
        children = np.flatnonzero(self.mother >= 0)
        children = children[np.lexsort([self.dob[children], self.mother[children]])]
        mother, dob = self.mother[children], self.dob[children]
        is_recent = self._in_window(dob)
        by_age = _histogram((dob - self.dob[mother])[is_recent] // 12, _AGES)
        rates = 12 * by_age[10:60] / np.maximum(self._exposure(1)[10:60], 1)
        yield "tfr", rates.sum()
        yield "mean_age_childbearing", rates @ np.arange(10.5, 60) / rates.sum()
        yield "births_male_pct", 100 * _mean(self.p["fem"][children[is_recent]] == 0)
        yield "births_no_father_pct", 100 * _mean(self.father[children[is_recent]] < 0)
        intervals = np.diff(dob)[(np.diff(mother) == 0) & is_recent[1:]]
        yield "birth_interval_mean", _mean(intervals)
        yield "birth_interval_min", intervals.astype(float).min(initial=np.inf)

        born = np.bincount(mother[dob < self.fiftieth[mother]], minlength=len(self.dob))
        parity = born[self.in_cohort & (self.p["fem"] == 1)]
        yield "parity_mean", _mean(parity)
        yield "parity_var", _variance(parity)
        for number in range(5):
            yield f"parity_{number}_pct", 100 * _mean(parity == number)
        yield "parity_5plus_pct", 100 * _mean(parity >= 5)

    def lives(self) -> _Found:
        wedding = np.full(len(self.dob), np.iinfo(np.int32).max)
        for spouse in (self.wife, self.husband):
            np.minimum.at(wedding, spouse, self.m["dstart"])
        for letter, fem in _SEXES.items():
            who = self.p["fem"] == fem
            ages = (self.end - self.dob)[who & self._in_window(self.p["dod"])] // 12
            deaths, exposure = _histogram(ages, _AGES), self._exposure(fem)
            dying = np.where(exposure > 0, deaths / exposure, 1)
            surviving = np.append(1, np.repeat(1 - dying, 12).cumprod())
            yield f"e0_{letter}", (surviving[:-1] + surviving[1:]).sum() / 24
            at_wedding = (wedding - self.dob)[who & self._in_window(wedding)]
            yield f"age_first_marriage_{letter}", _mean(at_wedding) / 12
            has_married = (wedding < self.fiftieth)[who & self.in_cohort]
            yield f"ever_married_50_{letter}_pct", 100 * _mean(has_married)

    def marriages(self) -> _Found:
        m = self.m
        began, ended = self._in_window(m["dstart"]), self._in_window(m["dend"])
        gaps = (self.dob[self.wife] - self.dob[self.husband])[began] / 12
        yield "age_gap_mean", _mean(gaps)
        yield "age_gap_sd", np.sqrt(_variance(gaps))
        yield "remarriages_f_pct", 100 * _mean(m["wprior"][began] > 0)
        is_divorce = m["rend"] == DIVORCE
        yield "divorce_pct", 100 * _mean(is_divorce[ended])
        yield "divorce_duration_mean", _mean((m["dend"] - m["dstart"])[ended & is_divorce]) / 12

    def _by_age(self) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        for low, high in _AGE_GROUPS:
            yield f"{low}_{high}", self.is_living & (self.age >= low) & (self.age <= high)

    def groups(self) -> _Found:
        if (self.p["group"] > 1).any():
            yield "group2_pct", 100 * _mean(self.p["group"][self.is_living] == 2)
            for ages, who in self._by_age():
                yield f"group2_{ages}_pct", 100 * _mean(self.p["group"][who] == 2)

    def kin(self) -> _Found:
        from scipy import sparse

        count = len(self.dob)
        links = np.concatenate([self.mother, self.father])
        known = np.flatnonzero(links >= 0)
        edges = np.ones(len(known), bool), (known % count, links[known])
        up: Any = sparse.csr_array(edges, shape=(count, count))
        down = up.T.tocsr()
        ego = sparse.diags_array(self.is_living, dtype=bool).tocsr()
        parents, children = ego @ up, ego @ down
        siblings = parents @ down
        # For truth values, `a > b` is "a but not b".
        aunts_uncles = parents @ up @ down > parents
        relatives = {
            "children": children,
            "siblings": siblings,
            "grandchildren": children @ down,
            "grandparents": parents @ up,
            "aunts_uncles": aunts_uncles,
            "cousins": aunts_uncles @ down > siblings,
        }
        living = self.is_living.astype(np.int64)
        counts = {"mother": at(living, self.mother), "father": at(living, self.father)}
        counts |= {kind: (related > ego) @ living for kind, related in relatives.items()}
        for kind, values in counts.items():
            for ages, who in self._by_age():
                yield f"kin_{kind}_{ages}", _mean(values[who])
