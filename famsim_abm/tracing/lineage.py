"""Descent can be read from ids alone.

A child's id is a hash of its mother's, a bride's of her husband's and a copy's of its original's.
The hash can be undone, so an id and a guess at a birth or marriage order give a possible forebear.
A wrong guess gives a random number, which is almost never anyone's id.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import Sex
from famsim_abm.core.draws import GOLDEN, MASK, MIX_1, MIX_2, SLOTS, IdKind, mix
from famsim_abm.population.table import Index, Rows

Ids = NDArray[np.uint64]

# Roughly how unlikely each birth or marriage order is, in bits. It only puts the guesses in order.
_BIRTH_RARITY = {order: 2 + order // 2 for order in range(1, 21)}
_MARRIAGE_RARITY = {order: 3 * (order - 1) for order in range(1, 6)}
_MOST_GUESSES = 2_000_000
_MOST_ARRIVALS = 6


def possible_forebears(person: int) -> Iterator[Ids]:
    """Yield the person, then guesses at the mother, her husband and so on, likeliest first."""
    itself = np.array([person], np.uint64)
    yield itself
    # By the rarity of the guesses that led to them, and already unmixed.
    children, brides = [_unmix(itself)], [_unmix(itself)]
    yield (men := _forebears(brides, 0, IdKind.BRIDE, _MARRIAGE_RARITY))
    children[0] = np.concatenate([children[0], _unmix(men)])
    while sum(map(len, children + brides)) < _MOST_GUESSES:
        rarity = len(children)
        yield (women := _forebears(children, rarity, IdKind.CHILD, _BIRTH_RARITY))
        brides.append(_unmix(women))
        yield (men := _forebears(brides, rarity, IdKind.BRIDE, _MARRIAGE_RARITY))
        children.append(_unmix(men))


def possible_arrivals(rows: Rows, years: int) -> Iterator[Ids]:
    """Yield guesses, one for each row, at who arrives through that person within so many years.

    For one year they miss nobody: a woman's next child and a man's next bride. For longer they are
    the likeliest: further children and brides, and the children of the next bride.
    """
    is_woman = rows["sex"] == Sex.FEMALE
    kinds = np.where(is_woman, IdKind.CHILD, IdKind.BRIDE).astype(np.uint64)
    so_far = np.where(is_woman, rows["children_ever_born"], rows["marriages"]).astype(np.uint64)
    yield (first := mix(rows["person"] + _offset(kinds, so_far + 1)))
    for ahead in range(1, min(years, _MOST_ARRIVALS)):
        yield mix(rows["person"] + _offset(kinds, so_far + 1 + ahead))
        yield mix(first + _offset(int(IdKind.CHILD), ahead))


def original_of(copy: int, number: int) -> int:
    """Return the key whose copy of this number is `copy`."""
    return int((_unmix(np.array([copy], np.uint64)) - _offset(int(IdKind.COPY), number))[0])


class Originals:
    """This index of a pool's ids tells which other ids are their copies, and whose."""

    def __init__(self, ids: Ids, copies: NDArray[np.int64]) -> None:
        # Divided by GOLDEN, the unmixed copies of an id lie SLOTS apart, just above it.
        divided = ids * _inverse(GOLDEN)
        self._order = np.argsort(divided)
        self._divided, self._copies = divided[self._order], copies[self._order].astype(np.uint64)

    def of(self, ids: Ids) -> tuple[Index, Ids]:
        """Return the original's position and the copy's number, for each id that is a copy."""
        if not len(self._order):
            return self._order, ids[:0]
        divided = _unmix(ids) * _inverse(GOLDEN) - int(IdKind.COPY)
        nearest = np.searchsorted(self._divided, divided, side="right") - 1
        numbers, remainders = np.divmod(divided - self._divided[nearest], SLOTS)
        is_copy = (remainders == 0) & (numbers < self._copies[nearest])
        return self._order[nearest[is_copy]], numbers[is_copy]


def _forebears(unmixed: list[Ids], rarity: int, kind: IdKind, rarities: dict[int, int]) -> Ids:
    """Return every guess of this kind that brings the rarity to exactly `rarity`."""
    guesses = [
        unmixed[rarity - added] - _offset(int(kind), order)
        for order, added in rarities.items()
        if added <= rarity
    ]
    return np.concatenate([np.zeros(0, np.uint64), *guesses])


def _offset(kind: Any, order: Any) -> Any:
    """Return what `draws.py` adds to a key, before mixing, for an id of this kind and order."""
    return ((order * SLOTS + kind) * GOLDEN) & MASK


def _inverse(odd: int) -> np.uint64:
    return np.uint64(pow(odd, -1, MASK + 1))


def _unmix(ids: Ids) -> Ids:
    """Return the numbers that `draws.mix` turns into these ids."""
    bits: Any = ids
    bits = (bits ^ (bits >> 31) ^ (bits >> 62)) * _inverse(MIX_2)
    bits = (bits ^ (bits >> 27) ^ (bits >> 54)) * _inverse(MIX_1)
    unmixed: Ids = bits ^ (bits >> 30) ^ (bits >> 60)
    return unmixed
