"""A cohort of women bearing children, month by month, with an interval after each birth."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log1p

import numpy as np

from famsim_abm.core.codes import MARRIED
from famsim_abm.rates.closed.statuses import STATUSES, Changes, Shares
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.hazard import MONTHS

HIGHEST_HAZARD = 0.2  # a month, that is solved for: about the fecundability of young couples


@dataclass(frozen=True, eq=False)
class Cohort:
    """Women whose statuses are known at every age."""

    statuses: list[int]  # that they can have
    shares: Floats  # [month, status]
    moves: Floats  # [month, to, from]: these turn each month's shares into the next's

    @classmethod
    def married_throughout(cls) -> "Cohort":
        return cls([MARRIED], np.ones((MONTHS, 1)), np.ones((MONTHS, 1, 1)))

    @classmethod
    def showing(cls, shares: Shares, changes: Changes) -> "Cohort":
        """A period's shares need not be a real cohort's, so some women are moved to fit them."""
        wanted, moves = shares.by_status.T, changes.matrices().transpose(2, 0, 1).copy()
        reached = (moves @ wanted[:, :, None])[:-1, :, 0]
        lacking = np.maximum(wanted[1:] - reached, 0)
        spare = np.maximum(reached - wanted[1:], 0) / np.maximum(reached, 1e-300)
        going = lacking / np.maximum(lacking.sum(axis=1, keepdims=True), 1e-300)
        staying = (1 - spare)[:, None, :] * np.eye(STATUSES)
        moves[:-1] = (staying + going[:, :, None] * spare[:, None, :]) @ moves[:-1]
        return cls(list(range(STATUSES)), wanted, moves)

    def births(self, hazards: Floats, interval: int, multipliers: Floats) -> Floats:
        """Per woman, by [month, status, parity], from `hazards` by [month, status, parity].

        The last parity stands for all higher ones.
        """
        births = np.zeros((MONTHS, len(self.statuses), hazards.shape[2]))
        own = -hazards[:, self.statuses, :, None]
        if births[0].size == multipliers.size == 1:
            chances = -np.expm1(own.ravel() * multipliers)
            return _births_of_equals(chances.tolist(), interval).reshape(births.shape)

        def bear(month: int, free: Floats) -> Floats:
            bearing: Floats = free * -np.expm1(own[month] * multipliers)
            births[month] = bearing.sum(axis=2)
            return bearing

        self._follow(hazards.sum(axis=(1, 2)), interval, hazards.shape[2], len(multipliers), bear)
        return births

    def hazards_for(
        self, asked: Floats, by_status: Floats, interval: int, multipliers: Floats
    ) -> tuple[Floats, Floats]:
        """The hazards that give these births per woman in each month, and the births they give.

        A woman's risk is the hazard times `by_status` and her multiplier. What cannot be borne in
        one month is added to the next.
        """
        relative = by_status[self.statuses, None, None] * multipliers
        moments = np.array([relative.ravel(), relative.ravel() ** 2])
        hazards, borne = np.zeros(MONTHS), np.zeros(MONTHS)
        goals, owed = asked.tolist(), 0.0

        def bear(month: int, free: Floats) -> Floats:
            nonlocal owed
            owed += goals[month]
            first, second = moments.dot(free.ravel()).tolist()
            if owed <= 0 or not goals[month] or min(first, second) < 1e-12:
                return np.zeros(free.shape)
            # Exact where all have one risk; what it misses otherwise is owed to the next month.
            risk = second / first
            share = owed * risk / first
            hazard = min(-log1p(-share) / risk, HIGHEST_HAZARD) if share < 1 else HIGHEST_HAZARD
            bearing: Floats = free * -np.expm1(-hazard * relative)
            hazards[month] = hazard
            borne[month] = total = float(bearing.sum())
            owed -= total
            return bearing

        self._follow(asked, interval, 1, len(multipliers), bear)
        return hazards, borne

    def _follow(
        self,
        is_fertile: Floats,
        interval: int,
        parities: int,
        levels: int,
        bear: Callable[[int, Floats], Floats],
    ) -> None:
        """`bear` says who gives birth in a month, of those free to, by [status, parity, level]."""
        if not len(months := np.flatnonzero(is_fertile)):
            return
        first, stop, kinds = months[0], months[-1] + 1, len(self.statuses)
        moves = self.moves[first:stop]
        while_resting = moves
        for later in range(1, min(interval, len(moves))):
            while_resting = moves[later:] @ while_resting[:-1]
        one_more = np.eye(parities, k=-1)
        one_more[-1, -1] = 1.0

        free = np.zeros((kinds, parities, levels))
        free[:, 0] = self.shares[first, :, None] / levels
        mothers = []
        for step, month in enumerate(range(first, stop)):
            bearing = bear(month, free)
            mothers.append((one_more @ bearing if parities > 1 else bearing).reshape(kinds, -1))
            flat = moves[step].dot((free - bearing).reshape(kinds, -1))
            if (rested := step + 1 - interval) >= 0:
                flat += while_resting[rested].dot(mothers[rested])
            free = flat.reshape(free.shape)


def _births_of_equals(chances: list[float], interval: int) -> Floats:
    """`Cohort.births` where all women are of one kind, for which arrays are slow."""
    births, free = [0.0] * interval, 1.0
    for chance in chances:
        births.append(free * chance)
        free = free - births[-1] + births[-interval]
    return np.array(births[interval:])
