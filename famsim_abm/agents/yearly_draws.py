"""A year's draws for many agents at once, since one at a time is slow in Python."""

from collections.abc import Iterator, Sequence
from operator import methodcaller
from typing import Generic, TypeVar

import numpy as np

from famsim_abm.agents.household import Household
from famsim_abm.agents.person import Person
from famsim_abm.core import draws
from famsim_abm.core.events import Decision
from famsim_abm.rules.primitives import checked

Agent = TypeVar("Agent", Person, Household)


class YearlyDraws(Generic[Agent]):
    def __init__(self, agents: Sequence[Agent], times: list[int]) -> None:
        """`times` has each person's age, or for each household the year."""
        self._agents: Sequence[Agent] = agents
        self._seeds = np.fromiter([agent.own_seed for agent in agents], np.uint64, len(agents))
        self._times = np.fromiter(times, np.int64, len(agents)).view(np.uint64)

    def below(self, decision: Decision, method: str) -> Iterator[Agent]:
        """Yield each agent still present whose draw is below what its `method` answers."""
        numbers, ask = draws.uniform(self._seeds, decision, self._times), methodcaller(method)
        for agent, draw in zip(self._agents, numbers.tolist(), strict=True):
            if agent.is_present:
                probability = ask(agent)
                # A call for each sound answer would slow the whole run.
                if type(probability) is not float or not probability >= 0:
                    probability = checked(probability, agent, method)
                if draw < probability:
                    yield agent
