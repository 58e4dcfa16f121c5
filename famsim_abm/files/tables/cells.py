"""This module reads the text of a cell as a number, in the way of any country or program, or as an
age group.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Literal, NamedTuple

from famsim_abm.core.errors import InputError

Mark = Literal[".", ","]

MISSING = frozenset({"", ".", "..", "...", "…", "na", "n/a", "n.a.", "#n/a", "nan", "null", "<na>"})

_SAMPLE = 1000
_USUAL_MARKS: dict[str | None, str] = {",": ".", ";": ".,"}  # of decimals, by the separator
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or just over one
_GROUPED_BY_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?")  # also 1,00,000
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")

# For reading ages.
_OLDEST_LABEL = 150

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


def parse_number(cell: str, decimal: str = ".") -> float:
    """Return the cell's value, or NaN.

    `decimal` only settles cells such as 1,234 and 1.234: it holds the marks that start decimals
    there. If it is empty, neither has a value, and with a `?` 1,234 has none.
    """
    if "." in decimal and len(cell) < 99 and cell.replace(".", "", 1).isdecimal():
        return float(cell)
    text = unicodedata.normalize("NFKC", cell) if _FULL_WIDTH.search(cell) else cell
    text = text.replace("\u2212", "-")
    if text.endswith("%") and text.count("%") == 1:
        return parse_number(text[:-1].rstrip(), ".,") / 100
    if _EITHER.fullmatch(text):
        if not decimal or ("?" in decimal and "," in text):
            return math.nan
        text = text[:-4] + ("." if text[-4] in decimal else "") + text[-3:]
    elif _GROUPED_BY_COMMAS.fullmatch(text):
        text = text.replace(",", "")
    elif _GROUPED_BY_POINTS.fullmatch(text):
        text = text.replace(".", "")
    elif _SPACED.fullmatch(text):
        text = re.sub(r"[\s'\u2019]", "", text)
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else math.nan


def is_number(cell: str) -> bool:
    return not math.isnan(parse_number(cell))


def reads_two_ways(cell: str) -> bool:
    """Say whether a cell such as 1,234 could be a thousand or just over one."""
    return _EITHER.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """Return the decimal mark of the cells that can be read in only one way, if they agree."""
    shown: set[Mark] = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not reads_two_ways(cell) and is_number(cell):
            if _GROUPED_BY_COMMAS.fullmatch(cell):
                shown.add(".")
            else:
                shown.add("," if "," in cell or _GROUPED_BY_POINTS.fullmatch(cell) else ".")
    return shown.pop() if len(shown) == 1 else None


class Reading(NamedTuple):
    """A reading says whether a column's cells such as 1.250 and 1,250 have decimals."""

    decimal: str  # for `parse_number`
    guessed: str | None = None  # such a cell, if nothing in the table proves the reading


def column_reading(cells: Collection[str], in_table: Mark | None, separator: str | None) -> Reading:
    """Decide how a column's cells such as 1.250 are read.

    The column's other numbers decide, then the table's, and then the custom of such files.
    """
    marked = list(islice((cell for cell in cells if "." in cell or "," in cell), _SAMPLE))
    in_column = decimal_mark(marked)
    shown = in_column or in_table
    # Workbooks and comma-separated files come from programs that write a decimal point.
    has_points = separator in (None, ",")
    decimal = ".," if shown == "," and has_points else shown or _USUAL_MARKS.get(separator, ".?")
    doubtful = [cell for cell in marked if reads_two_ways(cell)]
    if in_column or not doubtful:
        return Reading(decimal)
    example, mark = doubtful[0], doubtful[0][-4]
    whole = [int(cell) for cell in islice(cells, _SAMPLE) if cell.isdecimal() and len(cell) < 20]
    largest = max(whole, default=0)
    # A program that writes 980 without decimals would write 1.250 as 1.25.
    padded = any(cell.endswith("0") for cell in doubtful)
    far_below = largest >= 10 * max(float(cell.replace(",", ".")) for cell in doubtful)
    look_grouped = 100 <= largest < 1000 and (padded or far_below)

    if mark not in decimal:
        return Reading(decimal, None if shown or "?" in decimal else example)
    if mark == "." and separator is None:  # only a cell of text can end in a zero
        return Reading("" if look_grouped and padded else decimal)
    if shown or separator == ",":
        return Reading(decimal, example if look_grouped else None)
    if look_grouped:
        return Reading(",", example) if (mark, separator) == (".", ";") else Reading("")
    if separator == ";" and mark == "." and 10 <= largest < 1000:
        return Reading("")
    return Reading(decimal, example if separator == ";" else None)


class AgeGroup(NamedTuple):
    """An age group runs from exact age `start` up to `stop`.

    `<1` is (0, 1), `1-4` is (1, 5), `85+` is (85, None) and `12-`, twelve or younger, is (None,
    13). A bare `5` is (5, 6) with `bare` set: it may also be the start of a wider group.
    """

    start: int | None
    stop: int | None
    bare: bool = False


def is_date(label: str) -> bool:
    """Say whether a label looks like a date, into which spreadsheets turn groups such as 1-4."""
    return _DATE.fullmatch(label.casefold()) is not None


def parse_age(label: str) -> AgeGroup:
    """Return the age group that a label names, or raise an InputError that has only a cause."""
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
    if (group.start or 0) > _OLDEST_LABEL or (group.stop or 0) > _OLDEST_LABEL + 1:
        raise InputError(f"{label!r} is beyond any human age")
    if group.stop is not None and group.stop <= (group.start or 0):
        raise InputError(f"the age group {label!r} ends before it starts")
    return group
