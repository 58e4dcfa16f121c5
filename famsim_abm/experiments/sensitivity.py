"""For a design with uncertain factors, give intervals that include the doubt, and each factor's
share in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from famsim_abm.experiments import sobol
from famsim_abm.experiments.batch import BurnIn
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.design_runs import DesignRuns, name_of
from famsim_abm.experiments.factors import NOISE, Factor
from famsim_abm.experiments.quantities import ALL
from famsim_abm.experiments.record import Experiment
from famsim_abm.own_rules import OwnRules

_WIDEST_REACH = 0.15  # of an index's interval, to each side


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Experiment):
    """This is what `sweep` returns for a design with ranges or distributions."""

    design: Design
    burn_in: BurnIn
    intervals: pd.DataFrame  # the spread of the design's measures over all runs
    indices: pd.DataFrame  # a row for each group, measure and factor, and one for noise
    summary: pd.DataFrame  # as `intervals`, for every yearly measure and year
    runs: pd.DataFrame  # each run's factors and the design's measures
    notes: tuple[str, ...]
    resumed: int  # how many runs were taken from the checkpoint
    _rules: OwnRules = field(default_factory=OwnRules)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("intervals", "indices", "summary", "runs")}

    def _write_inputs(self, folder: Path) -> list[str]:
        return ["sweep", self.design.write_into(folder), *self._rules.save_into(folder)]


def sensitivity(design: Design, made: DesignRuns, rules: OwnRules) -> Sensitivity:
    count = len(design.factors)
    values = np.hstack(list(made.measured.values()))
    runs = pd.DataFrame([cell.levels for cell in design.cells], columns=design.names)
    runs.insert(0, "sample", runs.index // sobol.runs_in_a_sample(count) + 1)
    runs.insert(1, "seed", np.ravel(made.seeds))
    runs[list(map(name_of, made.measured))] = values
    measures = pd.DataFrame(list(made.measured), columns=["group", "measure"])
    indices, of_indices = _indices(design, made)
    notes = [
        *_design_notes(design),
        *made.notes_on_burn_in,
        *made.notes_on_misses,
        *of_indices,
        *made.notes,
    ]
    return Sensitivity(
        design,
        made.burn_in,
        measures.assign(**sobol.spread(values, count)),
        indices,
        made.layouts[0].tidy(sobol.spread(np.concatenate(made.values), count), "runs"),
        runs,
        tuple(notes),
        made.resumed,
        rules,
    )


def _indices(design: Design, made: DesignRuns) -> tuple[pd.DataFrame, list[str]]:
    rows, notes = [], []
    for measure, values in made.measured.items():
        name, count = name_of(measure), len(design.factors)
        # Variance is estimated from the first and the last run of each sample.
        ends = values.reshape(design.samples or 1, -1)[:, [0, -1]]
        if missing := int(np.isnan(values).sum()):
            notes.append(
                f"There are no indices for {name}: it is missing in {missing:,} of "
                f"{values.size:,} runs. Its interval is that of the others."
            )
        elif not np.ptp(ends):
            notes.append(f"There are no indices for {name}, since it hardly varies or not at all.")
        else:
            table = sobol.indices(values.ravel(), count, design.scenario.seed)
            named = zip([*design.names, NOISE], table.itertuples(index=False), strict=True)
            rows += [(*measure, factor, *row) for factor, row in named]
    indices = pd.DataFrame(rows, columns=["group", "measure", "factor", *sobol.INDEX_COLUMNS])
    whole = indices[indices["group"] == ALL] if ALL in set(indices["group"]) else indices
    if (reach := (whole["total_upper"] - whole["total"]).max()) > _WIDEST_REACH:
        notes.append(
            f"With {design.samples:,} samples the total indices are known only to within "
            f"{100 * reach:.0f} points. Four times as many samples halve that."
        )
    return indices, notes


def _design_notes(design: Design) -> Iterator[str]:
    yield (
        "The factors are drawn independently. Intervals and indices hold for the ranges given: a "
        "factor with a wider range counts for more. They leave out doubt about the rules and about "
        "every other setting."
    )
    if names := [factor.name for factor in design.factors if isinstance(factor, Factor)]:
        yield f"The levels of {' and of '.join(names)} are taken as equally likely."
