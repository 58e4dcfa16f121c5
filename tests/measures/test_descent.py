"""Undoing the hash finds exactly the links that making ids would."""

import numpy as np
import pytest

from famsim_abm.core.draws import bride_id, child_id
from famsim_abm.measures.descent import MOST_BIRTHS, MOST_MARRIAGES, is_bride_of, is_child_of

ELDERS = np.random.default_rng(1).integers(1, 2**64, 200, np.uint64)


@pytest.mark.parametrize(
    ("is_of", "make", "other", "most"),
    [
        (is_child_of, child_id, bride_id, MOST_BIRTHS),
        (is_bride_of, bride_id, child_id, MOST_MARRIAGES),
    ],
)
def test_a_link_is_read_from_two_ids(is_of, make, other, most):
    for order in range(most + 2):
        assert set(is_of(make(ELDERS, order), ELDERS)) == {1 <= order <= most}
        assert not is_of(make(ELDERS, order), ELDERS[::-1]).any()
        assert not is_of(other(ELDERS, order), ELDERS).any()
