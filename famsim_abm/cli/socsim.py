"""`famsim socsim`."""

from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from famsim_abm.cli import options
from famsim_abm.cli.experiments import run_replicates
from famsim_abm.cli.run import Engine, run_once

if TYPE_CHECKING:
    from famsim_abm.socsim.supervisory import Supervisory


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
    from famsim_abm.socsim.output import Output
    from famsim_abm.socsim.translation import Project

    project = Project(supervisory, last_year)
    running: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "max_memory": max_memory}
    running |= {"engine": engine.value, "report": not no_report, "force": force}
    with TemporaryDirectory(prefix="famsim-") as scratch:
        flags = {"start.circle_size": circle_size}
        scenario = options.load_scenario(project.scenario(Path(scratch)), seed, settings, flags)
        scenario.plan  # noqa: B018 - what is wrong in the project is reported before the folder is
        folder, stems = _destination(project.supervisory, scenario.seed)
        files = Output(scenario, project.last_month, stems, saves_scenario=True)
        if replicates is None:
            run_once(scenario, output or folder, socsim=files, **running)
        else:
            run_replicates(scenario, replicates, output or folder, socsim=files, **running)


def _destination(supervisory: "Supervisory", seed: int) -> tuple[Path, tuple[str, ...]]:
    """A project may name a folder below its own, and a second name for the files."""
    path = supervisory.path
    folder = path.parent / f"sim_results_{path.name}_{seed}_"
    named = PurePosixPath((supervisory.output_file or "").replace("\\", "/"))
    if named.parent.parts and not (named.is_absolute() or ".." in named.parts or ":" in str(named)):
        folder = path.parent / named.parent
    return folder, tuple(dict.fromkeys(["result", named.name.strip(".") or "result"]))
