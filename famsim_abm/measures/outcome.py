"""An outcome is what either engine hands back from a run."""

from dataclasses import dataclass

import pandas as pd

from famsim_abm.measures.composition import Composition
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.tallies import Tallies
from famsim_abm.population.table import Population


@dataclass(frozen=True)
class Outcome:
    tallies: Tallies  # to the plan's last year, or to the first 1 January with nobody left
    population: Population | None  # of the tallies' last year; None if it was not kept
    resampled_from: tuple[int, int] | None = None  # the pool's persons and households
    notes: tuple[str, ...] = ()  # what the engine left out or assumed
    collected: pd.DataFrame | None = None  # what a user's own model reporters gave
    kin: KinCounts | None = None  # of the closed model
    composition: Composition | None = None  # of the final population, if the engine counted it
    households: HouseholdCounts | None = None  # in the years that a closed scenario asks for
