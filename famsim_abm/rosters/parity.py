"""Each woman's births so far, as reported or else estimated from the children at home."""

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, UNKNOWN, MaritalStatus
from famsim_abm.population.table import Index, Rows
from famsim_abm.rosters.cells import NO_ROW
from famsim_abm.rosters.members import ADULT, Members
from famsim_abm.rosters.quantities import MOST_BIRTHS
from famsim_abm.rosters.roles import Relation
from famsim_abm.rosters.roster import Mask
from famsim_abm.rosters.treatments import Ledger

_BAND = 5  # years of age whose women are averaged together


def set_parities(
    rows: Rows, members: Members, mother: Index, reported: NDArray[np.int16], ledger: Ledger
) -> None:
    """Fill in children and sons ever born, and the age at the last birth."""
    own = (mother != NO_ROW) & ~members.are(Relation.ADOPTED_CHILD)

    def at_home(children: Mask) -> Index:
        return np.bincount(mother[own & children], minlength=len(members))

    young, grown = at_home(members.age < ADULT), at_home(members.age >= ADULT)
    ever_married = rows["marital_status"] != MaritalStatus.NEVER_MARRIED
    expected_grown = _expected_grown_children(members, young)[members.age] * ever_married
    estimate = np.minimum(young + np.maximum(grown, np.rint(expected_grown)), MOST_BIRTHS)
    born = np.where(reported == UNKNOWN, estimate, reported).astype(np.intp) * members.female
    ledger.note("parity_of_men", ~members.female & (reported > 0))
    ledger.note(
        "parity_estimated", members.female & (reported == UNKNOWN) & (ever_married | (born > 0))
    )

    # Half of the children not at home are sons; her id decides an odd one.
    away = np.maximum(born - young - grown, 0)
    sons = at_home(~members.female) + (away + (members.ids % 2).astype(np.intp)) // 2
    youngest = np.full(len(members), AGES, np.int16)
    np.minimum.at(youngest, mother[own], members.age[own])
    rows["children_ever_born"] = born
    rows["sons_ever_born"] = np.minimum(sons, born)
    # A child aged 0 was born last year, when its mother was a year younger.
    rows["age_at_last_birth"] = np.where(
        (born > 0) & (youngest < AGES), members.age - youngest - 1, UNKNOWN
    )


def _expected_grown_children(members: Members, young: Index) -> NDArray[np.float64]:
    """By age: the children under 15 of the roster's women who are 15, 30, ... years younger.

    Children under 15 mostly live with their mother, and older ones often do not.
    """
    bands = members.age[members.female] // _BAND
    women = np.bincount(bands, minlength=AGES // _BAND)
    children = np.bincount(bands, young[members.female], minlength=AGES // _BAND)
    mean_young = np.repeat(children / np.maximum(women, 1), _BAND)
    expected = np.zeros(AGES)
    for age in range(ADULT, AGES):
        expected[age] = mean_young[age - ADULT] + expected[age - ADULT]
    return expected
