"""Numbers as they are written in different countries and programs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]

MISSING = frozenset({"", ".", "..", "...", "…", "na", "n/a", "n.a.", "#n/a", "nan", "null", "<na>"})

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or just over one
_GROUPED_BY_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?")  # also 1,00,000
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")


def parse_number(cell: str, decimal: str = ".") -> float:
    """The cell's value, or NaN.

    `decimal` only settles cells such as 1,234 and 1.234: it holds the marks that start decimals
    there. If it is empty, 1,234 has no value.
    """
    if "." in decimal and len(cell) < 99 and cell.replace(".", "", 1).isdecimal():
        return float(cell)
    text = unicodedata.normalize("NFKC", cell) if _FULL_WIDTH.search(cell) else cell
    text = text.replace("\u2212", "-")
    if text.endswith("%") and text.count("%") == 1:
        return parse_number(text[:-1].rstrip(), ".,") / 100
    if _EITHER.fullmatch(text):
        if not decimal and "," in text:
            return math.nan
        text = text[:-4] + ("." if text[-4] in (decimal or ".") else "") + text[-3:]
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
    return _EITHER.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """The mark shown by the cells that can be read in only one way, if they agree."""
    shown: set[Mark] = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not reads_two_ways(cell) and is_number(cell):
            if _GROUPED_BY_COMMAS.fullmatch(cell):
                shown.add(".")
            else:
                shown.add("," if "," in cell or _GROUPED_BY_POINTS.fullmatch(cell) else ".")
    return shown.pop() if len(shown) == 1 else None


def decimal_marks(shown: Mark | None, separator: str | None) -> str:
    """For `parse_number`: go by what other numbers show, or else by what the separator implies."""
    if shown == ",":
        # Workbooks and comma-separated files come from programs that write a decimal point.
        return ".," if separator in (None, ",") else ","
    return shown or {",": ".", ";": ".,"}.get(separator or "", "")
