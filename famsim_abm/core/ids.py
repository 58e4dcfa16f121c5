"""Ids as text: `p` or `h` and 16 hex digits. Any unique prefix names one, as in git."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.errors import InputError

Letter = Literal["p", "h"]

_DIGITS = 16
_NOUNS = {"p": "person", "h": "household"}


def id_text(letter: Letter, number: int) -> str:
    return f"{letter}{int(number):016x}"


def ids_text(letter: Letter, numbers: NDArray[np.uint64]) -> NDArray[np.object_]:
    """Return many ids as text, with None for an empty link."""
    digits = numbers.astype(">u8").tobytes().hex()
    texts = np.empty(len(numbers), object)
    texts[:] = [letter + digits[at : at + _DIGITS] for at in range(0, len(digits), _DIGITS)]
    texts[numbers == NOBODY] = None
    return texts


def prefix_range(letter: Letter, prefix: str) -> tuple[int, int]:
    """Return the smallest and the largest key whose ids start with `prefix`."""
    digits = prefix.strip().lower().removeprefix(letter)
    if not re.fullmatch(r"[0-9a-f]{1,16}", digits):
        raise InputError(
            f"{prefix!r} is not a {_NOUNS[letter]} id, which is {letter!r} and up to 16 hex digits"
        )
    return int(digits.ljust(_DIGITS, "0"), 16), int(digits.ljust(_DIGITS, "f"), 16)


def only_match(letter: Letter, prefix: str, ids: Iterable[int]) -> int:
    """Return the one key among `ids` whose id starts with `prefix`, or say why there is none."""
    low, high = prefix_range(letter, prefix)
    matches = sorted({int(number) for number in ids if low <= number <= high})
    if not matches:
        raise InputError(f"no {_NOUNS[letter]} has an id that starts with {prefix!r}")
    if len(matches) > 1:
        examples = ", ".join(id_text(letter, number) for number in matches[:3])
        raise InputError(
            f"{len(matches)} {_NOUNS[letter]}s have an id that starts with {prefix!r}, "
            f"such as {examples}; give more digits"
        )
    return matches[0]
