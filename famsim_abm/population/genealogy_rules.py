"""What the closed model's rules never do. A user's own genealogy may have any of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from famsim_abm.core.dates import NO_DATE
from famsim_abm.population.genealogy_invariants import Check, GenealogyBreach, Linked
from famsim_abm.population.table import Index, Population


def first_rule_breach(population: Population, least_interval: int) -> GenealogyBreach | None:
    """A wedding of close kin or of former spouses, or births less than so many months apart.

    Founders and immigrants bring their unions and children with them, and those are passed over.
    The population must have passed `first_genealogy_breach`.
    """
    if population.genealogy is None:
        return None
    linked = Linked(population)
    return linked.first_breach(_weddings(linked)) or linked.first_breach(
        _births(linked, least_interval)
    )


def _weddings(linked: Linked) -> Iterator[Check]:
    unions = linked.unions
    is_simulated = unions["start"] != NO_DATE
    # The -1 at the end gives an unknown person unknown parents.
    parents = [np.append(linked.rows_of(linked.persons[n]), -1) for n in ("mother", "father")]

    def with_ancestors(own: Index) -> list[Index]:
        return [own, *(p[own] for p in parents), *(g[p[own]] for p in parents for g in parents)]

    his = with_ancestors(linked.rows_of(unions["husband"]))
    are_kin = np.zeros(len(unions), bool)
    for hers in with_ancestors(linked.rows_of(unions["wife"])):
        are_kin |= (hers >= 0) & np.any([hers == one for one in his], axis=0)
    yield "unions", "husband", is_simulated & are_kin, "married {}, a first cousin or closer kin"
    couples = pd.DataFrame({name: unions[name] for name in ("wife", "husband", "start")})
    again = couples.sort_values("start").duplicated(["wife", "husband"]).sort_index().to_numpy()
    yield "unions", "husband", is_simulated & again, "married {}, a former husband"


def _births(linked: Linked, least_interval: int) -> Iterator[Check]:
    persons, born = linked.persons, linked.persons["born"]
    mothers = linked.rows_of(persons["mother"])
    order = np.flatnonzero((mothers >= 0) & (persons["entered"] == NO_DATE))
    order = order[np.lexsort((born[order], mothers[order]))]
    earlier, later = order[:-1], order[1:]
    too_soon = np.zeros(len(persons), bool)
    are_close = born[later] - born[earlier] < least_interval
    too_soon[later] = (mothers[later] == mothers[earlier]) & are_close
    cause = f"born in {{}}, less than {least_interval} months after the mother's last child"
    yield "persons", "born", too_soon, cause
