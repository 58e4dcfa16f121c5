"""What a user should know of a segment's rates: defaults, likely slips and blocks not used."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from famsim_abm.core.codes import AGES
from famsim_abm.rates.closed.hazard import LAST_MONTH_OF_LIFE
from famsim_abm.socsim.blocks import SEXES, STATUSES, Cell
from famsim_abm.socsim.filling import Filling, default_within_group
from famsim_abm.socsim.rate_tables import Table, hazards

_PERSONS = {"F": "women", "M": "men"}
_RARELY = 1e-6  # of the newborn
_MOST_LISTED = 12


class Remarks:
    def __init__(self, filling: Filling, tables: dict[str, Table], groups: Sequence[int]) -> None:
        self.filling, self.tables, self.groups = filling, tables, groups
        self.given, self.options = filling.segment.blocks, filling.segment.options

    def __call__(self, has_married: bool) -> Iterator[str]:
        """`has_married`: whether anyone can have married before this segment."""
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
        deaths = (hazards(rates, "death", 0) for rates in set(self.tables["death"].values()))
        if max(np.exp(-monthly[:LAST_MONTH_OF_LIFE].sum()) for monthly in deaths) > _RARELY:
            yield f"These rates would let some live past {AGES}; in famsim they die at that age"

    @property
    def has_weddings(self) -> bool:
        return self._any("marriage", "F") or bool(self.options.marriage_after_childbirth)

    def _any(self, event: str, sex: str = "", status: str = "") -> bool:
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
        """Empty cells that one would expect to follow a block of their own group."""
        astray = []
        for cell, rates in self.tables[event].items():
            is_own = rates.source is not None and rates.source.group == cell.group
            if (has_wives or cell.status == "single") and cell.group > 1 and not is_own:
                nearer = default_within_group(cell)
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
