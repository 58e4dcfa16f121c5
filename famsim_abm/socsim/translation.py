"""Translate a SOCSIM project into a scenario of the closed model, and the tables of rates that
it names."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from famsim_abm.core.codes import MOST_GROUPS
from famsim_abm.core.errors import InputError
from famsim_abm.files.output import Manifest, checksum, staged_folder
from famsim_abm.files.socsim.importing import group_names, start_files, year_after
from famsim_abm.files.socsim.tables import SocsimFiles
from famsim_abm.scenario import Scenario
from famsim_abm.scenario.plan import spans_in_words
from famsim_abm.scenario.scenario_files import toml_text
from famsim_abm.scenario.validation import Source
from famsim_abm.socsim.rates import (
    SECTIONS,
    Filling,
    Rates,
    Remarks,
    Table,
    csv_text,
    impossible_rates,
    mean_table,
    rows_of,
    table_of,
)
from famsim_abm.socsim.supervisory import (
    PARENTS,
    Cell,
    Options,
    Segment,
    Supervisory,
    first_few,
    read_supervisory,
)

ONE_CIRCLE = 10**9  # a circle_size that nothing reaches
_LAST_YEAR = 9998
_HOUSEHOLDS = (
    "SOCSIM has no households. Those in famsim's tables follow the scenario's residence and "
    "partition, which --set changes; they have no effect on SOCSIM's files."
)

_PARENTS = dict(
    zip(PARENTS, ("mother", "father", "same_sex_parent", "other_sex_parent"), strict=True)
)
_WIDEST_GAP = 1200  # months


def translate(
    supervisory: str | PathLike[str],
    folder: str | PathLike[str],
    last_year: int | None = None,
    *,
    force: bool = False,
) -> Scenario:
    """Write a project as `folder/scenario.toml` with its inputs, and return that scenario."""
    with staged_folder(Path(folder), force) as staged, TemporaryDirectory() as scratch:
        project = Project(Path(supervisory), last_year)
        write_scenario(project.scenario(Path(scratch)).bundle_into(staged), staged)
    return Scenario.load(Path(folder, "scenario.toml"))._with_notes(project.notes)


def write_scenario(settings: dict[str, Any], folder: Path) -> None:
    (folder / "scenario.toml").write_text(toml_text(settings), encoding="utf-8", newline="\n")


@dataclass(frozen=True, eq=False)
class _Stage:
    """A stage is some segments that follow one another and differ only in their duration."""

    numbers: range
    months: range  # from 0 for the first that is simulated
    segment: Segment
    tables: dict[str, Table]
    remarks: Remarks


class Project:
    """This is a SOCSIM project laid out on famsim's calendar. Everything is read and checked
    when it is made."""

    def __init__(self, path: Path, last_year: int | None = None) -> None:
        self.supervisory = read_supervisory(path)
        self.start = _start(self.supervisory)
        self.groups = _groups(self.supervisory, self.start)
        self._stages = list(self._staged())
        months = self._stages[-1].months.stop
        self.last_month = self.start.last_event + months
        self.written_months = {
            number: self.start.last_event + so_far
            for number, so_far in self.supervisory.written_months.items()
        }
        years = -(-months // 12)
        # Draws are keyed by year, so a step that repeated a year would repeat everyone's luck.
        self._ended_in = _last_year_of_step_before(self.supervisory)
        usual = max(year_after(self.start.last_event), self._ended_in + 1)
        usual = min(usual, _LAST_YEAR + 1 - years)
        if last_year is None and self.supervisory.first_year:
            last_year = self.supervisory.first_year + years - 1
        self.first_year = usual if last_year is None else last_year + 1 - years
        if not 1 <= self.first_year <= _LAST_YEAR + 1 - years:
            raise InputError(
                f"the project lasts {years} years, so the last year must be from {years} to "
                f"{_LAST_YEAR}, not {last_year}"
            )
        # For each year, the stages in it with their months, the longest first.
        self._years: list[list[tuple[_Stage, int]]] = [[] for _ in range(years)]
        for stage in self._stages:
            for year, in_year in groupby(stage.months, lambda month: month // 12):
                self._years[year].append((stage, len(list(in_year))))
        for parts in self._years:
            parts.sort(key=lambda part: -part[1])
        self.notes = (
            *self.supervisory.notes,
            *self._impossible_rates(),
            *self._remarks(),
            *self._emptied_queues(),
            *self._calendar(last_year),
            _HOUSEHOLDS,
        )

    def _staged(self) -> Iterator[_Stage]:
        number, month = 1, 0
        for segment, alike in groupby(self.supervisory.segments, _without_duration):
            durations = [each.options.duration for each in alike]
            filling = Filling(segment)
            tables = {event: table_of(filling, event, self.groups) for event in SECTIONS}
            numbers, months = (
                range(number, number + len(durations)),
                range(month, month + sum(durations)),
            )
            yield _Stage(numbers, months, segment, tables, Remarks(filling, tables, self.groups))
            number, month = numbers.stop, months.stop

    def _impossible_rates(self) -> Iterator[str]:
        found = (impossible_rates(stage.tables, stage.segment.options) for stage in self._stages)
        if places := list(dict.fromkeys(chain.from_iterable(found))):
            yield (
                f"Warning: impossible rates in {first_few(places, 5)}. Such values mostly stand "
                "where few or none are at risk, so the run goes on, as SOCSIM's does. A value "
                "above 1 counts as 1, one below 0 or undefined as 0, and the next birth has a rate "
                "of 0 in the months that `bint` does not allow."
            )

    def _emptied_queues(self) -> Iterator[str]:
        if any(
            stage.segment.options.marriage_queues == 2
            and stage.remarks.has_weddings
            and stage.numbers[-1] > 1
            for stage in self._stages
        ):
            yield (
                "SOCSIM empties its two marriage queues at each new segment, and famsim does not. "
                "Spouses' age gaps are therefore narrower here, most of all with yearly segments."
            )

    def _remarks(self) -> list[str]:
        said: dict[str, list[int]] = {}
        has_married = bool((self.start.opop["mstat"] > 1).any())
        for stage in self._stages:
            for remark in stage.remarks(has_married):
                said.setdefault(remark, []).extend(stage.numbers)
            has_married |= stage.remarks.has_weddings
        remarks = []
        for remark, numbers in said.items():
            where = f" (segment{'s' * (len(numbers) > 1)} {spans_in_words(numbers)})"
            remarks.append(remark + where * (len(numbers) < len(self.supervisory.segments)) + ".")
        return remarks

    def _calendar(self, last_year: int | None) -> Iterator[str]:
        first, last = self.start.last_event + 1, self.first_year + len(self._years) - 1
        yield (
            f"SOCSIM's months {first} to {self.last_month} are the years {self.first_year} to "
            f"{last}, from January." + " --last-year names the calendar." * (last_year is None)
        )
        if self.first_year <= self._ended_in:
            yield (
                f"Warning: the run that wrote the start went on to {self._ended_in}. On the same "
                "seed a year that is run again has the same random numbers, which gives too few "
                "deaths. Name later years, or take another --seed."
            )
        if mixed := [self.first_year + n for n, parts in enumerate(self._years) if parts[1:]]:
            yield (
                f"famsim's rates change only on 1 January, and segments change within "
                f"{spans_in_words(mixed)}. Such a year has the mean of its segments' hazards, "
                "weighted by their months, and the options of the longest."
            )
        if spare := -self._stages[-1].months.stop % 12:
            yield (
                f"The last segment ends {spare} month{'s' * (spare > 1)} before the end of {last}. "
                "SOCSIM's files stop there, but famsim's own tables run to the end of that year."
            )

    def scenario(self, folder: Path) -> Scenario:
        """Return the scenario. Its tables of rates are written to `folder`, where they must stay
        while it is used."""
        files = {}
        for event, section in SECTIONS.items():
            if text := self._table_text(event):
                files[section] = folder / f"{section}.csv"
                files[section].write_text(text, encoding="utf-8", newline="\n")
        periods: list[dict[str, Any]] = []
        before: dict[str, Any] = {}
        for settings, years in groupby(self._years, self._settings_of):
            changed = {name: s for name, s in settings.items() if before.get(name) != s}
            periods.append({"years": len(list(years)), **changed})
            before = settings
        for section, path in files.items():
            periods[0][section] = {"monthly": str(path)} | periods[0].get(section, {})
        start = {"year": self.first_year, "population": str(self.supervisory.opop)}
        name = self.supervisory.path.name
        raw: dict[str, Any] = {"title": f"SOCSIM project {name}"[:200], "model": "closed"}
        raw |= {"start": start | {"circle_size": ONE_CIRCLE}, "period": periods}
        if names := group_names(self.groups):
            # Everyone has a group already, so the shares deal nobody.
            raw["groups"] = {name: {"share": 1 / len(names)} for name in names}
        source = Source(str(self.supervisory.path), notes=self.notes)
        return Scenario(raw, self.supervisory.path.stem, Path.cwd(), source)

    def _settings_of(self, parts: list[tuple[_Stage, int]]) -> dict[str, Any]:
        return _period_settings(parts[0][0].segment.options, self.groups)

    def _table_text(self, event: str) -> str:
        """Return an event's file of rates, or nothing for divorces or transits that never
        happen."""
        tables = [stage.tables[event] for stage in self._stages]
        is_ever = any(any(rates.block.values) for table in tables for rates in table.values())
        if not is_ever and event in ("divorce", "transit"):
            return ""
        by_year, before = {}, None
        for parts, years in groupby(enumerate(self._years), lambda year: year[1]):
            own = [(s.tables[event], months, s.segment.options.bint) for s, months in parts]
            # A year without rows would keep the last one's.
            table = mean_table(event, own) or dict.fromkeys(_any_cell(tables), Rates())
            if (rows := rows_of(table, event, own[0][2])) != before:
                by_year[self.first_year + next(years)[0]] = before = rows
        return csv_text(event, by_year)


def _start(supervisory: Supervisory) -> SocsimFiles:
    try:
        return start_files(supervisory.opop)
    except InputError as error:
        if error.file is None or Path(error.file).exists():
            raise
        hint = supervisory.hint_of_commands(str(error.file))
        raise InputError(error.cause + hint, error.file) from None


def earlier_runs(supervisory: Supervisory) -> dict[Path, Manifest]:
    """Return the folders in which a project's earlier steps can have run, and what each wrote."""
    folders = [supervisory.opop.parent, *sorted(supervisory.path.parent.glob("sim_results_*_"))]
    return {folder: Manifest(folder) for folder in folders}


def _last_year_of_step_before(supervisory: Supervisory) -> int:
    """Return the last year of the famsim run that wrote the start, or 0 if none is found."""
    runs = {f: run for f, run in earlier_runs(supervisory).items() if run.is_as_written("run.json")}
    start = checksum(supervisory.opop) if runs else ""
    records = (
        json.loads((folder / "run.json").read_bytes())
        for folder, run in runs.items()
        # Its own start is also listed, under inputs/.
        if any(digest == start and "/" not in name for name, digest in run.checksums.items())
    )
    return max((int(r["periods"][-1]["period"].rpartition("-")[2]) for r in records), default=0)


def _any_cell(tables: list[Table]) -> list[Cell]:
    return [next(cell for table in tables for cell in table)]


def _without_duration(segment: Segment) -> Segment:
    return replace(segment, options=replace(segment.options, duration=Options.duration))


def _groups(supervisory: Supervisory, start: SocsimFiles) -> list[int]:
    """Return the groups that anyone is in, or can come to."""
    groups, segments = start.groups, supervisory.segments
    groups |= {g for s in segments if isinstance(g := s.options.child_inherits_group, int)}
    moves = {(c.group, c.number) for s in segments for c in s.blocks if c.event == "transit"}
    while reached := {to for old, to in moves if old in groups} - groups:
        groups |= reached
    if len(groups) > MOST_GROUPS:
        cause = f"famsim allows {MOST_GROUPS} groups, and this project has {len(groups)}"
        raise InputError(cause, supervisory.path)
    return sorted(groups)


def _period_settings(options: Options, groups: Sequence[int]) -> dict[str, Any]:
    """Return SOCSIM's options as the settings of a scenario's period, without the rates
    themselves."""
    o = options
    fertility: dict[str, Any] = {
        "interval_months": o.bint,
        "share_boys": o.proportion_male,
        "random_father": bool(o.random_father),
        "inherited_multiplier": {
            "used": bool(o.hetfert),
            "mothers_share": o.alpha,
            "exponent": o.betaT,
        },
    }
    marriage: dict[str, Any] = {
        "queues": o.marriage_queues,
        "at_childbirth": bool(o.marriage_after_childbirth),
        "youngest_groom": o.random_father_min_age,
        "candidates_seen": o.marriage_sample_size,
        "choice": o.marriage_eval,
    }
    gaps = [
        {
            "age_gap": _of_group(o.agedif_marriage_mean, group),
            "age_gap_sd": _of_group(o.agedif_marriage_sd, group),
        }
        for group in groups
    ]
    if o.marriage_eval == "distribution":
        marriage |= gaps[0]
    else:
        marriage |= {
            "best_gap": _years(o.marriage_peak_age),
            "smallest_gap": _years(o.marriage_agedif_min),
            "largest_gap": _years(o.marriage_agedif_max),
            "slope": o.marriage_slope_ratio,
        }
    passes = (abs(o.endogamy), round(1 - abs(o.endogamy), 12)) if o.endogamy else (1.0, 1.0)
    own, other = passes[::-1] if o.endogamy < 0 else passes
    marriage |= {"own_group_passes": own, "other_group_passes": other}
    settings = {"fertility": fertility, "marriage": marriage}
    if list(groups) == [1]:
        return settings
    if isinstance(o.child_inherits_group, int):
        fertility["childs_group"] = str(o.child_inherits_group)
    else:
        fertility["childs_group_from"] = _PARENTS[o.child_inherits_group]
    settings["group_moves"] = {"family_follows": bool(o.hhmigration)}
    has_gaps_by_group = {*o.agedif_marriage_mean, *o.agedif_marriage_sd} != {1}
    if o.marriage_eval == "distribution" and has_gaps_by_group:
        settings["groups"] = {
            str(group): {"marriage": gap} for group, gap in zip(groups, gaps, strict=True)
        }
    return settings


def _of_group(by_group: dict[int, float], group: int) -> float:
    """Return a group's own value, or else that of the nearest group before it."""
    return by_group[max(stated for stated in by_group if stated <= group)]


def _years(months: float) -> float:
    return round(min(max(months, -_WIDEST_GAP), _WIDEST_GAP) / 12, 4)
