"""Long tables are written by Arrow, with the bytes that pandas gives."""

import pandas as pd
import pytest

from famsim_abm.files.csv_text import csv_text, write_csv
from famsim_abm.files.populations import formats
from famsim_abm.files.populations.population_file import write_population
from tests.strategies import messy_population


@pytest.mark.parametrize("word", ["rich", "", None, "a,b", 'the "poor"', "two\nlines", "=1", "é"])
def test_a_long_table_with_an_empty_part(word, tmp_path):
    part = pd.DataFrame({"group, or not": word, "persons": range(-5, 1500)})
    part = part.astype({"group, or not": "string[pyarrow]"})
    table = pd.concat([part[:0], part, part[:0], part])
    write_csv(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == csv_text(table).encode()


def test_a_population_of_several_batches_of_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "_LINES_AT_ONCE", 50)
    population = messy_population(2)
    write_population(population, tmp_path / "people.csv")
    expected = csv_text(
        population.to_frame().assign(year=1900, format=1, weight=lambda t: t["weight"].map(str))
    )
    assert len(population) > 100 and (tmp_path / "people.csv").read_text() == expected
