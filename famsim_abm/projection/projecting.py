"""Project one country's households, and give the tables and cautions that go with them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, permutations
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.compile_cache import can_compile
from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.csv_text import write_csv
from famsim_abm.files.households_file import MEASURES as OBSERVED_MEASURES
from famsim_abm.files.households_file import TYPES, household_table
from famsim_abm.files.output import note_input, staged_folder
from famsim_abm.files.rates.source import Note
from famsim_abm.measures.catalogue.households import SIZE_CLASSES, UN_ARRANGEMENTS
from famsim_abm.measures.households.un_classes import (
    AGE_GROUPS,
    COLUMNS,
    HOUSEHOLDS,
    PERSONS,
    measures,
)
from famsim_abm.measures.yearly import ratio
from famsim_abm.projection import baselines, learning, migration, observations
from famsim_abm.projection.baselines import mean_size_error, total_variation
from famsim_abm.projection.country import Country, counts_in, follow
from famsim_abm.projection.data_files import DataFiles, Place
from famsim_abm.projection.demography import read_demography
from famsim_abm.projection.fitted_residence import ResidenceFitting, ResidenceTrend
from famsim_abm.projection.learning import ARE_MEANS, Learnt
from famsim_abm.projection.migration import stretches_of
from famsim_abm.projection.outlook import DRIFTS, MEASURES, Outlook, measures_of
from famsim_abm.scenario.resources import notes_on_engine
from famsim_abm.workers import local_workers

CAUSES = ("population_size", "age_structure", "residence")
_BOUNDED = ("mean", "lower", "upper")

Name = str | PathLike[str]
SAMPLE, SAMPLES = 200_000, range(2_000, 2_000_001)
TABLES = ("projection", "heads", "living_arrangements", "change", "baseline", "fit", "population")
_SMALLER = 4  # the runs of the fit and of the intervals are this many times smaller
_UNKNOWN_POPULATION = 100_000
_YEARS_IN_AGE_GROUP = 5
_VARIANCE_OF_ANGLE = 0.25  # of a share among n persons, times n

# Misses in the base year: per cent of the mean size, and points of total variation.
_POOR, _OUT_OF_REACH = (3, 6), (20, 20)
_LONGEST_TESTED = 55  # years ahead
_WORTH_SAYING = 1  # per cent


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """A projection's results are in its `tables`: pandas frames, the same as the files that
    `save` writes."""

    tables: dict[str, pd.DataFrame]
    observed: pd.DataFrame  # every observation of the country; `fitted` marks those used
    cautions: tuple[str, ...]  # the first of the notes, which bear most on its figures
    notes: tuple[str, ...]
    _country: Country
    _course: ResidenceTrend

    @property
    def name(self) -> str:
        return self._country.demography.name

    @property
    def base_year(self) -> int:
        """Return the year of the last observation that was fitted."""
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
    learnt, fitting = Learnt.shipped(), ResidenceFitting(fitted)
    if can_compile():
        load_kernel("closed")
    notes |= dict.fromkeys(notes_on_engine())
    done(0.0)
    plan, runs_made, small = model.resolved(), count(1), max(sample // _SMALLER, SAMPLES.start)

    with local_workers(workers, "threads") as pool, TemporaryDirectory(prefix="famsim-") as scratch:

        def counting(trend: ResidenceTrend, years: Sequence[int]) -> Any:
            done(0.4 * min(next(runs_made) / fitting.runs, 1))
            return counts_in(model.varied(plan, trend, small), years, pool)

        fit = fitting.fit(counting)
        _check_reached(fit.found, base, Path(households))
        model, scale = migration.steered(model, plan, fit.trend, pool, lambda s: done(0.4 + s / 3))
        fit = fitting.corrected(fit, counts_in(model.varied(plan, fit.trend), fitting.years, pool))
        years, by_drift = range(fit.trend.first_year, to + 1), []
        for number, drift in enumerate(DRIFTS):
            done(0.75 + 0.15 * number / len(DRIFTS))
            drifting = model.varied(plan, replace(fit.trend, drift=drift), small)
            by_drift.append(counts_in(drifting, years, pool))
        ahead = min(to - model.base_year, _LONGEST_TESTED)
        drift = learnt.drift_of(_outlook(model, base, np.array(by_drift)), ahead)
        trend = replace(fit.trend, drift=drift)
        # The central run is that of the scenario as it is written.
        written = model.scenario(trend, Path(scratch)).plan
        central = follow(written, range(written.first_year, to), years, pool)

    assert central.tallies is not None
    counts = np.array([central.households.by_year[year][0] for year in years])
    stretches = list(stretches_of(model.spans, demography))
    official = migration.against_official(central.tallies, stretches, scale or 1, years.start)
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
    runs = ProjectedCounts(
        years, model.base_year, counts, np.array(by_drift), drift, scale, fit.doubt, base, learnt
    )
    tables = {
        "projection": runs.projection(),
        "heads": runs.heads(),
        "living_arrangements": runs.living_arrangements(),
        "change": runs.change(),
        "baseline": _baseline_table(model, runs, base),
        "fit": _fit_table(runs, base),
        "population": official,
    }
    warned = tuple(_cautions(model, tables, base))
    observed = observed[observed["fault"].isna()].drop(columns=["place", "fault"])
    observed = observed.assign(fitted=observed.index.isin(fitted.index))
    done(1.0)
    return Projection(tables, observed, warned, (*warned, *notes, *written.notes), model, trend)


@dataclass(frozen=True)
class ProjectedCounts:
    """This makes a projection's tables from the counts of its central run and of the runs with
    other drifts."""

    years: range
    base_year: int
    central: Any  # counts, as [year, sex, age group, column]
    by_drift: Any  # likewise, for each of `DRIFTS`
    drift: float
    scale: float  # real persons for each in the central run
    doubt: Mapping[str, float]
    observed: "pd.Series[Any]"  # in the base year
    learnt: Learnt

    @cached_property
    def measures(self) -> dict[str, Any]:
        return measures(self.central)

    def projection(self) -> pd.DataFrame:
        """Return each year's persons, households and measures, with their intervals."""
        found, others = measures_of(self.central[None])[0], measures_of(self.by_drift)
        observed = self.observed.reindex(list(MEASURES)).to_numpy(float)
        doubt = np.array([self.doubt[name] for name in MEASURES])
        own = self.learnt.of_fit(found[:, self._base], doubt, observed)
        own = own + self.learnt.of_the_rest(self._years_ahead)
        variance = own + self.learnt.of_drift(ARE_MEANS, others, self.drift)
        bounded = np.stack([found, *learning.interval_bounds(ARE_MEANS, found, variance)], axis=1)
        columns = dict(zip(MEASURES, bounded, strict=True))

        persons = self.scale * self.central[..., PERSONS].sum(axis=(1, 2))
        size = MEASURES.index("mean_size")
        households, most, fewest = persons / bounded[size]
        numbers = {"persons": (persons,) * 3, "households": (households, fewest, most)}
        for name in (*SIZE_CLASSES, *TYPES):
            # A drift changes a share and the number of all households together.
            row = MEASURES.index(name)
            share, number = found[row], households * found[row] / 100
            of_drift = self.learnt.of_drift(
                True, 100 * others[:, row] / others[:, size], self.drift
            )
            shared = (learning.Z * number) ** 2 * (of_drift + own[size])
            below, above = (
                np.sqrt(shared + (households * (bound - share) / 100) ** 2)
                for bound in learning.interval_bounds(False, share, own[row])
            )
            numbers[f"households_{name}"] = number, np.maximum(number - below, 0), number + above
        return _tidy({"year": self.years}, numbers | columns)

    def heads(self) -> pd.DataFrame:
        """Return the households by the sex and age of their head."""
        persons = self.scale * self.central[..., PERSONS]
        numbers = [
            np.nan_to_num(r) * persons / 100 for r in self._per_cent_of_persons("households")
        ]
        total = numbers[0].sum(axis=(1, 2), keepdims=True)
        shares = [100 * number / total for number in numbers]
        return _tidy(self._cells, {"households": numbers, "pct_of_households": shares})

    def living_arrangements(self) -> pd.DataFrame:
        """Return how the persons of each sex and age live, in per cent."""
        return _tidy(
            self._cells, {name: self._per_cent_of_persons(name) for name in UN_ARRANGEMENTS}
        )

    def change(self) -> pd.DataFrame:
        """Return the change in households since the base year, and the part of each of the
        `CAUSES`.

        A cause's part is its mean over all orders of the three.
        """
        persons, heads = (self.central[self._base :, ..., n] for n in (PERSONS, HOUSEHOLDS))
        size = persons.sum(axis=(1, 2), keepdims=True)
        factors = self.scale * size, persons / size, heads / np.maximum(persons, 1)

        def households(changed: tuple[int, ...]) -> Any:
            a, b, c = (f if n in changed else f[:1] for n, f in enumerate(factors))
            return (a * b * c).sum(axis=(1, 2))

        parts, orders = np.zeros((len(CAUSES), len(persons))), list(permutations(range(3)))
        for order in orders:
            for n, cause in enumerate(order):
                parts[cause] += (households(order[: n + 1]) - households(order[:n])) / len(orders)
        table = {"year": self.years[self._base :], "change": parts.sum(axis=0)}
        return pd.DataFrame(table | dict(zip(CAUSES, parts, strict=True)))

    @property
    def _base(self) -> int:
        return self.years.index(self.base_year)

    @property
    def _cells(self) -> dict[str, Any]:
        return {"year": self.years, "sex": Sex.labels(), "age_group": AGE_GROUPS}

    @property
    def _years_ahead(self) -> Any:
        return np.array(self.years) - self.base_year

    def _per_cent_of_persons(self, name: str) -> list[Any]:
        mean, others = (_per_cent(name, counts) for counts in (self.central, self.by_drift))
        chance = _VARIANCE_OF_ANGLE / np.maximum(self.central[..., PERSONS], 1)
        variance = self.learnt.of_drift(False, others, self.drift) + chance
        variance += self.learnt.of_the_untested(self._years_ahead)[:, None, None]
        # What is so of nobody or of everybody in all years, as marriage is at age 3, is certain.
        variance *= (mean > 0).any(axis=0) & (mean < 100).any(axis=0)
        return [mean, *learning.interval_bounds(False, mean, variance)]


def _per_cent(name: str, counts: Any) -> Any:
    """Return a column of the counts as a per cent of the persons.

    People whose children are not known are taken to be childless as often as the others.
    """
    number = counts[..., COLUMNS.index(name)]
    if name == "alone_no_living_child":
        alone, known = (counts[..., COLUMNS.index(n)] for n in ("alone", "alone_children_known"))
        number = number * alone / np.maximum(known, 1)
    return ratio(100 * number, counts[..., PERSONS])


def _tidy(axes: dict[str, Any], by_measure: Mapping[str, Any]) -> pd.DataFrame:
    """Return a table with a row for each cell and measure, and columns for the mean and its
    bounds."""
    rows = pd.MultiIndex.from_product([*axes.values(), list(by_measure)], names=[*axes, "measure"])
    values = np.moveaxis(np.array(list(by_measure.values())), (0, 1), (-2, -1))
    return pd.DataFrame(values.reshape(len(rows), -1), rows, list(_BOUNDED)).reset_index()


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
    """Return all of the country's observations, those to fit, the data files and the place."""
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


def _baseline_table(model: Country, runs: ProjectedCounts, base: Any) -> pd.DataFrame:
    """Return the simple projection in which households keep their observed number of adults."""
    first = runs.years.index(model.base_year)
    persons = runs.central[first:, ..., PERSONS].sum(axis=1)
    adults = persons[:, baselines.ADULT // _YEARS_IN_AGE_GROUP :].sum(axis=1) / persons.sum(axis=1)
    mean = baselines.size_with_constant_adults(base["mean_size"], adults)
    households = {"year": runs.years[first:], "households": runs.scale * persons.sum(axis=1) / mean}
    return pd.DataFrame(households | baselines.at_mean_size(base, mean, runs.learnt.size_curves))


def _fit_table(runs: ProjectedCounts, base: Any) -> pd.DataFrame:
    year = runs.years.index(runs.base_year)
    rows = [
        (name, base[name], runs.measures[name][year], name in ResidenceFitting.measures(base))
        for name in OBSERVED_MEASURES
        if name in runs.measures and pd.notna(base[name])
    ]
    return pd.DataFrame(rows, columns=["measure", "observed", "model", "fitted"])


def _check_reached(found: Mapping[str, float], base: Any, path: Path) -> None:
    """Refuse an observation that the fit is nowhere near."""
    if miss := _miss(found, base, _OUT_OF_REACH):
        raise InputError(
            f"with this demography no setting of residence reaches the observation. {miss} Check "
            "that the households and the rates are of the same population: a survey may leave out "
            "labour migrants",
            path,
            base["place"] or None,
        )


def _cautions(model: Country, tables: dict[str, pd.DataFrame], base: Any) -> Iterator[str]:
    """Yield what a reader should know of a projection before trusting it."""
    rows = tables["projection"].query(f"year == {model.base_year}")
    if miss := _miss(dict(zip(rows["measure"], rows["mean"], strict=True)), base, _POOR):
        yield (
            f"No setting of residence reaches the observation of {model.base_year}. {miss} The "
            "projection carries this miss along, and its intervals are wider for it."
        )
    if np.isnan(total_variation(base, base)):
        yield f"The observation of {model.base_year} lacks size classes, so they are less sure."
    if model.to - model.base_year > _LONGEST_TESTED:
        yield (
            f"The back-test reaches {_LONGEST_TESTED} years ahead. After "
            f"{model.base_year + _LONGEST_TESTED} the drift simply goes on, and nothing tests that."
        )
    total, by_age = migration.largest_differences(tables["population"])
    if total > migration.TOTAL_WITHIN or by_age > migration.GROUP_WITHIN:
        in_a_group = f", and by up to {by_age:.1f}% in a five-year group under 80" * (by_age > 0)
        yield (
            f"The population differs from the official one by up to {total:.1f}% in all"
            f"{in_a_group}. A larger --sample brings it closer."
        )
    changes = [span.change_in_births for span in model.spans if span.years.stop > model.base_year]
    if abs(largest := 100 * max(changes, key=abs)) >= _WORTH_SAYING:
        yield (
            f"Fertility was changed by up to {largest:+.0f}% from the rates given, to meet the "
            "official number of children under 5."
        )
    stretches = list(stretches_of(model.spans, model.demography))
    by_age_until = max((s.year for s in stretches if s.persons.size > 1), default=None)
    in_all_until = max((s.year for s in stretches), default=None)
    if by_age_until is None:
        yield "No file gives the population by age and sex, so its ages follow from the rates."
    elif by_age_until < model.to:
        yield f"The population by age and sex is given until {by_age_until}, and projected after."
    if in_all_until is None or in_all_until < model.to:
        yield "Nobody migrates" + f" after {in_all_until}" * bool(in_all_until) + "."
    elif (by_age_until or 0) < model.to:
        yield "Where only its total is given, young families migrate so as to keep to that."
    if not model.demography.in_union:
        yield "No file gives the shares of women in a union, so they marry " + (
            "at the mean ages that are given."
            if model.demography.womens_age_at_marriage
            else "at a mean age of 28.5 years less 1.4 for each child of the TFR."
        )


def _miss(found: Mapping[str, float], base: Any, limits: tuple[int, int]) -> str:
    """Return a sentence on how far the fit is from the observation, or nothing if it is within
    the limits."""
    variation = total_variation(found, base)
    if not (abs(mean_size_error(found, base)) > limits[0] or variation > limits[1]):
        return ""
    sizes = f", and {variation:.0f}% of households in another size class" * bool(variation > 0.5)
    return (
        f"The nearest has a mean size of {found['mean_size']:.2f} for the observed "
        f"{base['mean_size']:.2f}{sizes}."
    )
