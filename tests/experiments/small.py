"""Scenarios that run in milliseconds."""

from famsim_abm import Scenario

VILLAGE = """
seed = 5

[start]
year = 1900
couples = 100

[[period]]
years = 40
burn_in = true
mortality = { e0_male = 40, e0_female = 40 }
marriage = { mean_age = 22 }
fertility = { tmfr = 7 }
partition = { cpt = -0.015 }

[[period]]
years = 15
"""
GROUPS = {"groups.poor.share": 0.5, "groups.rich.share": 0.5, "groups.rich.partition.cpt": 0.02}


def village(changes=None):
    return Scenario.from_toml(VILLAGE, "village").with_settings(changes or {})


def row_of(table, measure, year=1955, group="all"):
    chosen = table[(table["measure"] == measure) & (table["year"] == year)]
    (position,) = chosen.index[chosen["group"] == group]
    return table.loc[position]


def design(*factors, **keys):
    tmfr = {"name": "tmfr", "setting": "fertility.tmfr", "levels": [4, 8]}
    factors = list(factors or [tmfr])
    return {"scenario": village().to_dict(), "replicates": 2, "factor": factors} | keys
