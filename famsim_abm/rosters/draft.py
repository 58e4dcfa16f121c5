"""Saying what a roster lacks, with a draft of the mapping file that would supply it."""

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.table import Column
from famsim_abm.rosters.mapping import FORMAT, MEMBERS, RosterMapping, code_key
from famsim_abm.rosters.roles import CODED, HEADERS, MEANINGS, POINTERS, SELECTORS
from famsim_abm.rosters.roster import MAX_CODES, Roster
from famsim_abm.rosters.words import meaning_of

_HEADERS_SHOWN = 60
_NOTES = {
    "household": 'join several columns as "village+house"',
    "person": "the id or line number that spouse, mother and father refer to",
    "relationship": "to the head",
    "weight": "the household's survey weight",
}


def shortfalls(roster: Roster) -> list[str]:
    """What keeps the roster from being imported."""
    roles = set(roster.columns)
    found = [f"no column for {role}" for role in ("household", "age", "sex") if role not in roles]
    if not roles & {"relationship", "marital_status", *POINTERS}:
        found.append("no column for relationship, marital_status, spouse, mother or father")
    if roles & set(POINTERS) and "person" not in roles:
        found.append("no column for person, to which spouse, mother and father refer")
    return found + [unread_cause(roster, role) for role in roster.unread_codes]


def unread_cause(roster: Roster, role: str) -> str:
    texts, header = roster.unread_codes[role], roster.headers[role]
    if len(texts) > MAX_CODES:
        return f"the column {header!r} has too many different values to be {role}"
    first = sorted(texts, key=_code_order)[:5]
    labels = ((text, roster.label(role, text)) for text in first)
    shown = ", ".join(repr(t[:60]) + f" ({label[:60]!r})" * (label != t) for t, label in labels)
    return f"no meaning for {role} {shown}{', ...' if len(texts) > 5 else ''} in column {header!r}"


def mapping_needed(roster: Roster, causes: list[str]) -> InputError:
    notes = "".join(f"{note}\n" for note in roster.table.notes)
    return InputError(
        f"found {'; '.join(causes)}.\n{notes}Name columns as in --column household=HEADER, or "
        "save this draft as mapping.toml, fill it in and add --mapping mapping.toml\n\n"
        + draft(roster),
        roster.table.path,
    )


def draft(roster: Roster) -> str:
    """Valid TOML that keeps all that is known already."""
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
    if role in roster.columns or role in roster.mapping.columns:
        return f"{role} = {_quoted(roster.headers.get(role, ''))}"
    likely = [c.name for c in roster.table.columns if role in MEANINGS and _reads_as(role, c)]
    note = f"perhaps {' or '.join(map(_quoted, likely[:3]))}" if likely else _NOTES.get(role)
    return f'{role} = ""' + (f"  # {note}" if note else "")


def _reads_as(role: str, column: Column) -> bool:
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
