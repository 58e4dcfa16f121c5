"""Writing a population too large for memory as a folder of Parquet parts."""

from collections.abc import Callable
from pathlib import Path

from famsim_abm.files.population_file import write_population_part
from famsim_abm.population.table import Population


def parts_writer(folder: Path) -> Callable[[int, Population], None]:
    """What to pass to `run` as `on_part`."""
    folder.mkdir()
    return lambda number, part: write_population_part(part, folder / f"part-{number:06d}.parquet")
