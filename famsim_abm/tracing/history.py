"""A history tells what happened to one person or household. Each model words its own."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from textwrap import wrap
from typing import Generic, TypeVar

from famsim_abm.agents.household import Household, Split, mark_split, read_split
from famsim_abm.agents.person import Person
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Event
from famsim_abm.core.ids import Letter, id_text
from famsim_abm.diagram import household_png, household_svg
from famsim_abm.files.output import check_file, staged_file
from famsim_abm.model import FamsimModel
from famsim_abm.rules.common import partition
from famsim_abm.scenario import Scenario
from famsim_abm.tracing.parts import ID_COLUMNS, Part, key_of

Simulated = TypeVar("Simulated", bound=Part)

COPIES_GO_ON = "Any copies go on under new ids."
NOBODY_IS_LEFT = "Nobody is left, and the household ends."


class History(ABC, Generic[Simulated]):
    """A history prints as a story. Its `events` are the rows of `events.csv` that name its `id`."""

    _letter: Letter

    def __init__(
        self, line: Simulated, key: int, scenario: Scenario, notes: tuple[str, ...]
    ) -> None:
        self._part, self._key, self._scenario, self._notes = line, key, scenario, notes
        self._noun = ID_COLUMNS[self._letter][0]
        self._households: dict[int, Household] = {}
        self.id = id_text(self._letter, key)
        self.events: list[Event] = []
        self.years = range(0)
        self.founder = ""
        self.circle: int | None = line.circle  # in the closed model

    def household(self, year: int | None = None) -> Household:
        """Return the household on 1 January of one of `years`, by default the last."""
        if not self.years:
            raise InputError(f"{self.id} was there on no 1 January, and so cannot be shown")
        year = self.years[-1] if year is None else year
        if year not in self.years:
            span = f"each year from {self.years[0]} to " * (len(self.years) > 1)
            raise InputError(
                f"{self.id} can be shown on 1 January of {span}{self.years[-1]}, not of {year}"
            )
        if year not in self._households:
            self._households[year] = self._household_in(year)
        return self._households[year]

    def save_diagram(
        self, path: str | PathLike[str], year: int | None = None, *, force: bool = False
    ) -> None:
        """Draw `household(year)` as SVG or PNG, with who would leave if it split."""
        path = Path(path)
        check_diagram_file(path, force)
        household = self.household(year)
        members = household.to_population(with_genealogy=True)
        parties = party_keys(who_would_leave(household))
        with staged_file(path, force) as staged:
            if path.suffix.lower() == ".png":
                staged.write_bytes(household_png(members, parties))
            else:
                staged.write_bytes(household_svg(members, parties).encode())

    def story(self, year: int | None = None, width: int | None = None) -> str:
        """Return the history in words, wrapped to `width`, and then `household(year)` as a tree."""
        lines = [
            f"{self._noun.capitalize()} {self.id}",
            f"Scenario {self._scenario.name}, seed {self._scenario.seed}{self._where()}",
            *self._notes,
            "",
        ]
        sentences, latest = list(self._sentences()), None
        margin = max([4, *(len(str(when)) for when, _ in sentences)])
        for when, sentence in sentences:
            text = f"{when if when != latest else '':>{margin}}  {sentence}"
            lines += wrap(text, width, subsequent_indent=" " * (margin + 4)) if width else [text]
            latest = when
        tree = ["", str(self.household(year))] if self.years or year is not None else []
        return "\n".join([*lines, *tree])

    def __str__(self) -> str:
        return self.story()

    def __repr__(self) -> str:
        return f"<History of {self.id[:9]}, {len(self.events)} events>"

    def _household_in(self, year: int) -> Household:
        model = self._model_in(year)
        found = self._find_in(model, self._key)
        if found is None:  # it came and went within this year
            return model.households_by_key[key_of(self.events[0].household)]
        return found.household if isinstance(found, Person) else found

    def _model_in(self, year: int) -> FamsimModel:
        return self._part.model_in(year)

    def _find_in(self, model: FamsimModel, key: int) -> Person | Household | None:
        """Return the person or household with this key, if the model has it now."""
        return (model.registry.persons if self._letter == "p" else model.households_by_key).get(key)

    @abstractmethod
    def _where(self) -> str:
        """Return the words, to follow the seed, that would spare another trace its search."""

    @abstractmethod
    def _sentences(self) -> Iterable[tuple[int | str, str]]:
        """Return the story's sentences, each after its date."""


def who_would_leave(household: Household) -> dict[Person, list[Person]]:
    """Return who would leave with whom if the household split now, by each party's leader.

    Under the constant rule each party has a draw of its own, so all that could go are named.
    """
    is_own = type(household).proposed_split is not Household.proposed_split
    if household.residence_rule != "constant" or is_own:
        return household.parties()
    split = household.proposed_split()
    mark_split(household, Split([*split.leaving, *split.staying]))
    partition.wait_for_first_child(household)
    partition.form_parties(household)
    members = household.members
    leaders = read_split(household).leaving
    return {leader: [p for p in members if p.leaves_with is leader] for leader in leaders}


def party_keys(parties: dict[Person, list[Person]]) -> dict[int, list[int]]:
    """Return the parties as the diagrams take them."""
    return {leader.key: [person.key for person in party] for leader, party in parties.items()}


def check_diagram_file(path: Path, force: bool) -> None:
    """Raise unless a diagram can be written to this file."""
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError("a diagram's file name must end in .svg or .png", path)
    check_file(path, force)
