"""`famsim compare`, `sweep`, `calibrate`, `reproduce` and `run --replicates` make experiments,
write their folders and print their tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import print_table, progress_bar, say
from famsim_abm.cli.options import BurnIn
from famsim_abm.core.errors import FamsimError

if TYPE_CHECKING:
    import pandas as pd

    from famsim_abm.experiments import Sensitivity, Sweep
    from famsim_abm.experiments.record import Experiment
    from famsim_abm.scenario import Scenario
    from famsim_abm.socsim.output import Output


_MOST_DIFFERENCES_PRINTED = 12

_MOST_CELLS_PRINTED = 24
_FEW_SAMPLES = 8  # show as well as many whether a setting changes anything


def register(app: typer.Typer) -> None:
    app.command("compare")(compare_command)
    app.command("sweep")(sweep_command)
    app.command("calibrate")(calibrate_command)
    app.command("reproduce")(reproduce_command)


def run_replicates(
    scenario: "Scenario",
    replicates: int,
    folder: Path,
    *,
    report: bool,
    force: bool,
    socsim: "Output | None" = None,
    **running: Any,
) -> None:
    from famsim_abm.experiments.replication import replicate
    from famsim_abm.files.output import staged_folder

    _check_folder(folder, force, report, "summary.csv final.csv runs.csv scenario.toml")
    with staged_folder(folder, force) as staged:
        if socsim:
            running["on_population"] = partial(socsim.write_replicate, staged, replicates)
        with progress_bar(f"Running {replicates:,} replicates") as progress:
            result = replicate(scenario, replicates, progress=progress, **running)
        _write_into(result, staged, report)
    say(f"\n{scenario.title} (seed {scenario.seed}, replicates: {replicates:,})\n")
    _show_latest(result.summary)
    _show_ending(result, folder, report)


def compare_command(
    a: Annotated[str, typer.Argument(metavar="A", help="A scenario file, or a preset's name.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The one to set against it.")],
    output: options.OutputFolder = None,
    replicates: Annotated[int, typer.Option(metavar="N", min=1, help="Pairs of runs.")] = 20,
    burn_in: Annotated[
        BurnIn, typer.Option(help="Whether pairs each draw a burn-in or all share one.")
    ] = BurnIn.REDRAWN,
    seed: options.Seed = None,
    settings: options.Settings = None,
    settings_b: Annotated[
        list[str] | None,
        typer.Option("--set-b", metavar="KEY=VALUE", help="As --set, but in B alone."),
    ] = None,
    rules: options.Rules = None,
    rules_b: Annotated[
        Path | None, typer.Option("--rules-b", metavar="FILE.py", help="As --rules, but for B.")
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_memory: options.MaxMemory = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Estimate B less A, with intervals from paired runs."""
    from famsim_abm.experiments.comparison import compare

    first, second, idle = _load_pair(a, b, seed, settings or [], settings_b or [])
    if settings_b:
        changed = f"{second.title}; {', '.join(settings_b)}"
        second = second.with_settings({"title": changed[:200]})
    folder = output or Path("results", f"{first.name}-vs-{second.name}")
    _check_folder(folder, force, not no_report, "differences.csv final.csv runs.csv a.toml b.toml")
    with progress_bar(f"Running {replicates:,} pairs") as progress:
        result = compare(
            first,
            second,
            replicates,
            burn_in=burn_in.value,
            workers=workers,
            scheduler=scheduler,
            max_memory=max_memory,
            rules=rules,
            rules_b=rules_b,
            progress=progress,
        )
    result = replace(result, notes=(*idle, *result.notes))
    _write(result, folder, force, not no_report)
    differs = result.what_differs
    if rest := differs[_MOST_DIFFERENCES_PRINTED:]:
        differs = [*differs[: -len(rest)], f"And {len(rest)} more: see a.toml and b.toml."]
    say(f"\nA: {first.title}\nB: {second.title}")
    say("".join(f"   {sentence}\n" for sentence in differs))
    _show_latest(result.differences)
    say("Narrowing: how many times wider the interval would be if A and B had unrelated seeds.")
    _show_ending(result, folder, not no_report)


def _load_pair(
    a: str, b: str, seed: int | None, settings: list[str], settings_b: list[str]
) -> tuple["Scenario", "Scenario", list[str]]:
    """Return A and B, and notes on the settings that change nothing in them."""
    from famsim_abm.scenario.effect import idle_note, idle_settings

    first = options.changing(a, {"seed": seed})
    second = options.changing(b, {"seed": first(*settings).seed})
    both = [*settings, *settings_b]
    in_a = idle_settings(settings, lambda some: [first(*some).plan])
    in_b = idle_settings(both, lambda some: [second(*some).plan])
    notes = []
    for n in sorted({*in_a, *in_b}):
        if n >= len(settings):
            notes.append(idle_note("--set-b", both[n]))
        elif n in in_a:
            notes.append(idle_note("--set", both[n], "" if n in in_b else " in A"))
        elif not both[n].lstrip().startswith("seed"):  # B takes its seed from A
            notes.append(idle_note("--set", both[n], " in B"))
    return first(*settings), second(*both), notes


def calibrate_command(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY",
            help="A rate to fit, such as partition.cpt; with limits, KEY=LOW:HIGH. Repeatable.",
        ),
    ],
    target: Annotated[
        list[str],
        typer.Option(
            metavar="MEASURE@YEAR=VALUE",
            help="Such as mean_size@1981=5.58, cbr@1971-1980=36 or, for a group, "
            "landless:mean_size@1981=4.1. Sizes, types and kin too: pct_joint=9, or a whole "
            "distribution, size=5,10,15,20,50. Repeatable.",
        ),
    ],
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    output: options.OutputFolder = None,
    replicates: Annotated[
        int | None,
        typer.Option(metavar="N", help="Seeds in each trial. Default: 8 to 60, by the run's size."),
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    rules: options.Rules = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_memory: options.MaxMemory = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Fit settings to observed figures, and write the fitted scenario."""
    from famsim_abm.experiments.calibration import calibrate
    from famsim_abm.report.experiments import text

    loaded = options.load_scenario(scenario, seed, settings)
    folder = output or Path("results", f"{loaded.name}-calibrated")
    files = "settings.csv fit.csv trials.csv summary.csv scenario.toml original.toml"
    _check_folder(folder, force, not no_report, files)
    with progress_bar("Calibrating") as progress:
        result = calibrate(
            loaded,
            vary,
            target,
            replicates,
            workers=workers,
            scheduler=scheduler,
            max_memory=max_memory,
            rules=rules,
            progress=progress,
        )
    _write(result, folder, force, not no_report)
    say(f"\n{loaded.title} (seed {loaded.seed})\n")
    show(text.settings_table(result.settings))
    show(text.fit_table(result.fit))
    _show_ending(result, folder, not no_report)
    say(f"Fitted scenario: {folder / 'scenario.toml'}")


def reproduce_command(
    output: options.OutputFolder = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Derive every run's seed from this.")] = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Rebuild the papers' tables, printed beside obtained. Exits 1 if one is outside tolerance."""
    from famsim_abm.experiments.reproduction import reproduce
    from famsim_abm.report.experiments import text

    folder = output or Path("results", "reproduction")
    _check_folder(folder, force, not no_report, "comparison.csv unchecked.csv census.csv")
    with progress_bar("Reproducing") as progress:
        result = reproduce(seed=seed, workers=workers, scheduler=scheduler, progress=progress)
    _write(result, folder, force, not no_report)
    say()
    show(text.verdict_table(result.comparison), 2)
    say(text.verdict(result.comparison))
    _show_ending(result, folder, not no_report)
    if count := len(result.outside):
        say()
        show(text.figures_table(result.outside))
        raise FamsimError(f"{count} figure{'s are' if count > 1 else ' is'} outside tolerance")


def sweep_command(
    design: Annotated[Path, typer.Argument(metavar="DESIGN", help="A design file, in TOML.")],
    output: options.OutputFolder = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Replace the runs in each cell.")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replace the samples of a design with ranges: 8, 16, 32..."),
    ] = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    rules: options.Rules = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_memory: options.MaxMemory = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Run or resume a design: elasticities from levels, Sobol indices from ranges."""
    from famsim_abm.experiments.design import Design
    from famsim_abm.experiments.sweeping import Sweep, sweep
    from famsim_abm.scenario.effect import idle_note, idle_settings

    loaded, settings = Design.load(design), settings or []
    loaded = loaded.with_runs(None, loaded.samples and _FEW_SAMPLES)
    seeded = [] if seed is None else [f"seed={seed}"]
    idle = idle_settings(
        settings, lambda some: [cell.plan for cell in loaded.with_settings(some + seeded).cells]
    )
    folder = output or Path("results", design.stem)
    files = "intervals.csv indices.csv" if loaded.samples else "cells.csv elasticities.csv fit.csv"
    files += " summary.csv runs.csv design.toml scenario.toml"
    _check_folder(folder, force, not no_report, files)
    kept = "The finished runs are kept. Give the same command again to go on."
    with checkpoint_for(folder, kept) as checkpoint:
        was_begun = checkpoint.exists()
        with progress_bar("Sweeping") as progress:
            result = sweep(
                design,
                replicates,
                samples=samples,
                seed=seed,
                settings=settings,
                checkpoint=checkpoint,
                workers=workers,
                scheduler=scheduler,
                max_memory=max_memory,
                rules=rules,
                progress=progress,
            )
        notes = (*(idle_note("--set", settings[n]) for n in idle), *result.notes)
        result = replace(result, notes=notes)
        _write(result, folder, force, not no_report)

    if result.resumed:
        say(f"Resumed: {result.resumed:,} runs were already done.")
    elif was_begun:
        say("An unfinished sweep had no runs of this design, so this one started afresh.")
    say(f"\n{result.design.title}\n")
    if isinstance(result, Sweep):
        _print_elasticities(result)
    else:
        _print_indices(result)
    _show_ending(result, folder, not no_report)


def _print_elasticities(result: "Sweep") -> None:
    from famsim_abm.report.experiments import text

    for (measure, group), cells in result.cells.groupby(["measure", "group"], sort=False):
        if group != result.cells["group"][result.cells["measure"] == measure].iloc[0]:
            continue
        say(text.labelled(f"{measure}" if group == "all" else f"{group}:{measure}") + "\n")
        if len(cells) <= _MOST_CELLS_PRINTED:
            show(text.cells_table(cells, result.design.names), len(result.design.names))
        is_its_fit = (result.fit["measure"] == measure) & (result.fit["group"] == group)
        for _, fit in result.fit[is_its_fit].iterrows():
            show(text.terms_table(result.elasticities, fit), 2)
            say(f"{text.fit_sentence(fit)}\n")


def _print_indices(result: "Sensitivity") -> None:
    from famsim_abm.experiments.design_runs import name_of
    from famsim_abm.report.experiments import sweeps, text

    first_groups = result.intervals.drop_duplicates("measure")
    show(sweeps.intervals_table(first_groups))
    say(f"{sweeps.INTERVALS}\n")
    shown = result.indices.merge(first_groups[["group", "measure"]])
    for (group, measure), rows in shown.groupby(["group", "measure"], sort=False):
        say(text.labelled(name_of((str(group), str(measure)))) + "\n")
        show(sweeps.indices_table(rows))
    if len(shown):
        say(f"{sweeps.INDICES}\n")


def _check_folder(folder: Path, force: bool, report: bool, files: str) -> None:
    """Refuse, before the work, a folder in which these files cannot be written.

    Whatever else is in the way is found when the output is there.
    """
    from famsim_abm.files import output

    output.check_folder(
        folder, force, [*files.split(), "experiment.json", *["report.html"] * report]
    )


@contextmanager
def checkpoint_for(folder: Path, if_interrupted: str) -> Iterator[Path]:
    """Give the path of a checkpoint, and delete the file on success.

    It lies beside the folder, since that is to appear whole or not at all.
    """
    checkpoint = folder.resolve().parent / f".{folder.resolve().name}.famsim-unfinished"
    try:
        yield checkpoint
    except KeyboardInterrupt:
        if checkpoint.exists():
            say(if_interrupted, stderr=True)
        raise
    checkpoint.unlink(missing_ok=True)


def _write(result: "Experiment", folder: Path, force: bool, report: bool) -> None:
    from famsim_abm.files.output import staged_folder

    with staged_folder(folder, force) as staged:
        _write_into(result, staged, report)


def _write_into(result: "Experiment", staged: Path, report: bool) -> None:
    result.write_into(staged)
    if report:
        from famsim_abm.report.experiments.pages import experiment_page

        experiment_page(result).write_into(staged)


def show(table: "pd.DataFrame", text_columns: int = 1) -> None:
    print_table(list(table.columns), table.itertuples(index=False), text_columns=text_columns)
    say()


def _show_latest(yearly: "pd.DataFrame") -> None:
    from famsim_abm.report.experiments import text

    show(text.latest_table(yearly, every_measure=False))
    if yearly["group"].nunique() > 1:
        show(text.group_table(yearly))


def _show_ending(result: "Experiment", folder: Path, report: bool) -> None:
    for note in result.notes:
        say(note)
    say(f"Tables: {folder}" + (f"\nReport: {folder / 'report.html'}" if report else ""))
