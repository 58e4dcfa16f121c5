"""A year's draws for many agents at once.

Most draws are far too high for anything to happen. Under the built-in rules, an agent whose draw
is above every probability for its kind is passed over unasked. Under a user's own classes everyone
is asked, since their probabilities may be anything.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from famsim_abm import draws
from famsim_abm.agents.household import Household
from famsim_abm.agents.person import FEMALE, MARRIED, Person
from famsim_abm.agents.roll import CELLS, Roll
from famsim_abm.agents.speed import as_array, in_batches
from famsim_abm.draws import Decision
from famsim_abm.rates.schedule import Floats

if TYPE_CHECKING:
    from famsim_abm.model import FamsimModel

Agent = TypeVar("Agent", Person, Household)

_BUILT_IN = {kind: dict(vars(kind)) for kind in (Person, Household)}


class Lottery:
    def __init__(self, model: "FamsimModel") -> None:
        self._seed, self._year = model.seed, model.year
        self._is_built_in = _has_built_in_rules(model)
        self._ceilings = _ceilings(model) if self._is_built_in else {}

    def batches(self, households: Iterable[Household]) -> list[list[Household]]:
        """A user's own classes may reach into other households, so all of theirs go together."""
        return in_batches(households) if self._is_built_in else [list(households)]

    def for_persons(self, roll: Roll) -> list[Iterator[tuple[Person, float]]]:
        """Those at risk of marriage, of birth and of death, each with what `Person.draw` gives."""
        ids = as_array([person.key for person in roll.persons], np.uint64)
        keys, ages = draws.draw_key(self._seed, ids), roll.ages.view(np.uint64)
        return [
            self._at_risk(roll.persons, event, draws.draw_from_key(keys, event, ages), roll.cells)
            for event in (Decision.MARRIAGE, Decision.BIRTH, Decision.DEATH)
        ]

    def for_households(self, households: list[Household]) -> Iterator[tuple[Household, float]]:
        """Those at risk of partition, each with what `Household.draw` gives."""
        keys = as_array([household.key for household in households], np.uint64)
        sizes = as_array([len(household.members) for household in households])
        numbers = draws.draw(self._seed, keys, Decision.PARTITION, self._year)
        return self._at_risk(households, Decision.PARTITION, numbers, sizes)

    def _at_risk(
        self, agents: Sequence[Agent], decision: Decision, numbers: Floats, kinds: np.ndarray
    ) -> Iterator[tuple[Agent, float]]:
        ceilings = self._ceilings.get(decision, np.ones(1))
        chosen = np.flatnonzero(numbers < ceilings.take(kinds, mode="clip"))
        return zip([agents[at] for at in chosen.tolist()], numbers[chosen].tolist(), strict=True)


def _has_built_in_rules(model: "FamsimModel") -> bool:
    """No subclass is in use, and no method has been patched."""
    return set(model.agent_types) <= _BUILT_IN.keys() and all(
        vars(kind)[name] is member for kind in _BUILT_IN for name, member in _BUILT_IN[kind].items()
    )


def _ceilings(model: "FamsimModel") -> dict[Decision, Floats]:
    """The highest probability in any group: by sex, marital status and age, or by size."""
    regimes = model.period.regimes
    marriage, birth, death = np.zeros((3, *CELLS))
    marriage[:] = np.max([r.marriage.probability for r in regimes], axis=(0, 3))
    births = [r.fertility.birth.max(axis=1) * r.fertility.multipliers.max() for r in regimes]
    birth[FEMALE, MARRIED] = np.max(births, axis=0)
    death[:] = np.max([r.mortality.death for r in regimes], axis=0)[:, np.newaxis]
    ceilings = {Decision.MARRIAGE: marriage, Decision.BIRTH: birth, Decision.DEATH: death}
    if not model.partition_rule and all(r.partition.rule == "shah" for r in regimes):
        by_size = [regime.partition.probability for regime in regimes]
        first_certain = min(map(len, by_size))
        ceilings[Decision.PARTITION] = np.max([table[:first_certain] for table in by_size], axis=0)
    return ceilings
