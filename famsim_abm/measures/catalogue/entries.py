"""An entry says what one measure is, and a catalogue holds the entries of one table."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np


@dataclass(frozen=True)
class Measure:
    """Every entry has these fields. A subclass adds how measures of its sort are counted."""

    name: str  # in tables, in stored counts and in experiments
    meaning: str  # the definition that the manual gives
    _: KW_ONLY
    label: str = ""  # in reports and on the page; by default the name in plain words
    unit: str = ""  # by default that of its catalogue


Entry = TypeVar("Entry", bound=Measure)
Subject = TypeVar("Subject")


@dataclass(frozen=True)
class Condition(Measure, Generic[Subject]):
    """This measure counts the persons or households of which something holds.

    Numba compiles `holds`, so it may use only numbers, and functions that use only numbers.
    """

    holds: Callable[[Subject], bool]


class Catalogue(dict[str, Entry]):
    """These are the measures of one table, by name and in the table's order."""

    def __init__(self, title: str, unit: str, *entries: Entry) -> None:
        self.title, self.unit = title, unit
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> int:
        """Add an entry at the end, and return its place, by which compiled code knows it."""
        if entry.name in self:
            raise ValueError(f"{entry.name!r} is in the catalogue twice")
        label, unit = entry.label or plain_words(entry.name), entry.unit or self.unit
        self[entry.name] = replace(entry, label=label, unit=unit)
        return len(self) - 1

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self)

    @property
    def labels(self) -> dict[str, str]:
        return {name: entry.label for name, entry in self.items()}


def plain_words(name: str) -> str:
    """Return a name as a label: `mean_size` as "Mean size", and `pct_joint` as "% joint"."""
    words = name.replace("_", " ")
    return f"% {words.removeprefix('pct ')}" if words.startswith("pct ") else words.capitalize()


def ratio(above: Any, below: Any) -> Any:
    """Return a quotient that is missing, and not zero, where there is nothing to divide by."""
    return above / np.where(below == 0, np.nan, below)
