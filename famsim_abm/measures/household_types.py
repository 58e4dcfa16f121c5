"""Each household's type. The rules are in `loops/household_types.py`."""

import numpy as np
import pandas as pd

from famsim_abm.measures.compiling import expect
from famsim_abm.measures.family_ties import FamilyTies
from famsim_abm.measures.links import blocks
from famsim_abm.measures.loops.household_types import HAMMEL_LASLETT as HAMMEL_LASLETT
from famsim_abm.measures.loops.household_types import KOLENDA as KOLENDA
from famsim_abm.measures.loops.household_types import RESULTS, classify
from famsim_abm.measures.members import Members, Numbers
from famsim_abm.population.table import Population


def classify_households(population: Population) -> pd.DataFrame:
    """One row for each household, in table order.

    `size` and `couples` count every member. The other columns leave out the unrelated.
    """
    expect(len(population))
    ties = FamilyTies.of(population)
    parts = [population] if ties else blocks(population)
    return pd.concat((_table(Members(part), ties) for part in parts), ignore_index=True)


def household_codes(members: Members, ties: FamilyTies | None) -> dict[str, Numbers]:
    """The columns of `classify_households` from `couples` on, as numbers."""
    parents = ties.parents_or_stepparents(members) if ties else (members.mother, members.father)
    shape = len(RESULTS), len(members.heads)
    found = members.run(classify, members.starts, members.heads, *parents, results=shape)
    female_head = ~members.is_male.take(members.heads - 1)
    return dict(zip(RESULTS, found, strict=True)) | {"female_head": female_head.astype(np.int32)}


def _table(members: Members, ties: FamilyTies | None) -> pd.DataFrame:
    population, codes = members.population, household_codes(members, ties)
    table = pd.DataFrame(
        {"household": population.rows["household"][members.heads - 1]}
        | {"size": population.household_sizes, **codes}
    )
    for scheme, names in (("hammel_laslett", HAMMEL_LASLETT), ("kolenda", KOLENDA)):
        table[scheme] = pd.Categorical.from_codes(codes[scheme], pd.Index(names))
    numbers = dict.fromkeys(("couples", "generations"), np.intp)
    return table.astype(numbers | dict.fromkeys(("joint", "extended", "female_head"), bool))
