"""The measures of one run, against its full genealogy and against the rates it was given."""

from collections import Counter

import numpy as np
import pytest

from famsim_abm import FamsimModel, Scenario
from famsim_abm.measures import Composition, members, recovered_rates, relationship_to_head
from famsim_abm.measures.kinship.open_model import living_kin

# With no rest after a birth and no effect of parity, a wife's rate depends on her age alone.
SCENARIO = """
format = 1
seed = 1
start = { year = 1800, couples = 130 }

[[period]]
years = 120
mortality = { family = "west", e0_male = 33, e0_female = 37 }
marriage = { mean_age = 23 }
fertility = { aa = -5.1, bb = 0.384, cc = -0.008, pf = 0, rest_years = 0 }
partition = { rule = "shah", cpt = 0.009 }
"""


@pytest.fixture(scope="module")
def run():
    """The model, and the parents of everyone who was ever born in it."""
    model = FamsimModel(Scenario.from_toml(SCENARIO))
    parents = {}
    while model.running:
        model.step()
        for person in model.persons:
            if person.mother_key:
                parents[person.key] = person.mother_key, person.father_key
    model.parents = parents
    return model


def test_grandsons_are_found_through_dead_fathers(run):
    population = run.population
    rows = population.rows
    living = set(rows["person"].tolist())
    fathers = rows["father"][rows["sex"] == 0].tolist()
    assert sum(father in run.parents and father not in living for father in fathers) > 100
    grandsons = Counter(elder for father in fathers for elder in run.parents.get(father, ()))

    kin = next(kin for kin in living_kin(population) if kin.name == "grandsons through sons")
    assert (kin.at_home + kin.elsewhere).tolist() == [grandsons[p] for p in rows["person"].tolist()]


def test_the_heads_grandchildren_are_all_found(run):
    population = run.population
    rows = population.rows
    heads = rows["person"][population.head_rows()][population.household_numbers]
    pairs = zip(heads.tolist(), rows["father"].tolist(), strict=True)
    is_grandchild = np.array([head in run.parents.get(father, ()) for head, father in pairs])
    assert set(relationship_to_head(population)[is_grandchild]) == {"grandchild"}


def test_chunks_of_whole_lines_add_up(run):
    population = run.population
    chunk = population.rows["founder"] % 3
    first, second, third = (Composition.of(population.select(chunk == n)) for n in range(3))
    assert first + second + third == Composition.of(population)


def test_blocks_do_not_show(run, monkeypatch):
    population = run.population
    whole = Composition.of(population)
    monkeypatch.setattr(members, "BLOCK_HOUSEHOLDS", population.household_count // 3)
    assert Composition.of(population) == whole


def test_joint_or_extended_is_what_the_engine_counts_as_several_couples(run):
    types = Composition.of(run.population).tables()["household_types"]
    several = types.query("scheme == 'famsim' and type != 'neither'")["households"].sum()
    assert several == run.tallies.multi_couple[-1].sum() > 0


@pytest.mark.parametrize(
    ("measure", "asked", "largest_error"),
    [
        ("e0_male", 33, 0.6),
        ("e0_female", 37, 0.6),
        ("tmfr", sum(np.exp(-5.1 + 0.384 * age - 0.008 * age**2) for age in range(15, 50)), 0.12),
        ("cohort_marriage_age_male", 23, 0.2),
        ("cohort_marriage_age_female", 18, 0.2),
    ],
)
def test_the_rates_asked_for_are_recovered(run, measure, asked, largest_error):
    rate = recovered_rates(run.tallies).set_index("measure").loc[measure]
    assert rate["standard_error"] < largest_error
    assert rate["value"] == pytest.approx(asked, abs=3 * rate["standard_error"])
