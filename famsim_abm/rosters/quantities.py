"""A roster's ages and children ever born, as arrays in the order of the file."""

import re

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, UNKNOWN
from famsim_abm.core.errors import InputError
from famsim_abm.files.table import normalise, parse_age
from famsim_abm.rosters.roster import Mask, Roster
from famsim_abm.rosters.treatments import Ledger

OLDEST_CREDIBLE = 125  # anything higher, such as 888 or 999, is a code
MOST_BIRTHS = 30
_AGE_GROUP = re.compile(r"\d+ ?(-|\u2013|to) ?\d+( years)?")
_BIRTHS_IN_WORDS = re.compile(r"(?i)no(ne| children)$|(\d{1,2})(\+| child| \()")


def read_ages(roster: Roster, ledger: Ledger) -> NDArray[np.int16]:
    """Completed years, or UNKNOWN."""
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
    known = (values >= 0) & (values <= OLDEST_CREDIBLE)
    ledger.note("age_open_ended", open_ended[column.index])
    ledger.note("age_rounded", known & (values != np.floor(values)))
    ledger.note("age_capped", known & (values >= AGES))
    return np.where(known, np.minimum(values, AGES - 1), UNKNOWN).astype(np.int16)


def _age_in_words(text: str) -> tuple[float, bool]:
    """The age, and whether it stands for all higher ones too."""
    if match := re.fullmatch(r"(\d{1,3}) ?\(?(month|week|day)s?\)?( old)?", text.casefold()):
        return int(match[1]) / {"month": 12, "week": 52.2, "day": 365.25}[match[2]], False
    group = parse_age(re.sub(r"\((\d+\+ in .*|years?)\)", "", text))
    if group.start is None or group.stop not in (None, group.start + 1):
        raise InputError(f"{text!r} is an age group, and a roster needs ages in single years")
    return group.start, group.stop is None


def read_births(roster: Roster) -> NDArray[np.int16]:
    """Children ever born, or UNKNOWN."""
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
    """Each cell's number, after codes, with NaN for unknown; and the cells left in words."""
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
