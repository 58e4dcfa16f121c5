"""This module reads a roster's cells as arrays, in the order of the file: households and their
weights, persons and their pointers, ages, births, and the columns that the user asks to keep.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, UNKNOWN
from famsim_abm.core.draws import id_from_text, mix
from famsim_abm.core.errors import InputError
from famsim_abm.files.populations.cells import check_household_sizes, values_as_meant
from famsim_abm.files.tables import Column, normalise, parse_age
from famsim_abm.files.tables.cells import is_number
from famsim_abm.files.tables.grid import Texts, listed
from famsim_abm.population.table import Index
from famsim_abm.rosters.mapping import code_key
from famsim_abm.rosters.roles import POINTERS, SAMPLES_AND_PLACES
from famsim_abm.rosters.roster import Mask, Roster, first_marked, named
from famsim_abm.rosters.treatments import Ledger

NO_ROW = -1
_MOST_ABSENCE_CODES = 4
_SPOILT_ID = re.compile(r"\d[.,]\d{1,5}E\+(0[6-9]|[1-9]\d)|#[A-Z/0]+[!?]|#+")

_OLDEST_CREDIBLE = 125  # anything higher, such as 888 or 999, is a code
MOST_BIRTHS = 30
_AGE_GROUP = re.compile(r"\d+ ?(-|\u2013|to) ?\d+( years)?")
_BIRTHS_IN_WORDS = re.compile(r"(?i)no(ne| children)$|(\d{1,2})(\+| child| \()")

_KINDS_OF_VALUE = {"Int64": "whole numbers", "Float64": "numbers", "boolean": "true or false"}
_LABELS_SHOWN = 3


@dataclass(frozen=True)
class Households:
    """These are a roster's households, and which of them each person is in."""

    numbers: Index  # for each person: 0, 1, 2, ...
    names: Texts  # the rest is for each household
    ids: NDArray[np.uint64]
    weights: NDArray[np.float64]

    def marked(self, households: Mask) -> Mask:
        """Mark the first member of each of these households."""
        return first_marked(self.numbers, households)


def read_households(roster: Roster, ledger: Ledger) -> Households:
    """Return a roster's households, with their ids and weights."""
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
    households = Households(numbers, names, _hashed(keys), np.ones(len(names)))
    ledger.note("households_ids_alike", households.marked(alike))
    if weights := roster.columns.get("weight"):
        header = normalise(weights[0].name)
        divisor = roster.surveys[0].divisors.get(header, 1) if roster.surveys else 1
        heads = roster.weighted_by_heads()
        households.weights[:] = _household_weights(weights, households, heads, ledger) / divisor
    return households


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


def check_household_ids(roster: Roster) -> None:
    """Refuse household ids that are missing, or that a spreadsheet has spoilt."""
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


@dataclass(frozen=True)
class Pointers:
    """Pointers say whom each person names as spouse, as mother or as father."""

    rows: Index  # whom each person names, or NO_ROW
    blank: Mask
    unasked: Mask  # blank, and not as a way to say that the person lives elsewhere


class Persons:
    """This tells who is who, by the file's own person ids or else by position in the household."""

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
        """Return each person's key in the population, and refuse a repeated id."""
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
        """Return the pointers to spouses, mothers and fathers, and count those that lead
        nowhere."""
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
        """Return whom each of a role's cells names, and which cells hold no person's id at all."""
        column = self._roster.columns[role][0]
        keys = person_keys(column)
        declared = keys.isin(list(self._roster.mapping.codes.get(role, ())))
        codes = np.where(declared, -1, self._keys.get_indexer(keys))[column.index]
        places = np.where(codes < 0, -1, self._numbers * len(self._keys) + codes)
        # A repeated id is refused only when ids are made, since sizes do not need them.
        firsts = np.flatnonzero(~self._places.duplicated())
        found = self._places[firsts].get_indexer(pd.Index(places))
        return np.where(found < 0, NO_ROW, firsts[found]), codes < 0


def person_keys(column: Column) -> pd.Index:
    """Return one spelling of each of a column's distinct texts."""
    return pd.Index([code_key(text) for text in column.distinct], dtype=object)


def _check_pointers(role: str, column: Column, rows: Index) -> None:
    """Refuse a column of pointers that names nobody, and has many values or says yes and no.

    A few codes for absence can fill a small file, so those are allowed.
    """
    texts = set(map(normalise, column.distinct)) - {""}
    if (rows == NO_ROW).all() and (len(texts) > _MOST_ABSENCE_CODES or "yes" in texts):
        column.refuse(
            ~column.missing(),
            f"neither {{}} nor any other cell here is the id of a member of the household; name "
            f"the right ids by --column person=HEADER, or do without by --column {role}=",
        )


def _hashed(texts: Texts) -> NDArray[np.uint64]:
    return np.array([id_from_text(text) for text in texts], np.uint64)


def read_ages(roster: Roster, ledger: Ledger) -> NDArray[np.int16]:
    """Return each person's age in completed years, or UNKNOWN."""
    column = roster.columns["age"][0]
    values, unread = _numbers(roster, "age")
    labels = [column.value_labels.get(text, "") for text in column.distinct]
    column.labelled().refuse(
        np.array([bool(_AGE_GROUP.fullmatch(label)) for label in labels])[column.index],
        "{} is an age group, and a roster needs ages in single years",
    )
    ledger.note("age_minus_one", (column.numbers(allow_text=True) == -1) & (values == 0))
    open_ended = np.array([bool(re.match(r"(?i)\d+ ?(\+|or more|or older)", x)) for x in labels])
    for position in np.unique(column.index[unread]):
        rows = column.index == position
        try:
            values[rows], open_ended[position] = _age_in_words(column.distinct[position])
        except InputError as error:
            raise column.error(int(rows.argmax()), error.cause) from None
    known = (values >= 0) & (values <= _OLDEST_CREDIBLE)
    ledger.note("age_open_ended", open_ended[column.index])
    ledger.note("age_rounded", known & (values != np.floor(values)))
    ledger.note("age_capped", known & (values >= AGES))
    return np.where(known, np.minimum(values, AGES - 1), UNKNOWN).astype(np.int16)


def _age_in_words(text: str) -> tuple[float, bool]:
    """Return the age that a text gives, and whether it stands for all higher ages too."""
    if match := re.fullmatch(r"(\d{1,3}) ?\(?(month|week|day)s?\)?( old)?", text.casefold()):
        return int(match[1]) / {"month": 12, "week": 52.2, "day": 365.25}[match[2]], False
    group = parse_age(re.sub(r"\((\d+\+ in .*|years?)\)", "", text))
    if group.start is None or group.stop not in (None, group.start + 1):
        raise InputError(f"{text!r} is an age group, and a roster needs ages in single years")
    return group.start, group.stop is None


def read_births(roster: Roster) -> NDArray[np.int16]:
    """Return each person's children ever born, or UNKNOWN."""
    column = roster.column("children_ever_born")
    if column is None:
        return np.full(len(roster.table), UNKNOWN, np.int16)
    values, unread = _numbers(roster, "children_ever_born")
    for position in np.unique(column.index[unread]):
        text = column.distinct[position]
        if match := _BIRTHS_IN_WORDS.match(text):
            values[column.index == position] = int(match[2] or 0)
            unread &= column.index != position
    column.refuse(unread | (values % 1 > 0), "{} is not a number of children")
    return np.where((values >= 0) & (values <= MOST_BIRTHS), values, UNKNOWN).astype(np.int16)


def _numbers(roster: Roster, role: str) -> tuple[NDArray[np.float64], Mask]:
    """Return each cell's number once codes are read, with NaN for unknown, and the cells in
    words."""
    column = roster.columns[role][0]
    values = column.numbers(allow_text=True)
    # IPUMS counts births from different starts, so there a bare code can be of unknown meaning.
    is_code = role != "age" and any(normalise(column.name) in s.codes for s in roster.surveys)
    # Beside "1 child", a 3 is not a code but a label.
    are_labels = is_code and any(map(_BIRTHS_IN_WORDS.match, column.distinct))

    def meaning_of(text: str) -> str:
        if are_labels and text.isdecimal():
            return roster.told(role, text) or ""
        return roster.meaning(role, text) or ("unknown" if is_code and text.isdecimal() else "")

    meanings = [meaning_of(text) for text in column.distinct]
    has_meaning = np.array([bool(meaning) for meaning in meanings])[column.index]
    meant = np.array([float(m) if m.isdecimal() else np.nan for m in meanings])[column.index]
    return np.where(has_meaning, meant, values), np.isnan(values) & ~has_meaning


@dataclass(frozen=True)
class KeptColumns:
    """These are the columns that a user asks to carry from a roster into the population."""

    columns: dict[str, Column]  # by their names in the population

    @classmethod
    def of(cls, roster: Roster) -> "KeptColumns":
        asked = roster.mapping.keep.items()
        return cls({name: named(roster.table, "--keep", header)[0] for name, header in asked})

    def frame(self, persons: NDArray[np.uint64]) -> pd.DataFrame | None:
        """Return the columns' values as `Population.extra` holds them."""
        values = {name: values_as_meant(column) for name, column in self.columns.items()}
        return pd.DataFrame(values, index=persons) if values else None

    def notes(self, frame: pd.DataFrame | None) -> Iterator[str]:
        """Yield a note on what each kept column was found to hold."""
        for name, values in () if frame is None else frame.items():
            column = self.columns[str(name)]
            note = f"The column {column.name!r} was kept" + f" as {name!r}" * (name != column.name)
            note += f", and holds {_KINDS_OF_VALUE.get(str(values.dtype), 'text')}"
            if blanks := int(values.isna().sum()):
                note += f" (blank for {blanks:,})"
            words = [text for text in column.distinct if text and not is_number(text)]
            if values.dtype == "string" and 0 < len(words) < len(column.distinct) / 2:
                note += f", since it has {listed(words, _LABELS_SHOWN)} among its numbers"
            codes = column.value_labels.keys() & set(column.distinct)
            # The highest, which are most often those for "don't know".
            highest = sorted(codes, key=lambda code: (len(code), code))[-_LABELS_SHOWN:]
            if shown := [f"{code} for {column.value_labels[code][:40]!r}" for code in highest]:
                note += f". Codes stay as they are, such as {', '.join(shown)}"
            yield note + "."
