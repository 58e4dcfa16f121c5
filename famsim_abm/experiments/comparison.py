"""Run two scenarios on the same seeds, so that the luck they share drops out of their
difference."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.batch import (
    BurnIn,
    Runner,
    checked_burn_in,
    checked_replicates,
    has_burn_in,
    have_one_burn_in,
)
from famsim_abm.experiments.intervals import paired_differences
from famsim_abm.experiments.quantities import Layout, check_size
from famsim_abm.experiments.record import Experiment, write_scenario
from famsim_abm.experiments.replication import (
    can_describe,
    extinctions,
    notes_on_final,
    observe,
    plan_notes,
    replicate_seeds,
    what_varies,
    with_seed,
)
from famsim_abm.own_rules import OwnRules, RuleArguments, Rules, own_rules_from
from famsim_abm.running import Progress
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.differences import differing_settings
from famsim_abm.scenario.effect import run_alike


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Experiment):
    """A comparison estimates B less A. Its `narrowing` is how many times wider an interval would
    be on unrelated seeds."""

    a: Scenario
    b: Scenario
    replicates: int
    burn_in: BurnIn
    differences: pd.DataFrame  # by group, year and measure
    final: pd.DataFrame  # in sizes, ages, household types and kin on the last 1 January
    runs: pd.DataFrame  # each run's own yearly table
    notes: tuple[str, ...]
    _rules: tuple[OwnRules, OwnRules] = field(default=(OwnRules(), OwnRules()))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"differences": self.differences, "final": self.final, "runs": self.runs}

    @cached_property
    def what_differs(self) -> list[str]:
        """Return a sentence for each difference between A and B."""
        sentences = differing_settings(self.a, self.b)
        of_a, of_b = (", ".join(rules.names) or "the built-in rules" for rules in self._rules)
        if self._rules[0] != self._rules[1]:
            of_a = of_a if of_a != of_b else "others of the same name"
            sentences.append(f"B has {of_b} where A has {of_a}.")
        elif run_alike(self.a.plan, self.b.plan):
            sentences.append("A and B differ in nothing that changes a run.")
        return sentences

    def _write_inputs(self, folder: Path) -> list[str]:
        files = write_scenario(self.a, folder / "a.toml"), write_scenario(self.b, folder / "b.toml")
        options = ["--replicates", str(self.replicates), "--burn-in", self.burn_in]
        rules_a, rules_b = self._rules
        options += rules_a.save_into(folder)
        options += rules_b.save_into(folder, "--rules-b") if rules_b != rules_a else []
        return ["compare", *files, *options]


def compare(
    a: Scenario | str | PathLike[str],
    b: Scenario | str | PathLike[str],
    replicates: int = 20,
    *,
    seed: int | None = None,
    burn_in: BurnIn = "redrawn",
    composition: bool = True,
    rules_b: Rules | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    max_memory: float | None = None,
    progress: Progress | None = None,
    **own_rules: Unpack[RuleArguments],
) -> Comparison:
    """Estimate B less A for every measure, year and group that both have.

    Both run on seeds derived from `seed`, by default A's. The arguments are as for `replicate`.
    Own rules apply to both, unless B has `rules_b`, or only one of the two was run with rules.
    """
    a = with_seed(a, seed)
    b = with_seed(b, a.seed)
    rules = _rules_of_each(a, b, own_rules_from(own_rules), rules_b)
    a, b = rules[0].applied_to(a), rules[1].applied_to(b)
    seeds = replicate_seeds(a.seed, checked_replicates(replicates))
    checked_burn_in(burn_in)
    layout = _common_layout(a.plan, b.plan)
    check_size([layout, layout], len(seeds))
    plans = [scenario.plan.until(layout.years[-1]) for scenario in (a, b)]
    describes = composition and all(map(can_describe, plans))
    runner = Runner(workers, scheduler, max_memory, progress, expected=2 * len(seeds))
    for plan, own in zip(plans, rules, strict=True):
        replace(runner, rules=own).check(plan, describes, len(seeds))

    to_run = _after_burn_in(runner, plans, rules) if burn_in == "shared" else plans
    observed, of_burn_in = [], runner.notes
    for plan, own in zip(to_run, rules, strict=True):
        runner.rules, runner.notes = own, dict(of_burn_in)
        values, final, misses = observe(runner, plan, seeds, layout, describes, composition)
        observed.append((values, final, [*misses, *runner.notes]))
    (values_a, final_a, notes_a), (values_b, final_b, notes_b) = observed
    final_b = final_b.loc[final_a.index.intersection(final_b.index, sort=False)]
    final_a = final_a.loc[final_b.index]
    runs = {"a": layout.wide(values_a, seeds), "b": layout.wide(values_b, seeds)}
    notes = [
        *_of_each(notes_a, notes_b),
        what_varies(plans, burn_in, len(seeds)),
        *_mismatches(a.plan, b.plan, layout),
        *extinctions(layout.final_persons(np.concatenate([values_a, values_b]))),
        *(notes_on_final(plans, describes, [final_a, final_b]) if composition else []),
        *_of_each(*map(plan_notes, plans)),
    ]
    return Comparison(
        a,
        b,
        len(seeds),
        burn_in,
        layout.tidy(paired_differences(values_a, values_b)),
        final_a.index.to_frame(index=False).assign(
            **paired_differences(final_a.to_numpy().T, final_b.to_numpy().T)
        ),
        pd.concat(runs, names=["scenario", None]).reset_index("scenario").reset_index(drop=True),
        tuple(notes),
        rules,
    )


def _of_each(a: list[str], b: list[str]) -> list[str]:
    """Join the notes of A and B. One that holds for only one of them says for which."""
    of_a = [note if note in b else f"In A only. {note}" for note in a]
    return [*of_a, *(f"In B only. {note}" for note in b if note not in a)]


def _rules_of_each(
    a: Scenario, b: Scenario, given: OwnRules, of_b: Rules | None
) -> tuple[OwnRules, OwnRules]:
    if of_b is not None:
        return given, own_rules_from({"rules": of_b})
    if bool(a.plan.own_rules) != bool(b.plan.own_rules):
        return (given, OwnRules()) if a.plan.own_rules else (OwnRules(), given)
    return given, given


def _after_burn_in(runner: Runner, plans: list[Plan], rules: tuple[OwnRules, ...]) -> list[Plan]:
    if have_one_burn_in(plans) and rules[0] == rules[1]:
        runner.rules = rules[0]
        runner.expected += 1
        return runner.after_shared_burn_in(plans, plans[0].seed)
    if any(map(has_burn_in, plans)):
        # Two burn-ins drawn once would put their chance difference into every pair.
        raise InputError(
            "the two scenarios differ in their start, their burn-in or their rules, so they "
            "cannot share one. Leave the burn-in to be redrawn"
        )
    return plans


def _common_layout(a: Plan, b: Plan) -> Layout:
    one, other = Layout.of(a), Layout.of(b)
    years = range(max(one.years[0], other.years[0]), min(one.years[-1], other.years[-1]) + 1)
    if len(years) < 2:
        raise InputError(
            f"the scenarios have no year in common after their burn-ins: A runs from "
            f"{one.years[0]} to {one.years[-1]}, and B from {other.years[0]} to {other.years[-1]}"
        )
    groups = tuple(group for group in one.groups if group in other.groups)
    shared = set(other.measures) - set(() if a.model == b.model else ("immigrants", "emigrants"))
    return Layout(groups, years, tuple(name for name in one.measures if name in shared))


def _mismatches(a: Plan, b: Plan, common: Layout) -> list[str]:
    notes = []
    if a.model != b.model:
        letters = {a.model: "A", b.model: "B"}
        notes.append(
            f"{letters['open']} is of the open model and {letters['closed']} of "
            "the closed one, so the differences include those between the models. Kin, weddings "
            "and migrants are not counted alike and are left out. The two share little luck, so "
            "pairing hardly narrows the intervals."
        )
    if Layout.of(a).years != Layout.of(b).years:
        notes.append(f"Only {common.years[0]} to {common.years[-1]}, which both run, are compared.")
    if apart := sorted({*a.groups, *b.groups} - set(common.groups)):
        notes.append(f"Groups that only one scenario has are not compared: {', '.join(apart)}.")
    return notes
