"""Segments of SOCSIM's blocks as famsim's tables of monthly rates, year by year."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from famsim_abm.rates.closed.hazard import CERTAIN, MONTHS
from famsim_abm.rates.closed.monthly import (
    OWN_RATES,
    PREVIOUS_PARITY,
    corrected,
    hazards_of,
    times,
    unmet_months,
)
from famsim_abm.rates.schedule import Floats
from famsim_abm.socsim.blocks import SEXES, ZERO, Block, Cell
from famsim_abm.socsim.filling import STATUSES_AT_RISK, Filling, Rates

# The scenario's name for each event's rates.
SECTIONS = {
    "death": "mortality",
    "birth": "fertility",
    "marriage": "marriage",
    "divorce": "divorce",
    "transit": "group_moves",
}
_WORDS = {"F": "female", "M": "male", "single": "never_married"}

Table = dict[Cell, Rates]  # of one event, for everyone
Row = dict[str, object]  # all but the year, the months and the value


def table_of(filling: Filling, event: str, groups: Sequence[int]) -> Table:
    if event == "transit":
        given = (c for c in filling.segment.blocks if c.event == event and c.group in groups)
        return {cell: filling[cell] for cell in sorted(given) if cell.status != "cohabiting"}
    sexes, numbers = (SEXES[:1], filling.parities) if event == "birth" else (SEXES, [0])
    cells = (Cell(event, *c) for c in product(groups, sexes, STATUSES_AT_RISK[event], numbers))
    return {cell: filling[cell] for cell in cells}


@lru_cache(maxsize=64)
def hazards(rates: Rates, event: str, interval: int) -> Floats:
    """Month by month, as a person meets them."""
    monthly = _by_month(rates.block, event)
    if rates.recent:
        monthly = corrected(monthly, _by_month(rates.recent, event), interval)
    return times(monthly, rates.factor)


@lru_cache(maxsize=64)
def cannot_be_met(rates: Rates, interval: int) -> bool:
    """Return whether these rates of birth have a month when all women have just given birth."""
    if rates.recent is None:
        return False
    own, recent = (_by_month(block, "birth") for block in (rates.block, rates.recent))
    return bool(unmet_months(own, recent, interval).any())


def _by_month(block: Block, event: str) -> Floats:
    values = np.array(block.values)
    values = np.append(values if event == "birth" else hazards_of(values), 0.0)
    values[-1] = CERTAIN * (event == "death")
    return values.repeat(np.diff(np.minimum([0, *block.ends, MONTHS], MONTHS)))


def mean_table(event: str, parts: Sequence[tuple[Table, int, int]]) -> Table:
    """For a year of several segments, each with its table, months and birth interval.

    Age and duration do not mix, so the clock is that of the longest part.
    """
    if all(part[0] == parts[0][0] for part in parts):
        return parts[0][0]
    mean, longest_first = {}, sorted(parts, key=lambda part: -part[1])
    for cell in sorted({cell for table, _, _ in parts for cell in table}):
        own = [(_rates_in(table, cell), months, bint) for table, months, bint in longest_first]
        by_duration = next(
            (r.by_duration for r, _, _ in own if r.block != ZERO), event == "divorce"
        )
        own = [part for part in own if part[0].by_duration == by_duration or part[0].block == ZERO]
        monthly = [hazards(rates, event, bint) for rates, _, bint in own]
        block, factor = _block(np.average(monthly, 0, [part[1] for part in own]), event)
        mean[cell] = Rates(block, factor=factor, by_duration=by_duration)
    return mean


def _rates_in(table: Table, cell: Cell) -> Rates:
    while cell.event == "birth" and cell not in table:
        cell = cell._replace(number=cell.number - 1)
    return table.get(cell, Rates())


def _block(monthly: Floats, event: str) -> tuple[Block, float]:
    """Return hazards as a block and a factor, since no table has over one birth a month."""
    factor = max(float(monthly.max()), 1.0) if event == "birth" else 1.0
    ends = np.append(np.flatnonzero(np.diff(monthly)) + 1, MONTHS)
    values = monthly[ends - 1] / factor if event == "birth" else -np.expm1(-monthly[ends - 1])
    return Block(tuple(ends.tolist()), tuple(values.tolist())), factor


def rows_of(table: Table, event: str, interval: int) -> list[tuple[Row, Block]]:
    """As few schedules as say the same: what most persons share stands once, for anyone."""
    if event == "transit":
        return [(_row(c, r, c.group, c.status), r.block) for c, r in table.items()]
    by_group: dict[int, dict[tuple[str, str], list[tuple[Cell, Rates]]]] = {}
    for cell, rates in table.items():
        by_group.setdefault(cell.group, {}).setdefault((cell.sex, cell.status), []).append(
            (cell, rates)
        )
    rows: list[tuple[Row, Block]] = []
    for place, (group, cells) in enumerate(by_group.items()):
        stated = {who: tuple(_stated(own, interval)) for who, own in cells.items()}
        if place == 0:
            first = stated
        elif stated == first:
            continue
        for sex in dict.fromkeys(sex for sex, _ in stated):
            own = {status: steps for (whose, status), steps in stated.items() if whose == sex}
            usual = Counter(own.values()).most_common(1)[0][0]
            for status, steps in [("", usual), *(o for o in own.items() if o[1] != usual)]:
                for parity, correction, rates in steps:
                    row = _row(Cell(event, group, sex, status), rates, group * bool(place), status)
                    births = {"parity": parity, "correction": correction}
                    rows.append((row | (births if event == "birth" else {}), rates.block))
    return rows


def _stated(by_parity: list[tuple[Cell, Rates]], interval: int) -> Iterator[tuple[int, str, Rates]]:
    """The parities at which the rates change, each with the correction that gives SOCSIM's."""
    below, last = None, None
    for cell, rates in by_parity:
        block, fitting = rates.block, []
        if rates.recent is None:
            fitting = [""]
        elif rates.recent not in (block, below) or cannot_be_met(rates, interval):
            block, factor = _block(hazards(replace(rates, factor=1), "birth", interval), "birth")
            rates, fitting = replace(rates, factor=factor * rates.factor), [""]
        else:
            options = {OWN_RATES: block, PREVIOUS_PARITY: below}
            fitting = [name for name, recent in options.items() if recent == rates.recent]
        if last is None or last[0] not in fitting or last[1] != block:
            last = fitting[0], block
            yield cell.number, fitting[0], replace(rates, block=block, source=None, recent=None)
        below = block


def _row(cell: Cell, rates: Rates, group: int, status: str) -> Row:
    row: Row = {
        "group": group or "",
        "sex": _WORDS[cell.sex] * (cell.event != "birth"),
        "status": _WORDS.get(status, status),
        "destination": cell.number if cell.event == "transit" else "",
        "factor": "" if rates.factor == 1 else rates.factor,
    }
    return row | {"clock": "duration" * rates.by_duration}


def csv_text(event: str, by_year: dict[int, list[tuple[Row, Block]]]) -> str:
    """With only the columns that tell anything."""
    rows = [
        ({"year": year if len(by_year) > 1 else ""} | row, block)
        for year, schedules in by_year.items()
        for row, block in schedules
    ]
    names = [name for name in rows[0][0] if any(row[name] != "" for row, _ in rows)]
    if "parity" in names and not any(row["parity"] for row, _ in rows):
        names.remove("parity")
    value = "monthly_rate" if event == "birth" else "monthly_probability"
    lines = [",".join([*names, "from_month", "to_month", value])]
    for row, block in rows:
        whose = "".join(f"{row[name]}," for name in names)
        spans = zip((0, *block.ends), block.ends, block.values, strict=False)
        lines += [f"{whose}{start},{end},{value!r}" for start, end, value in spans]
    return "\n".join(lines) + "\n"
