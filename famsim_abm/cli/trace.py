"""`famsim trace` tells the history of one person or household."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import progress_bar, say


def register(app: typer.Typer) -> None:
    app.command("trace")(trace_command)


def trace_command(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A scenario file, a preset's name, or a run's folder or run.json.",
        ),
    ] = options.DEFAULT_SCENARIO,
    person: Annotated[
        str | None, typer.Option(metavar="ID", help="A person's id, or a unique prefix of it.")
    ] = None,
    household: Annotated[
        str | None, typer.Option(metavar="ID", help="A household's id, or a unique prefix of it.")
    ] = None,
    founder: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="Look only among this founding household's descendants. "
            "Every trace names it, and so does population.csv.",
        ),
    ] = None,
    circle: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="In the closed model, look only in this circle. "
            "Every trace names it, and so does genealogy.csv.",
        ),
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    rules: options.Rules = None,
    diagram: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the family diagram, as .svg or .png.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(
            "--year",
            metavar="YEAR",
            help="Show the household on 1 January of this year. Default: the history's last.",
        ),
    ] = None,
    max_memory: options.MaxMemory = None,
    force: options.Force = False,
) -> None:
    """Tell the history of one person or household, living or not.

    For a closed run without --person or --household, a woman is chosen.
    """
    from famsim_abm.tracing import trace
    from famsim_abm.tracing.history import check_diagram_file

    if settings or diagram:  # read first, so that the diagram is checked against the inputs
        file = Path(scenario, "run.json") if Path(scenario).is_dir() else scenario
        for note in options.load_scenario(str(file), seed, settings)._source.notes:
            say(note, stderr=True)
    if diagram:
        check_diagram_file(diagram, force)
    with progress_bar("Searching the run") as progress:
        history = trace(
            scenario,
            person=person,
            household=household,
            founder=founder,
            circle=circle,
            seed=seed,
            settings=settings or (),
            max_memory=max_memory,
            rules=rules,
            progress=progress,
        )
    width = max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else None
    say(history.story(year, width))
    if diagram:
        history.save_diagram(diagram, year, force=force)
        say(f"\nDiagram: {diagram}")
