"""Turn SOCSIM's files into a closed population. They say nothing of households, so those are
simple.

As a scenario's start, an .opop is read once, however often the scenario is resolved.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, NOBODY, UNKNOWN, MaritalStatus, Origin, UnionEnd
from famsim_abm.core.dates import NO_DATE, month_number
from famsim_abm.core.draws import IdKind
from famsim_abm.core.errors import InputError
from famsim_abm.files.socsim import tables as codes
from famsim_abm.files.socsim.tables import (
    MAX_BYTES,
    Columns,
    SocsimFiles,
    arrays,
    at,
    counted,
    files_beside,
    keys_of,
    places,
    read_files,
)
from famsim_abm.files.text import read_bytes
from famsim_abm.population import genealogy, table
from famsim_abm.population.genealogy import Genealogy, Rows
from famsim_abm.population.table import Index, Population

_ADULT = 18
_MOST = 99  # marriages or children
_MONTH_BITS = 20  # every month's number fits in so many
_AFTER_ALL_MONTHS = 2**_MONTH_BITS


def to_population(
    files: SocsimFiles, last_year: int | None = None, last_month: int | None = None
) -> Population:
    """Return everyone in the files, on the 1 January after `last_year`.

    Args:
        last_year: the year whose December is `last_month`. By default month 1 falls in the year 1.
        last_month: the last that was simulated; by default that of the last event.

    Couples live together, children under 18 with their mother or else father, and others alone.
    """
    last_event = files.last_event
    last_month = last_event if last_month is None else last_month
    if last_month < last_event:
        raise InputError(f"the last month cannot be {last_month}: there are events in {last_event}")
    year = year_after(last_month) if last_year is None else last_year + 1
    lives = _Lives(files, last_month, year)
    groups = lives.groups
    population = Population.from_rows(lives.rows(), year, group_names(groups))
    return replace(
        _with_heads(population),
        notes=(*files.notes, *lives.notes),
        genealogy=Genealogy.from_rows(lives.persons(), lives.unions(), lives.moves()),
    )


def start_files(opop: Path) -> SocsimFiles:
    """Return the files of a scenario's start. They are shared, so they must never be changed."""
    contents = (hash(read_bytes(path, MAX_BYTES)) for path in (opop, *files_beside(opop)))
    return _files(opop, tuple(contents))


def start_population(opop: Path, year: int | None, groups: Collection[str]) -> Population:
    """Return a scenario's start on 1 January of `year`, which is the month after the files' last
    event.

    Where all are in group 1, and that is among the scenario's `groups`, they are not dealt anew.
    """
    population = _population(start_files(opop), year)
    if population.groups or "1" not in groups:
        return population
    rows = population.rows.copy()
    rows["group"] = 0
    return replace(population, rows=rows, groups=("1",))


def year_after(last_month: int) -> int:
    """Return the first simulated year where no calendar is named."""
    return last_month // 12 + 1


def group_names(numbers: list[int]) -> tuple[str, ...]:
    """Return famsim's names for SOCSIM's groups. A population that is all in group 1 has no
    groups."""
    return () if numbers == [1] else tuple(map(str, numbers))


class _Lives:
    """This works out a population's rows and genealogy from SOCSIM's columns."""

    def __init__(self, files: SocsimFiles, last_month: int, year: int) -> None:
        self.files, self.last_month, self.year = files, last_month, year
        self.groups = sorted(files.groups)
        self.notes: list[str] = []
        self.p = p = arrays(files.opop)
        self.m = m = arrays(files.omar.iloc[codes.in_order_of_wedding(files.omar)])
        self.key = keys_of(p["pid"])
        self.mother, self.father, self.wife, self.husband = places(
            p["pid"], p["mom"], p["pop"], m["wpid"], m["hpid"]
        )
        self.status = codes.STATUS_OF_MSTAT[p["mstat"]]
        self._read_cohabitation_as_marriage()
        self._end_lives_past_the_tables()
        self.marriages = self._count(np.concatenate([self.wife, self.husband]))
        self.last_birth = self._latest(self.mother, p["dob"])

    def _read_cohabitation_as_marriage(self) -> None:
        p, m = self.p, self.m
        if (p["mstat"] == codes.COHABITING).any() or (m["rend"][m["dend"] > 0] > codes.DEATH).any():
            self.notes.append("Cohabitation in the starting population counts as marriage.")
        for spouse in (self.wife, self.husband):
            was_single = self.status[spouse] == MaritalStatus.NEVER_MARRIED
            status = np.where(self._by_death, MaritalStatus.WIDOWED, MaritalStatus.DIVORCED)
            self.status[spouse[was_single]] = status[was_single]

    def _end_lives_past_the_tables(self) -> None:
        p, m = self.p, self.m
        is_too_old = (p["dod"] == 0) & (self.last_month - p["dob"] >= 12 * AGES)
        if not is_too_old.any():
            return
        self.notes.append(
            f"Nobody in famsim reaches {AGES}, so the {is_too_old.sum():,} living who are older "
            f"are taken to have died in month {self.last_month}."
        )
        p["dod"] = np.where(is_too_old, self.last_month, p["dod"])
        ends = (m["dend"] == 0) & (is_too_old[self.wife] | is_too_old[self.husband])
        m["dend"] = np.where(ends, self.last_month, m["dend"])
        m["rend"] = np.where(ends, codes.DEATH, m["rend"])
        bereaved = np.concatenate([self.wife[ends], self.husband[ends]])
        self.status[bereaved[~is_too_old[bereaved]]] = MaritalStatus.WIDOWED

    @property
    def _by_death(self) -> NDArray[np.bool_]:
        return np.isin(self.m["rend"], [codes.DEATH, codes.PARTNERS_DEATH])

    def _date(self, months: NDArray[np.int64]) -> NDArray[np.int64]:
        shift = month_number(self.year) - self.last_month - 1
        return np.where(months > 0, months + shift, NO_DATE)

    def _age(self, on_1_january_of: NDArray[np.int64] | int) -> NDArray[np.int64]:
        return (12 * on_1_january_of - 1 - self._date(self.p["dob"])) // 12

    def _group(self, numbers: NDArray[np.int64]) -> Index:
        return np.searchsorted(self.groups, numbers)

    def _count(self, owners: Index) -> Index:
        return np.bincount(owners[owners >= 0], minlength=len(self.key)).clip(max=_MOST)

    def _latest(self, owners: Index, months: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return each person's latest month among those that they own, or 0."""
        latest = np.zeros(len(self.key) + 1, np.int64)
        np.maximum.at(latest, owners, months)
        return latest[:-1]

    def persons(self) -> Rows:
        p, m = self.p, self.m
        rows = genealogy.blank_rows("persons", len(self.key))
        self._describe(rows, slice(None))
        rows["born"], rows["died"] = self._date(p["dob"]), self._date(p["dod"])
        is_founder = rows["origin"] == Origin.FOUNDER
        # Founders are at risk from the start of their simulation, which no file records.
        began = p["dod"][p["dod"] > 0].min(initial=p["dob"][is_founder].max())
        rows["entered"] = self._date(np.maximum(p["dob"], began) * is_founder)
        rows["group"] = self._group(p["group"])
        changed = np.tile(np.maximum(m["dstart"], m["dend"]), 2)
        since = self._latest(np.concatenate([self.wife, self.husband]), changed)
        rows["status_since"] = self._date(np.maximum(since, p["dob"]))
        moves = self._moves()
        moved = self._latest(places(p["pid"], moves["pid"])[0], moves["month"])
        rows["group_since"] = self._date(np.maximum(moved, p["dob"]))
        rows["last_birth"] = self._date(self.last_birth)
        # The rules draw one for a woman who has 0.
        rows["inherited_multiplier"] = np.where(p["fem"], p["fmult"], rows["inherited_multiplier"])
        return rows

    def _describe(self, rows: Rows, who: Index | slice) -> None:
        """Fill in the columns that the population's table and the genealogy both have."""
        mother, father = self.mother[who], self.father[who]
        rows["person"], rows["sex"] = self.key[who], self.p["fem"][who]
        rows["mother"], rows["father"] = at(self.key, mother), at(self.key, father)
        rows["marital_status"] = self.status[who]
        rows["origin"] = np.where((mother < 0) & (father < 0), Origin.FOUNDER, Origin.BORN)

    def unions(self) -> Rows:
        m = self.m
        rows = genealogy.blank_rows("unions", len(self.wife))
        rows["wife"], rows["husband"] = self.key[self.wife], self.key[self.husband]
        rows["start"], rows["end"] = self._date(m["dstart"]), self._date(m["dend"])
        reason = np.where(self._by_death, UnionEnd.DEATH, UnionEnd.DIVORCE)
        rows["end_reason"] = np.where(m["dend"] > 0, reason, UNKNOWN)
        rows["order"] = counted(self.wife)
        return rows

    def _moves(self) -> Columns:
        if self.files.otx is None:
            return {name: np.zeros(0, np.int64) for name in codes.COLUMNS["otx"]}
        moves = arrays(self.files.otx.sort_values(["month", "sequence"]))
        # SOCSIM starts after the last event of the other kinds, whatever the dates of the moves.
        return moves | {"month": moves["month"].clip(max=self.last_month)}

    def moves(self) -> Rows:
        moves = self._moves()
        rows = genealogy.blank_rows("group_moves", len(moves["pid"]))
        rows["person"], rows["month"] = keys_of(moves["pid"]), self._date(moves["month"])
        for name in ("old_group", "new_group"):
            rows[name] = self._group(moves[name])
        rows["order"] = counted(moves["pid"] << _MONTH_BITS | moves["month"])
        return rows

    def rows(self) -> Rows:
        p, m = self.p, self.m
        is_living, age = p["dod"] == 0, self._age(self.year)
        living = np.flatnonzero(is_living)
        spouse, lasts = np.full(len(age), -1), m["dend"] == 0
        spouse[self.wife[lasts]], spouse[self.husband[lasts]] = (
            self.husband[lasts],
            self.wife[lasts],
        )
        guardian = np.full(len(age), -1)
        for parent in (self.father, self.mother):
            depends = (age < _ADULT) & (spouse < 0) & at(is_living, parent, False)
            guardian[depends] = parent[depends]
        guardian[self.wife[lasts]] = self.husband[lasts]
        head = _ends(guardian)[0][living]

        rows = table.blank_rows(len(living))
        self._describe(rows, living)
        rows["household"] = rows["founder"] = keys_of(p["pid"][head], IdKind.FOUNDING_HOUSEHOLD)
        if group_names(self.groups):
            rows["group"] = self._group(p["group"][head])
        rows["spouse"], rows["guardian"] = (at(self.key, who[living]) for who in (spouse, guardian))
        parent = np.where(self.mother >= 0, self.mother, self.father)
        # The months are counted backwards, so that the latest is the first.
        spouses = np.concatenate([self.wife, self.husband])
        first_wedding = _AFTER_ALL_MONTHS - self._latest(
            spouses, _AFTER_ALL_MONTHS - np.tile(m["dstart"], 2)
        )
        is_dated = (self.marriages > 0) & (first_wedding > 0)
        at_wedding = self._age(self._date(first_wedding) // 12 + 1).clip(0, age)
        at_birth = self._age(self._date(self.last_birth) // 12).clip(0, age)
        for name, values in {
            "age": age,
            "generation": _ends(parent)[1] + 1,
            "children_ever_born": self._count(self.mother),
            "sons_ever_born": self._count(self.mother[p["fem"] == 0]),
            "age_at_last_birth": np.where(self.last_birth > 0, at_birth, UNKNOWN),
            "age_at_first_marriage": np.where(is_dated, at_wedding, UNKNOWN),
            "marriages": np.maximum(self.marriages, self.status != MaritalStatus.NEVER_MARRIED),
        }.items():
            rows[name] = values[living]
        return rows


def _ends(links: Index) -> tuple[Index, Index]:
    """Return where each chain of links ends, and after how many links."""
    end, steps = np.where(links < 0, np.arange(len(links)), links), (links >= 0).astype(np.intp)
    while (further := steps[end]).any():
        end, steps = end[end], steps + further
    return end, steps


def _with_heads(population: Population) -> Population:
    """Make each household's head its guardian of last resort.

    A very young husband may be younger than his stepchild, who is then the head.
    """
    rows, heads = population.rows, population.head_rows()
    if not rows["guardian"][heads].any():
        return population
    is_root = rows["guardian"] == NOBODY
    rows["guardian"][is_root] = rows["person"][heads][population.household_numbers[is_root]]
    rows["guardian"][heads] = NOBODY
    return population


@lru_cache(maxsize=1)
def _files(opop: Path, contents: tuple[int, ...]) -> SocsimFiles:
    files = read_files(opop)
    if ((files.opop["dod"] > 0) | (files.last_event - files.opop["dob"] >= 12 * AGES)).all():
        raise InputError("nobody in this file is alive, so no run can start from it", opop)
    return files


@lru_cache(maxsize=1)
def _population(files: SocsimFiles, year: int | None) -> Population:
    return to_population(files, None if year is None else year - 1)
