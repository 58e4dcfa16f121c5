"""`famsim compare`, `calibrate` and `reproduce`, and `famsim run --replicates`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from famsim_abm.cli import experiment_output as out
from famsim_abm.cli import options
from famsim_abm.cli.display import progress_bar, say
from famsim_abm.cli.options import BurnIn
from famsim_abm.cli.sweep import sweep_command
from famsim_abm.core.errors import FamsimError

if TYPE_CHECKING:
    from famsim_abm.scenario import Scenario
    from famsim_abm.socsim.output import Output

_MOST_DIFFERENCES_PRINTED = 12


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

    out.check_folder(folder, force, report, "summary.csv final.csv runs.csv scenario.toml")
    with staged_folder(folder, force) as staged:
        if socsim:
            running["on_population"] = partial(socsim.write_replicate, staged, replicates)
        with progress_bar(f"Running {replicates:,} replicates") as progress:
            result = replicate(scenario, replicates, progress=progress, **running)
        out.write_into(result, staged, report)
    say(f"\n{scenario.title} (seed {scenario.seed}, replicates: {replicates:,})\n")
    out.show_latest(result.summary)
    out.show_ending(result, folder, report)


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
    out.check_folder(
        folder, force, not no_report, "differences.csv final.csv runs.csv a.toml b.toml"
    )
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
    out.write(result, folder, force, not no_report)
    differs = result.what_differs
    if rest := differs[_MOST_DIFFERENCES_PRINTED:]:
        differs = [*differs[: -len(rest)], f"And {len(rest)} more: see a.toml and b.toml."]
    say(f"\nA: {first.title}\nB: {second.title}")
    say("".join(f"   {sentence}\n" for sentence in differs))
    out.show_latest(result.differences)
    say("Narrowing: how many times wider the interval would be if A and B had unrelated seeds.")
    out.show_ending(result, folder, not no_report)


def _load_pair(
    a: str, b: str, seed: int | None, settings: list[str], settings_b: list[str]
) -> tuple["Scenario", "Scenario", list[str]]:
    """A and B, and notes on the settings that change nothing in them."""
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
    out.check_folder(folder, force, not no_report, files)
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
    out.write(result, folder, force, not no_report)
    say(f"\n{loaded.title} (seed {loaded.seed})\n")
    out.show(text.settings_table(result.settings))
    out.show(text.fit_table(result.fit))
    out.show_ending(result, folder, not no_report)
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
    out.check_folder(folder, force, not no_report, "comparison.csv unchecked.csv census.csv")
    with progress_bar("Reproducing") as progress:
        result = reproduce(seed=seed, workers=workers, scheduler=scheduler, progress=progress)
    out.write(result, folder, force, not no_report)
    say()
    out.show(text.verdict_table(result.comparison), 2)
    say(text.verdict(result.comparison))
    out.show_ending(result, folder, not no_report)
    if count := len(result.outside):
        say()
        out.show(text.figures_table(result.outside))
        raise FamsimError(f"{count} figure{'s are' if count > 1 else ' is'} outside tolerance")
