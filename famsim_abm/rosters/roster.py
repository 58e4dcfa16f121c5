"""A roster as read: its table, the column for each role, and what each code there means."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.files.table import Column, Table, normalise
from famsim_abm.population.table import Index
from famsim_abm.rosters.mapping import RosterMapping, code_key
from famsim_abm.rosters.roles import CODED, SELECTORS
from famsim_abm.rosters.surveys import Survey
from famsim_abm.rosters.treatments import Ledger
from famsim_abm.rosters.words import meaning_of, plain, says_unknown

Mask = NDArray[np.bool_]

MAX_CODES = 200  # a column with more different values than this does not hold codes
SHEET_LABEL = "the sheet that the row is on"  # marks a column that famsim added
_PLAIN_ANSWERS = {"1": "yes", "0": "no"}


@dataclass(frozen=True, eq=False)
class Roster:
    table: Table
    mapping: RosterMapping
    surveys: tuple[Survey, ...]
    columns: dict[str, tuple[Column, ...]]  # by role; a household or a weight can have several
    notes: tuple[str, ...] = ()  # what was guessed or left out, for the user
    # Once rows are left out: the counts so far, and for "head" and each pointer, whose is gone.
    counted: Mapping[str, tuple[int, str]] = field(default_factory=dict)
    gone: Mapping[str, Mask] = field(default_factory=dict)

    def column(self, role: str) -> Column | None:
        return self.columns[role][0] if role in self.columns else None

    def noting(self, *notes: str) -> "Roster":
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def only(self, kept: Mask) -> "Roster":
        """Return the roster of these rows."""
        table = self.table.take(kept)
        taken = dict(zip(self.table.columns, table.columns, strict=True))
        columns = {role: tuple(taken[c] for c in found) for role, found in self.columns.items()}
        return replace(self, table=table, columns=columns)

    def ledger(self) -> Ledger:
        return Ledger(self.table, self.counted)

    @property
    def headers(self) -> dict[str, str]:
        return {role: "+".join(c.name for c in columns) for role, columns in self.columns.items()}

    @property
    def ignored(self) -> list[str]:
        """The headers of the columns that were not read."""
        used = {column for columns in self.columns.values() for column in columns}
        return [c.name for c in self.table.columns if c not in used and c.label != SHEET_LABEL]

    @property
    def is_ipums(self) -> bool:
        return any(survey.name.startswith("ipums") for survey in self.surveys)

    @cached_property
    def household_numbers(self) -> Index:
        """For each person: 0, 1, 2, ..."""
        numbers = np.zeros(len(self.table), np.intp)
        for column in self.columns["household"]:
            numbers = parted(numbers, column)
        return numbers

    def label(self, role: str, text: str) -> str:
        """A code's value label in a data set, or else the text itself."""
        return self.columns[role][0].value_labels.get(text, text)

    def told(self, role: str, text: str) -> str | None:
        """What the mapping says of a code, or of its label."""
        codes = self.mapping.codes.get(role, {})
        return codes.get(code_key(text)) or codes.get(code_key(self.label(role, text)))

    def meaning(self, role: str, text: str) -> str | None:
        """What a cell stands for: by the mapping, else by its words, else by the survey's codes."""
        label = self.label(role, text)
        if meaning := self.told(role, text) or self._by_words(role, label):
            return meaning
        if role == "age" and label != text and label[:1].isdecimal():
            return None
        if role in CODED and any(map(str.isalpha, label)):
            # A country can give a code a meaning of its own, which only its label shows.
            return self.by_code(role, text) if self.is_ipums or role in self.foreign else None
        return self.by_code(role, text)

    def _by_words(self, role: str, label: str) -> str | None:
        if role not in CODED:
            return "unknown" if says_unknown(label) else None
        phrases = self.surveys[0].phrases if self.surveys and role == "relationship" else {}
        return phrases.get(plain(label)) or meaning_of(role, label)

    def by_code(self, role: str, text: str) -> str | None:
        """What all the surveys that the file could be from agree that a code means."""
        header = normalise(self.columns[role][0].name)
        known = [s.codes.get(f"{header} {role}") or s.codes.get(header) for s in self.surveys]
        if role in SELECTORS and not any(known):
            known = [_PLAIN_ANSWERS]
        readings = {codes.get(code_key(text)) for codes in known if codes}
        return readings.pop() if len(readings) == 1 else None

    @cached_property
    def foreign(self) -> tuple[str, ...]:
        """The roles of a known survey whose labels seem to be in another language."""
        roles = []
        for role in CODED:
            if column := self.column(role):
                labels = [
                    label
                    for code, label in column.value_labels.items()
                    if self.by_code(role, code) not in (None, "unknown")
                ]
                understood = sum(bool(self._by_words(role, label)) for label in labels)
                roles += [role] * (len(labels) > 1 and understood <= len(labels) / 2)
        return tuple(roles)

    def unread(self, role: str) -> list[str]:
        """The texts of a role's column whose meaning is not known."""
        texts = self.columns[role][0].distinct[: MAX_CODES + 1] if role in self.columns else ()
        return [text for text in texts if len(texts) > MAX_CODES or not self.meaning(role, text)]

    @cached_property
    def unread_codes(self) -> dict[str, list[str]]:
        """`unread` for each role that has any."""
        return {role: texts for role in CODED if (texts := self.unread(role))}

    def coded(self, role: str) -> NDArray[np.int8]:
        """Each person's code from `CODED`; what is absent or unread is unknown."""
        numbers, column = CODED[role], self.column(role)
        if column is None or len(column.distinct) > MAX_CODES:
            return np.full(len(self.table), numbers["unknown"], np.int8)
        meanings = [self.meaning(role, text) or "unknown" for text in column.distinct]
        return np.array([numbers.get(m, numbers["unknown"]) for m in meanings], np.int8)[
            column.index
        ]

    def weighted_by_heads(self) -> Mask:
        """Return the householders, if the survey gives a household its householder's weight."""
        header, person = normalise(self.headers.get("weight", "")), self.column("person")
        if not any(header == survey.heads_weight for survey in self.surveys):
            return np.zeros(len(self.table), bool)
        if person is None:
            return self.says("relationship", "head")
        return np.asarray(person.numbers(allow_text=True) == 1)

    def says(self, role: str, meaning: str) -> Mask:
        result: Mask = self.coded(role) == CODED[role][meaning]
        return result


def parted(numbers: Index, column: Column) -> Index:
    """Groups of rows, numbered from 0, split further by the texts of a column."""
    index = column.index
    if not all(map(str.isascii, column.distinct)):  # full-width digits are the same digits
        spelt = [unicodedata.normalize("NFKC", text) for text in column.distinct]
        index = pd.factorize(np.array(spelt, object))[0][index]
    return pd.factorize(numbers * len(column.distinct) + index)[0]


def first_marked(numbers: Index, groups: Mask) -> Mask:
    """The first row of each of the marked groups."""
    rows = np.zeros(len(numbers), bool)
    if groups.any():
        rows[np.unique(numbers, return_index=True)[1][groups]] = True
    return rows
