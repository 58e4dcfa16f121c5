"""A year's draws for many agents at once, since one at a time is slow in Python."""

from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from famsim_abm import draws
from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.events import Decision

Agent = TypeVar("Agent", Person, Household)


class YearlyDraws(Generic[Agent]):
    def __init__(self, agents: Sequence[Agent], times: list[int]) -> None:
        """`times` has each person's age, or for each household the year."""
        self._agents: Sequence[Agent] = agents
        self._seeds = np.fromiter([agent.own_seed for agent in agents], np.uint64, len(agents))
        self._times = np.fromiter(times, np.int64, len(agents)).view(np.uint64)

    def of(self, decision: Decision) -> Iterator[tuple[Agent, float]]:
        """Each agent, with what its `draw(decision)` gives."""
        numbers = draws.uniform(self._seeds, decision, self._times).tolist()
        return zip(self._agents, numbers, strict=True)
