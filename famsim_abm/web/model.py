"""The model behind the page, and what one visitor keeps from one reset to the next."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from threading import Lock
from typing import Any

import pandas as pd

from famsim_abm.errors import InputError
from famsim_abm.measures.household_types import classify_households
from famsim_abm.measures.tallies import Tallies
from famsim_abm.model import FamsimModel
from famsim_abm.population.table import Population
from famsim_abm.scenario import Scenario, as_scenario, presets
from famsim_abm.web.controls import UNCHANGED, Controls, in_the_pages_words, model_params
from famsim_abm.web.lineage import Lineage
from famsim_abm.web.opening import Opening, open_run


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run on one 1 January. Panels draw from it, since a playing model moves on meanwhile."""

    controls: Controls
    opening: Opening
    year: int
    population: Population
    tallies: Tallies  # from the scenario's first year
    collected: pd.DataFrame  # the DataCollector's rows, from the year that the page opened on

    @cached_property
    def households(self) -> pd.DataFrame:
        return classify_households(self.population)


class Visit:
    """One visitor's page. `scenario` is offered first, and then the presets."""

    def __init__(self, scenario: Scenario | str | PathLike[str] = "rural-india") -> None:
        first = as_scenario(scenario)
        is_namesake = first.name in presets.NAMES and first != Scenario.load(first.name)
        name = f"{first.name} (file)" if is_namesake else first.name
        self._offered: dict[str, Scenario | str] = {name: first}
        self._offered |= {preset: preset for preset in presets.NAMES if preset != name}
        self.controls = Controls(name)  # the last that could be run
        self.opening = open_run(first, self.controls)
        self.pinned: Snapshot | None = None
        self.followed: int | None = None  # the key of the household in the inspector
        self.has_ended = False

    def end(self) -> None:
        """Mesa would go on playing for nobody, and keep the server from stopping."""
        self.has_ended = True

    @property
    def model_params(self) -> dict[str, Any]:
        return {"visit": self} | model_params(list(self._offered))

    def apply(self, controls: Controls) -> None:
        """Raises `InputError`, and changes nothing, if the controls cannot be run."""
        if controls != self.controls:
            self.opening = open_run(as_scenario(self._offered[controls.preset]), controls)
            self.controls = controls


class PageModel(FamsimModel):
    """A `FamsimModel` that starts after the burn-in, and takes the controls as Reset passes them.

    Controls that cannot be run leave the last ones in force, and the reason in `problem`.
    """

    def __init__(
        self,
        visit: Visit,
        *,
        preset: str | None = None,
        persons: str = "",
        seed: str = "",
        fertility: str = "",
        life_expectancy: str = "",
        marriage_age: str = "",
        stopping: str = UNCHANGED,
        residence: str = UNCHANGED,
        critical_size: str = "",
    ) -> None:
        self.visit = visit
        self.problem: str | None = None
        typed = (persons, seed, fertility, life_expectancy, marriage_age)
        try:
            visit.apply(
                Controls(
                    preset or visit.controls.preset, *typed, stopping, residence, critical_size
                )
            )
        except InputError as error:
            self.problem = in_the_pages_words(error)
        self.controls, self.opening = visit.controls, visit.opening
        self.lineage: Lineage | None = None  # of the household in the inspector
        self._lock = Lock()  # Play steps in one thread while clicks arrive in another
        self._snapshot: Snapshot | None = None
        super().__init__(self.opening.plan)

    def step(self) -> None:
        # Mesa takes a whole render interval of steps before it looks at `running`.
        with self._lock:
            if self.visit.has_ended:
                self.running = False
            if self.running:
                super().step()

    def now(self) -> Snapshot:
        with self._lock:
            if self._snapshot is None or self._snapshot.year != self.year:
                before = self.opening.before
                self._snapshot = Snapshot(
                    self.controls,
                    self.opening,
                    self.year,
                    self.population,
                    before + self.tallies if before else self.tallies,
                    self.datacollector.get_model_vars_dataframe(),
                )
            return self._snapshot
