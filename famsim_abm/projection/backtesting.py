"""The back-test: project each country from its first observation, and look at its last."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from famsim_abm.compile_cache import can_compile
from famsim_abm.compiled.compiling import build, load_kernel
from famsim_abm.core.errors import InputError
from famsim_abm.experiments.checkpoint import checkpointed
from famsim_abm.files.households_file import check_observation, household_table
from famsim_abm.files.inputs import note_input
from famsim_abm.files.manifest import checksum
from famsim_abm.files.output import staged_folder
from famsim_abm.files.rate_tables import names
from famsim_abm.files.rate_tables.source import Note, unsaid
from famsim_abm.files.table import Table, read_table
from famsim_abm.projection import scoring
from famsim_abm.projection.data_files import DataFiles, Place
from famsim_abm.projection.demography import Demography, read_demography
from famsim_abm.projection.learning import FEWEST_COUNTRIES, Learnt
from famsim_abm.projection.observations import has_sizes, observations_of, without_faults
from famsim_abm.projection.outlook import MEASURES
from famsim_abm.projection.projecting import Name, check_options, paths_of, write_tables_and_notes
from famsim_abm.projection.trials import Trial, run_trial
from famsim_abm.scenario.engines import notes_on_engine
from famsim_abm.workers import local_workers

SAMPLE, SHORTEST_SPAN = 30_000, 15
TABLES = ("methods", "countries", "measures", "horizons", "predictions")
_READING = 0.05  # of the work

Pair = tuple[Demography, pd.DataFrame]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Its `tables` are pandas frames, the same as the files that `save` writes."""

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
        countries: only these.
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
    wanted = list(_wanted(files, table, None if pairs is None else Path(pairs), asked, note))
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
        some = ", ".join(where[:6]) + f" and {len(where) - 6} more" * (len(where) > 6)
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
    tables, learnt = scoring.scores(trials)
    return Backtest(tables, tuple(notes), resumed, learnt)


def _workers(count: int | None, scheduler: str | None) -> Any:
    if scheduler is not None:
        from famsim_abm.compiled.cluster import connect

        return connect(scheduler)
    if can_compile():
        load_kernel(is_closed=True)  # once, and not in each process
    return local_workers(count, "processes")


def _wanted(
    files: DataFiles, table: Table, pairs: Path | None, asked: list[Place], note: Note
) -> Iterator[tuple[Place, pd.DataFrame]]:
    """Each country, with one source's observations from the base year to the last."""
    for text in table.notes:
        note(text)
    if pairs is not None:
        yield from _listed(files, table, pairs, asked, note)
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
        longest = max(by_source, key=_span, default=rows[:1])
        if _span(longest) >= SHORTEST_SPAN:
            yield place, longest
        elif asked:
            raise InputError(
                f"no source has size classes of {place.name} that are {SHORTEST_SPAN} years apart. "
                "For a shorter span, name it with --pairs",
                table.path,
            )


def _span(rows: pd.DataFrame) -> int:
    return int(rows["year"].max() - rows["year"].min())


def _listed(
    files: DataFiles, table: Table, path: Path, asked: list[Place], note: Note
) -> Iterator[tuple[Place, pd.DataFrame]]:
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
