"""These functions measure a population or a run. `catalogue` declares what they measure."""

from famsim_abm.measures.composition import Composition
from famsim_abm.measures.genealogy_rates import genealogy_rates
from famsim_abm.measures.households.relationships import relationship_to_head
from famsim_abm.measures.households.types import classify_households
from famsim_abm.measures.rates import fertility_table, life_table, recovered_rates

__all__ = [
    "Composition",
    "classify_households",
    "fertility_table",
    "genealogy_rates",
    "life_table",
    "recovered_rates",
    "relationship_to_head",
]
