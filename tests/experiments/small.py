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


PARISH = """
model = "closed"
seed = 5

[start]
year = 1900
persons = 400
circle_size = 200

[[period]]
years = 15
burn_in = true
mortality = { e0_male = 50, e0_female = 52 }
marriage = { mean_age = 25 }
fertility = { tfr = 3.5, unmarried = 0.05 }
divorce = { rate = 0.01 }
residence = { with_his_parents = 0.5, leave_home = 0.02 }
partition = { rule = "constant", probability = 0.05 }

[[period]]
years = 10
migration = { net_rate = 0.005 }
"""


def parish(changes=None):
    return Scenario.from_toml(PARISH, "parish").with_settings(changes or {})
