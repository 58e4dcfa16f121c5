"""The keyed draws and ids of `famsim_abm.draws`, bit for bit, in 64-bit machine words."""

import numpy as np

from famsim_abm import draws
from famsim_abm.codes import NOBODY, RANKS
from famsim_abm.compiled.kernel.jit import compiled
from famsim_abm.compiled.kernel.records import Bits
from famsim_abm.draws import SLOTS, Decision, IdKind

WHOLE = 2.0**53

# Numba turns a mix of signed and unsigned words into floats, so every operand is unsigned.
_GOLDEN, _MIX_1, _MIX_2 = map(np.uint64, (draws.GOLDEN, draws.MIX_1, draws.MIX_2))


@compiled
def mix(bits: Bits) -> Bits:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@compiled
def _hash(key: Bits, slot: int, time: int) -> Bits:
    return mix(key + np.uint64(time * SLOTS + slot) * _GOLDEN)


@compiled
def draw_key(seed_key: Bits, id_: Bits) -> Bits:
    return mix(id_ ^ seed_key)


@compiled
def whole_draw(key: Bits, decision: Decision, time: int) -> Bits:
    """A draw times WHOLE, which is a whole number."""
    return _hash(key, decision.value, time) >> np.uint64(11)


@compiled
def draw(key: Bits, decision: Decision, time: int) -> float:
    return float(np.int64(whole_draw(key, decision, time)) / WHOLE)


@compiled
def draw_rank(key: Bits, decision: Decision) -> Bits:
    return whole_draw(key, decision, 0) % np.uint64(RANKS)


@compiled
def child_id(mother: Bits, birth_order: int) -> Bits:
    return _hash(mother, IdKind.CHILD.value, birth_order)


@compiled
def bride_id(husband: Bits, marriage_order: int) -> Bits:
    return _hash(husband, IdKind.BRIDE.value, marriage_order)


@compiled
def new_household_id(old_household: Bits, founding_husband: Bits) -> Bits:
    return _hash(mix(old_household) ^ founding_husband, IdKind.NEW_HOUSEHOLD.value, 0)


@compiled
def copy_id(original: Bits, copy_number: int) -> Bits:
    """An empty link stays empty."""
    return original if original == NOBODY else _hash(original, IdKind.COPY.value, copy_number)
