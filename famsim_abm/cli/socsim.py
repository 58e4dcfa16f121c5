"""`famsim socsim` runs a SOCSIM project."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import say
from famsim_abm.cli.experiments import run_replicates
from famsim_abm.cli.run import Engine, run_once


def register(app: typer.Typer) -> None:
    app.command("socsim")(socsim_command)


def socsim_command(
    supervisory: Annotated[Path, typer.Argument(metavar="FILE.sup", help="The supervisory file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="DIR", help="Where to write. Default: where SOCSIM would."
        ),
    ] = None,
    seed: options.Seed = None,
    last_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The year in which the last month falls.")
    ] = None,
    circle_size: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=2, help="Split the start into marriage markets of about N persons."
        ),
    ] = None,
    settings: options.Settings = None,
    replicates: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Repeat on N seeds, with SOCSIM's files for each."),
    ] = None,
    engine: Annotated[
        Engine, typer.Option(help="Both give the same results; auto chooses by size.")
    ] = Engine.AUTO,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_memory: options.MaxMemory = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Run a SOCSIM project, and write SOCSIM's files beside famsim's tables and report."""
    from famsim_abm.socsim.output import Destination, Output
    from famsim_abm.socsim.translation import Project

    project = Project(supervisory, last_year)
    running: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "max_memory": max_memory}
    running |= {"engine": engine.value, "report": not no_report, "force": force}
    with TemporaryDirectory(prefix="famsim-") as scratch:
        flags = {"start.circle_size": circle_size}
        scenario = options.load_scenario(project.scenario(Path(scratch)), seed, settings, flags)
        scenario.plan  # noqa: B018 - what is wrong in the project is reported before the folder is
        where = Destination(project, scenario.seed, output, force, replicates is not None)
        scenario = scenario._with_notes(where.notes)
        files = Output(
            scenario,
            project.last_month,
            where.stems,
            saves_scenario=True,
            written_months=project.written_months,
        )
        if replicates is None:
            run_once(scenario, where.folder, socsim=files, **running)
        else:
            run_replicates(scenario, replicates, where.folder, socsim=files, **running)
    if opop := where.copy_named_files():
        say(f"SOCSIM's files: {opop} and those beside it")
