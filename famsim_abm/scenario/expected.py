"""A plan's starting population as expected numbers, for projecting."""

import numpy as np

from famsim_abm.codes import MaritalStatus, Sex
from famsim_abm.population.table import Population
from famsim_abm.rates import projection
from famsim_abm.rates.fertility import PARITIES
from famsim_abm.rates.projection import Expected
from famsim_abm.scenario.plan import Founders


def expected_at_start(start: Founders | Population) -> Expected:
    expected = Expected.nobody()
    if isinstance(start, Founders):
        expected.wives[0, 0, start.wife_age, 0] = start.couples
        expected.others[projection.HUSBANDS, start.husband_age] = start.couples
        return expected

    rows = start.rows
    age, parity = rows["age"], np.minimum(rows["children_ever_born"], PARITIES - 1)
    male = rows["sex"] == Sex.MALE
    single = rows["marital_status"] == MaritalStatus.NEVER_MARRIED
    married = rows["marital_status"] == MaritalStatus.MARRIED
    kinds = np.select(
        [male & single, male & married, male, single, parity == 0],
        [
            projection.SINGLE_MEN,
            projection.HUSBANDS,
            projection.WIDOWERS,
            projection.SINGLE_WOMEN,
            projection.CHILDLESS_WIDOWS,
        ],
        projection.WIDOWED_MOTHERS,
    )
    wife = married & ~male
    np.add.at(expected.others, (kinds[~wife], age[~wife]), 1)
    expected.wives = np.repeat(expected.wives, 2, axis=0)
    resting = (rows["age_at_last_birth"] == age - 1).astype(np.intp)
    np.add.at(expected.wives, (resting[wife], 0, age[wife], parity[wife]), 1)
    return expected
