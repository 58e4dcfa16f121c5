"""This module reads what a user says of a roster: which column holds what, and what codes mean."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.populations.cells import is_built_in
from famsim_abm.files.tables import normalise
from famsim_abm.files.text import parse_toml, read_text_and_notes
from famsim_abm.rosters.roles import CODED, HEADERS, POINTERS, meaning_of
from famsim_abm.rosters.surveys import SURVEYS

FORMAT = 1
_MAX_BYTES = 1_000_000
_WHOLE_NUMBER = re.compile(r"(-?)0*(\d+)([.,]0+)?")
_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?e\+[0-9]{2}")
_NUMERIC_ROLES = ("age", "children_ever_born")
MEMBERS = ("usual", "slept", "all")
_SETTINGS = (
    *("format", "survey", "members", "allow_partial", "sheet", "codebook"),
    *("keep", "columns", "codes"),
)


@dataclass(frozen=True)
class RosterMapping:
    """A mapping holds all that a user has said of a roster, in a file or in arguments."""

    columns: dict[str, str] = field(default_factory=dict)  # by role; "" leaves the role out
    codes: dict[str, dict[str, str]] = field(default_factory=dict)  # by role, then `code_key`
    survey: str | None = None
    members: str = MEMBERS[0]
    allow_partial: bool = False
    sheets: tuple[str, ...] = ()
    codebook: Path | None = None
    notes: tuple[str, ...] = ()  # on reading the mapping file
    keep: dict[str, str] = field(default_factory=dict)  # headers, by their names in the population


def code_key(text: str) -> str:
    """Return one spelling for 10, 010, 10.0 and 1e+01, and one for a word in any case."""
    if text.isascii() and text.isdecimal():
        return text.lstrip("0") or "0"
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if _EXPONENT.fullmatch(text):
        text = f"{Decimal(text):f}"
    match = _WHOLE_NUMBER.fullmatch(text)
    return match[1] + match[2] if match else text


def read_mapping(
    path: str | PathLike[str] | None,
    columns: Mapping[str, str] | None = None,
    *,
    members: str | None = None,
    allow_partial: bool = False,
    sheet: str | Sequence[str] | None = None,
    codebook: str | PathLike[str] | None = None,
    keep: str | Sequence[str] | Mapping[str, str] | None = None,
) -> RosterMapping:
    """Read the mapping file, if there is one, with the other arguments in place of its settings."""
    for role in columns or {}:
        _check_choice(role, HEADERS, "something that a column can hold", None, None)
    if members is not None:
        _check_choice(members, MEMBERS, "a choice of members", None, None)
    told = RosterMapping() if path is None else _read_file(Path(path))
    return replace(
        told,
        columns={**told.columns, **(columns or {})},
        members=members or told.members,
        allow_partial=allow_partial or told.allow_partial,
        sheets=_texts(sheet, None, "sheet") if sheet else told.sheets,
        codebook=Path(codebook) if codebook else told.codebook,
        keep=_kept(keep, None) if keep else told.keep,
    )


def _read_file(path: Path) -> RosterMapping:
    text, notes = read_text_and_notes(path, _MAX_BYTES)
    content = parse_toml(text, str(path))
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(f"this famsim reads only format {FORMAT}", path, "format")
    for key in content:
        _check_choice(key, _SETTINGS, "a setting", path, None)
    if "survey" in content:
        _check_choice(content["survey"], SURVEYS, "a survey that famsim knows", path, "survey")
    members = content.get("members", MEMBERS[0])
    _check_choice(members, MEMBERS, "a choice of members", path, "members")
    if not isinstance(allow_partial := content.get("allow_partial", False), bool):
        raise InputError("write true or false, without quotation marks", path, "allow_partial")
    if not isinstance(codebook := content.get("codebook", ""), str):
        raise InputError("give a file's name in quotation marks", path, "codebook")

    named = _section(content, "columns", path)
    for role, header in named.items():
        _check_choice(role, HEADERS, "something that a column can hold", path, "[columns]")
        if not isinstance(header, str):
            raise InputError('give a header in quotation marks, or "a+b"', path, f"columns.{role}")
    codes = {
        role: _read_codes(role, _section(content["codes"], role, path), path)
        for role in _section(content, "codes", path)
    }
    return RosterMapping(
        named,
        codes,
        content.get("survey"),
        members,
        allow_partial,
        _texts(content.get("sheet", ()), path, "sheet"),
        path.parent / codebook if codebook else None,
        notes,
        _kept(content.get("keep", ()), path),
    )


def _kept(given: object, path: Path | None) -> dict[str, str]:
    """Return the headers of the columns to keep, by the names that they get in the population."""
    place = "keep" if path else None
    if isinstance(given, Mapping):
        pairs = list(zip(given, _texts(list(given.values()), path, "keep"), strict=True))
    else:
        parts = (text.partition("=") for text in _texts(given, path, "keep"))
        pairs = [(name, header if equals else name) for name, equals, header in parts]
    kept: dict[str, tuple[str, str]] = {}
    for name, header in ((str(name).strip(), header.strip()) for name, header in pairs):
        if not (normalise(name) and header):
            cause = "to keep a column, give its header or NAME=HEADER, as in education=hv108"
            raise InputError(cause, path, place)
        if is_built_in(name):
            raise InputError(
                f"{name!r} is a built-in column of a population, so keep it under another name, "
                f"as in person_{name.lower()}={header}",
                path,
                place,
            )
        if kept.setdefault(normalise(name), (name, header))[1] != header:
            raise InputError(f"two columns cannot both be kept as {name!r}", path, place)
    return dict(kept.values())


def _texts(given: object, path: Path | None, place: str) -> tuple[str, ...]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError("give a name in quotation marks, or a list of names", path, place)
    return tuple(texts)


def _section(content: dict[str, Any], name: str, path: Path) -> dict[str, Any]:
    section = content.get(name, {})
    if not isinstance(section, dict):
        raise InputError("this must be a section with a line for each entry", path, name)
    return section


def _read_codes(role: str, section: dict[str, Any], path: Path) -> dict[str, str]:
    place = f"[codes.{role}]"
    coded = (*CODED, *_NUMERIC_ROLES, *POINTERS, "group")
    _check_choice(role, coded, "something that has codes", path, place)
    codes = {}
    for code, meaning in section.items():
        if role in CODED and isinstance(meaning, str) and meaning:
            meaning = meaning_of(role, meaning) or meaning
        is_count = role in _NUMERIC_ROLES and re.fullmatch(r"\d{1,3}", str(meaning))
        is_name = role == "group" and isinstance(meaning, str)
        if not (is_count or is_name or meaning == ""):
            choices = CODED.get(role, ["nobody" if role in POINTERS else "unknown"])
            _check_choice(meaning, choices, f"a meaning for the code {code!r}", path, place)
        if meaning != "":  # a line of the draft that is still to be filled in
            codes[code_key(code)] = str(meaning)
    return codes


def _check_choice(
    given: object, choices: Collection[str], noun: str, path: Path | None, place: str | None
) -> None:
    if not isinstance(given, str) or given not in choices:
        raise InputError(f"{given!r} is not {noun}. {suggest(str(given), choices)}", path, place)
