"""A roster's ids, weights and pointers as arrays, in the order of the file."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.draws import id_from_text, mix
from famsim_abm.files.population_cells import check_household_sizes
from famsim_abm.files.table import Column, normalise
from famsim_abm.population.table import Index
from famsim_abm.rosters.mapping import code_key
from famsim_abm.rosters.roles import POINTERS, SAMPLES_AND_PLACES
from famsim_abm.rosters.roster import Mask, Roster
from famsim_abm.rosters.treatments import Ledger

Texts = NDArray[np.object_]

NO_ROW = -1
_MOST_ABSENCE_CODES = 4
_SPOILT_ID = re.compile(r"\d[.,]\d{1,5}E\+(0[6-9]|[1-9]\d)|#[A-Z/0]+[!?]|#+")


@dataclass(frozen=True)
class Households:
    numbers: Index  # for each person: 0, 1, 2, ...
    names: Texts  # the rest is for each household
    ids: NDArray[np.uint64]
    weights: NDArray[np.float64]
    first_rows: Index

    def marked(self, households: Mask) -> Mask:
        """The first member of each of these households."""
        rows = np.zeros(len(self.numbers), bool)
        rows[self.first_rows[households]] = True
        return rows


@dataclass(frozen=True)
class Pointers:
    rows: Index  # whom each person names, or NO_ROW
    blank: Mask
    unasked: Mask  # blank, and not as a way to say that the person lives elsewhere


def read_households(roster: Roster, ledger: Ledger) -> Households:
    columns, numbers = roster.columns["household"], roster.household_numbers
    check_household_sizes(numbers, columns[-1])
    first_rows = np.unique(numbers, return_index=True)[1]
    parts = [column.distinct[column.index[first_rows]] for column in columns]
    names = np.array(["/".join(part) for part in zip(*parts, strict=True)], object)
    # Ids come from one spelling, so that they survive a spreadsheet, unless two would then be one.
    spelt = pd.Index(
        ["/".join(map(code_key, part)) for part in zip(*parts, strict=True)], dtype=object
    )
    alike = spelt.duplicated(keep=False)
    keys = spelt.to_numpy(copy=True)
    keys[alike] = [repr(part) for part in zip(*(texts[alike] for texts in parts), strict=True)]
    households = Households(numbers, names, _hashed(keys), np.ones(len(names)), first_rows)
    ledger.note("households_ids_alike", households.marked(alike))
    if weights := roster.columns.get("weight"):
        header = normalise(weights[0].name)
        divisor = roster.surveys[0].divisors.get(header, 1) if roster.surveys else 1
        heads = roster.weighted_by_heads()
        households.weights[:] = _household_weights(weights, households, heads, ledger) / divisor
    return households


def check_household_ids(roster: Roster) -> None:
    *others, last = roster.columns["household"]
    # A column such as ASECFLAG is blank in some samples.
    for column in (
        *(c for c in others if not roster.is_ipums or not SAMPLES_AND_PLACES.fullmatch(c.name)),
        last,
    ):
        _check_ids(column, "household")


def _check_ids(column: Column, role: str) -> None:
    column.refuse(column.missing(), f"the {role} id is missing; every row needs one")
    spoilt = np.array([bool(_SPOILT_ID.fullmatch(text)) for text in column.distinct])
    column.refuse(
        spoilt[column.index],
        "{} is an id that a spreadsheet has spoilt; save the original with this column as text",
    )


def _household_weights(
    columns: tuple[Column, ...], households: Households, heads: Mask, ledger: Ledger
) -> NDArray[np.float64]:
    """Return the mean of each household's weights, or that of its member among `heads`.

    Of several columns, each person's first that is filled counts.
    """
    values, numbers = np.full(len(households.numbers), np.nan), households.numbers
    for column in columns:
        values = np.where(np.isnan(values), column.numbers(allow_missing=True), values)
        column.refuse(values < 0, "the weight {} is negative")
    column, heads = columns[0], heads & ~np.isnan(values)
    values[~heads & (np.bincount(numbers, heads) > 0)[numbers]] = np.nan
    # Sorted, so that the mean does not depend on the order of the rows.
    order = np.argsort(values)
    by_household = pd.Series(values[order]).groupby(numbers[order])
    least, most = by_household.min().to_numpy(), by_household.max().to_numpy()
    column.refuse(
        np.isnan(least)[numbers],
        "nobody in this household has a weight; give one, or do without by --column weight=",
    )
    if not most.any():
        raise column.error(0, "every weight is 0; do without weights by --column weight=")
    ledger.note("weights_averaged", households.marked(least < most))
    ledger.note("weights_zero", households.marked(most == 0))
    return np.where(least == most, least, by_household.mean().to_numpy())


def person_keys(column: Column) -> pd.Index:
    """One spelling of each of the column's distinct texts."""
    return pd.Index([code_key(text) for text in column.distinct], dtype=object)


class Persons:
    """Who is who, by the file's own person ids or else by position in the household."""

    def __init__(self, roster: Roster) -> None:
        self._roster, self._numbers = roster, roster.household_numbers
        if column := roster.column("person"):
            index, texts = column.index, column.distinct
        else:
            index = pd.Series(self._numbers).groupby(self._numbers).cumcount().to_numpy()
            texts = np.array([str(n + 1) for n in range(index.max() + 1)], object)
        self.names: Texts = texts[index]
        codes, keys = pd.factorize(np.array([code_key(text) for text in texts], object))
        self._keys, self._codes = pd.Index(keys, dtype=object), codes[index]
        self._places = pd.Index(self._numbers * len(keys) + self._codes)

    def ids(self, households: Households) -> NDArray[np.uint64]:
        if column := self._roster.column("person"):
            _check_ids(column, "person")
            column.refuse(
                self._places.duplicated(),
                "person {} appears twice in one household. If household numbers repeat from place "
                "to place, join columns as in --column household=village+house; if this column "
                "is no person id, do without it by --column person=",
            )
        hashed = _hashed(self._keys.to_numpy())
        return mix(mix(households.ids)[self._numbers] ^ hashed[self._codes])

    def pointers(self, ledger: Ledger) -> dict[str, Pointers]:
        numbers = self._numbers
        rows = {role: np.full(len(numbers), NO_ROW) for role in POINTERS}
        blank = {role: np.ones(len(numbers), bool) for role in POINTERS}
        blank_is_absence = dict.fromkeys(POINTERS, False)
        for role in POINTERS:
            if column := self._roster.column(role):
                blank[role] = column.missing()
                rows[role], is_code = self.named_rows(role)
                gone = self._roster.gone.get(role, np.zeros(len(numbers), bool))
                if not gone.any():
                    _check_pointers(role, column, rows[role])
                is_code &= ~blank[role] & ~gone
                ledger.note("pointer_to_left_out", gone)
                blank_is_absence[role] = not is_code.any()
                ledger.note("pointer_codes", is_code)
                dangling = (rows[role] == NO_ROW) & ~is_code & ~blank[role] & ~gone
                kind = "spouse" if role == "spouse" else "parent"
                ledger.note(f"{kind}_pointer_dangling", dangling)
        filled = ~np.logical_and.reduce(list(blank.values()))
        answered = np.bincount(numbers, filled)[numbers] > 0
        return {
            role: Pointers(
                rows[role], blank[role], blank[role] & ~(answered & blank_is_absence[role])
            )
            for role in POINTERS
        }

    def named_rows(self, role: str) -> tuple[Index, Mask]:
        """Whom each cell names, and which cells hold no person's id at all."""
        column = self._roster.columns[role][0]
        keys = person_keys(column)
        declared = keys.isin(list(self._roster.mapping.codes.get(role, ())))
        codes = np.where(declared, -1, self._keys.get_indexer(keys))[column.index]
        places = np.where(codes < 0, -1, self._numbers * len(self._keys) + codes)
        # A repeated id is refused only when ids are made, since sizes do not need them.
        firsts = np.flatnonzero(~self._places.duplicated())
        found = self._places[firsts].get_indexer(pd.Index(places))
        return np.where(found < 0, NO_ROW, firsts[found]), codes < 0


def _check_pointers(role: str, column: Column, rows: Index) -> None:
    """A few codes for absence can fill a small file, but not many values, nor yes and no."""
    texts = set(map(normalise, column.distinct)) - {""}
    if (rows == NO_ROW).all() and (len(texts) > _MOST_ABSENCE_CODES or "yes" in texts):
        column.refuse(
            ~column.missing(),
            f"neither {{}} nor any other cell here is the id of a member of the household; name "
            f"the right ids by --column person=HEADER, or do without by --column {role}=",
        )


def _hashed(texts: Texts) -> NDArray[np.uint64]:
    return np.array([id_from_text(text) for text in texts], np.uint64)
