"""Telling the header from the titles above it, and the last row from the notes below it."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from statistics import median_high

from famsim_abm.files.tabular.numbers import is_number

HEAD_ROWS = 200  # the header is looked for among this many rows that are not empty

_NOTE = re.compile(
    r"#(?!n/a|ref|value|div|name|num)|[*©†]|\(?\d+ rows"
    r"|(sources?|notes?|footnotes?|(grand )?totals?|sum|tfr|tmfr)\b(?![-_]?\d)",
    re.IGNORECASE,
)


def normalise(name: str) -> str:
    """Lower-case letters and digits, without accents: `Age group` and `age_group` are one name."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def count_filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell)


def count_known(row: Sequence[str], known: Collection[str]) -> int:
    return len({name for cell in row if (name := normalise(cell)) in known})


def find_header(rows: Sequence[Sequence[str]], known: Collection[str], aligned: bool) -> int:
    """A header is about as wide as the data, holds no numbers, and has data under it."""
    filled = [count_filled(row) for row in rows]
    usual = median_high(filled[len(filled) // 2 :])
    wide = [i for i, count in enumerate(filled) if count >= max(usual / 2, min(usual, 2))]
    numeric = [any(map(is_number, row)) for row in rows] + [False]
    wordy = [i for i in wide if not numeric[i] and i < max(wide[-1], 1)]
    # Rows of words far down, below the data, are notes or a second table.
    data = [i for i in wide if numeric[i] and filled[i] >= usual]
    wordy = [i for i in wordy if len(data) < 5 or i < data[4] or count_known(rows[i], known) > 1]
    if aligned:  # every word of a title counts as a cell, and may be a known name
        wordy = [i for i in wordy if filled[i] == usual and numeric[i + 1]] or wordy
    if not wordy:
        return next((i for i in wide if count_known(rows[i], known) > 1), wide[0])
    return max(
        wordy,
        key=lambda i: (count_known(rows[i], known), min(filled[i], usual), numeric[i + 1], -i),
    )


def is_note(row: Sequence[str], width: int, after_gap: bool) -> bool:
    """Whether a row at the foot of a table `width` columns wide is a remark or a total."""
    cells = [cell for cell in row if cell]
    if _NOTE.match(cells[0]) and not (cells[0][0] in "#*" and len(cells) == width > 2):
        return True
    prose = re.match(r"\W*[^\W\d_]{2}", cells[0]) and re.search(r"[\s:]", cells[0])
    if after_gap:
        return bool(prose) and (len(cells) < width or not any(map(is_number, cells)))
    return bool(prose) and len(cells) <= width / 2 and not any(map(is_number, cells))
