"""Telling the header from the titles above it, and the last row from the notes below it."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise
from statistics import median_high

from famsim_abm.files.tabular.numbers import is_number

HEAD_ROWS = 200  # the header is looked for among this many rows that are not empty

_TOTAL = re.compile(r"((grand )?totals?|sum|tfr|tmfr)\s*(\(.*\)|:)?", re.IGNORECASE)
_REMARK = re.compile(
    r"#(?!\d|n/a|ref!|value!|div/|name\?|num!)|[*©†]|```|\(?\d+ rows|(source|note|footnote)s?\b",
    re.IGNORECASE,
)
_PROSE = re.compile(r"\W*[^\W\d_]{2}.*[\s:]")


@lru_cache(maxsize=8192)
def normalise(name: str) -> str:
    """Lower-case letters and digits, without accents: `Age group` and `age_group` are one name."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def count_filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell)


def count_known(row: Sequence[str], known: Collection[str]) -> int:
    # Eurostat joins its first names: `sex,age,geo\time`.
    row = [part for cell in row for part in (re.split(r"[,\\]", cell) if "\\" in cell else [cell])]
    return len({name for cell in row if (name := normalise(cell)) in known})


def find_header(rows: Sequence[Sequence[str]], known: Collection[str], aligned: bool) -> int:
    """A header is about as wide as the data, holds no figures, and has data under it."""
    filled = [count_filled(row) for row in rows]
    usual = median_high(filled[len(filled) // 2 :])
    wide = [i for i, count in enumerate(filled) if count >= max(usual / 2, min(usual, 2))]
    numeric = [any(map(is_number, row)) and not _runs_across(row, known) for row in rows] + [False]
    wordy = [i for i in wide if not numeric[i] and i < max(wide[-1], 1)]
    # Rows of words far down, below the data, are notes or a second table.
    data = [i for i in wide if numeric[i] and filled[i] >= usual]
    wordy = [i for i in wordy if len(data) < 5 or i < data[4]]
    if aligned:  # every word of a title counts as a cell, and may be a known name
        wordy = [i for i in wordy if filled[i] == usual and numeric[i + 1]] or wordy
    if not wordy:
        return next((i for i in wide if count_known(rows[i], known) > 1), wide[0])

    def merit(i: int) -> tuple[int, ...]:
        names = count_known(rows[i], known)
        # In a header of two rows the lower one repeats its names: qx, lx, qx, lx.
        is_lower = numeric[i + 1] and sum(normalise(cell) in known for cell in rows[i]) > names
        return is_lower, names, min(filled[i], usual), numeric[i + 1], -i

    return max(wordy, key=merit)


def _runs_across(row: Sequence[str], known: Collection[str]) -> bool:
    """Whether the row's numbers name its columns: `country, 1950, 1951` or `year, 0, 1, 5, 10`."""
    cells = [cell for cell in row if is_number(cell)]
    if not all(cell.isdecimal() for cell in cells):
        return False
    numbers, names = [int(cell) for cell in cells], count_known(row, known)
    if all(1500 < number < 2200 for number in numbers):
        return names > 1 or (names > 0 and len(set(numbers)) > 1)
    rising = sum(0 < later - earlier <= 5 for earlier, later in pairwise(numbers))
    return names > 0 and max(numbers) <= 130 and rising >= max(5, 0.9 * (len(numbers) - 1))


def is_note(row: Sequence[str], width: int, after_gap: bool, keep_totals: bool) -> bool:
    """Whether a row at the foot of a table `width` columns wide is a remark or a total."""
    cells = [cell for cell in row if cell]
    numbers = sum(map(is_number, cells))
    if _TOTAL.fullmatch(cells[0]):
        return not keep_totals
    if _REMARK.match(cells[0]) and numbers < 2:
        return True
    # A row of data must never pass for a note, so any other has to be plainly unlike one.
    if not _PROSE.match(cells[0]):
        return False
    short = len(cells) <= width / 2
    return (short or after_gap) if numbers == 0 else (short and after_gap and numbers == 1)
