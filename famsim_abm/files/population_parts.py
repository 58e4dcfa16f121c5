"""Writing a population too large for memory as a folder of Parquet parts."""

from collections.abc import Callable
from pathlib import Path

from famsim_abm.files.genealogy_file import write_genealogy_part
from famsim_abm.files.population_file import write_population_part
from famsim_abm.population.table import Population


def parts_writer(folder: Path) -> Callable[[int, Population], None]:
    """What to pass to `run` as `on_part`. A genealogy goes to folders beside this one."""
    folder.mkdir()

    def write(number: int, part: Population) -> None:
        name = f"part-{number:06d}.parquet"
        write_population_part(part, folder / name)
        write_genealogy_part(part, folder.parent, name)

    return write
