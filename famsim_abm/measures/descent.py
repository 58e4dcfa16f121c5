"""These functions trace the open model's kinship through the dead, who have no row.

A child's id is a hash of its mother's id and birth order, and a bride's of her husband's id and
marriage order. So for anyone born or married in a run, such a link can be tested from ids alone.
Ids that come from a roster or from resampling match nothing.

The hash mixes `id + (SLOTS * order + kind) * GOLDEN`, and can be undone. So the order is read from
the two ids, and need not be guessed.
"""

import numpy as np

from famsim_abm.core.codes import MOST_CHILDREN
from famsim_abm.core.draws import GOLDEN, MIX_1, MIX_2, SLOTS, IdKind, bride_id
from famsim_abm.measures.members import Flags, Ids, Members
from famsim_abm.population.table import Index

MOST_BIRTHS = 40  # allowed for a dead woman, whose own count is lost
MOST_MARRIAGES = 8
_ZONE_BITS = 18

_OVER_GOLDEN, _OVER_MIX_1, _OVER_MIX_2 = (pow(n, -1, 2**64) for n in (GOLDEN, MIX_1, MIX_2))


def is_child_of(children: Ids, mothers: Ids) -> Flags:
    return _follows(_first_source(children, IdKind.CHILD), _as_source(mothers), MOST_BIRTHS)


def is_bride_of(women: Ids, husbands: Ids) -> Flags:
    return _follows(_first_source(women, IdKind.BRIDE), _as_source(husbands), MOST_MARRIAGES)


def highest_orders(ids: Ids, kind: IdKind, parents: Ids, most: int) -> Index:
    """Return for each mother or husband the highest order among the ids made from theirs, or 0."""
    highest, sources = np.zeros(len(parents), np.intp), _as_source(np.ascontiguousarray(parents))
    if len(parents):
        in_order, sought = np.argsort(sources), np.sort(_first_source(ids, kind))
        nearest = in_order[np.searchsorted(sources[in_order], sought, side="right") - 1]
        follows = _follows(sought, sources[nearest], most)
        orders = (sought - sources[nearest])[follows] // np.uint64(SLOTS) + np.uint64(1)
        np.maximum.at(highest, nearest[follows], orders.astype(np.intp))
    return highest


def undone(ids: Ids, kind: IdKind, order: int) -> Ids:
    """Return the ids from which these would have been made, as of this kind and order."""
    return (_first_source(ids, kind) + np.uint64(SLOTS) - np.uint64(SLOTS * order)) * np.uint64(
        GOLDEN
    )


def lost_fathers_parents(
    members: Members, links: tuple[Index, Index, Index], lost: Index
) -> tuple[Index, Index]:
    """Return the mother and father of each of these men, or 0, as far as the links show."""
    ids, wife, husband, births = _wives(members, *links)
    sources, sought = _as_source(ids), _first_source(members.keys.take(lost), IdKind.CHILD)
    mothers, fathers = np.zeros_like(lost), np.zeros_like(lost)
    # Few have a match, and leaving out the others is quicker than sorting and searching for them.
    wives = _near_any(sources, sought)
    if len(wives):
        # Of a woman who is listed twice, the later entry holds.
        wives = wives[np.argsort(sources[wives], kind="stable")]
        men = _near_any(sought, sources[wives])
        nearest = wives[np.searchsorted(sources[wives], sought[men], side="right") - 1]
        is_hers = _follows(sought[men], sources[nearest], births[nearest].astype(np.uint64))
        mothers[men], fathers[men] = wife[nearest] * is_hers, husband[nearest] * is_hers
    return mothers, fathers


def _near_any(sources: Ids, others: Ids) -> Index:
    """Return the places of the sources within a lifetime's births of another, and a few more."""
    is_near, reach = np.zeros(2**_ZONE_BITS, bool), SLOTS * MOST_CHILDREN
    for end in (others - reach, others + reach):
        is_near[(end >> (64 - _ZONE_BITS)).view(np.int64)] = True
    return np.flatnonzero(is_near.take((sources >> (64 - _ZONE_BITS)).view(np.int64)))


def _wives(
    members: Members, spouse: Index, mother: Index, father: Index
) -> tuple[Ids, Index, Index, Index]:
    """Return the id, number, husband and births of living mothers and living men's late wives."""
    keys, births = members.keys, members.column("children_ever_born")
    mothers = np.flatnonzero((births > 0) & ~members.is_male)

    # A founder's first wife was no bride; only her living children name her.
    motherless = np.flatnonzero((father != 0) & (mother == 0) & (members.mother != 0))
    late_wives, widowers = [keys[members.mother[motherless]]], [father[motherless]]
    ended_marriages = members.is_male * (members.column("marriages") - (spouse != 0))
    men = np.flatnonzero(ended_marriages > 0)
    for order in range(1, ended_marriages.max(initial=0) + 1):
        men = men[ended_marriages[men] >= order]
        widowers.append(men + 1)
        late_wives.append(bride_id(keys[men + 1], order))
    late = sum(map(len, widowers))
    return (
        np.concatenate([keys.take(mothers + 1), *late_wives]),
        np.concatenate([mothers + 1, np.zeros(late, np.intp)]),
        np.concatenate([spouse.take(mothers), *widowers]),
        np.concatenate([births.take(mothers), np.full(late, MOST_BIRTHS)]),
    )


def _as_source(ids: Ids) -> Ids:
    """Return ids on a scale on which each further child or bride is SLOTS further on."""
    return ids * np.uint64(_OVER_GOLDEN)


def _first_source(ids: Ids, kind: IdKind) -> Ids:
    """Return, on the scale of `_as_source`, who would have had each as a first child or bride."""
    bits = (ids ^ (ids >> 31) ^ (ids >> 62)) * np.uint64(_OVER_MIX_2)
    bits = (bits ^ (bits >> 27) ^ (bits >> 54)) * np.uint64(_OVER_MIX_1)
    return _as_source(bits ^ (bits >> 30) ^ (bits >> 60)) - np.uint64(SLOTS + kind)


def _follows(first_sources: Ids, sources: Ids, most: Ids | int) -> Flags:
    steps = first_sources - sources
    return np.asarray((steps < most * SLOTS) & (steps & (SLOTS - 1) == 0))
