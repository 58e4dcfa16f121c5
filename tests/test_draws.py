"""Keyed draws must pass for independent uniform numbers, and be the same bits everywhere."""

from itertools import combinations

import numba
import numpy as np
import pytest
from scipy import stats

from famsim_abm.compiled import primitives  # noqa: F401 - it makes the draws compilable
from famsim_abm.core import draws
from famsim_abm.core.codes import RANKS
from famsim_abm.core.draws import Decision, IdKind

COUNT = 100_000
# Some 300 tests of chance are made here, so a sound generator fails one in 3,000 times.
LEAST_P = 1e-6

COUNTING = np.arange(1, COUNT + 1, dtype=np.uint64)
IDS = {
    "counting": COUNTING,
    "high bits only": COUNTING << np.uint64(44),
    "founders": draws.founder_id(IdKind.FOUNDING_HUSBAND, COUNTING),
}


def p_of_uniformity(numbers):
    return stats.kstest(numbers, "uniform").pvalue


def p_of_independence(first, second):
    """Both coarsely, and in the digits that decide rare events."""
    cells = [
        (first * s % 1 * 20).astype(int) * 20 + (second * s % 1 * 20).astype(int) for s in (1, 4096)
    ]
    return min(stats.chisquare(np.bincount(c, minlength=400)).pvalue for c in cells)


def test_the_mixer_gives_splitmix64s_published_outputs():
    # The reference generator's first five from the seed 1234567, a widely used test vector.
    assert [draws.mix((1234567 + n * draws.GOLDEN) & draws.MASK) for n in range(1, 6)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]


def test_the_tests_of_chance_reject_a_weak_generator():
    def unmixed(slot):
        return ((COUNTING + np.uint64(slot)) * np.uint64(draws.GOLDEN) >> np.uint64(11)) * 2.0**-53

    assert p_of_independence(unmixed(1), unmixed(2)) < LEAST_P
    assert p_of_uniformity(draws.draw(1, COUNTING, Decision.DEATH) ** 1.05) < LEAST_P


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
def test_uniform_and_independent_across_ids(ids):
    numbers = draws.draw(1, ids, Decision.DEATH, 30)
    assert numbers.min() >= 0 and numbers.max() < 1
    assert p_of_uniformity(numbers) > LEAST_P
    for lag in (1, 2, 32):
        assert p_of_independence(numbers[:-lag], numbers[lag:]) > LEAST_P


def test_uniform_and_independent_across_ages():
    ages = np.arange(110, dtype=np.uint64)
    lives = draws.draw(1, COUNTING[:2000, None], Decision.DEATH, ages)
    assert p_of_uniformity(lives.ravel()) > LEAST_P
    for lag in (1, 2, 5, 32):
        assert p_of_independence(lives[:, :-lag].ravel(), lives[:, lag:].ravel()) > LEAST_P


@pytest.mark.parametrize("years_apart", [0, 1])
def test_independent_across_decisions(years_apart):
    now = {decision: draws.draw(1, COUNTING[:20_000], decision, 0) for decision in Decision}
    later = {d: draws.draw(1, COUNTING[:20_000], d, years_apart) for d in Decision}
    for first, second in combinations(Decision, 2):
        assert p_of_independence(later[first], now[second]) > LEAST_P, (first, second)


@pytest.mark.parametrize("seed", [0, 1, 2, 2**32, 2**63 - 2])
def test_independent_across_neighbouring_seeds(seed):
    these, those = (draws.draw(s, COUNTING, Decision.BIRTH, 20) for s in (seed, seed + 1))
    assert p_of_independence(these, those) > LEAST_P
    assert not np.intersect1d(these, those).size  # nor the same luck, dealt to other ids


def test_uniform_across_seeds_and_replicates():
    seeds = [draws.derived_seed(seed, number) for seed in range(50) for number in range(100)]
    assert len(set(seeds)) == len(seeds)
    for some in (seeds, range(5000)):
        assert p_of_uniformity([draws.draw(s, 7, Decision.DEATH, 3) for s in some]) > LEAST_P


def test_a_childs_luck_is_independent_of_its_mothers_and_its_siblings():
    mothers = IDS["founders"][:20_000]
    first, second = (
        np.array([draws.child_id(mother, order) for mother in mothers.tolist()], np.uint64)
        for order in (1, 2)
    )
    luck = [draws.draw(1, ids, Decision.SEX) for ids in (mothers, first, second)]
    assert all(p_of_independence(*pair) > LEAST_P for pair in combinations(luck, 2))


def test_ranks_are_equally_likely():
    counts = np.bincount(draws.draw_rank(1, COUNTING, Decision.FERTILITY_RANK).astype(int))
    assert len(counts) == RANKS and stats.chisquare(counts).pvalue > LEAST_P


@numba.njit
def in_numba(mixed_seed, id_, other, time):
    own = draws.own_seed(mixed_seed, id_)
    return (
        draws.uniform(own, Decision.DEATH, time),
        draws.rank(own, Decision.STOPPING_RANK),
        draws.copy_id(id_, time),
        draws.child_id(id_, time),
        draws.bride_id(id_, time),
        draws.new_household_id(id_, other),
    )


@pytest.mark.parametrize("seed", [0, 1, 2**63 - 1])
def test_python_numpy_and_numba_give_the_same_bits(seed):
    def in_either(id_, time):
        return (
            draws.draw(seed, id_, Decision.DEATH, time),
            draws.draw_rank(seed, id_, Decision.STOPPING_RANK),
            draws.copy_id(id_, time),
        )

    ids = [1, 2**53 + 1, 2**63 - 1, 2**63, 2**64 - 1, *IDS["founders"][:50].tolist()]
    for id_, other in zip(ids, reversed(ids), strict=True):
        for time in (0, 1, 109, 11_999, 10**11):
            expected = in_either(id_, time)
            in_numpy = in_either(np.array([id_], np.uint64), np.array([time], np.uint64))
            assert tuple(array.item() for array in in_numpy) == expected
            assert in_numba(*map(np.uint64, (draws.mixed_seed(seed), id_, other)), time) == (
                *expected,
                draws.child_id(id_, time),
                draws.bride_id(id_, time),
                draws.new_household_id(id_, other),
            )
