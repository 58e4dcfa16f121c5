"""A plan's starting population as expected numbers, for projecting."""

import numpy as np

from famsim_abm.core.codes import UNKNOWN, MaritalStatus, Sex
from famsim_abm.population.table import Population
from famsim_abm.rates import projection
from famsim_abm.rates.fertility import PARITIES
from famsim_abm.rates.projection import Expected
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario.plan import Founders


def expected_at_start(
    start: Founders | Population, weights: Floats | None = None, rest_years: int = 1
) -> Expected:
    """`weights` are those of a population's persons, by default all 1."""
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
    weights = np.ones(len(rows)) if weights is None else weights
    np.add.at(expected.others, (kinds[~wife], age[~wife]), weights[~wife])
    expected.wives = np.repeat(expected.wives, rest_years + 1, axis=0)
    last_birth = rows["age_at_last_birth"]
    rest = np.clip(rest_years + 1 - (age - last_birth), 0, rest_years) * (last_birth != UNKNOWN)
    np.add.at(expected.wives, (rest[wife], 0, age[wife], parity[wife]), weights[wife])
    return expected
