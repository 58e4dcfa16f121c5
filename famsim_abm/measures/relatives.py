"""Kin and the UN's classes are counted from `Relatives`, whichever engine or file gives them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.dates import month_number
from famsim_abm.core.errors import InputError
from famsim_abm.population.table import Population

YOUNGEST_PARENT = 15  # a founder of this age or more may have had children before the start


@dataclass(frozen=True, eq=False)
class Relatives:
    """These arrays describe everyone who had lived in some whole circles by 1 January of `year`.

    They may be in any order. A link is a position in them, or -1. Dates are as in `core/dates.py`.
    """

    year: int
    sex: NDArray[np.int8]
    born: NDArray[np.int32]  # unknown only for a parent whom a survey names but does not list
    died: NDArray[np.int32]
    entered: NDArray[np.int32]  # of founders and immigrants; NO_DATE for those born in the run
    is_present: NDArray[np.bool_]
    mother: NDArray[np.int32]
    father: NDArray[np.int32]
    # The rest mean something only for those present.
    spouse: NDArray[np.int32]
    marital_status: NDArray[np.int8]
    group: NDArray[np.int16]  # 0 where there are no groups
    household: NDArray[np.int32]  # numbers from 0, with gaps
    is_head: NDArray[np.bool_]
    unrelated: NDArray[np.bool_]

    @property
    def ages(self) -> NDArray[np.int32]:
        """Return completed years at the end of December, which mean something for those present."""
        months = np.int32(month_number(self.year) - 1) - self.born
        return np.asarray(np.maximum(months, 0) // 12, np.int32)


def relatives_of(population: Population) -> Relatives:
    """Return everyone in a population's genealogy, in the genealogy's order."""
    if population.genealogy is None or population.year is None:
        raise InputError(
            "kin can be counted only in a population that has a year and a genealogy, "
            "such as a run of the closed model leaves"
        )
    persons = population.genealogy.persons
    keys = pd.Index(np.ascontiguousarray(persons["person"]))
    row = population.rows_of(persons["person"])

    def positions(of: NDArray[np.uint64]) -> NDArray[np.int32]:
        return np.asarray(keys.get_indexer(pd.Index(np.ascontiguousarray(of))), np.int32)

    def of_those_present(values: NDArray[Any], otherwise: int) -> NDArray[Any]:
        return np.append(values, np.array(otherwise, values.dtype))[row]

    is_head = np.zeros(len(population), bool)
    is_head[population.head_rows()] = True
    own = ("sex", "born", "died", "entered", "marital_status")
    return Relatives(
        year=population.year,
        **{name: np.ascontiguousarray(persons[name]) for name in own},
        is_present=row >= 0,
        mother=positions(persons["mother"]),
        father=positions(persons["father"]),
        spouse=of_those_present(positions(population.rows["spouse"]), -1),
        group=np.maximum(persons["group"], 0),
        household=of_those_present(population.household_numbers.astype(np.int32), -1),
        is_head=of_those_present(is_head, False),
        unrelated=of_those_present(population.rows["unrelated"], False),
    )


def age_cells(
    relatives: Relatives, counted: NDArray[np.intp], shape: tuple[int, int, int], age_step: int
) -> NDArray[np.int32]:
    """Return each person's cell in a flattened array of this shape: [group, sex, age group].

    The compiled counts check no bounds, so the cells of those who will be `counted` are checked.
    """
    groups, sexes, age_groups = shape
    cell = (relatives.group.astype(np.int32) * sexes + relatives.sex * (sexes > 1)) * age_groups
    cell += np.minimum(relatives.ages // age_step, age_groups - 1)
    used = cell[counted]
    if len(used) and not 0 <= used.min() <= used.max() < groups * sexes * age_groups:
        raise ValueError(f"somebody's group is not one of {groups}, or their age unknown")
    return np.asarray(cell, np.int32)
