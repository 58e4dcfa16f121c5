"""Turn SOCSIM's rate blocks into famsim's tables of monthly rates.

`Filling` gives a block to everyone who has none, as SOCSIM does. `table_of`, `rows_of` and
`csv_text` make the tables. `impossible_rates` and `Remarks` say what a user should know of them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES
from famsim_abm.rates.closed.monthly import (
    OWN_RATES,
    PREVIOUS_PARITY,
    corrected,
    hazards_of,
    times,
    unmet_months,
)
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import CERTAIN, LAST_MONTH_OF_LIFE, MONTHS
from famsim_abm.socsim.supervisory import (
    HIGHEST_PARITY,
    SEXES,
    STATUSES,
    ZERO,
    Block,
    Cell,
    Options,
    Segment,
)

_PARITIES = HIGHEST_PARITY + 2  # the last stands for all higher ones
_STATUSES_AT_RISK = dict.fromkeys(("birth", "death", "transit"), STATUSES) | {
    "marriage": STATUSES[:-1],
    "divorce": STATUSES[-1:],
}

# The scenario's name for each event's rates.
SECTIONS = {
    "death": "mortality",
    "birth": "fertility",
    "marriage": "marriage",
    "divorce": "divorce",
    "transit": "group_moves",
}
_WORDS = {"F": "female", "M": "male", "single": "never_married"}

_HARDLY_ANYONE = 0.01  # of a cohort
_LONGEST_SPIKE = 24  # months; rates of birth that are too high for longer look like yearly ones

_PERSONS = {"F": "women", "M": "men"}
_RARELY = 1e-6  # of the newborn
_MOST_LISTED = 12


@dataclass(frozen=True)
class Rates:
    """These are the rates of one cell in one segment."""

    block: Block = ZERO
    source: Cell | None = field(default=None, compare=False)  # for which the block was given
    # For births: the rates by which the share of women who have just given birth is reckoned.
    recent: Block | None = None
    factor: float = 1.0
    by_duration: bool = False


class Filling:
    """This gives the rates of any cell in a segment, with the missing blocks filled in as SOCSIM
    does."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self._inherited: dict[Cell, Rates] = {}
        self._last_parity: dict[Cell, int] = {}
        for cell in sorted(cell for cell in segment.blocks if cell.event == "birth"):
            self._last_parity[cell._replace(number=0)] = cell.number
        # The last block given is repeated for the next parity, and the one after that is copied.
        self.parities = range(min(max(self._last_parity.values(), default=0) + 3, _PARITIES))

    def __getitem__(self, cell: Cell) -> Rates:
        """Return a cell's rates. A factor and a clock belong to one cell, and are not passed on
        to others."""
        rates = self._rates(cell)
        factor = self.segment.factors.get(cell._replace(number=0), 1.0)
        by_duration = cell.event == "divorce" or cell in self.segment.by_duration
        if factor == 1 and not by_duration:
            return rates
        return replace(rates, factor=factor, by_duration=by_duration)

    def _rates(self, cell: Cell) -> Rates:
        if cell not in self._inherited:
            self._inherited[cell] = self._filled(cell)
        return self._inherited[cell]

    def _filled(self, cell: Cell) -> Rates:
        given = self.segment.blocks.get(cell)
        last_parity = self._last_parity.get(cell._replace(number=0), 0)
        if last_parity and cell.number:
            below = self._rates(cell._replace(number=cell.number - 1))
            if given:
                return Rates(given, cell, below.block)
            if cell.number == last_parity + 1 or (cell.group == 1 and cell.number < last_parity):
                return Rates(below.block, below.source, below.block)
        if given:
            return Rates(given, cell, given if cell.event == "birth" and not last_parity else None)
        other = _default_of(cell)
        return self._rates(other) if other else Rates()


def _default_of(cell: Cell) -> Cell | None:
    """Return the cell that an empty one copies, or None if its rates are zero."""
    if cell.event == "transit":
        return None
    return cell._replace(group=cell.group - 1) if cell.group > 1 else _default_within_group(cell)


def _default_within_group(cell: Cell) -> Cell | None:
    """Return the cell of the parity or marital status before this one, or None if there is none
    to copy."""
    if cell.number:
        return cell._replace(number=cell.number - 1)
    if cell.status == "single" or (cell.status == "married" and cell.event != "death"):
        return None
    return cell._replace(status=STATUSES[STATUSES.index(cell.status) - 1])


Table = dict[Cell, Rates]  # of one event, for everyone
Row = dict[str, object]  # all but the year, the months and the value


def table_of(filling: Filling, event: str, groups: Sequence[int]) -> Table:
    """Return the rates of one event for everyone in these groups who can meet it."""
    if event == "transit":
        given = (c for c in filling.segment.blocks if c.event == event and c.group in groups)
        return {cell: filling[cell] for cell in sorted(given) if cell.status != "cohabiting"}
    sexes, numbers = (SEXES[:1], filling.parities) if event == "birth" else (SEXES, [0])
    cells = (Cell(event, *c) for c in product(groups, sexes, _STATUSES_AT_RISK[event], numbers))
    return {cell: filling[cell] for cell in cells}


@lru_cache(maxsize=64)
def _monthly(rates: Rates, event: str, interval: int) -> Floats:
    """Return the hazards month by month as a person meets them, with `interval` months between
    births."""
    monthly = _by_month(rates.block, event)
    if rates.recent:
        monthly = corrected(monthly, _by_month(rates.recent, event), interval)
    return times(monthly, rates.factor)


@lru_cache(maxsize=64)
def _cannot_be_met(rates: Rates, interval: int) -> bool:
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
    """Return the mean rates of a year that has several segments, each given by its table, months
    and birth interval.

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
        monthly = [_monthly(rates, event, bint) for rates, _, bint in own]
        block, factor = _as_block(np.average(monthly, 0, [part[1] for part in own]), event)
        mean[cell] = Rates(block, factor=factor, by_duration=by_duration)
    return mean


def _rates_in(table: Table, cell: Cell) -> Rates:
    while cell.event == "birth" and cell not in table:
        cell = cell._replace(number=cell.number - 1)
    return table.get(cell, Rates())


def _as_block(monthly: Floats, event: str) -> tuple[Block, float]:
    """Return hazards as a block and a factor, since no table has over one birth a month."""
    factor = max(float(monthly.max()), 1.0) if event == "birth" else 1.0
    ends = np.append(np.flatnonzero(np.diff(monthly)) + 1, MONTHS)
    values = monthly[ends - 1] / factor if event == "birth" else -np.expm1(-monthly[ends - 1])
    return Block(tuple(ends.tolist()), tuple(values.tolist())), factor


def rows_of(table: Table, event: str, interval: int) -> list[tuple[Row, Block]]:
    """Return a table in as few schedules as say the same. What most persons share stands once,
    for anyone."""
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
    """Yield the parities at which the rates change, each with the correction that gives SOCSIM's
    rates."""
    below, last = None, None
    for cell, rates in by_parity:
        block, fitting = rates.block, []
        if rates.recent is None:
            fitting = [""]
        elif rates.recent not in (block, below) or _cannot_be_met(rates, interval):
            block, factor = _as_block(
                _monthly(replace(rates, factor=1), "birth", interval), "birth"
            )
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
    """Return an event's schedules as a file of monthly rates, with only the columns that tell
    anything."""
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


def impossible_rates(tables: dict[str, Table], options: Options) -> Iterator[str]:
    """Refuse a segment's impossible rates that would shape the whole population, and describe each
    of the others.

    Observed rates are often wild where few were exposed, as for second births at 14 or the births
    of widows at 18. Published projects have such rates, and SOCSIM runs on them.
    """
    cohort = _Cohort(tables, options)
    for table in tables.values():
        for cell, rates in table.items():
            for row in rates.block.impossible_rows:
                line = rates.block.line
                assert line is not None
                if cohort.matters(cell, rates.by_duration)[
                    row.months.start : row.months.stop
                ].any():
                    raise line.error(f"in `{rates.source}` {row.cause}", row.line_number)
                yield f"`{rates.source}` at {line.file.name}, line {row.line_number} ({row.cause})"
    for cell, rates in tables["birth"].items():
        if rates.recent and _cannot_be_met(rates, options.bint):
            # The fault lies with the births that women have just had, at the parity below.
            below = cell._replace(number=max(cell.number - 1, 0))
            yield _too_frequent(rates.recent, cohort.matters(below), options.bint)


def _too_frequent(block: Block, matters: NDArray[np.bool_], interval: int) -> str:
    """Describe rates of birth that the interval does not allow, or refuse them if they last."""
    assert block.line is not None
    monthly = _monthly(Rates(block), "birth", interval)
    is_too_high = -np.expm1(-monthly) * interval >= 1 - 1e-9
    month, heading = is_too_high.argmax(), " ".join(block.line.words)
    cause = (
        f"{monthly[month]:g} a month at age {month // 12} cannot be met with {interval} months "
        "between births"
    )
    if (is_too_high & matters).sum() > _LONGEST_SPIKE:
        raise block.line.error(
            f"in `{heading}` {cause}: every woman would have just given birth. Are these yearly "
            "rates in place of monthly ones?"
        )
    return f"`{heading}` at {block.line} ({cause})"


class _Cohort:
    """This gives upper bounds on the shares of the newborn who are alive, and have married, at
    each month."""

    def __init__(self, tables: dict[str, Table], options: Options) -> None:
        self.tables, self.options = tables, options

    def matters(self, cell: Cell, by_duration: bool = False) -> NDArray[np.bool_]:
        """Return whether a cell's rate matters in each month, since enough persons can meet it.

        Of rates of birth, only the first births of single and married women count, since every
        family begins with one of those.
        """
        if cell.event == "birth" and (cell.number or cell.status not in ("single", "married")):
            return np.zeros(MONTHS, bool)
        shares = self._alive[cell.sex]  # also by duration, since no state outlasts a life
        if cell.status != "single" and not by_duration:
            shares = np.minimum(shares, self._ever_married[cell.sex])
        return shares >= _HARDLY_ANYONE

    def _hazards(self, event: str, **whose: object) -> Floats:
        """Return the monthly hazards of all the cells of these persons, a row for each."""
        table = self.tables[event]
        own = {table[c] for c in table if all(getattr(c, k) == v for k, v in whose.items())}
        return np.array([_monthly(rates, event, self.options.bint) for rates in own])

    @cached_property
    def _alive(self) -> dict[str, Floats]:
        lowest = {sex: self._hazards("death", sex=sex).min(axis=0) for sex in SEXES}
        is_possible = np.arange(MONTHS) < LAST_MONTH_OF_LIFE
        return {sex: np.exp(own - own.cumsum()) * is_possible for sex, own in lowest.items()}

    @cached_property
    def _ever_married(self) -> dict[str, Floats]:
        women = self._hazards("marriage", sex="F", status="single").max(axis=0).cumsum()
        if self.options.marriage_after_childbirth:
            women += self._hazards("birth", status="single", number=0).max(axis=0).cumsum()
        if women[-1] < _HARDLY_ANYONE:  # then any wives married earlier, at ages that are unknown
            women = np.ones(MONTHS)
        men = np.arange(MONTHS) >= 12 * self.options.random_father_min_age
        return {"F": women, "M": men.astype(float)}


class Remarks:
    """This says what a user should know of a segment's rates: defaults, likely slips and blocks
    not used."""

    def __init__(self, filling: Filling, tables: dict[str, Table], groups: Sequence[int]) -> None:
        self.filling, self.tables, self.groups = filling, tables, groups
        self.given, self.options = filling.segment.blocks, filling.segment.options

    def __call__(self, has_married: bool) -> Iterator[str]:
        """Yield the remarks. `has_married` says whether anyone can have married before this
        segment."""
        has_wives = has_married or self.has_weddings
        yield from (f"Warning: {slip}" for slip in self._slips(has_wives))
        yield from self._defaults()
        yield from self._unused()
        if self.options.hetfert and self._any("birth"):
            yield (
                "Under `hetfert 1` the correction for `bint` ignores that women differ, so the TFR "
                "falls some per cent short of the rates given. It does in SOCSIM too"
            )
        if self._any("divorce", "F") and self._any("divorce", "M"):
            yield "Each spouse runs a risk of divorce, so their blocks add up, as in SOCSIM"
        deaths = (_monthly(rates, "death", 0) for rates in set(self.tables["death"].values()))
        if max(np.exp(-monthly[:LAST_MONTH_OF_LIFE].sum()) for monthly in deaths) > _RARELY:
            yield f"These rates would let some live past {AGES}; in famsim they die at that age"

    @property
    def has_weddings(self) -> bool:
        return self._any("marriage", "F") or bool(self.options.marriage_after_childbirth)

    def _any(self, event: str, sex: str = "", status: str = "") -> bool:
        """Say whether anyone of this sex and status has a rate of the event above zero."""
        return any(
            rates.factor and any(rates.block.values)
            for cell, rates in self.tables[event].items()
            if sex in ("", cell.sex) and status in ("", cell.status)
        )

    def _slips(self, has_wives: bool) -> Iterator[str]:
        options = self.options
        for sex in SEXES:
            if not self._any("death", sex, "single"):
                who = "single " * self._any("death", sex) + _PERSONS[sex]
                yield f"there are no rates of death for {who}"
        if not self._any("birth"):
            yield "there are no rates of birth, so nobody is born"
        elif not self._any("birth", status="single") and not has_wives:
            yield "single women have no rates of birth and nobody marries, so nobody is born"
        elif has_wives and not self._any("birth", status="married"):
            yield "wives bear no children, since `birth 1 F married 0` does not copy the single's"
        if options.marriage_queues == 2 and self.has_weddings and not self._any("marriage", "M"):
            yield "with two queues and no rates of marriage for men, nobody marries"
        if self._any("marriage", "M") and not self.has_weddings:
            yield "there are no rates of marriage for women, so nobody marries"
        for event in ("birth", "death", "marriage"):
            if astray := self._from_the_group_before(event, has_wives):
                yield (
                    f"{_listed(astray)} and those that follow them are copied from the group "
                    "before, as in SOCSIM, and not from their own group's blocks"
                )

    def _from_the_group_before(self, event: str, has_wives: bool) -> list[Cell]:
        """Return the empty cells that copy the group before, though one would expect them to
        follow a block of their own group."""
        astray = []
        for cell, rates in self.tables[event].items():
            is_own = rates.source is not None and rates.source.group == cell.group
            if (has_wives or cell.status == "single") and cell.group > 1 and not is_own:
                nearer = _default_within_group(cell)
                own = self.tables[event][nearer] if nearer else rates
                if own.source and own.source.group == cell.group and own.block != rates.block:
                    astray.append(cell)
        return astray

    def _defaults(self) -> Iterator[str]:
        filled: dict[tuple[str, str], list[str]] = {}
        stated = {(cell.event, cell.group) for cell in self.given}
        for event in ("birth", "death", "marriage", "divorce"):
            for cell, rates in self.tables[event].items():
                if cell in self.given or cell.number:
                    continue
                if cell.group > 1 and (event, cell.group) not in stated:
                    filled[f"{event} {cell.group}", f"as group {cell.group - 1}"] = []
                elif (event, cell.group) not in stated:
                    filled[event, "zero"] = []
                else:
                    how = f"as `{rates.source}`" if rates.source else "zero"
                    filled.setdefault((" ".join(map(str, cell[:3])), how), []).append(cell.status)
        parts = [
            f"`{' '.join([who, '/'.join(s)]).strip()}` {how}" for (who, how), s in filled.items()
        ]
        parts += ["each higher parity as the one below"] * self._any("birth")
        if parts:
            yield f"Filled in by default, as in SOCSIM: {'; '.join(parts)}"
        remarriage = (r.source for c, r in self.tables["marriage"].items() if c.status != "single")
        if any(source and source.status == "single" for source in remarriage):
            yield "The divorced and widowed who have no block remarry at first-marriage rates"

    def _unused(self) -> Iterator[str]:
        segment = self.filling.segment
        cells = [*self.given, *segment.factors, *segment.by_duration]
        if cohabiting := [cell for cell in cells if cell.status == "cohabiting"]:
            yield f"Cohabitation counts as marriage, so {_listed(cohabiting)} are not used"
        if wed := [c for c in cells if (c.event, c.status) == ("marriage", "married")]:
            yield f"The married do not marry, so {_listed(wed)} are not used"
        if unwed := [c for c in cells if c.event == "divorce" and c.status in STATUSES[:-1]]:
            yield f"Only the married divorce, so {_listed(unwed)} are not used"
        if beyond := [c for c in cells if c.group > max(self.groups)]:
            yield f"Nobody can be in their group, so {_listed(beyond)} are not used"


def _listed(cells: Iterable[Cell]) -> str:
    names = [f"`{cell}`" for cell in dict.fromkeys(cells)]
    more = len(names) - _MOST_LISTED
    return "the rates for " + ", ".join(names[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
