import numpy as np
import pytest

from famsim_abm.analytic.comparison import companion_comparison


@pytest.fixture(scope="module")
def comparison():
    return companion_comparison()


def test_figures_are_within_tolerance_exactly_where_they_are_said_to_reproduce(comparison):
    wrong = comparison[comparison["within"] == (comparison["role"] == "unreproduced")]
    assert wrong["figure"].tolist() == []


def test_every_row_is_complete_and_named_once(comparison):
    assert np.isfinite(comparison[["published", "obtained", "tolerance"]]).all().all()
    assert not comparison.duplicated(["source", "table", "figure"]).any()
    assert comparison.query("role == 'unreproduced'")["note"].str.len().min() > 20


@pytest.mark.parametrize(
    ("source", "table", "pattern", "cells"),
    [
        ("curve", "Annexure I", " rate ", 51),
        ("stopping", "1", "parity", 86),
        ("stopping", "2", r"\d-\d\d$", 78),
        ("stopping", "3", "conception", 208),
        ("formation", "2", "marrying", 42),
    ],
)
def test_no_printed_cell_is_left_out(comparison, source, table, pattern, cells):
    rows = comparison[(comparison["source"] == source) & (comparison["table"] == table)]
    assert rows["figure"].str.contains(pattern).sum() == cells


def test_a_mended_misprint_says_what_was_printed(comparison):
    row = comparison.set_index("figure").loc["rule 6 cbr 1996, conception 0.384, rest 1.75"]
    assert row["published"] == 23.11
    assert "misprinted as 21.11" in row["note"]
