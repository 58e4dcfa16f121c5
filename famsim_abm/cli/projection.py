"""`famsim project` projects a country's households, and `famsim backtest` tests that on the
past."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import progress_bar, say
from famsim_abm.cli.experiments import checkpoint_for, show

Data = Annotated[
    list[Path],
    typer.Option(
        "--data",
        metavar="PATH",
        help="A file of demography, or a folder of them. Repeatable. A files.toml beside them "
        "can state their columns and units.",
    ),
]


def register(app: typer.Typer) -> None:
    app.command("project")(project_command)
    app.command("backtest")(backtest_command)


def project_command(
    country: Annotated[str, typer.Option(metavar="NAME", help="A name or an M49 code.")],
    data: Data,
    households: Annotated[
        Path, typer.Option(metavar="FILE", help="Observed households: a table, or a roster.")
    ],
    to: Annotated[int, typer.Option(metavar="YEAR", min=1, max=9999, help="The last year.")],
    fit_until: Annotated[
        int | None,
        typer.Option(metavar="YEAR", min=1, max=9999, help="Fit no later observation."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Whose observations to fit. Default: the latest one's."),
    ] = None,
    population: Annotated[
        float | None,
        typer.Option(metavar="N", help="Real persons in the base year, if no file gives them."),
    ] = None,
    sample: Annotated[
        int, typer.Option(metavar="N", help="Simulated persons in the base year.")
    ] = 200_000,
    output: options.OutputFolder = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the simulation.")] = 1,
    workers: options.Workers = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Project a country's households by size, type and head, with 80% intervals."""
    from famsim_abm.files.output import check_folder, staged_folder
    from famsim_abm.projection.projecting import TABLES, project
    from famsim_abm.report.projection import projection_page, text

    folder = output or Path("results", re.sub(r"\W+", "-", f"projection {country}").lower())
    check_folder(folder, force, [*_files(TABLES, no_report), "scenario.toml"])
    with progress_bar(f"Projecting {country}") as progress:
        result = project(
            country,
            data,
            households,
            to,
            fit_until=fit_until,
            source=source,
            population=population,
            sample=sample,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    with staged_folder(folder, force) as staged:
        result.write_into(staged)
        if not no_report:
            projection_page(result).write_into(staged)
    say(f"\nHouseholds of {result.name}, with 80% intervals\n")
    show(text.summary(result))
    say(f"{text.on_change(result)}\n{text.on_errors(result)}")
    _end(result.notes, folder, no_report)


def backtest_command(
    data: Data,
    households: Annotated[Path, typer.Option(metavar="FILE", help="Observed households.")],
    pairs: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Each country's source, base_year and test_year."),
    ] = None,
    country: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this one. Repeatable.")
    ] = None,
    sample: Annotated[
        int, typer.Option(metavar="N", help="Simulated persons in each base year.")
    ] = 30_000,
    output: options.OutputFolder = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the simulation.")] = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Project countries from their first observation, and compare with their last."""
    from famsim_abm.files.output import check_folder, staged_folder
    from famsim_abm.projection.backtesting import TABLES, backtest
    from famsim_abm.report.projection import backtest_page, text

    folder = output or Path("results", "backtest")
    check_folder(folder, force, _files(TABLES, no_report))
    kept = "The finished countries are kept. Give the same command to go on."
    with checkpoint_for(folder, kept) as checkpoint:
        with progress_bar("Back-testing") as progress:
            result = backtest(
                data,
                households,
                pairs=pairs,
                countries=country or (),
                sample=sample,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                checkpoint=checkpoint,
                progress=progress,
            )
        with staged_folder(folder, force) as staged:
            result.write_into(staged)
            if not no_report:
                backtest_page(result).write_into(staged)
    if result.resumed:
        say(f"Resumed: {result.resumed:,} of the countries were already done.")
    say("\nErrors in each country's last year\n")
    show(text.errors(result.tables["methods"]))
    say(text.on_coverage(result))
    _end(result.notes, folder, no_report)


def _files(tables: Iterable[str], no_report: bool) -> list[str]:
    return [*(f"{name}.csv" for name in tables), "notes.txt", *["report.html"] * (not no_report)]


def _end(notes: Iterable[str], folder: Path, no_report: bool) -> None:
    say()
    for note in notes:
        say(f"Note: {note}")
    say(f"\nWritten to {folder}" + f". Open {folder / 'report.html'}" * (not no_report))
