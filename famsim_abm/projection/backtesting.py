"""The back-test projects each country from its first observation, and compares the result with
its last. Each country is predicted by what was learnt from the others."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.compile_cache import can_compile
from famsim_abm.compiled.compiling import build, load_kernel
from famsim_abm.core.errors import InputError
from famsim_abm.experiments.design_runs import checkpointed
from famsim_abm.files.households_file import check_observation, household_table
from famsim_abm.files.output import checksum, note_input, staged_folder
from famsim_abm.files.rates import names
from famsim_abm.files.rates.source import Note, unsaid
from famsim_abm.files.tables import Table, read_table
from famsim_abm.projection import baselines, learning
from famsim_abm.projection.baselines import SIZES, mean_size_error, total_variation
from famsim_abm.projection.data_files import DataFiles, Place
from famsim_abm.projection.demography import Demography, read_demography
from famsim_abm.projection.fitted_residence import ResidenceFitting
from famsim_abm.projection.learning import FEWEST_COUNTRIES, Learnt, learn
from famsim_abm.projection.observations import has_sizes, observations_of, without_faults
from famsim_abm.projection.outlook import MEASURES, Trial, run_trial
from famsim_abm.projection.projecting import Name, check_options, paths_of, write_tables_and_notes
from famsim_abm.scenario.resources import notes_on_engine
from famsim_abm.workers import local_workers

SAMPLE, SHORTEST_SPAN = 30_000, 15
TABLES = ("methods", "countries", "measures", "horizons", "predictions")
_READING = 0.05  # the share of the progress bar that reading the files takes
_MOST_COUNTRIES_NAMED = 6  # in one note

Pair = tuple[Demography, pd.DataFrame]

OURS, SIMPLE = "famsim", "constant adults"  # the names of two methods in the tables
_HORIZONS = {"0": 0, "1-10": 10, "11-20": 20, "21-30": 30, "31+": np.inf}  # the most years ahead


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """A back-test's errors are in its `tables`: pandas frames, the same as the files that `save`
    writes."""

    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]
    resumed: int  # countries that an interrupted back-test had done
    _learnt: Learnt | None

    def save(self, folder: Name, *, force: bool = False) -> None:
        """Write the tables and the notes, whole or not at all."""
        with staged_folder(Path(folder), force) as staged:
            self.write_into(staged)

    def write_into(self, folder: Path) -> None:
        write_tables_and_notes(self.tables, self.notes, folder)
        if self._learnt:
            text = self._learnt.to_json()
            (folder / "learnt.json").write_text(text, encoding="utf-8", newline="\n")


def backtest(
    data: Name | Sequence[Name],
    households: Name,
    *,
    pairs: Name | None = None,
    countries: Sequence[str | int] = (),
    sample: int = SAMPLE,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Name | None = None,
    progress: Callable[[float], object] | None = None,
) -> Backtest:
    """Judge projections by the past. What is learnt from countries is judged on the others.

    Args:
        pairs: a table of `country`, `source`, `base_year` and `test_year`. By default each
            country's longest span within one source, if that is 15 years or more.
        countries: the countries to test; by default all.
        checkpoint: a file that keeps finished countries, so that the same call can go on.
    """
    check_options(sample, seed)
    notes: dict[str, None] = {}
    note, done, path = notes.setdefault, progress or (lambda _: None), Path(households)
    note_input(path)
    table = household_table(path)
    if table is None:
        raise InputError("a back-test needs a table of households with a 'mean_size'", path)
    files = DataFiles(paths_of(data), path)
    asked = [files.place(str(country), table) for country in countries]
    wanted = list(
        _countries_to_test(files, table, None if pairs is None else Path(pairs), asked, note)
    )
    chosen: list[Pair] = []
    said: dict[str, list[str]] = {}
    for number, (place, observed) in enumerate(wanted):
        own: dict[str, None] = {}
        try:
            for _, row in observed.iloc[[0, -1]].iterrows():
                check_observation(row, path)
            first, last = observed["year"].iloc[[0, -1]]
            sound = without_faults(observed, path, note)
            chosen.append((read_demography(files, place, first, last, own.setdefault), sound))
        except InputError as error:
            if asked or pairs:
                raise
            note(f"{place.name} was left out: {error}")
        for text in own:
            said.setdefault(text.replace(place.name, "the country"), []).append(place.name)
        done(_READING * number / len(wanted))
    if not chosen:
        raise InputError(f"no country can be tested. {next(iter(notes), '')}".strip(), path)
    for text, where in said.items():
        more = len(where) - _MOST_COUNTRIES_NAMED
        some = ", ".join(where[:_MOST_COUNTRIES_NAMED]) + f" and {more} more" * (more > 0)
        note(text if len(where) == len(chosen) else f"{text} ({some})")

    inputs = [checksum(each) for each in (path, *files.paths)]
    code = [checksum(file) for file in sorted(Path(__file__).parent.glob("*.py"))]
    rows = [observed["place"].tolist() for _, observed in chosen]
    work = sha256(
        json.dumps([inputs, code, build(), MEASURES, rows, sample, seed]).encode()
    ).hexdigest()
    with checkpointed(None if checkpoint is None else Path(checkpoint), work) as (results, keep):
        resumed, to_do = len(results), [n for n in range(len(chosen)) if n not in results]
        with _workers(workers if to_do[1:] else 1, scheduler) as pool:
            pairs_to_do = (chosen[n] for n in to_do)
            jobs = ((d, seen[:1], seen["year"].tolist(), sample, seed) for d, seen in pairs_to_do)
            for position, result in pool.run(run_trial, jobs, in_order=False):
                keep(to_do[position], result)
                results[to_do[position]] = result
                done(_READING + (1 - _READING) * len(results) / len(chosen))

    notes |= dict.fromkeys(notes_on_engine(scheduler=scheduler))
    trials = [Trial(d.name, seen, results[n]) for n, (d, seen) in enumerate(chosen)]
    if len(trials) < FEWEST_COUNTRIES:
        note(
            f"Fewer than {FEWEST_COUNTRIES} countries are too few to learn from, so the drift and "
            "the intervals are famsim's own. Those were learnt from the UN's database, perhaps "
            "from these very countries."
        )
    tables, learnt = scores(trials)
    return Backtest(tables, tuple(notes), resumed, learnt)


def _workers(count: int | None, scheduler: str | None) -> Any:
    if scheduler is not None:
        from famsim_abm.compiled.cluster import connect

        return connect(scheduler)
    if can_compile():
        load_kernel("closed")  # once, and not in each process
    return local_workers(count, "processes")


def _countries_to_test(
    files: DataFiles, table: Table, pairs: Path | None, asked: list[Place], note: Note
) -> Iterator[tuple[Place, pd.DataFrame]]:
    """Yield each country to test, with one source's observations from the base year to the last."""
    for text in table.notes:
        note(text)
    if pairs is not None:
        yield from _listed_pairs(files, table, pairs, asked, note)
        return
    places = asked
    if not places:
        every = table.column(*names.COUNTRY, *names.COUNTRY_CODES).distinct
        places = [files.place(name, table) for name in sorted(every) if name]
    for place in {place.name: place for place in places}.values():
        try:
            rows = observations_of(table, place, note if asked else unsaid)
        except InputError as error:
            if asked:
                raise
            note(f"{place.name} was left out: {error}")
            continue
        by_source = [own for _, own in rows[has_sizes(rows)].groupby("source")]
        longest = max(by_source, key=_years_spanned, default=rows[:1])
        if _years_spanned(longest) >= SHORTEST_SPAN:
            yield place, longest
        elif asked:
            raise InputError(
                f"no source has size classes of {place.name} that are {SHORTEST_SPAN} years apart. "
                "For a shorter span, name it with --pairs",
                table.path,
            )


def _years_spanned(rows: pd.DataFrame) -> int:
    return int(rows["year"].max() - rows["year"].min())


def _listed_pairs(
    files: DataFiles, table: Table, path: Path, asked: list[Place], note: Note
) -> Iterator[tuple[Place, pd.DataFrame]]:
    """Yield the countries and observations that a file of pairs names."""
    note_input(path)
    pairs = read_table(path, ["country", "source", "base_year", "test_year"])
    for text in pairs.notes:
        note(text)
    keys = pairs.find(*names.COUNTRY_CODES) or pairs.column(*names.COUNTRY)
    firsts, lasts = (pairs.column(name).numbers() for name in ("base_year", "test_year"))
    pairs.column("test_year").refuse(lasts <= firsts, "{} is not after the base year")
    seen: set[str] = set()
    for row, source in enumerate(pairs.column("source").text()):
        place = files.place(keys[row], table)
        if asked and place.name not in [each.name for each in asked]:
            continue
        if place.name in seen:
            raise keys.error(row, "this country has a pair already, and would be learnt from it")
        seen.add(place.name)
        rows = observations_of(table, place, note)
        rows = rows[has_sizes(rows) & (rows["source"].str.casefold() == source.casefold())]
        for year in (firsts[row], lasts[row]):
            if year not in set(rows["year"]):
                cause = f"{table.path.name} has no size classes of {place.name} from {source!r}"
                raise pairs.error(row, f"{cause} in {year:g}")
        yield place, rows[rows["year"].between(firsts[row], lasts[row])]
    for place in asked:
        if place.name not in seen:
            raise InputError(f"there is no pair for {place.name!r}", path)


def scores(trials: Sequence[Trial]) -> tuple[dict[str, pd.DataFrame], Learnt | None]:
    """Return the tables of errors, and what all the countries together teach if there are enough
    of them."""
    learns = len(trials) >= FEWEST_COUNTRIES
    errors, predicted = [], []
    for trial in trials:
        learnt = learn([t for t in trials if t is not trial]) if learns else Learnt.shipped()
        by_year = [learnt.predict(trial, year) for year in range(len(trial.observed))]
        found, variance = map(np.hstack, zip(*by_year, strict=True))
        variance += learnt.of_the_rest(trial.outlook.years_ahead)
        bounded = found, *learning.interval_bounds(learning.ARE_MEANS, found, variance)
        errors.append(_errors(trial, learnt, dict(zip(MEASURES, found, strict=True))))
        predicted.append(_predicted(trial, *bounded))
    every, rows = pd.concat(errors, ignore_index=True), pd.concat(predicted, ignore_index=True)
    last = every[every["is_last"]]
    in_base_year = every.query(f"years_ahead == 0 and method == '{OURS}'")
    methods = pd.concat([last, in_base_year.assign(method=f"{OURS}, in the base year")])
    rows = rows.assign(inside=100.0 * rows["observed"].between(rows["lower"], rows["upper"]))
    seen = rows.dropna(subset="observed")
    horizons = _mean_errors(_in_horizons(every), ["years_ahead", "method"])
    sizes = _in_horizons(seen[seen["measure"].isin(["mean_size", *SIZES])])
    covered = sizes.groupby("years_ahead", observed=True)["inside"].mean()
    horizons["pct_covered"] = horizons["years_ahead"].astype(str).map(dict(covered.items()))
    horizons["pct_covered"] = horizons["pct_covered"].where(horizons["method"] == OURS)
    tables = {
        "methods": _mean_errors(methods, ["method"]),
        "countries": every.drop(columns="is_last"),
        "measures": _by_measure(seen[seen["is_last"]]),
        "horizons": horizons,
        "predictions": rows.drop(columns=["is_last", "fitted", "inside"]),
    }
    if not learns:
        return tables, None
    shown = horizons[horizons["method"].isin([OURS, SIMPLE])].drop(columns="pct_covered")
    by_horizon: Any = shown.astype({"years_ahead": str}).round(1).to_dict("records")
    return tables, replace(learn(trials), errors=by_horizon)


def horizon_of(years_ahead: int) -> str:
    return next(label for label, most in _HORIZONS.items() if years_ahead <= most)


def _in_horizons(rows: pd.DataFrame) -> pd.DataFrame:
    horizon = pd.cut(rows["years_ahead"], [-1, *_HORIZONS.values()], labels=list(_HORIZONS))
    return rows.assign(years_ahead=horizon).sort_values("years_ahead", kind="stable")


def _row_labels(trial: Trial) -> dict[str, Any]:
    """Return the columns that say which observation each of a trial's rows is about."""
    years_ahead = trial.outlook.years_ahead
    return {
        "country": np.repeat(trial.country, len(years_ahead)),
        "source": trial.observed["source"].to_numpy(),
        "year": trial.observed["year"].to_numpy(),
        "years_ahead": years_ahead.astype(int),
        "is_last": years_ahead == years_ahead[-1],
    }


def _errors(trial: Trial, learnt: Learnt, ours: dict[str, Any]) -> pd.DataFrame:
    """Return every method's errors in each year of a trial. `ours` holds famsim's predictions."""
    outlook, base, curves = trial.outlook, trial.outlook.base, learnt.size_curves
    observed = dict(zip(MEASURES, trial.seen, strict=True))
    constant = baselines.size_with_constant_adults(base["mean_size"], outlook.adults_share)
    drifting = constant * np.exp(learnt.drift_of_adults * outlook.years_ahead)
    methods = {
        "no change": base,
        SIMPLE: baselines.at_mean_size(base, constant, curves),
        f"{SIMPLE}, with drift": baselines.at_mean_size(base, drifting, curves),
        f"{OURS}, without drift": outlook.under(0.0),
        f"{OURS}, one drift for all": outlook.under(learnt.common_drift),
        OURS: ours,
    }
    return pd.concat(
        pd.DataFrame(
            _row_labels(trial)
            | {"method": method, "mean_size_error": mean_size_error(found, observed)}
            | {"total_variation": total_variation(found, observed)}
        )
        for method, found in methods.items()
    )


def _predicted(trial: Trial, mean: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """Return a trial's predictions as a table, from arrays of [measure, year]."""
    where = {name: np.tile(values, len(MEASURES)) for name, values in _row_labels(trial).items()}
    names = np.repeat(MEASURES, len(trial.observed))
    fitted = np.isin(names, list(ResidenceFitting.measures(trial.outlook.base)))
    values = {"observed": trial.seen, "mean": mean, "lower": lower, "upper": upper}
    flat = {name: by_measure.ravel() for name, by_measure in values.items()}
    return pd.DataFrame(where | {"measure": names, "fitted": fitted} | flat)


def _mean_errors(errors: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = errors.assign(absolute=errors["mean_size_error"].abs()).groupby(
        by, sort=False, observed=True
    )
    return groups.agg(
        countries=("country", "nunique"),
        mean_size_error=("absolute", "mean"),
        mean_size_bias=("mean_size_error", "mean"),
        total_variation=("total_variation", "mean"),
    ).reset_index()


def _by_measure(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each measure's errors over the countries, in its own units."""
    error = rows["mean"] - rows["observed"]
    rows = rows.assign(bias=error, error=error.abs(), width=rows["upper"] - rows["lower"])
    return (
        rows.groupby("measure", sort=False)
        .agg(
            fitted=("fitted", "any"),
            countries=("country", "nunique"),
            error=("error", "mean"),
            bias=("bias", "mean"),
            interval_width=("width", "mean"),
            pct_covered=("inside", "mean"),
        )
        .reset_index()
    )
