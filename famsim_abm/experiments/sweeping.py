"""Run a design. A factorial one has every combination of levels, and its measures are regressed
on them to give elasticities."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr

from famsim_abm.experiments.batch import BurnIn, Runner, digest
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.design_runs import DesignRuns, name_of, run_design
from famsim_abm.experiments.factors import Factor, is_positive
from famsim_abm.experiments.intervals import estimates, t_95
from famsim_abm.experiments.quantities import ALL
from famsim_abm.experiments.record import Experiment
from famsim_abm.experiments.sensitivity import Sensitivity, sensitivity
from famsim_abm.own_rules import OwnRules, RuleArguments, own_rules_from
from famsim_abm.rates.schedule import Floats
from famsim_abm.running import Progress

# A term is left out if the terms before it explain more of its variance than this.
_COLLINEAR = 0.99
_TERM_COLUMNS = (
    *("term", "kind", "coefficient", "standardised", "std_error", "t", "p", "lower", "upper"),
    *("sampling_error", "note"),
)
_FIT_COLUMNS = ("runs", "r2", "f", "df_terms", "df_residual", "residual_error", "lack_of_fit_p")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Experiment):
    """This is what `sweep` returns for a design with levels. `cells`, `summary` and `runs` start
    with a column for each factor."""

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
    samples: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | Iterable[str] = (),
    checkpoint: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    max_memory: float | None = None,
    progress: Progress | None = None,
    **own_rules: Unpack[RuleArguments],
) -> Sweep | Sensitivity:
    """Run a design file, or a mapping with the same keys.

    The result is a `Sensitivity` if a factor has a range or a distribution, and else a `Sweep`.

    Args:
        replicates, samples, seed: replace the design's.
        settings: changed in every cell, as by `Scenario.with_settings`.
        checkpoint: a file in which runs are kept as they finish. Given the same design again,
            the sweep makes only the missing ones. The file is yours to delete.

    The other arguments, own rules among them, are as for `run`.
    """
    loaded = Design.load(design).with_settings(settings)
    if seed is not None:
        loaded = loaded.with_settings({"seed": seed})
    loaded = loaded.with_runs(replicates, samples)
    rules = own_rules_from(own_rules)
    loaded = replace(loaded, scenario=rules.applied_to(loaded.scenario))
    runner = Runner(workers, scheduler, max_memory, progress, rules=rules)
    runner.reuses_rates = not loaded.samples
    made = run_design(loaded, runner, None if checkpoint is None else Path(checkpoint))
    return (sensitivity if loaded.samples else _factorial)(loaded, made, rules)


def _factorial(design: Design, made: DesignRuns, rules: OwnRules) -> Sweep:
    measured = made.measured
    elasticities, fit, regression_notes = _regressions(design, measured)
    by_cell = list(zip(made.layouts, made.values, made.seeds, strict=True))
    cells = [
        pd.DataFrame(list(measured), columns=["group", "measure"]).assign(**estimates(runs))
        for runs in np.stack(list(measured.values()), axis=-1)
    ]
    notes = [
        *made.notes_on_burn_in,
        *_design_notes(design),
        *made.notes_on_misses,
        *regression_notes,
        *made.notes,
    ]
    return Sweep(
        design,
        made.burn_in,
        _with_levels(design, cells),
        elasticities,
        fit,
        _with_levels(design, [lay.tidy(estimates(runs)) for lay, runs, _ in by_cell]),
        _with_levels(design, [lay.wide(runs, own_seeds) for lay, runs, own_seeds in by_cell]),
        tuple(notes),
        made.resumed,
        rules,
    )


def _regressions(
    design: Design, measured: dict[tuple[str, str], Floats]
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    terms = terms_of(design.crossed)
    notes = [f"The term {term.name} is {term.left_out}." for term in terms if term.left_out]
    rows, fits = [], []
    for (group, measure), values in measured.items():
        name = name_of((group, measure))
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
        pd.DataFrame(rows, columns=["group", "measure", *_TERM_COLUMNS]),
        pd.DataFrame(fits, columns=["group", "measure", *_FIT_COLUMNS]),
        notes,
    )


def _design_notes(design: Design) -> Iterator[str]:
    plans = [cell.plan for cell in design.cells]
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


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    kind: str  # "elasticity", or "contrast" for a level set against its factor's first
    by_cell: Floats
    left_out: str = ""  # why


def terms_of(factors: Sequence[Factor]) -> list[Term]:
    """Return the regression's terms, in the order of the design. Of collinear terms the first is
    kept, and the others say so."""
    places = np.indices([len(factor.levels) for factor in factors]).reshape(len(factors), -1)
    terms: list[Term] = []
    for factor, level_by_cell in zip(factors, places, strict=True):
        for name, kind, by_level in _regressors(factor):
            by_cell = by_level[level_by_cell]
            kept = [term for term in terms if not term.left_out]
            terms.append(Term(name, kind, by_cell, _collinearity(by_cell, kept)))
    return terms


def regress(terms: Sequence[Term], values: Floats) -> tuple[pd.DataFrame, dict[str, float]]:
    """Regress log `values`, as [cell, replicate]. Return a row for each term, and the whole fit.

    `std_error`, t and F are the textbook's, whose residual holds both noise and whatever the
    straight line misses. `sampling_error` is from the scatter between replicates alone.
    """
    from statsmodels.regression.linear_model import OLS

    kept = [term for term in terms if not term.left_out]
    logs = np.log(values)
    cells, replicates = logs.shape
    by_cell = np.column_stack([np.ones(cells), *(term.by_cell for term in kept)])
    fit = OLS(logs.ravel(), np.repeat(by_cell, replicates, axis=0)).fit()

    residual_df = logs.size - by_cell.shape[1]
    has_residual = residual_df > 0 and fit.ssr > 1e-20 * fit.centered_tss
    error = fit.bse[1:] if has_residual else np.full(len(kept), np.nan)
    coefficient, reach = fit.params[1:], t_95(residual_df) * error
    weights = np.linalg.pinv(by_cell)[1:]
    columns = {
        "coefficient": coefficient,
        "standardised": coefficient * by_cell[:, 1:].std(axis=0) / logs.std(),
        "std_error": error,
        "t": coefficient / error,
        "p": 2 * stdtr(residual_df, -np.abs(coefficient / error)),
        "lower": coefficient - reach,
        "upper": coefficient + reach,
        "sampling_error": np.sqrt(weights**2 @ estimates(logs.T)["std_error"] ** 2),
    }
    numbers = iter(pd.DataFrame(columns).to_dict("records"))
    rows = [
        {"term": term.name, "kind": term.kind, "note": term.left_out}
        | ({} if term.left_out else next(numbers))
        for term in terms
    ]
    whole = (
        logs.size,
        fit.rsquared,
        fit.fvalue if has_residual else np.nan,
        len(kept),
        residual_df,
        np.sqrt(fit.mse_resid) if has_residual else np.nan,
        _lack_of_fit(logs, fit.ssr, residual_df),
    )
    return pd.DataFrame(rows, columns=_TERM_COLUMNS), dict(zip(_FIT_COLUMNS, whole, strict=True))


def _regressors(factor: Factor) -> list[tuple[str, str, Floats]]:
    if factor.regress_on:
        return [(factor.name, "elasticity", np.log(factor.regress_on))]
    by_key = {key: [level.get(key) for level in factor.levels.values()] for key in factor.keys}
    varying: dict[str, Any] = {key: v for key, v in by_key.items() if v.count(v[0]) < len(v)}
    if len(factor.levels) == 1:
        return [(factor.name, "contrast", np.zeros(1))]
    if varying and all(is_positive(value) for values in varying.values() for value in values):
        return [
            (key if len(varying) > 1 else factor.name, "elasticity", np.log(values))
            for key, values in varying.items()
        ]
    first, *others = factor.levels
    indicators = np.eye(len(factor.levels))[1:]
    return [
        (f"{factor.name}: {label} against {first}", "contrast", indicator)
        for label, indicator in zip(others, indicators, strict=True)
    ]


def _collinearity(by_cell: Floats, kept: Sequence[Term]) -> str:
    if not np.ptp(by_cell):
        return "left out: it does not vary"
    if not kept:
        return ""
    standard = np.column_stack([*(term.by_cell for term in kept), by_cell])
    standard = (standard - standard.mean(axis=0)) / standard.std(axis=0)
    weights = np.linalg.lstsq(standard[:, :-1], standard[:, -1])[0]
    explained = 1 - np.var(standard[:, -1] - standard[:, :-1] @ weights)
    if explained <= _COLLINEAR:
        return ""
    others = [term.name for term, weight in zip(kept, weights, strict=True) if abs(weight) > 0.01]
    return (
        f"left out: it is collinear with {' and '.join(others)} (R2 {explained:.4f}), "
        "which therefore carries its effect too"
    )


def _lack_of_fit(logs: Floats, residual_sum: float, residual_df: int) -> float:
    """Return the chance of cell means this far from the line, if noise were all that moved them."""
    noise_sum = float(((logs - logs.mean(axis=1, keepdims=True)) ** 2).sum())
    noise_df = logs.size - len(logs)
    misfit_df = residual_df - noise_df
    if not (noise_df and misfit_df and noise_sum > 0):
        return np.nan
    ratio = max(residual_sum - noise_sum, 0) / misfit_df / (noise_sum / noise_df)
    return float(fdtrc(misfit_df, noise_df, ratio))
