"""Make a design's runs, or only those that an interrupted sweep left undone."""

import pickle
import re
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from uuid import uuid4
from zlib import crc32

import numpy as np

from famsim_abm._version import __version__
from famsim_abm.compile_cache import digest_of_files
from famsim_abm.core.errors import InputError
from famsim_abm.experiments import sobol
from famsim_abm.experiments.batch import (
    MODELS,
    BurnIn,
    Runner,
    digest,
    has_burn_in,
    have_one_burn_in,
)
from famsim_abm.experiments.design import Design
from famsim_abm.experiments.factors import Factor
from famsim_abm.experiments.quantities import ALL, Layout, Quantity, check_size, measure_names
from famsim_abm.experiments.reading import counting, read_quantities, stops
from famsim_abm.experiments.replication import (
    extinctions,
    notes_on_tallies,
    plan_notes,
    shown_tallies,
    what_varies,
)
from famsim_abm.files.output import naming_failures
from famsim_abm.measures.outcome import Outcome
from famsim_abm.measures.tallies import Tallies
from famsim_abm.rates.schedule import Floats
from famsim_abm.scenario import Plan
from famsim_abm.scenario.resources import DEFAULT_LIMIT

_MOST_CELLS_NOTED = 3
# The measures of the open model's first checkpoints, which did not record them. Never change these.
_FIRST_OPEN_MEASURES = (
    r"persons households mean_size pct_size_le3 pct_size_ge8( pct_size_[lg]e\d+)* pct_multi_couple "
    "births deaths brides_in brides_out orphans_out( immigrants emigrants)? partitions "
    "new_households cbr cdr mean_critical_size marriage_age_male marriage_age_female"
)

Measure = tuple[str, str]  # a group, and a name such as mean_size@1981

_MARK = b"famsim unfinished sweep"
FORMAT = 1


@dataclass(frozen=True)
class DesignRuns:
    """This holds what all the runs of a design measured."""

    burn_in: BurnIn
    seeds: list[list[int]]  # by cell and replicate
    layouts: list[Layout]  # by cell
    values: list[Floats]  # by cell: [replicate, *layout]
    measured: dict[Measure, Floats]  # the design's measures: [cell, replicate]
    resumed: int  # how many runs the checkpoint had
    notes_on_burn_in: list[str]
    notes_on_misses: list[str]
    notes: list[str]


def run_design(design: Design, runner: Runner, checkpoint: Path | None) -> DesignRuns:
    _check_memory_for_rates(design, runner.max_memory)
    plans = [cell.plan for cell in design.cells]
    layouts = [Layout.of(plan) for plan in plans]
    check_size(layouts, design.replicates)
    if design.samples and len(set(layouts)) > 1:
        cause = "with uncertain factors, all runs must have the same years, groups and model"
        raise InputError(cause, design.label)
    burn_in = _burn_in(design, plans)
    measures = dict(_measures(design, layouts))
    asked = (quantity for by_cell in measures.values() for quantity in by_cell)
    details = [quantity for quantity in dict.fromkeys(asked) if quantity.detail(plans[0])]
    for plan in plans:
        runner.check(plan, bool(stops(details, plan)), len(plans) * design.replicates)

    seeds = design.seeds(design.scenario.seed, design.replicates)
    flat, resumed, misses = _run(design, details, seeds, burn_in, runner, checkpoint)
    values = [
        runs[:, len(details) :].reshape(-1, *layout.shape)
        for runs, layout in zip(flat, layouts, strict=True)
    ]
    measured = {
        measure: np.array(
            [
                runs[:, details.index(q)] if q in details else q.pick(layout, yearly)
                for q, runs, layout, yearly in zip(by_cell, flat, layouts, values, strict=True)
            ]
        )
        for measure, by_cell in measures.items()
    }
    of_burn_in = [what_varies(plans, burn_in, max(design.replicates, 2))]
    if design.burn_in is None and burn_in == "redrawn" and any(map(has_burn_in, plans)):
        cause = (
            f"A factor changes the start or the burn-in, so the {_unit(design)}s cannot share one."
        )
        of_burn_in.insert(0, cause)
    persons = [layout.final_persons(runs) for layout, runs in zip(layouts, values, strict=True)]
    notes = [
        *extinctions(np.concatenate(persons)),
        *_plan_notes(design),
        *runner.notes,
    ]
    of_misses = list(_miss_notes(design, misses, resumed))
    return DesignRuns(
        burn_in, seeds, layouts, values, measured, resumed, of_burn_in, of_misses, notes
    )


def name_of(measure: Measure) -> str:
    group, name = measure
    return name if group == ALL else f"{group}:{name}"


def read_measures(plan: Plan, outcome: Outcome) -> Floats:
    return Layout.of(plan).read(plan, outcome)


def _observed(details: Sequence[Quantity], plan: Plan, outcome: Outcome) -> tuple[Floats, Tallies]:
    values = read_quantities(details, plan, outcome), read_measures(plan, outcome).ravel()
    return np.concatenate(values), shown_tallies(plan, outcome)


def _check_memory_for_rates(design: Design, limit: float | None) -> None:
    """Refuse more samples than fit in memory. Each draw has its own tables of rates, and all are
    made before the first run."""
    limit = DEFAULT_LIMIT if limit is None else limit
    draws = (design.samples or 0) * (sobol.runs_in_a_sample(len(design.factors)) - 1)
    needed = draws and draws * len(pickle.dumps(design.scenario.plan.periods)) / 1e9
    if needed > limit > 0:
        raise InputError(
            f"the rates of {design.samples:,} samples need about {needed:.2g} GB, over the limit "
            f"of {limit:g} GB. Take fewer samples, or raise the limit with --max-memory GB "
            "(max_memory in Python)",
            design.label,
        )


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


def _measures(design: Design, layouts: list[Layout]) -> Iterator[tuple[Measure, list[Quantity]]]:
    """Yield each group and measure of the design, with the quantity that it is in each cell."""
    common = [group for group in layouts[0].groups if all(group in lay.groups for lay in layouts)]
    for by_cell in zip(*(cell.quantities for cell in design.cells), strict=True):
        first = by_cell[0]
        name = first.name if len(set(by_cell)) == 1 else f"{first.measure} at the end"
        for group in common if first.group == ALL else [first.group]:
            yield (group, name), [replace(quantity, group=group) for quantity in by_cell]


def _run(
    design: Design,
    details: list[Quantity],
    seeds: list[list[int]],
    burn_in: BurnIn,
    runner: Runner,
    file: Path | None,
) -> tuple[list[Floats], int, dict[int, list[str]]]:
    """Make the runs that the checkpoint lacks, and return three things.

    They are each cell's details and yearly measures by replicate, the number of runs that the
    checkpoint had, and each cell's notes on the settings that the new runs together miss.
    """
    plans = [counting(cell.plan, details) for cell in design.cells]
    ends = [plan.last_year for plan in plans]
    whole = [(cell, seed, ends[cell]) for cell, own in enumerate(seeds) for seed in own]
    earlier = [stops(cell.quantities, cell.plan) for cell in design.cells]
    shorter = [
        (number, (cell, seed, year))
        for number, (cell, seed, end) in enumerate(whole)
        for year in earlier[cell]
        if year < end
    ]
    runs = [*whole, *(run for _, run in shorter)]
    unlabelled = [replace(plan, label=None) for plan in plans]
    # Rules that have no file may have been changed unseen, so their runs are never taken over.
    rules = runner.rules.source or (uuid4().hex if runner.rules else None)
    work = digest([_version_of(plans), unlabelled, seeds, burn_in, rules, *details])
    with checkpointed(file, work) as (done, keep):
        missing = [number for number in range(len(runs)) if number not in done]
        runner.done, runner.expected = len(done), len(runs)
        if missing and burn_in == "shared":
            runner.expected += 1
            plans = runner.after_shared_burn_in(plans, plans[0].seed)
        to_run = [
            replace(plans[cell] if end == ends[cell] else plans[cell].until(end), seed=seed)
            for cell, seed, end in map(runs.__getitem__, missing)
        ]
        left = Counter(runs[number][0] for number in missing if number < len(whole))
        totals: dict[int, Tallies] = {}
        misses, examined = {}, _examined(design)
        finished = runner.each(to_run, partial(_observed, details), any(earlier))
        for position, (values, tallies) in finished:
            number = missing[position]
            keep(number, values)
            done[number] = values
            cell = runs[number][0]
            if number >= len(whole) or cell not in examined:
                continue
            totals[cell] = totals[cell] + tallies if cell in totals else tallies
            left[cell] -= 1
            if not left[cell]:
                misses[cell] = notes_on_tallies(plans[cell], totals.pop(cell))
    values_of = [done[number].copy() for number in range(len(whole))]
    for extra, (number, _) in enumerate(shorter, len(whole)):
        own = values_of[number][: len(details)]
        np.copyto(own, done[extra][: len(details)], where=np.isnan(own))
    in_order = iter(values_of)
    by_cell = [np.array([next(in_order) for _ in own_seeds]) for own_seeds in seeds]
    return by_cell, len(runs) - len(missing), misses


def _version_of(plans: Sequence[Plan]) -> object:
    """Return what must be unchanged in famsim for the runs in a checkpoint to be taken over."""
    names = list(dict.fromkeys(map(measure_names, plans)))  # the runs are kept in this order
    releases = {MODELS[plan.model].results_since for plan in plans}
    if None in releases:
        return [__version__, digest_of_files("closed") or uuid4().hex, names]
    are_as_at_first = all(re.fullmatch(_FIRST_OPEN_MEASURES, " ".join(own)) for own in names)
    (since,) = releases
    return since if are_as_at_first else [since, names]


def _examined(design: Design) -> set[int]:
    """Return the cells that are checked for missing their rates, which takes far longer than a
    run."""
    if not design.samples:
        return set(range(len(design.cells)))
    chosen = set()
    for place, factor in enumerate(design.factors):
        drawn = [cell.levels[place] for cell in design.cells]
        ends = set(drawn) if isinstance(factor, Factor) else (min(drawn), max(drawn))
        chosen |= set(map(drawn.index, ends))
    return chosen


def _unit(design: Design) -> str:
    return "run" if design.samples else "cell"


def _plan_notes(design: Design) -> list[str]:
    """Return the plans' notes. Drawn settings would repeat one hundreds of times with other
    figures, so only the first is kept."""
    alike: dict[str, dict[str, None]] = {}
    for note in (note for cell in design.cells for note in plan_notes(cell.plan)):
        wording = re.sub(r"\d[\d.,-]*", "", note) if design.samples else note
        alike.setdefault(wording, {})[note] = None
    return [
        first + " Other runs have the same note with other figures." * bool(others)
        for first, *others in alike.values()
    ]


def _miss_notes(design: Design, misses: dict[int, list[str]], resumed: int) -> Iterator[str]:
    cells = sorted(cell for cell, notes in misses.items() if notes)
    for cell in cells[:_MOST_CELLS_NOTED]:
        levels = zip(design.names, design.cells[cell].levels, strict=True)
        where = ", ".join(f"{name} = {level}" for name, level in levels)
        yield from (f"In the {_unit(design)} with {where}: {note}" for note in misses[cell])
    if more := len(cells[_MOST_CELLS_NOTED:]):
        missed = MODELS[design.cells[0].plan.model].misses
        yield f"A setting is also {missed} in {more:,} more of the {_unit(design)}s."
    if design.samples:
        yield (
            "Only the runs at the ends of each factor were checked for missing their TFR, e0 or "
            "age at marriage."
        )
    if resumed:
        yield (
            f"The runs kept from an unfinished sweep ({resumed:,}) were not checked for missing "
            "their TFR, e0 or age at marriage."
        )


@contextmanager
def checkpointed(
    path: Path | None, work: str
) -> Iterator[tuple[dict[int, Floats], Callable[[int, Floats], None]]]:
    """Give the runs already made of this work, flattened, and a function that adds one to the file.

    The file's first line names the work, and each other line is one run. A line that was cut short
    or damaged fails its checksum, and that run is made again.
    """
    if path is None:
        yield {}, lambda number, values: None
        return
    header = b"%s, format %d, %s\n" % (_MARK, FORMAT, work.encode())
    try:
        done = _read_checkpoint(path, header)
        if not done:
            # A new file, so that another sweep which still has the old one open cannot add to it.
            path.unlink(missing_ok=True)
            path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab", buffering=0)
    except OSError as error:
        raise InputError(f"cannot keep the sweep's progress here: {error.strerror}", path) from None

    def keep(number: int, values: Floats) -> None:
        run = b"%d %s" % (number, b64encode(values.astype("<f8").tobytes()))
        with naming_failures(path):
            file.write(b"%08x %s\n" % (crc32(run), run))

    with file:
        with naming_failures(path):
            file.write(b"\n" if done else header)
        yield done, keep


def _read_checkpoint(path: Path, header: bytes) -> dict[int, Floats]:
    if not path.exists():
        return {}
    done = {}
    with path.open("rb") as file:
        first = file.readline(len(header))
        if not _MARK.startswith(first[: len(_MARK)]):
            raise InputError("this file is not a sweep's progress, and is left as it is", path)
        for line in file if first == header else ():
            checksum, _, run = line.rstrip(b"\n").partition(b" ")
            if run and checksum == b"%08x" % crc32(run):
                number, values = run.split(b" ")
                done[int(number)] = np.frombuffer(b64decode(values), "<f8")
    return done
