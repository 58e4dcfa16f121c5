"""These measures count kin: the kinds of kin, and the situations that a person may be in.

`kinship/search.py` counts all of `KINDS` and `SITUATIONS` in one search of a closed population's
genealogy, whichever engine made it. *Ego* is the person whose kin are counted.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from famsim_abm.core.codes import Sex
from famsim_abm.measures.catalogue.entries import Catalogue, Condition, Measure

UP, ACROSS, DOWN = -1, 0, 1  # the generations that a step moves by
EGO = -1  # stands for ego where the place of a kind is expected


class Step(NamedTuple):
    """A step leads from ego's kin of one kind to their parents, spouses or children."""

    direction: int
    start: int  # the place of a kind in KINDS, or EGO


def parents_of(kind: int) -> Step:
    return Step(UP, kind)


def spouses_of(kind: int) -> Step:
    """Return the step to present spouses, which only those who are in the population have."""
    return Step(ACROSS, kind)


def children_of(kind: int) -> Step:
    return Step(DOWN, kind)


@dataclass(frozen=True)
class Kind(Measure):
    """A kind of kin is whoever any of its steps leads to, each once, and never ego."""

    steps: Sequence[Step]
    _: KW_ONLY
    but_not: Sequence[int] = ()  # kinds whose members are left out
    female: str = ""  # its name in the female line; without one it is left out there
    is_charted: bool = True


KINDS: Catalogue[Kind] = Catalogue("Kinds of kin", "living kin per person")
SPOUSE = KINDS.add(
    Kind("spouse", "the present one; it has no `ever_born`", [spouses_of(EGO)], is_charted=False)
)
CHILDREN = KINDS.add(Kind("children", "sons and daughters", [children_of(EGO)], female="daughters"))
GRANDCHILDREN = KINDS.add(
    Kind(
        "grandchildren", "the children's children", [children_of(CHILDREN)], female="granddaughters"
    )
)
GREAT_GRANDCHILDREN = KINDS.add(
    Kind(
        "great-grandchildren",
        "the grandchildren's children",
        [children_of(GRANDCHILDREN)],
        female="great-granddaughters",
    )
)
PARENTS = KINDS.add(Kind("parents", "mother and father", [parents_of(EGO)], female="mother"))
SIBLINGS = KINDS.add(
    Kind(
        "siblings",
        "the children of either parent, so half-siblings too",
        [children_of(PARENTS)],
        female="sisters",
    )
)
NIECES_AND_NEPHEWS = KINDS.add(
    Kind(
        "nieces and nephews",
        "the siblings' children",
        [children_of(SIBLINGS)],
        but_not=[CHILDREN],
        female="nieces",
    )
)
GRANDPARENTS = KINDS.add(
    Kind("grandparents", "the parents' parents", [parents_of(PARENTS)], female="grandmother")
)
GREAT_GRANDPARENTS = KINDS.add(
    Kind(
        "great-grandparents",
        "the grandparents' parents",
        [parents_of(GRANDPARENTS)],
        female="great-grandmother",
        is_charted=False,
    )
)
AUNTS_AND_UNCLES = KINDS.add(
    Kind(
        "aunts and uncles",
        "the children of any grandparent, except the parents",
        [children_of(GRANDPARENTS)],
        but_not=[PARENTS],
        female="aunts",
    )
)
COUSINS = KINDS.add(
    Kind(
        "cousins",
        "the children of aunts and uncles, except the siblings",
        [children_of(AUNTS_AND_UNCLES)],
        but_not=[SIBLINGS],
        female="cousins",
    )
)

FEMALE_KINDS = tuple(kind.female for kind in KINDS.values() if kind.female)


def path_to(kind: int) -> list[int]:
    """Return the directions that lead from ego to a kind, by the first step of each on the way."""
    if kind == EGO:
        return []
    direction, start = list(KINDS.values())[kind].steps[0]
    return [*path_to(start), direction]


# Ego's counts have these columns for each kind. Each is that of males, and the next is of females.
DEAD, EMIGRATED, ELSEWHERE, AT_HOME, COLUMNS_OF_A_KIND = range(0, 10, 2)
MALE, FEMALE, EITHER = int(Sex.MALE), int(Sex.FEMALE), len(Sex)


class Ego(NamedTuple):
    """A situation is a question about this. Ask about kin with the functions that follow."""

    counts: Any
    household_size: int
    is_widowed: bool


def living(ego: Ego, kind: int, sex: int = EITHER) -> int:
    """Return how many of ego's kin of a kind live in the population."""
    return _kin(ego, kind, AT_HOME, sex) + _kin(ego, kind, ELSEWHERE, sex)


def at_home(ego: Ego, kind: int, sex: int = EITHER) -> int:
    """Return how many of ego's kin of a kind live in ego's household."""
    return _kin(ego, kind, AT_HOME, sex)


def dead(ego: Ego, kind: int, sex: int = EITHER) -> int:
    """Return how many of ego's kin of a kind are known to have died."""
    return _kin(ego, kind, DEAD, sex)


def not_dead(ego: Ego, kind: int, sex: int = EITHER) -> int:
    """Return how many of ego's kin of a kind are living, or left and are not known to have died."""
    return living(ego, kind, sex) + _kin(ego, kind, EMIGRATED, sex)


def _kin(ego: Ego, kind: int, place: int, sex: int) -> int:
    males = kind * COLUMNS_OF_A_KIND + place
    return int(ego.counts[males] * (sex != FEMALE) + ego.counts[males + 1] * (sex != MALE))


@dataclass(frozen=True)
class Situation(Condition[Ego]):
    """A situation holds of a person or does not, and `kin_shares` gives the share of persons."""

    _: KW_ONLY
    rests_on: Sequence[int]  # it is left empty while the founders hide any of these kinds of kin
    is_charted: bool = True
    charted_sex: str = "both"


SITUATIONS = Catalogue(
    "Situations",
    "% of persons",
    Situation(
        "no living child",
        "no child of theirs is living, or they never had one",
        lambda ego: living(ego, CHILDREN) == 0,
        rests_on=[CHILDREN],
    ),
    Situation(
        "no living son",
        "no son of theirs is living, or they never had one",
        lambda ego: living(ego, CHILDREN, MALE) == 0,
        rests_on=[CHILDREN],
        is_charted=False,
    ),
    Situation(
        "bereaved of a child",
        "a child of theirs has died, at any age",
        lambda ego: dead(ego, CHILDREN) > 0,
        rests_on=[CHILDREN],
    ),
    Situation(
        "no close kin",
        "no living spouse, child, parent or sibling",
        lambda ego: (
            living(ego, SPOUSE)
            + living(ego, CHILDREN)
            + living(ego, PARENTS)
            + living(ego, SIBLINGS)
            == 0
        ),
        rests_on=[CHILDREN, PARENTS, SIBLINGS],
    ),
    Situation(
        "mother dead",
        "their mother is recorded and has died",
        lambda ego: dead(ego, PARENTS, FEMALE) > 0,
        rests_on=[PARENTS],
        is_charted=False,
    ),
    Situation(
        "father dead",
        "their father is recorded and has died",
        lambda ego: dead(ego, PARENTS, MALE) > 0,
        rests_on=[PARENTS],
        is_charted=False,
    ),
    Situation(
        "orphaned",
        "every recorded parent has died, and there is at least one; at any age",
        lambda ego: dead(ego, PARENTS) > 0 and not_dead(ego, PARENTS) == 0,
        rests_on=[PARENTS],
    ),
    Situation(
        "widowed",
        "their spouse has died, and they have not married again",
        lambda ego: ego.is_widowed,
        rests_on=[],
        is_charted=False,
    ),
    Situation(
        "widowed without a living son",
        "they are widowed, and no son of theirs is living",
        lambda ego: ego.is_widowed and living(ego, CHILDREN, MALE) == 0,
        rests_on=[CHILDREN],
        label="Women: widows with no living son",
        charted_sex="female",
    ),
    Situation(
        "widowed without a son at home",
        "they are widowed, and no son of theirs is in their household",
        lambda ego: ego.is_widowed and at_home(ego, CHILDREN, MALE) == 0,
        rests_on=[],
        is_charted=False,
    ),
    Situation(
        "alone without a living child",
        "they live alone, and no child of theirs is living. Divide by the arrangement `alone` for "
        "their share of those who live alone",
        lambda ego: ego.household_size == 1 and living(ego, CHILDREN) == 0,
        rests_on=[CHILDREN],
        label="Alone, with no living child",
    ),
)


# The open model keeps no genealogy, and loses sight of women who marry. So it has these few kinds
# in place of KINDS, and `kinship/open_model.py` has a rule for each.
OPEN_KINDS: Catalogue[Measure] = Catalogue("Kin in the open model", "living kin per person")
OPEN_PARENTS = OPEN_KINDS.add(Measure("parents", "mother and father"))
BROTHERS = OPEN_KINDS.add(Measure("brothers", "the sons of either parent, so half-brothers too"))
SONS = OPEN_KINDS.add(Measure("sons", "their own sons"))
SONS_SONS = OPEN_KINDS.add(Measure("grandsons through sons", "the sons of sons, living or dead"))
DAUGHTERS_SONS = OPEN_KINDS.add(Measure("grandsons through daughters", "the sons of daughters"))

WIDOWS_YOUNGEST, WIDOWS_OLDEST = 58, 62


@dataclass(frozen=True)
class Widows(Measure):
    """This row of `widows.csv` counts the widows of whose sons something holds."""

    holds: Callable[[Any, Any], Any]  # of arrays of their sons at home, and of those elsewhere
    _: KW_ONLY
    needs_sons_elsewhere: bool = False


WIDOWS = Catalogue(
    "Widows at 60",
    f"% of women aged {WIDOWS_YOUNGEST} to {WIDOWS_OLDEST}",
    Widows(
        "widow without a living son",
        "widows with no son in any household. It is blank if any of the women was imported or "
        "copied",
        lambda at_home, elsewhere: (at_home == 0) & (elsewhere == 0),
        needs_sons_elsewhere=True,
    ),
    Widows(
        "widow without a son at home",
        "widows with no son in their own household",
        lambda at_home, elsewhere: at_home == 0,
    ),
    Widows("widow", "all widows", lambda at_home, elsewhere: True),
)
