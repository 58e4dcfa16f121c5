import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from famsim_abm import MaritalStatus, Population, Sex
from famsim_abm.population.founding import founding_couples
from famsim_abm.population.invariants import first_breach
from famsim_abm.population.resampling import Resampling
from famsim_abm.population.table import blank_rows
from tests.strategies import messy_population

HUSBAND, WIFE, SON, DAUGHTER, NEIGHBOUR = range(5)


def two_households():
    rows = blank_rows(5)
    rows["person"], rows["household"] = [1, 2, 3, 4, 5], [1, 1, 1, 1, 2]
    rows["age"], rows["sex"] = [40, 35, 10, 8, 50], [0, 1, 0, 1, 1]
    rows["spouse"], rows["guardian"] = [2, 1, 0, 0, 0], [0, 1, 2, 3, 0]
    rows["marital_status"] = rows["marriages"] = [1, 1, 0, 0, 1]
    return rows


@pytest.mark.parametrize(
    ("row", "column", "value", "cause"),
    [
        (SON, "person", 4, "appears twice"),
        (SON, "age", 110, "outside 0 to 109"),
        (WIFE, "sons_ever_born", 1, "more than children_ever_born"),
        (WIFE, "age_at_last_birth", 36, "more than age"),
        (SON, "marriages", 1, "never married"),
        (SON, "weight", 2, "differs within"),
        (WIFE, "spouse", 9, "not in the population"),
        (HUSBAND, "spouse", 5, "another household"),
        (HUSBAND, "spouse", 0, "in return"),
        (WIFE, "marital_status", MaritalStatus.WIDOWED, "not married"),
        (WIFE, "sex", Sex.MALE, "same sex"),
        (WIFE, "unrelated", True, "same for husband and wife"),
        (SON, "mother", 1, "not female"),
        (SON, "mother", 4, "no older"),
        (SON, "guardian", 3, "themselves"),
        (SON, "guardian", 0, "no guardian"),
        (SON, "guardian", 4, "loops"),
        (HUSBAND, "guardian", 3, "so the head"),
        (WIFE, "guardian", 3, "must be her husband"),
    ],
)
def test_each_breach_is_found(row, column, value, cause):
    rows = two_households()
    assert first_breach(Population.from_rows(rows)) is None
    rows[column][row] = value
    assert cause in str(first_breach(Population.from_rows(rows)))


def test_more_founders_keep_the_ids_of_fewer():
    few, many = (set(founding_couples(count, 1900).rows["person"]) for count in (10, 1000))
    assert few < many
    assert len(many) == 2000


@given(st.integers(0, 1000), st.integers(1, 3000))
def test_resampling_fills_up_to_the_size_with_sound_fresh_households(seed, persons):
    pool = messy_population(seed)
    scaled = Resampling.to_size(pool, persons, seed=1).build()
    assert persons - pool.household_sizes.max() < len(scaled) <= persons
    assert first_breach(scaled) is None
    assert not set(scaled.rows["person"]) & set(pool.rows["person"])


def test_copies_follow_the_weights():
    rows = two_households()
    rows["weight"] = [1, 1, 1, 1, 6]
    # Weighted, 4 persons in 10 live in the first household.
    assert list(Resampling.to_size(Population.from_rows(rows), 1000, seed=1).copies) == [100, 600]


def test_copies_built_in_parts_are_those_built_at_once():
    resampling = Resampling.to_size(messy_population(1), 2000, seed=1)
    parts = [resampling.build(0, 37).rows, resampling.build(37).rows]
    assert Population.from_rows(np.concatenate(parts), 1900) == resampling.build()
