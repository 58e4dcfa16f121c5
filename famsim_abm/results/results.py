"""`Results` holds a finished run's tables and notes, and saves them."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.files.csv_text import write_csv
from famsim_abm.files.output import staged_folder
from famsim_abm.files.populations.genealogy_file import genealogy_frame, write_genealogy
from famsim_abm.files.populations.population_file import (
    EmptyPopulationError,
    read_population,
    write_population,
)
from famsim_abm.measures import Composition, fertility_table, life_table
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.rates import recovered_estimates
from famsim_abm.measures.tallies import Tallies
from famsim_abm.measures.yearly import (
    ages_table,
    has_migrants,
    market_notes,
    sizes_table,
    yearly_table,
)
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.table import Population
from famsim_abm.rates.regime import Regime
from famsim_abm.results.folder import has_genealogy_files, read_run, versions, write_counts
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.misses import asked_of, missed_settings, shown_periods
from famsim_abm.scenario.plan import RecordedPlan


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """This is a finished run. Its tables are pandas frames, the same as the files `save` writes."""

    scenario: Scenario
    engine: str
    _outcome: Outcome
    # The final population, kept or not, whose households are counted if the engine did not.
    _described: Population | None = None
    own_rules: tuple[str, ...] = ()  # the user's classes and functions that changed the rules
    _stored: dict[str, Any] = field(default_factory=dict)
    _rules: OwnRules = field(default_factory=OwnRules)

    @property
    def tallies(self) -> Tallies:
        return self._outcome.tallies

    @property
    def population(self) -> Population | None:
        """Return everyone on the last 1 January, or None if the run was too large to keep them."""
        return self._outcome.population

    @property
    def kin(self) -> KinCounts | None:
        """Return everyone's kin as counts that add, or None for a run of the open model."""
        return self._outcome.kin

    @cached_property
    def genealogy(self) -> pd.DataFrame:
        """Return everyone who ever lived in a closed population, as in `genealogy.csv`."""
        return self._of_genealogy("persons")

    @cached_property
    def unions(self) -> pd.DataFrame:
        """Return all the unions of a closed population, as in `unions.csv`."""
        return self._of_genealogy("unions")

    @cached_property
    def group_moves(self) -> pd.DataFrame:
        """Return a closed population's moves between groups, as in `group_moves.csv`."""
        return self._of_genealogy("group_moves")

    @property
    def died_out(self) -> int | None:
        """Return the year in which the last person died or left, or None if people remain."""
        return None if self.tallies.persons[-1].any() else self.tallies.last_year - 1

    @property
    def first_shown_year(self) -> int:
        """Return the year at which figures begin: the burn-in's end, if the run got past it."""
        return self._plan.first_shown_between(self.tallies.first_year, self.tallies.last_year)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """Return a table with a row for each year, as in `yearly.csv`."""
        return self._yearly(self.tallies)

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """Return the households by year and size, as in `sizes.csv`."""
        return sizes_table(self.tallies)

    @cached_property
    def ages(self) -> pd.DataFrame:
        """Return the persons by year, age, sex and marital status, as in `ages.csv`."""
        return ages_table(self.tallies)

    @cached_property
    def yearly_by_group(self) -> pd.DataFrame:
        """Return `yearly` for each group, after a `group` column. Without groups it is empty."""
        if not self._plan.groups:
            return pd.DataFrame(columns=["group", *self.yearly.columns])
        return self._by_group(self._yearly)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table but the population and genealogy, by the name of its file."""
        tables = {"yearly": self.yearly, "sizes": self.sizes, "ages": self.ages}
        if self._plan.groups:
            tables["yearly_by_group"] = self.yearly_by_group
            tables["sizes_by_group"] = self._by_group(sizes_table)
            tables["ages_by_group"] = self._by_group(ages_table)
        if not isinstance(self._plan, RecordedPlan):
            tables["recovered_rates"] = self._by_period(_asked_and_obtained)
            tables["recovered_life_table"] = self._by_period(lambda t, _: life_table(t))
            tables["recovered_fertility"] = self._by_period(lambda t, _: fertility_table(t))
        if self.kin is not None:
            tables |= self.kin.tables(self._plan.groups)
        if self._outcome.households is not None:
            tables |= self._outcome.households.tables(self._plan.groups)
        if self._outcome.collected is not None:
            tables["collected"] = self._outcome.collected
        if self._outcome.composition is not None:
            return tables | self._outcome.composition.tables()
        if self._described is not None:
            return tables | Composition.of(self._described).tables()
        stored: dict[str, pd.DataFrame] = self._stored.get("tables", {})
        return tables | stored

    @property
    def notes(self) -> list[str]:
        """Return what a reader should know before trusting the numbers."""
        if "notes" in self._stored:
            return list(self._stored["notes"])
        plan = self._plan
        notes = [*self._misses, *plan.notes]
        if not self._keeps_genealogy and _has_genealogy(plan):
            notes.append("The open model leaves out the starting population's genealogy.")
        if self.died_out is not None:
            notes.append(f"The population died out in {self.died_out}.")
        notes += [*self._notes_on_scaling(), *market_notes(self.tallies)]
        return [*notes, *self._outcome.notes, *(self.kin.notes if self.kin else ())]

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write the tables, the population and `run.json`, whole or not at all."""
        with staged_folder(Path(folder), force) as staged:
            self.write_into(staged)

    def write_into(self, folder: Path) -> None:
        """Write the run's files into a folder that exists. `save` does so more safely."""
        for name, table in self.tables.items():
            write_csv(table, folder / f"{name}.csv")
        if self.population is not None:
            write_population(self.population, folder / "population.csv")
            write_genealogy(self.population, folder)
        self._rules.save_into(folder)
        record = {
            **write_counts(self._outcome, self._plan.model, folder),
            "name": self.scenario.name,
            "seed": self.scenario.seed,
            "engine": self.engine,
            "versions": self._stored.get("versions") or versions(),
            "own_rules": self.own_rules,
            **({"has_collected": True} if "collected" in self.tables else {}),
            "resampled_from": self._outcome.resampled_from,
            "notes": self.notes,
            "scenario": self.scenario.bundle_into(folder),
            "periods": self._plan.describe(),
        }
        text = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
        (folder / "run.json").write_text(text, encoding="utf-8", newline="\n")
        if self._rules:
            self._check_that_it_opens(folder)

    def _check_that_it_opens(self, folder: Path) -> None:
        """Read the population back, since a user's rules can leave it in any state."""
        try:
            if self.population is not None or (folder / "population").is_dir():
                read_population(folder)
        except EmptyPopulationError:
            pass
        except InputError as error:
            where = f"{Path(error.file or folder).name}, {error.place}"
            raise InputError(
                "these rules left a population that famsim could not open again, so the run was "
                f"not saved. Run with --check to find the year in which it went wrong. In {where}: "
                f"{error.cause}",
                self._rules.file,
            ) from None

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> "Results":
        """Open a run's folder. A population in Parquet parts is left for `read_population`."""
        scenario, outcome, stored = read_run(Path(folder))
        return cls(scenario, stored["engine"], outcome, None, tuple(stored["own_rules"]), stored)

    def __repr__(self) -> str:
        years = f"{self.tallies.first_year}-{self.tallies.last_year}"
        return f"<Results of {self.scenario.name!r}, {years}, seed {self.scenario.seed}>"

    @property
    def _plan(self) -> Plan:
        plan: Plan = self._stored.get("plan") or self.scenario.plan
        return plan

    @property
    def _keeps_genealogy(self) -> bool:
        return has_genealogy_files(self._plan.model)

    def _of_genealogy(self, table: str) -> pd.DataFrame:
        if not self._keeps_genealogy:
            raise FamsimError('only a run with model = "closed" has a genealogy')
        if self.population is None or self.population.genealogy is None:
            raise FamsimError(
                "this run did not keep its genealogy. Run it with keep_population=True or "
                "--population csv; if it wrote Parquet parts, read those with pandas"
            )
        return genealogy_frame(self.population, table)

    @cached_property
    def _misses(self) -> list[str]:
        return missed_settings(self._plan, self.tallies)

    def _notes_on_scaling(self) -> Iterator[str]:
        plan = self._plan
        if self._outcome.resampled_from:
            persons, households = self._outcome.resampled_from
            scaled = self.tallies.between(plan.burn_in_end, plan.burn_in_end).persons.sum()
            # A closed population's start is resampled by household, unless it has a genealogy.
            are_copies = self._keeps_genealogy and (
                plan.burn_in_end > plan.first_year or _has_genealogy(plan)
            )
            how = "copied in whole circles, with their ancestors," if are_copies else "resampled"
            yield (
                f"The {scaled:,} persons of {plan.burn_in_end} were {how} from a pool of "
                f"{persons:,} persons in {households:,} households, and carry its sampling error."
            )
        start, is_scaled = (
            plan.start,
            plan.scale_to or (plan.circles and plan.circles.is_scaled_later),
        )
        if isinstance(start, Population) and not is_scaled and np.ptp(start.rows["weight"]):
            yield "Survey weights are not applied. Set start.scale_to to resample by them."

    def _yearly(self, tallies: Tallies) -> pd.DataFrame:
        plan = self._plan
        table = yearly_table(
            tallies, plan.small, plan.large, has_migrants(self.tallies), plan.model
        )
        return table.assign(burn_in=(table["year"] < plan.burn_in_end).astype(int))

    def _by_group(self, make: Callable[[Tallies], pd.DataFrame]) -> pd.DataFrame:
        groups = enumerate(self._plan.groups)
        return _stacked(["group"], {(name,): make(self.tallies.of_group(n)) for n, name in groups})

    def _by_period(self, make: Callable[[Tallies, list[Regime]], pd.DataFrame]) -> pd.DataFrame:
        """Stack the tables that `make` gives for each period's tallies and its groups' regimes."""
        parts = {}
        for period, tallies in shown_periods(self._plan, self.tallies):
            parts["all", period.label] = make(tallies.of_group(None), list(period.regimes))
            for number, name in enumerate(self._plan.groups):
                parts[name, period.label] = make(tallies.of_group(number), [period.regimes[number]])
        return _stacked(["group", "period"], parts)


def _has_genealogy(plan: Plan) -> bool:
    return getattr(plan.start, "genealogy", None) is not None


def _asked_and_obtained(tallies: Tallies, regimes: list[Regime]) -> pd.DataFrame:
    """Return the rates obtained beside those asked, which are empty if the regimes differ."""
    settings, estimates = [asked_of(regime) for regime in regimes], recovered_estimates(tallies)
    asked = (np.unique(np.array([own.get(name) for own in settings], float)) for name in estimates)
    obtained, errors, reasons = zip(*estimates.values(), strict=True)
    return pd.DataFrame(
        {
            "measure": list(estimates),
            "asked": [values[0] if len(values) == 1 else np.nan for values in asked],
            "obtained": obtained,
            "standard_error": errors,
            "reason": pd.array(reasons, "string"),
        }
    )


def _stacked(names: list[str], parts: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    stacked: pd.DataFrame = pd.concat(parts, names=[*names, None])
    return stacked.reset_index(names).reset_index(drop=True)
