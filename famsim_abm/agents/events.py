"""What a listener is told."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "marriage", "birth", "death", "departure", "widowed", "guardian", "partition", "move"
]


@dataclass(frozen=True, slots=True)
class Event:
    """One thing that happened. Ids are text, as in `population.csv`.

    | kind      | person        | other                 | rule                   |
    |-----------|---------------|-----------------------|------------------------|
    | marriage  | the groom     | the bride, who is new |                        |
    | birth     | the child     | the mother            |                        |
    | death     | who died      |                       | `newborn`, or none     |
    | departure | who left      |                       | `marriage`, `orphaned` |
    | widowed   | the survivor  | the spouse, if known  |                        |
    | guardian  | the dependant | the new guardian      | which rule applied     |
    | partition | the head      |                       | the residence rule     |
    | move      | who moved     | the founding husband  | the residence rule     |

    A move is from `household` to `new_household`. Where chance decided, the event happened
    because `draw` was below `probability`. `age` is the person's at that point of the year:
    everyone ages after the deaths and before guardians are reassigned.
    """

    year: int
    kind: Kind
    person: str
    household: str
    sex: str
    age: int
    other: str | None = None
    new_household: str | None = None
    rule: str | None = None
    probability: float | None = None
    draw: float | None = None


Listener = Callable[[Event], object]
