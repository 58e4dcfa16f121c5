"""Writing an experiment's folder, and printing its tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from famsim_abm.cli.display import print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from famsim_abm.experiments.record import Experiment


def check_folder(folder: Path, force: bool, report: bool, files: str) -> None:
    """`files` spare the work; whatever else is in the way is found when the output is there."""
    from famsim_abm.files import output

    output.check_folder(
        folder, force, [*files.split(), "experiment.json", *["report.html"] * report]
    )


@contextmanager
def checkpoint_for(folder: Path, if_interrupted: str) -> Iterator[Path]:
    """A file beside the folder, which is to appear whole or not at all. It goes on success."""
    checkpoint = folder.resolve().parent / f".{folder.resolve().name}.famsim-unfinished"
    try:
        yield checkpoint
    except KeyboardInterrupt:
        if checkpoint.exists():
            say(if_interrupted, stderr=True)
        raise
    checkpoint.unlink(missing_ok=True)


def write(result: "Experiment", folder: Path, force: bool, report: bool) -> None:
    from famsim_abm.files.output import staged_folder

    with staged_folder(folder, force) as staged:
        write_into(result, staged, report)


def write_into(result: "Experiment", staged: Path, report: bool) -> None:
    result.write_into(staged)
    if report:
        from famsim_abm.report.experiments.pages import experiment_page

        experiment_page(result).write_into(staged)


def show(table: "pd.DataFrame", text_columns: int = 1) -> None:
    print_table(list(table.columns), table.itertuples(index=False), text_columns=text_columns)
    say()


def show_latest(yearly: "pd.DataFrame") -> None:
    from famsim_abm.report.experiments import text

    show(text.latest_table(yearly, every_measure=False))
    if yearly["group"].nunique() > 1:
        show(text.group_table(yearly))


def show_ending(result: "Experiment", folder: Path, report: bool) -> None:
    for note in result.notes:
        say(note)
    say(f"Tables: {folder}" + (f"\nReport: {folder / 'report.html'}" if report else ""))
