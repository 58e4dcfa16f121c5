"""Keyed random numbers, and the keys of new persons and households.

A key is the number behind an id. A draw is a hash of the seed, a key, a decision and a time, not
the next number of a stream. So results do not depend on order, threads or shards, a resumed run
equals an unbroken one, and two scenarios share their luck person by person.

The same functions take Python ints or NumPy arrays of uint64, and are compiled. They give the same
bits each way. Changing anything here changes every stored run's sequel.
"""

from enum import IntEnum
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import RANKS
from famsim_abm.core.events import Decision as Decision

Bits = TypeVar("Bits", int, NDArray[np.uint64])

MASK = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15  # SplitMix64's increment and multipliers
MIX_1 = 0xBF58476D1CE4E5B9
MIX_2 = 0x94D049BB133111EB
SLOTS = 32  # decisions, or kinds of id, per step of time


class IdKind(IntEnum):
    FOUNDING_HUSBAND = 16
    FOUNDING_WIFE = 17
    FOUNDING_HOUSEHOLD = 18
    CHILD = 19
    BRIDE = 20
    NEW_HOUSEHOLD = 21
    COPY = 22
    IMMIGRANT = 23
    NUMBERED = 24
    DATED = 25
    CIRCLE = 26


def low_64_bits(number: Any) -> Any:
    return number & MASK


def mix(bits: Bits) -> Bits:
    """Scramble 64 bits with SplitMix64's finaliser."""
    mixed: Any = bits
    mixed = ((mixed ^ (mixed >> 30)) * MIX_1) & MASK
    mixed = ((mixed ^ (mixed >> 27)) * MIX_2) & MASK
    result: Bits = mixed ^ (mixed >> 31)
    return result


def _hash(bits: Any, slot: Decision | IdKind, time: Any) -> Any:
    return mix(low_64_bits(bits + low_64_bits((time * SLOTS + slot.value) * GOLDEN)))


def mixed_seed(seed: int) -> int:
    result: int = mix(low_64_bits(seed + GOLDEN))
    return result


def own_seed(run_seed: int, keys: Bits) -> Bits:
    """Return the part of an agent's draws that never changes, from a `mixed_seed` and its key."""
    keyed: Any = keys ^ run_seed
    result: Bits = mix(keyed)
    return result


def uniform(own: Any, decision: Decision, time: Any) -> Any:
    """Return the number in [0, 1) that an `own_seed` gives for a decision at a time."""
    return (_hash(own, decision, time) >> 11) * 2.0**-53


def rank(own: Any, decision: Decision) -> Any:
    """Return the whole number from 0 to RANKS - 1 that an `own_seed` gives for a decision."""
    return (_hash(own, decision, 0) >> 11) % RANKS


def named_uniform(own: int, name: str, time: int) -> float:
    """Return the number in [0, 1) that an `own_seed` gives for a decision named by a user."""
    return float(uniform(mix(own ^ id_from_text(name)), Decision.OWN, time))


def draw(seed: int, keys: Any, decision: Decision, time: Any = 0) -> Any:
    return uniform(own_seed(mixed_seed(seed), keys), decision, time)


def draw_rank(seed: int, keys: Any, decision: Decision) -> Any:
    return rank(own_seed(mixed_seed(seed), keys), decision)


def derived_seed(seed: int, number: int) -> int:
    """Return the seed of a replicate, which is unrelated to those of neighbouring seeds."""
    return int(_hash(mixed_seed(seed), Decision.REPLICATE, number)) >> 11


def founder_id(kind: IdKind, row: Bits) -> Bits:
    result: Bits = _hash(0, kind, row)
    return result


def child_id(mother: Bits, birth_order: Bits | int) -> Bits:
    result: Bits = _hash(mother, IdKind.CHILD, birth_order)
    return result


def bride_id(husband: Bits, marriage_order: Bits | int) -> Bits:
    result: Bits = _hash(husband, IdKind.BRIDE, marriage_order)
    return result


def immigrant_id(household: int, year: int, number: int) -> int:
    """Return the key of a household's first, second or later immigrant in a year."""
    result: int = _hash(_hash(household, IdKind.IMMIGRANT, year), IdKind.IMMIGRANT, number)
    return result


def new_household_id(old_household: int, founder: int) -> int:
    result: int = _hash(mix(old_household) ^ founder, IdKind.NEW_HOUSEHOLD, 0)
    return result


def circle_id(number: int) -> int:
    return founder_id(IdKind.CIRCLE, number)


def dated_id(key: int, year: int) -> int:
    """Return a key for this year, since one person can leave the same home again and again."""
    result: int = _hash(key, IdKind.DATED, year)
    return result


def numbered(bits: Any, number: int) -> Any:
    """Return one of any number of further keys, or seeds, that follow from one."""
    return _hash(bits, IdKind.NUMBERED, number)


def copy_id(original: Bits, copy_number: Bits) -> Bits:
    """Return a fresh key for a resampled person or household."""
    result: Bits = _hash(original, IdKind.COPY, copy_number)
    return result


def id_from_text(text: str) -> int:
    """Return a key for someone whom a user's file names in its own way."""
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())
