"""Ages and age groups as tables label them."""

import re
import unicodedata
from typing import NamedTuple

from famsim_abm.core.errors import InputError
from famsim_abm.files.tabular.numbers import parse_number

OLDEST_LABEL = 150

_MONTH = (  # in English, French, German and Spanish
    r"(jan|ene|f[eé][bv]|m[aä]r|a[pvb]r|ma[yi]|ju[nil]|aug|ago|ao[uû]|sep|o[ck]t|nov|d[eéi][cz])"
    r"[a-zé]*\.?"
)
_DATE = re.compile(
    rf"\d+[-/. ]+{_MONTH}([-/. ]+\d+)?|{_MONTH}[-/. ]+\d+(,? \d+)?|\d+/\d+"
    r"|\d+[-/.]\d+[-/.]\d+([ t][\d:]+)?|[2-5]\d{4}"  # the last is a date's serial number
)
_UNITS = re.compile(r"(?<![a-z])(years?|yrs?|y|old|of age|aged?|ages|from)(?![a-z])")
_DASHES = re.compile(r"[\u2010-\u2015\u2212_]|\bto\b|--")
_AGE = r"(\d{1,3})(?:[.,]0+)?"
_UP_TO_UNDER = re.compile(rf"\[{_AGE}[,;-]{_AGE}[)\[]|{_AGE}-(?:<|under|lessthan){_AGE}")


class AgeGroup(NamedTuple):
    """From exact age `start` up to `stop`.

    `<1` is (0, 1), `1-4` is (1, 5), `85+` is (85, None) and `12-`, twelve or younger, is (None,
    13). A bare `5` is (5, 6) with `bare` set: it may also be the start of a wider group.
    """

    start: int | None
    stop: int | None
    bare: bool = False


def is_date(label: str) -> bool:
    return _DATE.fullmatch(label.casefold()) is not None


def parse_age(label: str) -> AgeGroup:
    """Raises InputError with only a cause."""
    lowered = unicodedata.normalize("NFKC", label).strip().removeprefix("'").casefold()
    if is_date(lowered):
        raise InputError(
            f"{label!r} is a date, not an age: a spreadsheet turns groups such as 1-4 and 5-9 "
            "into dates. Format the column as text and retype it, or give each group's first age"
        )
    if re.fullmatch(r"[\d.,]+e\+?\d+", lowered):
        lowered = f"{parse_number(lowered):g}"
    lowered = re.sub(r"^(y_|age)ge", ">=", re.sub(r"^(y_|age)lt", "<", lowered))  # Eurostat, WHO
    text = "".join(_UNITS.sub("", _DASHES.sub("-", lowered)).split())
    text = re.sub(r"^(?:>=|≥)(.*)", r"\1+", text)
    if match := re.fullmatch(_AGE, text):
        group = AgeGroup(int(match[1]), int(match[1]) + 1, bare=True)
    elif match := re.fullmatch(rf"{_AGE}-{_AGE}", text):
        group = AgeGroup(int(match[1]), int(match[2]) + 1)
    elif match := _UP_TO_UNDER.fullmatch(text):
        group = AgeGroup(int(match[1] or match[3]), int(match[2] or match[4]))
    elif match := re.fullmatch(rf"(?:<|&lt;|under|lessthan|below){_AGE}", text):
        group = AgeGroup(0, int(match[1]))
    elif match := re.fullmatch(rf"{_AGE}(?:\+|plus|(?:and|or|&)(?:over|above|older|more))", text):
        group = AgeGroup(int(match[1]), None)
    elif match := re.fullmatch(rf"{_AGE}(?:-|(?:and|or)(?:under|younger|less))", text):
        group = AgeGroup(None, int(match[1]) + 1)
    elif not label.strip():
        raise InputError("the age is missing")
    else:
        raise InputError(f"{label[:40]!r} is not an age or an age group such as <1, 1-4 or 85+")
    if (group.start or 0) > OLDEST_LABEL or (group.stop or 0) > OLDEST_LABEL + 1:
        raise InputError(f"{label!r} is beyond any human age")
    if group.stop is not None and group.stop <= (group.start or 0):
        raise InputError(f"the age group {label!r} ends before it starts")
    return group
