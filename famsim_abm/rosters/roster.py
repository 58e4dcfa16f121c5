"""A roster as read: its table, the column for each role, and what each code there means."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from famsim_abm.errors import suggest
from famsim_abm.files.table import Column, Table, normalise, read_table
from famsim_abm.rosters.mapping import RosterMapping, code_key
from famsim_abm.rosters.roles import HEADERS, MEANINGS
from famsim_abm.rosters.surveys import SURVEYS, Survey, possible_surveys
from famsim_abm.rosters.words import meaning_of, says_unknown

MAX_CODES = 200  # a column with more different values than this does not hold codes


@dataclass(frozen=True, eq=False)
class Roster:
    table: Table
    mapping: RosterMapping
    surveys: tuple[Survey, ...]
    columns: dict[str, tuple[Column, ...]]  # by role; only a household can need several

    def column(self, role: str) -> Column | None:
        return self.columns[role][0] if role in self.columns else None

    @property
    def headers(self) -> dict[str, str]:
        return {role: "+".join(c.name for c in columns) for role, columns in self.columns.items()}

    def label(self, role: str, text: str) -> str:
        """A code's value label in a Stata file, or else the text itself."""
        return self.columns[role][0].value_labels.get(text, text)

    def told(self, role: str, text: str) -> str | None:
        """What the mapping says of a code, or of its label."""
        codes = self.mapping.codes.get(role, {})
        return codes.get(code_key(text)) or codes.get(code_key(self.label(role, text)))

    def meaning(self, role: str, text: str) -> str | None:
        """What a cell stands for: by the mapping, else by its words, else by the survey's codes."""
        label = self.label(role, text)
        if meaning := self.told(role, text):
            return meaning
        if role in MEANINGS and (meaning := meaning_of(role, label)):
            return meaning
        if says_unknown(label):
            return "unknown"
        header = normalise(self.columns[role][0].name)
        readings = {s.codes[header].get(code_key(text)) for s in self.surveys if header in s.codes}
        return readings.pop() if len(readings) == 1 else None

    @cached_property
    def unread_codes(self) -> dict[str, list[str]]:
        """For each role, the texts whose meaning is not known. Roles with none are left out."""
        unread = {
            role: [
                text
                for text in self.columns[role][0].distinct[: MAX_CODES + 1]
                if len(self.columns[role][0].distinct) > MAX_CODES or not self.meaning(role, text)
            ]
            for role in MEANINGS
            if role in self.columns
        }
        return {role: texts for role, texts in unread.items() if texts}

    def coded(self, role: str) -> NDArray[np.int8]:
        """Each person's code from `MEANINGS`; what is absent or unread is unknown."""
        numbers, column = MEANINGS[role], self.column(role)
        if column is None:
            return np.full(len(self.table), numbers["unknown"], np.int8)
        meanings = [self.meaning(role, text) or "unknown" for text in column.distinct]
        return np.array([numbers.get(m, numbers["unknown"]) for m in meanings], np.int8)[
            column.index
        ]


def read_roster_table(path: Path, mapping: RosterMapping) -> Table:
    known = [
        *(header for headers in HEADERS.values() for header in headers),
        *(h for survey in SURVEYS.values() for headers in survey.headers.values() for h in headers),
        *mapping.columns.values(),
    ]
    return read_table(path, known)


def recognise(table: Table, mapping: RosterMapping) -> Roster:
    if table.find("hv105_01", "hv101_01", "hvidx_01"):
        raise table.header_error(
            "this DHS file has a row for each household; use the household member recode (PR), "
            "which has a row for each person"
        )
    surveys = (SURVEYS[mapping.survey],) if mapping.survey else possible_surveys(table)
    columns = {role: _named(table, role, name) for role, name in mapping.columns.items() if name}
    for role in HEADERS:
        if role not in mapping.columns:
            taken = {column for found in columns.values() for column in found}
            for found in _candidates(table, role, surveys):
                if taken.isdisjoint(found):
                    columns[role] = found
                    break
    return Roster(table, mapping, surveys, {r: columns[r] for r in HEADERS if r in columns})


def _named(table: Table, role: str, name: str) -> tuple[Column, ...]:
    exact = [column for column in table.columns if column.name == name]
    if len(exact) == 1:
        return (exact[0],)
    columns = []
    for part in name.split("+") if role == "household" else [name]:
        if not (column := table.find(part)):
            raise table.header_error(
                f"no column is called {part!r}, which was given for {role}. "
                + suggest(part, table.names)
            )
        columns.append(column)
    return tuple(columns)


def _candidates(
    table: Table, role: str, surveys: tuple[Survey, ...]
) -> Iterator[tuple[Column, ...]]:
    own = surveys[0].headers.get(role, ()) if surveys else ()
    for header in (*own, *HEADERS[role]):
        parts = header.split("+")
        found = [column for column in map(table.find, parts) if column and any(column.distinct)]
        if len(found) == len(parts):
            # Household numbers start again in each sample of a pooled file.
            samples = map(table.find, surveys[0].samples if surveys and role == "household" else ())
            yield (*(column for column in samples if column and len(column.distinct) > 1), *found)
