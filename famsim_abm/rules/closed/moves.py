"""The moves between households that people make by themselves, at the end of the year.

Each is one row of `MOVES`. From its row follow the person's method `NAME_probability`, the ceiling
by which the compiled engine screens, and the words in traces and reports. Its yearly rate is the
setting `residence.NAME`. So a new move needs a row here, and that setting.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core import draws
from famsim_abm.core.codes import (
    AGES,
    DIVORCED,
    FEMALE,
    NEVER_MARRIED,
    MaritalStatus,
    ResidenceRule,
)
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.housing import (
    GROWN_UP,
    depend_on,
    draw_host,
    has_minor,
    is_minor,
    join,
    lodge,
    nearest_relative_elsewhere,
    set_up_house,
)
from famsim_abm.rules.closed.kinship import child_before
from famsim_abm.rules.common import partition
from famsim_abm.rules.common.guardians import lives_with
from famsim_abm.rules.common.headship import is_husband
from famsim_abm.rules.common.partition import LEAVES, NONE, STAYS
from famsim_abm.rules.primitives import checked

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Household, Person


@dataclass(frozen=True)
class Move:
    """A row describes one way of moving house. Nobody who lives with a spouse makes any of them."""

    name: str
    label: str  # follows "the yearly probability of"
    # Who can make it: those of these ages and statuses for whom `is_free` holds.
    ages: range
    statuses: tuple[MaritalStatus, ...]
    is_free: Callable[[Person], bool]
    # Where to. This rule is given the person, and a uniform number for any choice of its own.
    go: Callable[[Person, float], None]
    # How it is told: for each reason that `go` gives, the words that follow "moves from A to B".
    told: Mapping[str, str]
    founds_household: bool = False
    # One draw a year decides all moves, and each takes a share of it above those of earlier rows.
    # A move that is not open to the same people as any earlier one can take its share from 0.
    has_other_movers: bool = False

    @property
    def method(self) -> str:
        """Name the person's method that gives the probability, which a user may override."""
        return f"{self.name}_probability"


def _is_childless(person: Person) -> bool:
    return person.last_child is None and not has_minor(person)


def _find_lodging(person: Person, draw: float) -> None:
    """Move in with the nearest relative, or with strangers as a foster child, servant or lodger."""
    if draw < person.closed_tables.settings.residence.lodging_with_kin:
        relative, generations_below, _ = nearest_relative_elsewhere(person)
        if relative is not None:
            join(person, relative, generations_below, "lodging_with_kin")
            depend_on(person, relative)
            return
    head = draw_host(person.household, person.own_seed)
    if head is not None:
        lodge(person, head, "lodging")


def _is_a_dependant_without_minors(person: Person) -> bool:
    return person.guardian is not None and not has_minor(person)


def _live_alone(person: Person, draw: float) -> None:
    set_up_house(person, Decision.MOVE, "leave_home")


def _lives_alone(person: Person) -> bool:
    return person.household.size == 1


def _join_a_child(parent: Person, draw: float) -> None:
    """Move in with a child, drawn from those who are grown up and are not lodgers."""
    chosen, lowest, child = None, 1.0, parent.last_child
    while child is not None:
        if child.is_present and not child.unrelated and not is_minor(child):
            childs_draw = draws.uniform(child.own_seed, Decision.HOST, parent.circle.year)
            if childs_draw < lowest:
                chosen, lowest = child, childs_draw
        child = child_before(child, parent)
    if chosen is not None:
        join(parent, chosen, -1, "rejoin")


_NO_LIMIT = AGES + 1
MOVES = (
    Move(
        name="lodging",
        label="lodging",
        ages=range(6, 30),
        statuses=(NEVER_MARRIED,),
        is_free=_is_childless,
        go=_find_lodging,
        told={
            "lodging": "to be a foster child, servant or lodger",
            "lodging_with_kin": "to live with a relative",
        },
    ),
    Move(
        name="leave_home",
        label="leaving home",
        ages=range(GROWN_UP, _NO_LIMIT),
        statuses=(NEVER_MARRIED, DIVORCED),
        is_free=_is_a_dependant_without_minors,
        go=_live_alone,
        told={"leave_home": "to live alone"},
        founds_household=True,
    ),
    Move(
        name="rejoin",
        label="rejoining a child",
        ages=range(60, _NO_LIMIT),
        statuses=tuple(MaritalStatus),
        is_free=_lives_alone,
        go=_join_a_child,
        told={"rejoin": "to live with a child in old age"},
        has_other_movers=True,
    ),
)

# What follows from the table

# Compiled rules can read columns of numbers, but not the rows themselves.
_AGES = tuple((move.ages.start, move.ages.stop) for move in MOVES)
_STATUS_BITS = tuple(sum(1 << status for status in move.statuses) for move in MOVES)
_HAS_OTHER_MOVERS = tuple(move.has_other_movers for move in MOVES)


def move_draw(person: Person) -> float:
    """Return the one draw that decides whether this person moves this year, and how."""
    return float(draws.uniform(person.own_seed, Decision.MOVE, person.circle.year))


def move_probability(person: Person, row: int) -> float:
    """Return the built-in probability that the person makes this row's move this year."""
    rate, (youngest, too_old) = person.closed_tables.moves[row], _AGES[row]
    if rate == 0 or person.spouse is not None or not youngest <= person.age < too_old:
        return 0.0
    has_the_status = _STATUS_BITS[row] & 1 << int(person.marital_status)
    return rate if has_the_status and is_free_to_move(person, row) else 0.0


def consider_moving(person: Person, draw: float) -> None:
    """Make the first move in the table whose share of the year's draw holds this person's."""
    taken = 0.0
    for row in range(len(_AGES)):
        start = 0.0 if _HAS_OTHER_MOVERS[row] else taken
        probability = asked_probability(person, row)
        if draw < start + probability:
            make_move(person, row, (draw - start) / probability)
            return
        taken = max(taken, start + probability)


def ceilings_of_moving(rates: Any) -> NDArray[np.float64]:
    """Return the highest draw at which anyone moves, by marital status and age, at these rates.

    The ages are those after the year's ageing, from 0 to AGES. Users' own methods are not known.
    """
    taken = np.zeros((len(MaritalStatus), _NO_LIMIT))
    for move, rate in zip(MOVES, rates, strict=False):
        who = np.ix_(move.statuses, move.ages)
        taken[who] = np.maximum(taken[who], rate + (0 if move.has_other_movers else taken[who]))
    return taken


# These three look up a row's function. The compiled engine has its own way of doing so.


def asked_probability(person: Person, row: int) -> float:
    """Return what the person's method says of this row's move, since a user may override it."""
    method = _METHODS[row]
    return checked(getattr(person, method)(), person, method)


def is_free_to_move(person: Person, row: int) -> bool:
    """Say whether the person meets this row's `is_free`."""
    return MOVES[row].is_free(person)


def make_move(person: Person, row: int, draw: float) -> None:
    """Send the person where this row's `go` says."""
    MOVES[row].go(person, draw)


_METHODS = tuple(move.method for move in MOVES)

# The constant rule of partition, which is a move of whole families


def propose_split(household: Household) -> None:
    """Mark who would leave. Under the constant rule each junior family does so by its own draw."""
    if household.rate_tables.residence_rule is not ResidenceRule.CONSTANT:
        partition.propose_split(household)
        return
    for person in household.members:
        person.part_in_split = NONE
        if person.guardian is not None and (is_husband(person) or _is_lone_mother(person)):
            leaves = move_draw(person) < household.closed_tables.junior_leaves
            person.part_in_split = LEAVES if leaves else STAYS
    partition.wait_for_first_child(household)


def _is_lone_mother(person: Person) -> bool:
    if person.sex is FEMALE and person.spouse is None and person.age >= GROWN_UP:
        child = person.last_child
        while child is not None:
            if lives_with(person, child) and is_minor(child):
                return True
            child = child_before(child, person)
    return False
