"""A factorial design: every combination of levels, several times, and the elasticities."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack
from uuid import uuid4

import numpy as np
import pandas as pd

from famsim_abm._version import __version__
from famsim_abm.errors import InputError
from famsim_abm.experiments.batch import (
    BurnIn,
    Runner,
    checked_replicates,
    digest,
    has_burn_in,
    have_one_burn_in,
)
from famsim_abm.experiments.checkpoint import checkpointed
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.elasticities import FIT_COLUMNS, TERM_COLUMNS, regress, terms_of
from famsim_abm.experiments.intervals import estimates
from famsim_abm.experiments.quantities import ALL, Layout, check_size
from famsim_abm.experiments.record import Experiment
from famsim_abm.experiments.replication import extinctions, plan_notes, shown_tallies, what_varies
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.own_rules import OwnRules, RuleArguments, own_rules_from
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress
from famsim_abm.scenario import Plan
from famsim_abm.scenario.misses import missed_settings

_MOST_CELLS_NOTED = 3


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Experiment):
    """`cells`, `summary` and `runs` start with a column for each factor."""

    design: Design
    burn_in: BurnIn
    cells: pd.DataFrame  # the design's measures in each cell
    elasticities: pd.DataFrame  # a row for each group, measure and term
    fit: pd.DataFrame  # R2 and F for each group and measure
    summary: pd.DataFrame  # every measure in each cell and year
    runs: pd.DataFrame  # each run's own yearly table
    notes: tuple[str, ...]
    resumed: int  # how many runs were taken from the checkpoint
    _rules: OwnRules = field(default_factory=OwnRules)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        names = ("cells", "elasticities", "fit", "summary", "runs")
        return {name: getattr(self, name) for name in names}

    def _write_inputs(self, folder: Path) -> list[str]:
        return ["sweep", self.design.write_into(folder), *self._rules.save_into(folder)]


def sweep(
    design: str | PathLike[str] | Mapping[str, Any],
    replicates: int | None = None,
    *,
    seed: int | None = None,
    settings: Mapping[str, Any] | Iterable[str] = (),
    checkpoint: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    max_memory: float | None = None,
    progress: Progress | None = None,
    **own_rules: Unpack[RuleArguments],
) -> Sweep:
    """Run a design file, or a mapping with the same keys.

    Args:
        replicates, seed: replace the design's.
        settings: changed in every cell, as by `Scenario.with_settings`.
        checkpoint: a file in which runs are kept as they finish. Given the same design again,
            the sweep makes only the missing ones. The file is yours to delete.

    The other arguments, own rules among them, are as for `run`.
    """
    loaded = Design.load(design).with_settings(settings)
    if seed is not None:
        loaded = loaded.with_settings({"seed": seed})
    if replicates is not None:
        loaded = replace(loaded, replicates=checked_replicates(replicates))
    rules = own_rules_from(own_rules)
    loaded = replace(loaded, scenario=rules.applied_to(loaded.scenario))
    plans = [cell.plan for cell in loaded.cells]
    layouts = [Layout.of(plan) for plan in plans]
    check_size(layouts, loaded.replicates)
    burn_in = _burn_in(loaded, plans)
    runner = Runner(workers, scheduler, max_memory, progress, rules=rules)
    for plan in plans:
        runner.check(plan)

    seeds = loaded.seeds(loaded.scenario.seed, loaded.replicates)
    file = None if checkpoint is None else Path(checkpoint)
    flat, resumed, misses = _run(plans, seeds, burn_in, runner, file)
    values = [np.reshape(runs, (-1, *lay.shape)) for runs, lay in zip(flat, layouts, strict=True)]
    measured = dict(_measured(loaded, layouts, values))
    elasticities, fit, regression_notes = _regressions(loaded, measured)
    by_cell = list(zip(layouts, values, seeds, strict=True))
    cells = [
        pd.DataFrame(list(measured), columns=["group", "measure"]).assign(**estimates(runs))
        for runs in np.stack(list(measured.values()), axis=-1)
    ]
    notes = [
        *_design_notes(loaded, plans, burn_in),
        *_miss_notes(loaded, misses, resumed),
        *regression_notes,
        *extinctions(np.concatenate([lay.final_persons(runs) for lay, runs, _ in by_cell])),
        *dict.fromkeys(note for plan in plans for note in plan_notes(plan)),
        *runner.notes,
    ]
    return Sweep(
        loaded,
        burn_in,
        _with_levels(loaded, cells),
        elasticities,
        fit,
        _with_levels(loaded, [lay.tidy(estimates(runs)) for lay, runs, _ in by_cell]),
        _with_levels(loaded, [lay.wide(runs, own_seeds) for lay, runs, own_seeds in by_cell]),
        tuple(notes),
        resumed,
        rules,
    )


def read_measures(plan: Plan, outcome: Outcome) -> Floats:
    return Layout.of(plan).read(plan, outcome)


def _measures_and_tallies(plan: Plan, outcome: Outcome) -> tuple[Floats, Tallies]:
    return read_measures(plan, outcome), shown_tallies(plan, outcome)


def _burn_in(design: Design, plans: list[Plan]) -> BurnIn:
    if design.burn_in != "redrawn" and have_one_burn_in(plans):
        return "shared"
    if design.burn_in == "shared" and any(map(has_burn_in, plans)):
        raise InputError(
            "a factor changes the start or the burn-in, so the cells cannot share one. Remove "
            'burn_in = "shared"',
            design.label,
        )
    return "redrawn"


def _run(
    plans: list[Plan], seeds: list[list[int]], burn_in: BurnIn, runner: Runner, file: Path | None
) -> tuple[list[list[Floats]], int, dict[int, list[str]]]:
    """The values by cell and replicate, how many of them the checkpoint had, and by cell the
    settings that the other runs together miss."""
    runs = [(cell, seed) for cell, own_seeds in enumerate(seeds) for seed in own_seeds]
    unlabelled = [replace(plan, label=None) for plan in plans]
    # Rules that have no file may have been changed unseen, so their runs are never taken over.
    rules = runner.rules.source or (uuid4().hex if runner.rules else None)
    work = digest([__version__, unlabelled, seeds, burn_in, rules])
    with checkpointed(file, work) as (done, keep):
        missing = [number for number in range(len(runs)) if number not in done]
        runner.done, runner.expected = len(done), len(runs)
        if missing and burn_in == "shared":
            runner.expected += 1
            plans = runner.after_shared_burn_in(plans, plans[0].seed)
        to_run = [replace(plans[cell], seed=seed) for cell, seed in map(runs.__getitem__, missing)]
        left = Counter(runs[number][0] for number in missing)
        totals: dict[int, Tallies] = {}
        misses = {}
        for position, (values, tallies) in runner.each(to_run, _measures_and_tallies):
            keep(missing[position], values)
            done[missing[position]] = values.ravel()
            cell = runs[missing[position]][0]
            totals[cell] = totals[cell] + tallies if cell in totals else tallies
            left[cell] -= 1
            if not left[cell]:
                misses[cell] = missed_settings(plans[cell], totals.pop(cell))
    in_order = (done[number] for number in range(len(runs)))
    by_cell = [[next(in_order) for _ in own_seeds] for own_seeds in seeds]
    return by_cell, len(runs) - len(missing), misses


def _miss_notes(design: Design, misses: dict[int, list[str]], resumed: int) -> Iterator[str]:
    cells = sorted(cell for cell, notes in misses.items() if notes)
    for cell in cells[:_MOST_CELLS_NOTED]:
        levels = zip(design.names, design.cells[cell].levels, strict=True)
        where = ", ".join(f"{name} = {level}" for name, level in levels)
        yield from (f"In the cell with {where}: {note}" for note in misses[cell])
    if more := len(cells[_MOST_CELLS_NOTED:]):
        yield f"A setting is also missed in {more:,} more of the cells."
    if resumed:
        yield (
            f"The runs kept from an unfinished sweep ({resumed:,}) were not checked for missing "
            "their TFR, e0 or age at marriage."
        )


def _measured(
    design: Design, layouts: list[Layout], values: list[Floats]
) -> Iterator[tuple[tuple[str, str], Floats]]:
    """For each group and measure of the design, its values by cell and replicate."""
    common = [group for group in layouts[0].groups if all(group in lay.groups for lay in layouts)]
    for by_cell in zip(*(cell.quantities for cell in design.cells), strict=True):
        first = by_cell[0]
        name = first.name if len(set(by_cell)) == 1 else f"{first.measure} at the end"
        for group in common if first.group == ALL else [first.group]:
            picked = [
                replace(quantity, group=group).pick(layout, runs)
                for quantity, layout, runs in zip(by_cell, layouts, values, strict=True)
            ]
            yield (group, name), np.array(picked)


def _regressions(
    design: Design, measured: dict[tuple[str, str], Floats]
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    terms = terms_of(design.factors)
    notes = [f"The term {term.name} is {term.left_out}." for term in terms if term.left_out]
    rows, fits = [], []
    for (group, measure), values in measured.items():
        name = measure if group == ALL else f"{group}:{measure}"
        if not (values > 0).all():
            notes.append(
                f"There is no regression for {name}: it is 0 or missing in "
                f"{(~(values > 0)).sum():,} of {values.size:,} runs, and has no logarithm there."
            )
        elif not np.ptp(values) or all(term.left_out for term in terms):
            notes.append(f"There is no regression for {name}, since nothing varies.")
        else:
            table, fit = regress(terms, values)
            rows += [(group, measure, *row) for row in table.itertuples(index=False)]
            fits.append((group, measure, *fit.values()))
            if fit["lack_of_fit_p"] < 0.01 and group == ALL:
                notes.append(
                    f"For {name} the cells lie further from the fitted line than noise explains. "
                    "Its coefficients are averages over these levels, and t and F count that "
                    "misfit as error; the sampling error is that of noise alone."
                )
    return (
        pd.DataFrame(rows, columns=["group", "measure", *TERM_COLUMNS]),
        pd.DataFrame(fits, columns=["group", "measure", *FIT_COLUMNS]),
        notes,
    )


def _design_notes(design: Design, plans: list[Plan], burn_in: BurnIn) -> Iterator[str]:
    if design.burn_in is None and burn_in == "redrawn" and any(map(has_burn_in, plans)):
        yield "A factor changes the start or the burn-in, so the cells cannot share one."
    yield what_varies(plans, burn_in, max(design.replicates, 2))
    yield "Every run has a seed of its own, so the regression's errors are independent."
    if design.replicates == 1:
        yield (
            "With one replicate a cell has no interval, and t and F cannot tell noise from "
            "what the fitted line misses."
        )
    if repeats := len(plans) - len({digest(plan) for plan in plans}):
        yield (
            f"{repeats:,} of the {len(plans):,} cells are the same scenario as another cell: "
            "some level changes nothing, or another factor overrides it."
        )


def _with_levels(design: Design, by_cell: list[pd.DataFrame]) -> pd.DataFrame:
    levels = pd.DataFrame([cell.levels for cell in design.cells], columns=design.names)
    repeated = levels.loc[levels.index.repeat([len(table) for table in by_cell])]
    tables = repeated.reset_index(drop=True), pd.concat(by_cell, ignore_index=True)
    return pd.concat(tables, axis=1)
