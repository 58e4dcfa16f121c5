"""Keyed random numbers and ids.

A draw is a hash of the seed, an id, a decision and a time, not the next number of a stream. So
results do not depend on order, threads or shards, a resumed run equals an unbroken one, and two
scenarios share their luck person by person.

Every function takes Python ints or NumPy arrays of uint64, and gives the same bits for both.
Changing anything here changes every stored run's sequel.
"""

from enum import IntEnum
from functools import lru_cache
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.codes import RANKS

Bits = TypeVar("Bits", int, NDArray[np.uint64])

MASK = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15  # SplitMix64's increment and multipliers
MIX_1 = 0xBF58476D1CE4E5B9
MIX_2 = 0x94D049BB133111EB
SLOTS = 32  # decisions, or kinds of id, per step of time


class Decision(IntEnum):
    """What a draw decides. The time is a person's age or a household's year, else 0."""

    MARRIAGE = 1
    BIRTH = 2
    DEATH = 3
    SEX = 4
    NEWBORN_DEATH = 5
    PARTITION = 6
    ABSENT_SPOUSE_DEATH = 7
    FERTILITY_RANK = 8
    STOPPING_RANK = 9
    GROUP = 10
    RESAMPLE = 11
    REPLICATE = 12


class IdKind(IntEnum):
    FOUNDING_HUSBAND = 16
    FOUNDING_WIFE = 17
    FOUNDING_HOUSEHOLD = 18
    CHILD = 19
    BRIDE = 20
    NEW_HOUSEHOLD = 21
    COPY = 22


def mix(bits: Bits) -> Bits:
    """SplitMix64's finaliser."""
    mixed: Any = bits
    mixed = ((mixed ^ (mixed >> 30)) * MIX_1) & MASK
    mixed = ((mixed ^ (mixed >> 27)) * MIX_2) & MASK
    result: Bits = mixed ^ (mixed >> 31)
    return result


def _hash(key: Any, slot: int, time: Any) -> Any:
    return mix((key + (((time * SLOTS + int(slot)) * GOLDEN) & MASK)) & MASK)


@lru_cache(maxsize=64)
def seed_key(seed: int) -> int:
    return mix((seed + GOLDEN) & MASK)


def draw_key(seed: int, ids: Bits) -> Bits:
    """The part of a draw that stays the same all through a life."""
    keyed: Any = ids ^ seed_key(seed)
    key: Bits = mix(keyed)
    return key


def draw_from_key(key: Any, decision: Decision, time: Any = 0) -> Any:
    """A uniform number in [0, 1), or an array of them."""
    return (_hash(key, decision, time) >> 11) * 2.0**-53


def draw(seed: int, ids: Any, decision: Decision, time: Any = 0) -> Any:
    """A uniform number in [0, 1), or an array of them."""
    return draw_from_key(draw_key(seed, ids), decision, time)


def draw_rank(seed: int, ids: Any, decision: Decision) -> Any:
    """A whole number from 0 to RANKS - 1, or an array of them."""
    return (_hash(draw_key(seed, ids), decision, 0) >> 11) % RANKS


def derived_seed(seed: int, number: int) -> int:
    """The seed of replicate `number`, unrelated to the replicates of neighbouring seeds."""
    return int(_hash(seed_key(seed), Decision.REPLICATE, number)) >> 11


def founder_id(kind: IdKind, row: Bits) -> Bits:
    result: Bits = _hash(0, kind, row)
    return result


def child_id(mother: Bits, birth_order: Bits | int) -> Bits:
    result: Bits = _hash(mother, IdKind.CHILD, birth_order)
    return result


def bride_id(husband: Bits, marriage_order: Bits | int) -> Bits:
    result: Bits = _hash(husband, IdKind.BRIDE, marriage_order)
    return result


def new_household_id(old_household: int, founding_husband: int) -> int:
    return int(_hash(mix(old_household) ^ founding_husband, IdKind.NEW_HOUSEHOLD, 0))


def copy_id(original: Bits, copy_number: Bits) -> Bits:
    """A fresh id for a resampled person or household."""
    result: Bits = _hash(original, IdKind.COPY, copy_number)
    return result


def id_from_text(text: str) -> int:
    """An id for someone whom a user's file names in its own way."""
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())
