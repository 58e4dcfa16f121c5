"""Kin counted from a `Population` that has a genealogy."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import ids_text
from famsim_abm.measures.kinship import columns
from famsim_abm.measures.kinship.compiling import sum_by_cell
from famsim_abm.measures.kinship.counts import count_kin, persons_of
from famsim_abm.measures.kinship.tables import unsure_of
from famsim_abm.measures.links import flag
from famsim_abm.measures.relatives import Relatives
from famsim_abm.population.table import Population


def relatives_of(population: Population) -> Relatives:
    """In the order of the genealogy's persons."""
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
        is_head=of_those_present(flag(population.head_rows(), len(population)), False),
        unrelated=of_those_present(population.rows["unrelated"], False),
    )


def kin_tables(population: Population, female_line: bool = False) -> dict[str, pd.DataFrame]:
    """The tables of kin and living arrangements that a run gives, for any closed population."""
    counts = count_kin(relatives_of(population), max(len(population.groups), 1), female_line)
    return counts.tables(population.groups)


def kin_by_person(population: Population) -> pd.DataFrame:
    """A row for each of the population's: living kin by kind, situations, and living arrangement.

    What the founders' unknown kin may bear on is missing.
    """
    relatives = relatives_of(population)
    assert population.genealogy is not None
    row = population.rows_of(population.genealogy.persons["person"]).astype(np.int32)
    counts = sum_by_cell(persons_of(relatives), np.flatnonzero(row >= 0), row, len(population))
    kin = counts[:, : columns.FIRST_SITUATION].reshape(-1, len(columns.KINDS), columns.KIND_WIDTH)
    living, is_unsure = kin[:, :, columns.ELSEWHERE : columns.UNSURE].sum(2), kin[:, :, -1] > 0
    table: dict[str, Any] = {"person": ids_text("p", population.rows["person"].copy())}
    for kind, name in enumerate(columns.KINDS):
        table[name] = pd.arrays.IntegerArray(living[:, kind], is_unsure[:, kind])
    for column, name in enumerate(columns.SITUATIONS, columns.FIRST_SITUATION):
        table[name] = pd.arrays.BooleanArray(counts[:, column] > 0, unsure_of(name, is_unsure))
    arrangement = counts[:, columns.FIRST_ARRANGEMENT : columns.EGOS].argmax(axis=1)
    table["arrangement"] = pd.Categorical.from_codes(arrangement, pd.Index(columns.ARRANGEMENTS))
    return pd.DataFrame(table)
