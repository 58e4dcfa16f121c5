"""`famsim sweep`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from famsim_abm.cli import experiment_output as out
from famsim_abm.cli import options
from famsim_abm.cli.display import progress_bar, say

if TYPE_CHECKING:
    from famsim_abm.experiments import Sensitivity, Sweep

_MOST_CELLS_PRINTED = 24
_FEW_SAMPLES = 8  # show as well as many whether a setting changes anything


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
    out.check_folder(folder, force, not no_report, files)
    kept = "The finished runs are kept. Give the same command again to go on."
    with out.checkpoint_for(folder, kept) as checkpoint:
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
        out.write(result, folder, force, not no_report)

    if result.resumed:
        say(f"Resumed: {result.resumed:,} runs were already done.")
    elif was_begun:
        say("An unfinished sweep had no runs of this design, so this one started afresh.")
    say(f"\n{result.design.title}\n")
    if isinstance(result, Sweep):
        _print_elasticities(result)
    else:
        _print_indices(result)
    out.show_ending(result, folder, not no_report)


def _print_elasticities(result: "Sweep") -> None:
    from famsim_abm.report.experiments import text

    for (measure, group), cells in result.cells.groupby(["measure", "group"], sort=False):
        if group != result.cells["group"][result.cells["measure"] == measure].iloc[0]:
            continue
        say(text.labelled(f"{measure}" if group == "all" else f"{group}:{measure}") + "\n")
        if len(cells) <= _MOST_CELLS_PRINTED:
            out.show(text.cells_table(cells, result.design.names), len(result.design.names))
        is_its_fit = (result.fit["measure"] == measure) & (result.fit["group"] == group)
        for _, fit in result.fit[is_its_fit].iterrows():
            out.show(text.terms_table(result.elasticities, fit), 2)
            say(f"{text.fit_sentence(fit)}\n")


def _print_indices(result: "Sensitivity") -> None:
    from famsim_abm.experiments.design_runs import name_of
    from famsim_abm.report.experiments import sweeps, text

    first_groups = result.intervals.drop_duplicates("measure")
    out.show(sweeps.intervals_table(first_groups))
    say(f"{sweeps.INTERVALS}\n")
    shown = result.indices.merge(first_groups[["group", "measure"]])
    for (group, measure), rows in shown.groupby(["group", "measure"], sort=False):
        say(text.labelled(name_of((str(group), str(measure)))) + "\n")
        out.show(sweeps.indices_table(rows))
    if len(shown):
        say(f"{sweeps.INDICES}\n")
