"""Numbering distinct keys in the order in which they first appear."""

import numpy as np
import pandas as pd

from famsim_abm.core.draws import GOLDEN
from famsim_abm.measures.compiling import compiled_if_worthwhile
from famsim_abm.measures.links import Ids
from famsim_abm.population.table import Index

_SCATTER = np.uint64(GOLDEN)


def numbered(keys: Ids) -> tuple[Index, Ids]:
    """What `pandas.factorize` gives. A large count does it three times as fast, compiled."""
    bits = len(keys).bit_length() or 1  # so that a slot is always free
    slots, numbers = np.zeros(2**bits, np.int32), np.empty(len(keys), np.intp)
    arguments = keys, np.uint64(64 - bits), slots, numbers, np.empty_like(keys)
    if not (kernel := compiled_if_worthwhile(_number, *arguments)):
        return pd.factorize(keys)
    kernel(*arguments)
    return numbers, arguments[-1][: numbers.max(initial=-1) + 1]


def _number(keys: Ids, shift: np.uint64, slots: Index, numbers: Index, distinct: Ids) -> None:
    """By a hash table, whose slots hold a number plus one."""
    count = 0
    for place, key in enumerate(keys):
        slot = np.intp(key * _SCATTER >> shift)
        while slots[slot] and distinct[slots[slot] - 1] != key:
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            distinct[count] = key
            count += 1
            slots[slot] = count
        numbers[place] = slots[slot] - 1
