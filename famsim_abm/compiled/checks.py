"""The kernel checks no index, so it is given no population that could lead it astray."""

from weakref import WeakValueDictionary

from famsim_abm.core.codes import UNKNOWN
from famsim_abm.core.errors import InputError
from famsim_abm.population.invariants import first_breach, first_genealogy_breach
from famsim_abm.population.table import CODES, Population
from famsim_abm.scenario.plan import Plan

# Experiments start thousands of plans from one population, which never changes.
_sound: WeakValueDictionary[int, Population] = WeakValueDictionary()


def check_start(population: Population, plan: Plan) -> None:
    codes = {name: range(len(code)) for name, code in CODES.items()}
    codes["group"] = range(UNKNOWN, len(population.groups) if plan.groups else 1)
    for name, known in codes.items():
        values = population.rows[name]
        if ((values < known.start) | (values >= known.stop)).any():
            raise InputError(f"in the starting population, {name} has an unknown code", plan.label)
    if id(population) not in _sound:
        breach = first_breach(population)
        if not breach and population.genealogy is not None and plan.circles is not None:
            breach = first_genealogy_breach(population)
        if breach:
            raise InputError(f"in the starting population, {breach}", plan.label)
        _sound[id(population)] = population
