"""This package holds the table of persons that founders, rosters, saved runs and both engines
share.

    table       the living on one 1 January
    genealogy   everyone who ever lived in a closed population, and their unions
    invariants  what must hold in both
    founding    makes founding couples, and readies a population to start
    resampling  scales a population by copying households
    circles     deals a closed population to circles, and parts, joins and copies them
"""

from famsim_abm.population.table import Population

__all__ = ["Population"]
