"""Failures that a user can act on, which the command line prints without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class FamsimError(Exception):
    """Something failed, and the message says all that is needed."""


class InputError(FamsimError, ValueError):
    """The input is bad. This gives the cause, and where known the file and the place in it."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None
    ) -> None:
        self.cause = cause
        self.file = None if file is None else str(file)
        self.place = place
        super().__init__(cause, self.file, place)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


def suggest(word: str, choices: Iterable[str], most: int = 1) -> str:
    """Return a question that offers the nearest choices, or a short list of all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=most, cutoff=0.6)
    if nearest:
        return "Did you mean " + " or ".join(repr(by_folded[name]) for name in nearest) + "?"
    if 0 < len(by_folded) <= 25:
        return "Choose from: " + ", ".join(by_folded.values()) + "."
    return ""
