"""This module defines a roster: a table, the column for each role, and what each code there means.

`recognise` finds the columns, as the user names them or else by their headers. Where that is not
enough, `shortfalls` says what is lacking, and `draft` writes the mapping file that would supply it.
"""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.tables import Column, Table, normalise
from famsim_abm.population.table import Index
from famsim_abm.rosters.mapping import FORMAT, MEMBERS, RosterMapping, code_key
from famsim_abm.rosters.roles import (
    CODED,
    HEADERS,
    MEANINGS,
    POINTERS,
    SELECTORS,
    meaning_of,
    plain,
    says_unknown,
)
from famsim_abm.rosters.surveys import SURVEYS, Survey, possible_surveys
from famsim_abm.rosters.treatments import Ledger

Mask = NDArray[np.bool_]

MAX_CODES = 200  # a column with more different values than this does not hold codes
SHEET_LABEL = "the sheet that the row is on"  # marks a column that famsim added
_PLAIN_ANSWERS = {"1": "yes", "0": "no"}

_JOINED_ROLES = ("household", "weight")
# Headers that can well mean something else.
_DOUBTFUL = {
    "household": ("familyid", "houseid"),
    "person": ("id", "line", "member", "individual"),
    "household_size": ("familysize",),
}

_HEADERS_SHOWN = 60
_ROLE_HINTS = {
    "household": 'join several columns as "village+house"',
    "person": "the id or line number that spouse, mother and father refer to",
    "relationship": "to the head",
    "weight": "the household's survey weight",
}


@dataclass(frozen=True, eq=False)
class Roster:
    """A roster is a table of persons, with the column for each role and the meaning of each
    code."""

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

    def is_settled(self, role: str) -> bool:
        """Say whether a role has a column, or the user has said that it has none."""
        return role in self.columns or role in self.mapping.columns

    def noting(self, *notes: str) -> "Roster":
        """Return this roster with more notes for the user."""
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def only(self, kept: Mask) -> "Roster":
        """Return the roster of these rows."""
        table = self.table.take(kept)
        taken = dict(zip(self.table.columns, table.columns, strict=True))
        columns = {role: tuple(taken[c] for c in found) for role, found in self.columns.items()}
        return replace(self, table=table, columns=columns)

    def ledger(self) -> Ledger:
        """Return a new ledger for this roster's rows, which starts from the counts so far."""
        return Ledger(self.table, self.counted)

    @property
    def headers(self) -> dict[str, str]:
        return {role: "+".join(c.name for c in columns) for role, columns in self.columns.items()}

    @property
    def ignored(self) -> list[str]:
        """Return the headers of the columns that were not read."""
        used = {column for columns in self.columns.values() for column in columns}
        return [c.name for c in self.table.columns if c not in used and c.label != SHEET_LABEL]

    @property
    def is_ipums(self) -> bool:
        return any(survey.name.startswith("ipums") for survey in self.surveys)

    @cached_property
    def household_numbers(self) -> Index:
        """Return the number of each person's household: 0, 1, 2, ..."""
        return parted(np.zeros(len(self.table), np.intp), *self.columns["household"])

    def label(self, role: str, text: str) -> str:
        """Return a code's value label in a data set, or else the text itself."""
        return self.columns[role][0].value_labels.get(text, text)

    def told(self, role: str, text: str) -> str | None:
        """Return what the mapping says of a code, or of its label."""
        codes = self.mapping.codes.get(role, {})
        return codes.get(code_key(text)) or codes.get(code_key(self.label(role, text)))

    def meaning(self, role: str, text: str) -> str | None:
        """Return what a cell means: by the mapping, else by its words, else by the survey's
        codes."""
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
        """Return what a code means, if all the surveys that the file could be from agree."""
        header = normalise(self.columns[role][0].name)
        known = [s.codes.get(f"{header} {role}") or s.codes.get(header) for s in self.surveys]
        if role in SELECTORS and not any(known):
            known = [_PLAIN_ANSWERS]
        readings = {codes.get(code_key(text)) for codes in known if codes}
        return readings.pop() if len(readings) == 1 else None

    @cached_property
    def foreign(self) -> tuple[str, ...]:
        """Return the roles of a known survey whose labels seem to be in another language."""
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
        """Return the texts of a role's column whose meaning is not known."""
        texts = self.columns[role][0].distinct[: MAX_CODES + 1] if role in self.columns else ()
        return [text for text in texts if len(texts) > MAX_CODES or not self.meaning(role, text)]

    @cached_property
    def unread_codes(self) -> dict[str, list[str]]:
        """Return the texts whose meaning is not known, for each role that has any."""
        return {role: texts for role in CODED if (texts := self.unread(role))}

    def coded(self, role: str) -> NDArray[np.int8]:
        """Return each person's code from `CODED`. What is absent or not understood is unknown."""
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
        """Mark the persons whose cell for a role has this meaning."""
        result: Mask = self.coded(role) == CODED[role][meaning]
        return result


def known_headers(mapping: RosterMapping) -> list[str]:
    """Return every header that a roster may have, which helps to find the row of headers."""
    own = (h for survey in SURVEYS.values() for headers in survey.headers.values() for h in headers)
    joined = (*(h for headers in HEADERS.values() for h in headers), *own)
    named = (*mapping.columns.values(), *mapping.keep.values())
    return [*named, *(part for header in (*joined, *named) for part in header.split("+"))]


def recognise(table: Table, mapping: RosterMapping) -> Roster:
    """Return the roster of a table, with a column for each role that is named or recognised."""
    surveys = possible_surveys(table, mapping.survey)
    columns = {role: named(table, role, name) for role, name in mapping.columns.items() if name}
    unneeded = "usual_resident" if mapping.members == "slept" else "slept_here"
    notes = []
    for role in HEADERS:
        if role not in mapping.columns and role != unneeded:
            taken = {column for found in columns.values() for column in found}
            found = next(filter(taken.isdisjoint, _candidates(table, role, surveys)), None)
            if found:
                columns[role] = found
                if normalise(found[-1].name) in _DOUBTFUL.get(role, ()):
                    notes.append(
                        f"The column {found[-1].name!r} was guessed to be {role}. If it is not, "
                        f"add --column {role}=HEADER, or --column {role}= for none."
                    )
    columns.pop(unneeded, None)
    by_role = {role: columns[role] for role in HEADERS if role in columns}
    return Roster(table, mapping, surveys, by_role, (*table.notes, *mapping.notes, *notes))


def named(table: Table, role: str, name: str) -> tuple[Column, ...]:
    """Return the column that the user names for a role, or the several of a name such as `a+b`."""
    exact = [column for column in table.columns if column.name == name]
    if len(exact) == 1:
        return (exact[0],)
    columns = []
    for part in name.split("+") if role in _JOINED_ROLES else [name]:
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
    """Yield the columns that could have a role, the likeliest first."""
    own = surveys[0].headers.get(role, ()) if surveys else ()
    if role == "weight" and (weights := _filled(table, own)):
        # A pooled CPS file has one weight for its March supplements and another for other months.
        lacking, needed = weights[0].missing(), [weights[0]]
        for column in weights[1:]:
            if (lacking & ~column.missing()).any():
                lacking, needed = lacking & column.missing(), [*needed, column]
        yield tuple(needed)
    for header in (*own, *HEADERS[role]):
        parts = header.split("+")
        if len(found := _filled(table, tuple(parts))) == len(parts):
            # Household numbers start again in each sample of a pooled file.
            samples = _filled(table, surveys[0].samples if surveys and role == "household" else ())
            yield (*(column for column in samples if len(column.distinct) > 1), *found)


def _filled(table: Table, headers: tuple[str, ...]) -> list[Column]:
    return [column for column in map(table.find, headers) if column and any(column.distinct)]


def parted(numbers: Index, *columns: Column) -> Index:
    """Split groups of rows, numbered from 0, further by the texts of some columns."""
    for column in columns:
        index = column.index
        if not all(map(str.isascii, column.distinct)):  # full-width digits are the same digits
            spelt = [unicodedata.normalize("NFKC", text) for text in column.distinct]
            index = pd.factorize(np.array(spelt, object))[0][index]
        numbers = pd.factorize(numbers * len(column.distinct) + index)[0]
    return numbers


def first_marked(numbers: Index, groups: Mask) -> Mask:
    """Mark the first row of each of the marked groups of rows."""
    rows = np.zeros(len(numbers), bool)
    if groups.any():
        rows[np.unique(numbers, return_index=True)[1][groups]] = True
    return rows


def shortfalls(roster: Roster) -> list[str]:
    """Return the reasons why a roster cannot be imported as it is, if there are any."""
    roles = set(roster.columns)
    found = [f"no column for {role}" for role in ("household", "age", "sex") if role not in roles]
    if not roles & {"relationship", "marital_status", *POINTERS}:
        found.append("no column for relationship, marital_status, spouse, mother or father")
    if roles & set(POINTERS) and "person" not in roles:
        found.append("no column for person, to which spouse, mother and father refer")
    return found + [unread_cause(roster, role) for role in roster.unread_codes]


def unread_cause(roster: Roster, role: str) -> str:
    """Say in words which codes of a role have no known meaning."""
    texts, header = roster.unread_codes[role], roster.headers[role]
    if len(texts) > MAX_CODES:
        return f"the column {header!r} has too many different values to be {role}"
    first = sorted(texts, key=_code_order)[:5]
    labels = ((text, roster.label(role, text)) for text in first)
    shown = ", ".join(repr(t[:60]) + f" ({label[:60]!r})" * (label != t) for t, label in labels)
    return f"no meaning for {role} {shown}{', ...' if len(texts) > 5 else ''} in column {header!r}"


def mapping_needed(roster: Roster, causes: list[str]) -> InputError:
    """Return the error that gives these causes, and a draft of the mapping file."""
    notes = "".join(f"{note}\n" for note in roster.table.notes)
    return InputError(
        f"found {'; '.join(causes)}.\n{notes}Name columns as in --column household=HEADER, or "
        "save this draft as mapping.toml, fill it in and add --mapping mapping.toml\n\n"
        + draft(roster),
        roster.table.path,
    )


def draft(roster: Roster) -> str:
    """Return a mapping file for the user to fill in, which keeps all that is known already."""
    names = roster.table.names
    shown = ", ".join(_quoted(name[:30]) for name in names[:_HEADERS_SHOWN])
    lines = [f"# The file's columns: {shown}{', ...' if len(names) > _HEADERS_SHOWN else ''}"]
    lines.append(f"format = {FORMAT}")
    lines += _setting_lines(roster.mapping)
    if len(roster.surveys) == 1:
        lines.append(f'survey = "{roster.surveys[0].name}"')
    elif roster.surveys:
        lines.append("# The IPUMS collections differ in their codes. Keep one of these lines:")
        lines += [f'# survey = "{survey.name}"' for survey in roster.surveys]
    # An empty line for one of these would keep it from being recognised under another `members`.
    unused = {*SELECTORS, "household_size"} - {*roster.columns, *roster.mapping.columns}
    roles = [role for role in HEADERS if role not in unused]
    lines += ["", "[columns]", *(_column_line(roster, role) for role in roles)]
    for role in HEADERS:
        lines += _code_lines(roster, role)
    return "\n".join(lines) + "\n"


def _setting_lines(mapping: RosterMapping) -> list[str]:
    lines = [f'members = "{mapping.members}"'] * (mapping.members != MEMBERS[0])
    lines += ["allow_partial = true"] * mapping.allow_partial
    if mapping.sheets:
        lines.append(f"sheet = [{', '.join(map(_quoted, mapping.sheets))}]")
    if mapping.codebook:
        lines.append(f"codebook = {_quoted(mapping.codebook.as_posix())}")
    if mapping.keep:
        pairs = (f"{_quoted(name)} = {_quoted(header)}" for name, header in mapping.keep.items())
        lines.append(f"keep = {{ {', '.join(pairs)} }}")
    return lines


def _column_line(roster: Roster, role: str) -> str:
    if roster.is_settled(role):
        return f"{role} = {_quoted(roster.headers.get(role, ''))}"
    likely = [c.name for c in roster.table.columns if role in MEANINGS and _reads_as(role, c)]
    note = f"perhaps {' or '.join(map(_quoted, likely[:3]))}" if likely else _ROLE_HINTS.get(role)
    return f'{role} = ""' + (f"  # {note}" if note else "")


def _reads_as(role: str, column: Column) -> bool:
    """Say whether most of a column's labels have a meaning in this role."""
    if len(column.distinct) > MAX_CODES // 4:
        return False
    meanings = [meaning_of(role, text) for text in column.labelled().distinct]
    return len(set(meanings) - {None, "unknown"}) >= max(2, meanings.count(None))


def _code_lines(roster: Roster, role: str) -> list[str]:
    given = roster.mapping.codes.get(role, {})
    lines = {code: f"{_quoted(code)} = {_quoted(meaning)}" for code, meaning in given.items()}
    unread = roster.unread_codes.get(role, [])
    if 0 < len(unread) <= MAX_CODES:
        column = roster.columns[role][0]
        counts = dict(zip(column.distinct, np.bincount(column.index), strict=True))
        for text in sorted(unread, key=_code_order):
            label = f", {_quoted(column.value_labels[text])}" if text in column.value_labels else ""
            lines[code_key(text)] = f'{_quoted(text)} = ""  # {counts[text]:,} in the file{label}'
    choices = [f"# One of: {', '.join(CODED[role])}"] if role in CODED else []
    return ["", f"[codes.{role}]", *choices, *lines.values()] if lines else []


def _code_order(text: str) -> tuple[int, str]:
    return len(text) if text.isdecimal() else MAX_CODES, text


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'
