"""Turn a closed population into SOCSIM's files. Every pointer is worked out from the genealogy."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import FEMALE, UnionEnd
from famsim_abm.core.dates import NO_DATE, date_text, month_number
from famsim_abm.core.draws import child_id
from famsim_abm.core.errors import InputError
from famsim_abm.files.socsim import tables as codes
from famsim_abm.files.socsim.tables import (
    Columns,
    SocsimFiles,
    arrays,
    at,
    chained,
    counted,
    keys_of,
    places,
)
from famsim_abm.population.table import Index, Population

_PARENTS_AGE = 25  # at the first child's birth, where it is unknown
_AFTER_ALL_ORDERS = 128  # more than any wife's number of unions


def from_population(
    population: Population,
    start: SocsimFiles | None = None,
    first_year: int | None = None,
    last_month: int | None = None,
) -> SocsimFiles:
    """Return a closed population's whole genealogy in SOCSIM's columns.

    Args:
        start, first_year: the files that the run began with, and its first year. Their ids and
            month numbers are kept. Without them, month 1 is the January before the first birth.
        last_month: events after this month of SOCSIM's are left out.
    """
    if population.genealogy is None or population.year is None:
        raise InputError("SOCSIM's files need a genealogy, which only the closed model has")
    if (start is None) != (first_year is None):
        raise InputError("start and first_year go together")
    export = _Export(population, start, first_year, last_month)
    opop = export.opop()
    keys = opop.pop("key").to_numpy()
    return SocsimFiles(opop, export.omar(), export.otx(), tuple(export.notes), keys)


class _Export:
    def __init__(
        self,
        population: Population,
        start: SocsimFiles | None,
        first_year: int | None,
        last_month: int | None,
    ) -> None:
        assert population.genealogy is not None and population.year is not None
        self.genealogy, self.start = population.genealogy, start
        self.notes: list[str] = []
        self.group_numbers = self._number_groups(population.groups)
        self.has_otx = bool(population.groups)
        persons = self.genealogy.persons
        born, end = self._births(), month_number(population.year) - 1
        if start is not None and first_year is not None:
            self.shift = start.last_event + 1 - month_number(first_year)
        else:
            self.shift = 1 - int(born.min(initial=end)) // 12 * 12
            self.notes.append(
                f"In SOCSIM's files month 1 is {date_text(1 - self.shift)}, and the last is "
                f"{end + self.shift}, December {population.year - 1}."
            )
        self.end = end if last_month is None else min(end, last_month - self.shift)

        # Persons in order of birth, with those of the start first among equals.
        old_pid = self._old(persons["person"], "opop", "pid")
        kept = np.flatnonzero(born <= self.end)
        self.who = kept[_order(born[kept], old_pid[kept])]
        self.born = born[self.who]
        self.pid = self._numbered(old_pid[self.who], "opop", "pid")
        unions = self.genealogy.unions
        moves = self.genealogy.group_moves
        self.mother, self.father, self.wife, self.husband, self.mover = places(
            self._column("person"),
            *(self._column("mother"), self._column("father")),
            *(unions["wife"], unions["husband"], moves["person"]),
        )
        left = self._column("left")
        self.gone = np.where(left == NO_DATE, self._column("died"), left)
        if (left != NO_DATE).any():
            self.notes.append(
                "SOCSIM has no migration, so in its files those who left the population have the "
                "month of leaving as that of death."
            )
        self._order_unions()

    def _column(self, name: str) -> NDArray[Any]:
        return np.ascontiguousarray(self.genealogy.persons[name])[self.who]

    def _month(self, dates: NDArray[Any]) -> NDArray[Any]:
        return np.where((dates == NO_DATE) | (dates > self.end), 0, dates + np.int64(self.shift))

    def _number_groups(self, names: tuple[str, ...]) -> NDArray[np.int64]:
        numbers = {str(number): number for number in range(1, codes.HIGHEST_GROUP + 1)}
        if all(name in numbers for name in names):
            return np.array([numbers[name] for name in names] or [1])
        listed = ", ".join(f"{number} is {name}" for number, name in enumerate(names, 1))
        self.notes.append(f"In SOCSIM's files group {listed}.")
        return np.arange(1, len(names) + 1)

    def _births(self) -> NDArray[np.int64]:
        persons = self.genealogy.persons
        born = persons["born"].astype(np.int64)
        is_unknown = born == NO_DATE
        if is_unknown.any():
            self.notes.append(
                f"SOCSIM's files need a month of birth for the {is_unknown.sum():,} parents who "
                f"were named but not listed; it is {_PARENTS_AGE} years before their first child's."
            )
            guess = np.append(persons["left"], 0).astype(np.int64)
            for parent in places(persons["person"], persons["mother"], persons["father"]):
                np.minimum.at(guess, parent[~is_unknown], born[~is_unknown] - 12 * _PARENTS_AGE)
            born[is_unknown] = guess[:-1][is_unknown]
        return born

    def _old(self, keys: NDArray[np.uint64], kind: str, name: str) -> NDArray[Any]:
        """Return a column of the starting files for these persons or unions, with 0 for those
        that are new."""
        if self.start is None:
            return np.zeros(len(keys), np.int64)
        if kind == "opop":
            old = arrays(self.start.opop)
            old_keys = keys_of(old["pid"])
        else:
            old = arrays(self.start.omar.iloc[codes.in_order_of_wedding(self.start.omar)])
            old_keys = child_id(keys_of(old["wpid"]), counted(old["wpid"]).astype(np.uint64))
        return at(old[name], *places(old_keys, keys))

    def _numbered(self, old: NDArray[np.int64], kind: str, name: str) -> NDArray[np.int64]:
        """Return the old ids, with new ones in place of 0 that go on from the start's highest."""
        highest = getattr(self.start, kind)[name].to_numpy().max(initial=0) if self.start else 0
        return np.where(old > 0, old, highest + np.cumsum(old == 0))

    def _order_unions(self) -> None:
        unions = self.genealogy.unions
        u: Columns = {name: unions[name].astype(np.int64) for name in ("start", "end", "order")}
        keys = child_id(np.ascontiguousarray(unions["wife"]), u["order"].astype(np.uint64))
        u |= {name: self._old(keys, "omar", name) for name in ("mid", "dend", "rend")}
        u |= {"reason": unions["end_reason"], "wife": self.wife, "husband": self.husband}
        is_undated = (u["start"] == NO_DATE) & (u["mid"] == 0)
        if is_undated.any():
            self.notes.append(
                "The weddings of founders and immigrants have no date, so in SOCSIM's files they "
                "have the month before the couple entered the population."
            )
            entered = np.maximum(at(self._column("entered"), self.wife), NO_DATE + 1) - 1
            latest_born = np.maximum(at(self.born, self.wife), at(self.born, self.husband))
            u["start"] = np.where(is_undated, np.maximum(entered, latest_born), u["start"])
        # Whoever married, or saw a union end, after the last month had another status in it.
        self.changed_later = np.zeros(len(self.who) + 1, bool)
        is_later = np.maximum(u["start"], u["end"]) > self.end
        self.changed_later[self.wife[is_later]] = self.changed_later[self.husband[is_later]] = True
        kept = np.flatnonzero(u["start"] <= self.end)
        # Of one person's two weddings in a month, the first has ended in it.
        lasts = np.where(
            u["mid"] > 0, u["mid"], (u["end"] != u["start"]) * _AFTER_ALL_ORDERS + u["order"]
        )
        in_order = kept[_order(u["start"][kept], lasts[kept])]
        self.u = u = {name: values[in_order] for name, values in u.items()}
        self.mid = self._numbered(u["mid"], "omar", "mid")
        self.dend = self._month(u["end"])
        reason = np.where(u["reason"] == UnionEnd.DIVORCE, codes.DIVORCE, codes.DEATH)
        reason = np.where(u["dend"] > 0, u["rend"], reason)
        self.rend = np.where(self.dend > 0, reason, codes.INTACT)
        self.wifes_before, hers = chained(u["wife"], len(self.who))
        self.husbands_before, his = chained(u["husband"], len(self.who))
        self.latest_union = np.maximum(hers, his)

    def opop(self) -> pd.DataFrame:
        pid, count = self.pid, len(self.pid)
        mothers_before, hers = chained(self.mother, count)
        fathers_before, his = chained(self.father, count)
        is_female, dod = self._column("sex") == FEMALE, self._month(self.gone)
        group = self._column("group")
        moves = self.genealogy.group_moves
        later = np.flatnonzero((moves["month"] > self.end) & (self.mover >= 0))
        movers, first = np.unique(self.mover[later], return_index=True)
        group[movers] = moves["old_group"][later[first]]
        columns = {
            "pid": pid,
            "fem": is_female.astype(np.int64),
            "group": self.group_numbers[group],
            "nev": np.full(count, codes.DEATH),
            "dob": self._month(self.born),
            "mom": at(pid, self.mother),
            "pop": at(pid, self.father),
            "nesibm": at(pid, mothers_before),
            "nesibp": at(pid, fathers_before),
            "lborn": at(pid, np.maximum(hers, his)),
            "marid": at(self.mid, self.latest_union),
            "mstat": self._statuses(dod == 0),
            "dod": dod,
            "fmult": self._column("inherited_multiplier").round(6) * is_female,
            "key": self._column("person"),
        }
        return _frame(columns, pid)

    def _statuses(self, is_living: NDArray[np.bool_]) -> NDArray[np.int64]:
        mstat = codes.MSTAT_OF_STATUS[self._column("marital_status")]
        rend = at(self.rend, self.latest_union)
        if (changed := np.flatnonzero(self.changed_later[:-1])).size:
            at_start = self._old(self._column("person")[changed], "opop", "mstat")
            ends = rend[changed]
            mstat[changed] = np.select(
                [ends == 0, ends == codes.INTACT, np.isin(ends, [codes.DIVORCE, codes.PARTING])],
                [np.maximum(at_start, codes.SINGLE), codes.MARRIED, codes.DIVORCED],
                codes.WIDOWED,
            )
        is_apart = is_living & (mstat == codes.MARRIED) & (rend != codes.INTACT)
        if is_apart.any():
            self.notes.append(
                f"{is_apart.sum():,} married persons have no spouse in the population. SOCSIM "
                "does not allow that, so its files have them as widowed."
            )
        return np.where(is_apart, codes.WIDOWED, mstat)

    def omar(self) -> pd.DataFrame:
        u, mid = self.u, self.mid
        columns = {
            "mid": mid,
            "wpid": self.pid[u["wife"]],
            "hpid": self.pid[u["husband"]],
            "dstart": self._month(u["start"]),
            "dend": self.dend,
            "rend": self.rend,
            "wprior": at(mid, self.wifes_before),
            "hprior": at(mid, self.husbands_before),
        }
        return _frame(columns, mid)

    def otx(self) -> pd.DataFrame | None:
        if not self.has_otx:
            return None
        is_kept = self.genealogy.group_moves["month"] <= self.end
        moves, pid = self.genealogy.group_moves[is_kept], self.pid[self.mover[is_kept]]
        latest_first = np.lexsort([-moves["order"], -moves["month"], pid])
        moves, pid = moves[latest_first], pid[latest_first]
        columns = {name: self.group_numbers[moves[name]] for name in ("old_group", "new_group")}
        return pd.DataFrame(
            {"pid": pid, "month": self._month(moves["month"]), **columns}
            | {"sequence": 1 - counted(pid)}
        )


def _order(dates: NDArray[np.int64], ties: NDArray[np.int64]) -> Index:
    """Return the positions in order of date, and of `ties` within one date."""
    return np.argsort(dates << 31 | ties, kind="stable")


def _frame(columns: Columns, ids: NDArray[np.int64]) -> pd.DataFrame:
    by_id = np.argsort(ids, kind="stable")
    return pd.DataFrame({name: values[by_id] for name, values in columns.items()}, copy=False)
