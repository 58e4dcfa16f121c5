"""Impossible rates, which are refused only where they would shape the whole population.

Observed rates are often wild where few were exposed, as for second births at 14 or the births of
widows at 18. Published projects have such rates, and SOCSIM runs on them.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from famsim_abm.rates.closed.hazard import LAST_MONTH_OF_LIFE, MONTHS
from famsim_abm.rates.schedule import Floats
from famsim_abm.socsim.blocks import SEXES, Block, Cell
from famsim_abm.socsim.filling import Rates
from famsim_abm.socsim.rate_tables import Table, cannot_be_met, hazards
from famsim_abm.socsim.supervisory import Options

_HARDLY_ANYONE = 0.01  # of a cohort
_LONGEST_SPIKE = 24  # months; rates of birth that are too high for longer look like yearly ones


def impossible_rates(tables: dict[str, Table], options: Options) -> Iterator[str]:
    """Refuse a segment's impossible rates that matter, and describe each of the others."""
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
        if rates.recent and cannot_be_met(rates, options.bint):
            # The fault lies with the births that women have just had, at the parity below.
            below = cell._replace(number=max(cell.number - 1, 0))
            yield _too_frequent(rates.recent, cohort.matters(below), options.bint)


def _too_frequent(block: Block, matters: NDArray[np.bool_], interval: int) -> str:
    """Describe rates of birth that the interval does not allow, or refuse them if they last."""
    assert block.line is not None
    monthly = hazards(Rates(block), "birth", interval)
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
    """Upper bounds on the shares of the newborn who are alive, and have married, at each month."""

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
        return np.array([hazards(rates, event, self.options.bint) for rates in own])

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
