"""Projecting one country's households."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.compile_cache import can_compile
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import write_csv
from famsim_abm.files.households_file import MEASURES, household_table
from famsim_abm.files.inputs import note_input
from famsim_abm.files.output import staged_folder
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.measures.households.classes import PERSONS
from famsim_abm.projection import baselines, cautions, observations, steering
from famsim_abm.projection.country import Country, counts_in, follow
from famsim_abm.projection.data_files import DataFiles, Place
from famsim_abm.projection.demography import read_demography
from famsim_abm.projection.fitting import Fitting
from famsim_abm.projection.learning import Learnt
from famsim_abm.projection.migration import stretches_of
from famsim_abm.projection.outlook import DRIFTS, Outlook, measures_of
from famsim_abm.projection.residence import Course
from famsim_abm.projection.tables import Runs
from famsim_abm.scenario.engines import notes_on_engine
from famsim_abm.workers import local_workers

Name = str | PathLike[str]
SAMPLE, SAMPLES = 200_000, range(2_000, 2_000_001)
TABLES = ("projection", "heads", "living_arrangements", "change", "baseline", "fit", "population")
_SMALLER = 4  # times, the runs of the fit and of the intervals
_UNKNOWN_POPULATION = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """Its `tables` are pandas frames, the same as the files that `save` writes."""

    tables: dict[str, pd.DataFrame]
    observed: pd.DataFrame  # every observation of the country; `fitted` marks those used
    cautions: tuple[str, ...]  # the first of the notes, which bear most on its figures
    notes: tuple[str, ...]
    _country: Country
    _course: Course

    @property
    def name(self) -> str:
        return self._country.demography.name

    @property
    def base_year(self) -> int:
        """That of the last observation that was fitted."""
        return self._country.base_year

    @property
    def last_year(self) -> int:
        return self._country.to

    def save(self, folder: Name, *, force: bool = False) -> None:
        """Write the tables, the notes and the fitted scenario, whole or not at all."""
        with staged_folder(Path(folder), force) as staged:
            self.write_into(staged)

    def write_into(self, folder: Path) -> None:
        write_tables_and_notes(self.tables, self.notes, folder)
        self._country.scenario(self._course, folder.absolute()).save(folder / "scenario.toml")

    def __repr__(self) -> str:
        return f"<Projection of {self.name!r}, {self.base_year}-{self.last_year}>"


def project(
    country: str | int,
    data: Name | Sequence[Name],
    households: Name,
    to: int,
    *,
    fit_until: int | None = None,
    source: str | None = None,
    population: float | None = None,
    sample: int = SAMPLE,
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Projection:
    """Fit residence to a country's observed households, and project them to the year `to`.

    Args:
        country: a name or an M49 code.
        data: files of its demography, or folders of them.
        households: a table of observations, a roster or a population file.
        fit_until: later observations are shown and not fitted. It dates a file that has no year.
        source: whose observations to fit; by default the latest one's.
        population: the real persons in the base year, where no file gives them.
        sample: the simulated persons in the base year.
    """
    check_options(sample, seed)
    if population is not None and not 0 < population < 1e11:
        raise InputError(f"a population must be a number of persons, not {population:g}")
    notes: dict[str, None] = {}
    note, done = notes.setdefault, progress or (lambda _: None)
    observed, fitted, files, place = _read(
        str(country), paths_of(data), Path(households), fit_until, source, note
    )
    base = fitted.iloc[-1]
    if to <= base["year"]:
        raise InputError(
            f"the projection starts from the observation of {base['year']}, so it cannot end in "
            f"{to}. Give a later --to, or an earlier --fit-until"
        )
    demography = read_demography(files, place, int(base["year"]), to, note)
    if (is_early := fitted["year"] < demography.years.start).any():
        note(f"Observations before the first rates, of {demography.years.start}, were not fitted.")
        fitted = fitted[~is_early]
    model = Country.of(demography, base, to, sample, seed)
    learnt, fitting = Learnt.shipped(), Fitting(fitted)
    if can_compile():
        load_kernel(is_closed=True)
    notes |= dict.fromkeys(notes_on_engine())
    done(0.0)
    plan, runs_made, small = model.resolved(), count(1), max(sample // _SMALLER, SAMPLES.start)

    with local_workers(workers, "threads") as pool, TemporaryDirectory(prefix="famsim-") as scratch:

        def counting(course: Course, years: Sequence[int]) -> Any:
            done(0.4 * min(next(runs_made) / fitting.runs, 1))
            return counts_in(model.varied(plan, course, small), years, pool)

        fit = fitting.fit(counting)
        cautions.check_reached(fit.found, base, Path(households))
        model, scale = steering.steered(model, plan, fit.course, pool, lambda s: done(0.4 + s / 3))
        fit = fitting.corrected(fit, counts_in(model.varied(plan, fit.course), fitting.years, pool))
        years, by_drift = range(fit.course.first_year, to + 1), []
        for number, drift in enumerate(DRIFTS):
            done(0.75 + 0.15 * number / len(DRIFTS))
            drifting = model.varied(plan, replace(fit.course, drift=drift), small)
            by_drift.append(counts_in(drifting, years, pool))
        ahead = min(to - model.base_year, cautions.LONGEST_TESTED)
        drift = learnt.drift_of(_outlook(model, base, np.array(by_drift)), ahead)
        course = replace(fit.course, drift=drift)
        # The central run is that of the scenario as it is written.
        written = model.scenario(course, Path(scratch)).plan
        central = follow(written, range(written.first_year, to), years, pool)

    assert central.tallies is not None
    counts = np.array([central.households.by_year[year][0] for year in years])
    stretches = list(stretches_of(model.spans, demography))
    official = steering.against_official(central.tallies, stretches, scale or 1, years.start)
    if scale is None or population is not None:
        if population is None:
            note(
                f"No file gives the population, so numbers are for {_UNKNOWN_POPULATION:,} persons "
                f"in {model.base_year}. --population gives the real figure."
            )
        elif scale is not None:
            note(
                f"Numbers are for {population:,.0f} persons in {model.base_year}, with the ages "
                "and the growth that the files give."
            )
        in_base_year = counts[years.index(model.base_year), ..., PERSONS].sum()
        scale = (population or _UNKNOWN_POPULATION) / in_base_year
    runs = Runs(
        years, model.base_year, counts, np.array(by_drift), drift, scale, fit.doubt, base, learnt
    )
    tables = {
        "projection": runs.projection(),
        "heads": runs.heads(),
        "living_arrangements": runs.living_arrangements(),
        "change": runs.change(),
        "baseline": _baseline(model, runs, base),
        "fit": _fit(runs, base),
        "population": official,
    }
    warned = tuple(cautions.on_projection(model, tables, base))
    observed = observed[observed["fault"].isna()].drop(columns=["place", "fault"])
    observed = observed.assign(fitted=observed.index.isin(fitted.index))
    done(1.0)
    return Projection(tables, observed, warned, (*warned, *notes, *written.notes), model, course)


def write_tables_and_notes(
    tables: dict[str, pd.DataFrame], notes: Sequence[str], folder: Path
) -> None:
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    text = "".join(f"{note}\n" for note in notes)
    (folder / "notes.txt").write_text(text, encoding="utf-8", newline="\n")


def paths_of(data: Name | Sequence[Name]) -> list[Path]:
    return [Path(data)] if isinstance(data, str | PathLike) else list(map(Path, data))


def check_options(sample: int, seed: int) -> None:
    if sample not in SAMPLES:
        raise InputError(f"the sample must be {SAMPLES[0]:,} to {SAMPLES[-1]:,}, not {sample:,}")
    if not 0 <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed}")


def _read(
    country: str, data: list[Path], path: Path, until: int | None, source: str | None, note: Note
) -> tuple[pd.DataFrame, pd.DataFrame, DataFiles, Place]:
    note_input(path)
    table = None if path.is_dir() else household_table(path, country)
    files = DataFiles(data, path)
    place = files.place(country, table)
    if table is None:
        observed = observations.observed_in_roster(path, place, until, note)
    else:
        for text in table.notes:
            note(text)
        observed = observations.observations_of(table, place, note, until)
    return observed, observations.to_fit(observed, path, until, source, note), files, place


def _outlook(model: Country, base: Any, by_drift: Any) -> Outlook:
    years = range(model.base_year, model.to + 1)
    runs = measures_of(by_drift[:, -len(years) :])
    return Outlook(
        base, np.arange(len(years), dtype=float), model.adults_share(years), model.tfr(years), runs
    )


def _baseline(model: Country, runs: Runs, base: Any) -> pd.DataFrame:
    """The adults of a household stay as many as they were observed to be."""
    first = runs.years.index(model.base_year)
    persons = runs.central[first:, ..., PERSONS].sum(axis=1)
    adults = persons[:, baselines.ADULT // 5 :].sum(axis=1) / persons.sum(axis=1)
    mean = base["mean_size"] * adults[0] / adults
    households = {"year": runs.years[first:], "households": runs.scale * persons.sum(axis=1) / mean}
    return pd.DataFrame(households | baselines.at_mean_size(base, mean, runs.learnt.size_curves))


def _fit(runs: Runs, base: Any) -> pd.DataFrame:
    year = runs.years.index(runs.base_year)
    rows = [
        (name, base[name], runs.measures[name][year], name in Fitting.measures(base))
        for name in MEASURES
        if name in runs.measures and pd.notna(base[name])
    ]
    return pd.DataFrame(rows, columns=["measure", "observed", "model", "fitted"])
