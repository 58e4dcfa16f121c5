"""How a bride finds a husband: she wishes for an age gap, and takes the nearest man who will do.

A gap is the man's age less the woman's, in months. `socsim_market.py` has SOCSIM's other ways.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from famsim_abm.core import draws
from famsim_abm.core.codes import FEMALE, MALE, MARRIED, MOST_UNIONS
from famsim_abm.core.events import Decision
from famsim_abm.rules.closed.kinship import are_close_kin
from famsim_abm.rules.tables import WISHED_GAPS

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person, Roster

# A search numbers its draws. SOCSIM's ways take those from FIRST_SPARE_DRAW on.
STARTING_PLACE_DRAW, TIE_DRAW, FIRST_SPARE_DRAW = range(3)


def find_husband(bride: Person) -> Person | None:
    """Return the man whom a bride marries, or None if nobody in her circle will do.

    She works outwards from the month of birth that she wishes for, one month of birth at a time.
    """
    men = bride.circle.unmarried[MALE]
    stop = first_born_from(men, last_birth_of_a_groom(bride) + 1)
    wished = bride.born - wished_gap(bride)
    low = high = min(first_born_from(men, wished), stop)  # she has tried the places between these
    while low > 0 or high < stop:
        first, end = nearest_untried(bride, men, wished, (low, high), (0, stop), (1.0, 1.0))
        low, high = min(low, first), max(high, end)
        count = end - first
        drawn = int(search_draw(bride, STARTING_PLACE_DRAW) * count)
        for step in range(count):
            man = men.persons[first + (drawn + step) % count]
            if is_free_to_marry(man) and may_marry(bride, man):
                return man
    return None


def wished_gap(seeker: Person) -> int:
    """Return the gap that the seeker wishes for this month.

    A woman who draws a man too young to marry draws again, among the younger half of her
    possible wishes, which keeps the mean gap nearer to the one asked for than all of them would.
    If she has none, the wish stands, and she comes as near to it as she can.
    """
    gaps = seeker.closed_tables.wished_gaps
    place = WISHED_GAPS * draws.uniform(seeker.own_seed, Decision.WISHED_GAP, seeker.circle.month)
    smallest_possible = seeker.born - last_birth_of_a_groom(seeker)
    may_redraw = seeker.sex is FEMALE and seeker.closed_tables.redraws_impossible_wishes
    if may_redraw and gaps[int(place)] < smallest_possible <= gaps[WISHED_GAPS - 1]:
        too_young = int(place)
        while gaps[too_young] < smallest_possible:  # the wishes are in rising order
            too_young += 1
        place = too_young + int(place / too_young * (WISHED_GAPS - too_young) / 2)
    return gaps[int(place)]


def last_birth_of_a_groom(seeker: Person) -> int:
    """Return the month of birth of the youngest men who are old enough to marry now."""
    return seeker.circle.month - seeker.closed_tables.youngest_groom


def is_free_to_marry(person: Person) -> bool:
    """Say whether someone is still there and still unmarried."""
    return (
        person.is_present
        and person.marital_status is not MARRIED
        and person.marriages < MOST_UNIONS
    )


def may_marry(seeker: Person, other: Person) -> bool:
    """Say whether nothing bars the match: the seeker's endogamy, kinship, or a former marriage."""
    if other.group_number != seeker.group_number:
        draw = draws.uniform(seeker.own_seed, Decision.ENDOGAMY, seeker.circle.month)
        if draw < seeker.closed_tables.settings.marriage.endogamy:
            return False
    return not (are_close_kin(seeker, other) or _were_married(seeker, other))


def nearest_untried(
    seeker: Person,
    roster: Roster,
    wished: int,
    tried: tuple[int, int],
    limits: tuple[int, int],
    costs: tuple[float, float],
) -> tuple[int, int]:
    """Return the places of those born in the untried month that is nearest to the wished one.

    `tried` and `limits` are spans of places. `costs` weigh a month older and a month younger.
    """
    (low, high), (start, stop), born = tried, limits, roster.born
    takes_elder = high == stop
    if low > start and high < stop:
        elder, younger = costs[0] * (wished - born[low - 1]), costs[1] * (born[high] - wished)
        takes_elder = elder < younger or (elder == younger and search_draw(seeker, TIE_DRAW) < 0.5)
    if takes_elder:
        first = low
        while first > start and born[first - 1] == born[low - 1]:
            first -= 1
        return first, low
    end = high
    while end < stop and born[end] == born[high]:
        end += 1
    return high, end


def first_born_from(roster: Roster, month: int) -> int:
    """Return the place in a roster of the first who was born in this month or later."""
    low, size = 0, len(roster.born)
    while size > 1:
        half = size // 2
        low += half * (roster.born[low + half - 1] < month)
        size -= half
    return low + (size == 1 and roster.born[low] < month)


def search_draw(seeker: Person, number: int) -> float:
    """Return the draw of this number, among the many that one month's search may need."""
    seed = draws.numbered(seeker.own_seed, number)
    return float(draws.uniform(seed, Decision.PARTNER, seeker.circle.month))


def _were_married(one: Person, other: Person) -> bool:
    woman, man = (one, other) if one.sex is FEMALE else (other, one)
    union = woman.last_union
    while union is not None:
        if union.husband is man:
            return True
        union = union.wifes_union_before
    return False
