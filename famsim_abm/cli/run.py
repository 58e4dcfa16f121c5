"""`famsim run` simulates a scenario, and writes its tables and report."""

import shlex
from contextlib import ExitStack
from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import print_table, progress_bar, say
from famsim_abm.cli.experiments import run_replicates
from famsim_abm.cli.options import BurnIn
from famsim_abm.core.errors import InputError

if TYPE_CHECKING:
    from famsim_abm.results import Results
    from famsim_abm.scenario import Plan, Scenario
    from famsim_abm.socsim.output import Output

_SUMMARY_ROWS, _KIN_ROWS = 4, 12


class _ModelOutput(NamedTuple):
    unused_event_columns: tuple[str, ...]
    suggests_trace: bool  # whether `famsim trace` can choose someone in the run by itself


_OUTPUT = {"open": _ModelOutput(("month",), False), "closed": _ModelOutput((), True)}


class PopulationFile(StrEnum):
    AUTO = "auto"
    CSV = "csv"
    PARQUET = "parquet"
    NONE = "none"


class Engine(StrEnum):
    AUTO = "auto"
    AGENTS = "agents"
    COMPILED = "compiled"


def register(app: typer.Typer) -> None:
    app.command("run")(run_command)


def run_command(
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    output: options.OutputFolder = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    rules: options.Rules = None,
    engine: Annotated[
        Engine, typer.Option(help="Both give the same results; auto takes the quicker.")
    ] = Engine.AUTO,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    replicates: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Repeat on N seeds, for means and 95% intervals."),
    ] = None,
    burn_in: Annotated[
        BurnIn | None,
        typer.Option(help="Whether replicates each draw a burn-in (the default) or share one."),
    ] = None,
    until: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Stop on 1 January of this year.")
    ] = None,
    resume: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Go on from a stopped run's folder or population.csv."),
    ] = None,
    population: Annotated[
        PopulationFile,
        typer.Option(
            help="How to write the final population; auto: CSV, unless scaled very large."
        ),
    ] = PopulationFile.AUTO,
    socsim_files: Annotated[
        bool, typer.Option("--socsim-files", help="Also write a closed run as .opop and .omar.")
    ] = False,
    events: Annotated[bool, typer.Option("--events", help="Also write events.csv.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Verify the invariants yearly.")] = False,
    max_memory: options.MaxMemory = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Simulate a scenario, and write its tables and report."""
    loaded = options.load_scenario(
        scenario, seed, settings, {"until": until, "start.resume": resume}
    )
    folder = output or Path("results", loaded.name)
    loaded.plan  # noqa: B018 - what is wrong in the scenario is reported before the folder is
    running: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "max_memory": max_memory}
    running |= {"rules": rules, "engine": engine.value, "report": not no_report, "force": force}
    if socsim_files:
        from famsim_abm.socsim.output import Output

        if population not in (PopulationFile.AUTO, PopulationFile.CSV) and replicates is None:
            raise InputError("--socsim-files needs the whole population, so --population csv")
        running["socsim"] = Output(loaded)

    if replicates is not None:
        if events or check or population not in (PopulationFile.AUTO, PopulationFile.NONE):
            raise InputError("--events, --check and --population are for one run, not --replicates")
        run_replicates(
            loaded, replicates, folder, burn_in=(burn_in or BurnIn.REDRAWN).value, **running
        )
        return
    if burn_in is not None:
        raise InputError("--burn-in goes with --replicates")
    if (events or check) and (engine is Engine.COMPILED or scheduler):
        raise InputError("--events and --check follow the agents, so they need --engine agents")
    run_once(loaded, folder, population, events=events, check=check, **running)
    if _OUTPUT[loaded.plan.model].suggests_trace and rules is None:
        say(f"One woman's life: famsim trace {shlex.quote(str(folder))}")


def run_once(
    scenario: "Scenario",
    folder: Path,
    population: PopulationFile = PopulationFile.AUTO,
    *,
    report: bool,
    force: bool,
    events: bool = False,
    socsim: "Output | None" = None,
    **running: Any,
) -> None:
    from famsim_abm.files.output import check_folder, staged_folder

    population = PopulationFile.CSV if socsim else population
    names = _file_names(scenario.plan, population, events, report)
    check_folder(folder, force, [*names, *(socsim.names if socsim else ())])
    with staged_folder(folder, force) as staged:
        results = _simulate(scenario, staged, population, events, **running)
        if socsim:
            results = socsim.write_run(results, staged)
        else:
            results.write_into(staged)
        if report:
            from famsim_abm.report.run import report_page

            report_page(results).write_into(staged)
    _print_summary(results)
    if population is PopulationFile.AUTO and results.population is None:
        say("The final population is too large for CSV; --population parquet writes it in parts.")
    say(f"Tables: {folder}" + (f"\nReport: {folder / 'report.html'}" if report else ""))


def _file_names(plan: "Plan", population: PopulationFile, events: bool, report: bool) -> list[str]:
    from famsim_abm.results import file_names
    from famsim_abm.running import keeps_population

    is_auto = population is PopulationFile.AUTO
    is_kept = keeps_population(plan) if is_auto else population is PopulationFile.CSV
    return [*file_names(plan, is_kept), *["events.csv"] * events, *["report.html"] * report]


def _simulate(
    scenario: "Scenario", folder: Path, population: PopulationFile, events: bool, **running: Any
) -> "Results":
    from famsim_abm.running import run

    with ExitStack() as stack:
        if events:
            from famsim_abm.core.events import Event
            from famsim_abm.files.csv_text import event_writer

            unused = _OUTPUT[scenario.plan.model].unused_event_columns
            columns = [column.name for column in fields(Event) if column.name not in unused]
            running["on_event"] = stack.enter_context(event_writer(folder / "events.csv", columns))
        if population is PopulationFile.PARQUET:
            from famsim_abm.files.populations.population_file import parts_writer

            running["on_part"] = parts_writer(folder / "population")
        if population is not PopulationFile.AUTO:
            running["keep_population"] = population is PopulationFile.CSV
        plan = scenario.plan
        label = f"Simulating {plan.first_year}-{plan.last_year}"
        return run(scenario, progress=stack.enter_context(progress_bar(label)), **running)


def _print_summary(results: "Results") -> None:
    from famsim_abm.report.summary import group_table, summary_table

    say(f"\n{results.scenario.title} (seed {results.scenario.seed}, {results.engine} engine)\n")
    table = summary_table(results, _SUMMARY_ROWS)
    spans = table.pop("Rates of")[1:]  # as a column it would not fit in 80 characters
    print_table(list(table.columns), table.itertuples(index=False))
    say(f"Birth and death rates are per 1,000 a year, averaged over {', '.join(spans)}.\n")
    if results.scenario.plan.groups:
        table = group_table(results)
        print_table(list(table.columns), table.itertuples(index=False))
        say()
    if "kin_by_age" in results.tables:
        from famsim_abm.report.summary import KIN_CAPTION, kin_by_year

        table = kin_by_year(results, _KIN_ROWS)
        titles = [title.replace(" at ", "\nat ") for title in table.columns]  # for 80 columns
        print_table(titles, table.itertuples(index=False))
        say(f"{KIN_CAPTION}\n")
    for note in results.notes:
        say(note)
