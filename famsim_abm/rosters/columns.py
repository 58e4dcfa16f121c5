"""Finding the column for each role: as the user names it, or else by its header."""

from collections.abc import Iterator

from famsim_abm.core.errors import suggest
from famsim_abm.files.table import Column, Table, normalise
from famsim_abm.rosters.detection import SURVEYS, possible_surveys
from famsim_abm.rosters.mapping import RosterMapping
from famsim_abm.rosters.roles import HEADERS
from famsim_abm.rosters.roster import Roster
from famsim_abm.rosters.surveys import Survey

_JOINED_ROLES = ("household", "weight")
# Headers that can well mean something else.
_DOUBTFUL = {
    "household": ("familyid", "houseid"),
    "person": ("id", "line", "member", "individual"),
    "household_size": ("familysize",),
}


def known_headers(mapping: RosterMapping) -> list[str]:
    own = (h for survey in SURVEYS.values() for headers in survey.headers.values() for h in headers)
    joined = (*(h for headers in HEADERS.values() for h in headers), *own)
    named = (*mapping.columns.values(), *mapping.keep.values())
    return [*named, *(part for header in (*joined, *named) for part in header.split("+"))]


def recognise(table: Table, mapping: RosterMapping) -> Roster:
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
