"""The columns and codes of SOCSIM's population files, under the names that rsocsim gives them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import MaritalStatus
from famsim_abm.core.draws import IdKind, founder_id
from famsim_abm.population.table import Index

COLUMNS = {
    "opop": (
        *("pid", "fem", "group", "nev", "dob", "mom", "pop", "nesibm", "nesibp", "lborn"),
        *("marid", "mstat", "dod", "fmult"),
    ),
    "omar": ("mid", "wpid", "hpid", "dstart", "dend", "rend", "wprior", "hprior"),
    "otx": ("pid", "month", "old_group", "new_group", "sequence"),
}
HIGHEST_GROUP = 59

SINGLE, DIVORCED, WIDOWED, MARRIED, COHABITING = range(1, 6)  # mstat
STATUS_OF_MSTAT = np.array(
    [
        *(MaritalStatus.NEVER_MARRIED, MaritalStatus.NEVER_MARRIED, MaritalStatus.DIVORCED),
        *(MaritalStatus.WIDOWED, MaritalStatus.MARRIED, MaritalStatus.MARRIED),
    ],
    np.int8,
)
MSTAT_OF_STATUS = np.array([SINGLE, MARRIED, WIDOWED, DIVORCED])

DIVORCE, DEATH, INTACT = 2, 3, 16  # rend; DEATH is also the nev of the dead
COHABITATION_ENDS = PARTING, WEDDING, PARTNERS_DEATH = 4, 5, 6

Columns = dict[str, NDArray[Any]]


def arrays(frame: pd.DataFrame) -> Columns:
    return {str(name): column.to_numpy() for name, column in frame.items()}


def in_order_of_wedding(omar: pd.DataFrame) -> Index:
    return np.lexsort([omar["mid"], omar["dend"] == 0, omar["dstart"]])


def keys_of(pids: NDArray[Any], kind: IdKind = IdKind.FOUNDING_HUSBAND) -> NDArray[np.uint64]:
    """famsim's keys for these persons, or for their households. 0 stays 0."""
    return np.where(pids > 0, founder_id(kind, pids.astype(np.uint64)), np.uint64(0))


def places(ids: NDArray[Any], *wanted: NDArray[Any]) -> list[Index]:
    """For each of `wanted`, where its values stand among the distinct `ids`, or -1."""
    index = pd.Index(np.ascontiguousarray(ids))
    return [index.get_indexer(pd.Index(np.ascontiguousarray(some))) for some in wanted]


def at(values: NDArray[Any], rows: Index, otherwise: Any = 0) -> NDArray[Any]:
    """`values[rows]`, with `otherwise` for the row -1."""
    return np.append(values, np.array(otherwise, values.dtype))[rows]


def chained(owners: Index, owner_count: int) -> tuple[Index, Index]:
    """Of items in order of time: each one's predecessor of the same owner, and each owner's last.

    All are positions, with -1 for none.
    """
    owned = np.flatnonzero(owners >= 0)
    # Sorting plain numbers is several times faster than a stable argsort.
    in_order = np.sort(owners[owned].astype(np.int64) << 32 | owned)
    owner, item = in_order >> 32, in_order & 0xFFFFFFFF
    follows = owner[1:] == owner[:-1]
    before, last = np.full(len(owners), -1), np.full(owner_count, -1)
    before[item[1:][follows]] = item[:-1][follows]
    is_last = np.append(~follows, True)[: len(item)]
    last[owner[is_last]] = item[is_last]
    return before, last


def counted(owners: NDArray[Any]) -> NDArray[np.int64]:
    """Of items in order of time, each one's number among its owner's, from 1."""
    return np.asarray(pd.Series(owners).groupby(owners).cumcount(), np.int64) + 1
