"""A roll call: households and their members as columns, for the census and the year's draws."""

from itertools import chain

import numpy as np

from famsim_abm.agents.household import Household
from famsim_abm.agents.speed import as_array
from famsim_abm.codes import AGES, MaritalStatus, Sex

CELLS = len(Sex), len(MaritalStatus), AGES


class Roll:
    def __init__(self, households: list[Household]) -> None:
        members = [household.members for household in households]
        self.groups = as_array([household.group_number for household in households])
        self.sizes = as_array(list(map(len, members)))

        self.persons = persons = list(chain.from_iterable(members))
        self.ages = as_array([person.age for person in persons])
        sexes = np.frombuffer(bytes([person.sex for person in persons]), np.uint8)
        statuses = np.frombuffer(bytes([person.marital_status for person in persons]), np.uint8)
        has_spouse = np.frombuffer(bytes([person.spouse is not None for person in persons]), bool)

        self.is_husband = has_spouse & (sexes == Sex.MALE)
        # Each person's place in a table of CELLS. A subclass may let people outlive the tables.
        self.cells = np.ravel_multi_index((sexes, statuses, self.ages), CELLS, mode="clip")
