"""The rates that SOCSIM gives everyone in a segment, with the missing blocks filled in."""

from dataclasses import dataclass, field, replace

from famsim_abm.socsim.blocks import HIGHEST_PARITY, STATUSES, ZERO, Block, Cell
from famsim_abm.socsim.supervisory import Segment

_PARITIES = HIGHEST_PARITY + 2  # the last stands for all higher ones
STATUSES_AT_RISK = dict.fromkeys(("birth", "death", "transit"), STATUSES) | {
    "marriage": STATUSES[:-1],
    "divorce": STATUSES[-1:],
}


@dataclass(frozen=True)
class Rates:
    """One cell's."""

    block: Block = ZERO
    source: Cell | None = field(default=None, compare=False)  # for which the block was given
    # For births: the rates by which the share of women who have just given birth is reckoned.
    recent: Block | None = None
    factor: float = 1.0
    by_duration: bool = False


class Filling:
    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self._inherited: dict[Cell, Rates] = {}
        self._last_parity: dict[Cell, int] = {}
        for cell in sorted(cell for cell in segment.blocks if cell.event == "birth"):
            self._last_parity[cell._replace(number=0)] = cell.number
        # The last block given is repeated for the next parity, and the one after that is copied.
        self.parities = range(min(max(self._last_parity.values(), default=0) + 3, _PARITIES))

    def __getitem__(self, cell: Cell) -> Rates:
        """A factor and a clock belong to one cell, and are not passed on."""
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
        other = default_of(cell)
        return self._rates(other) if other else Rates()


def default_of(cell: Cell) -> Cell | None:
    """The cell that an empty one copies; None if its rates are zero."""
    if cell.event == "transit":
        return None
    return cell._replace(group=cell.group - 1) if cell.group > 1 else default_within_group(cell)


def default_within_group(cell: Cell) -> Cell | None:
    if cell.number:
        return cell._replace(number=cell.number - 1)
    if cell.status == "single" or (cell.status == "married" and cell.event != "death"):
        return None
    return cell._replace(status=STATUSES[STATUSES.index(cell.status) - 1])
