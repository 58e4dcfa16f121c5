"""An entry in the catalogue is all that a new measure of kin needs."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

from famsim_abm.core.dates import NO_DATE
from famsim_abm.core.events import FLOWS
from famsim_abm.measures import compiling
from famsim_abm.measures.catalogue import YEARLY, Catalogue, Measure, kin
from famsim_abm.measures.catalogue.kin import Kind, Situation, children_of, parents_of, spouses_of
from famsim_abm.measures.kinship import relatives_of, search
from tests.measures.on_paper import ClosedDrawing
from tests.measures.test_kinship import FAMILY


@pytest.fixture(scope="module")
def counts():
    """Give each person's counts by name, from a search that has more entries to count."""
    kinds = Catalogue("", "", *kin.KINDS.values())
    in_laws = kinds.add(Kind("parents-in-law", "", [parents_of(kin.SPOUSE)]))
    steps = [spouses_of(kin.SIBLINGS), children_of(in_laws)]
    kinds.add(Kind("siblings-in-law", "", steps, but_not=[kin.SPOUSE]))
    kinds.add(Kind("children-in-law", "", [spouses_of(kin.CHILDREN)]))
    kinds.add(Kind("aunts by marriage", "", [spouses_of(kin.AUNTS_AND_UNCLES)]))
    kinds.add(Kind("great-nieces", "", [children_of(kin.NIECES_AND_NEPHEWS)]))
    steps = [children_of(kin.GREAT_GRANDPARENTS)]
    kinds.add(Kind("great-aunts", "", steps, but_not=[kin.GRANDPARENTS]))
    lost = Situation("lost a sibling", "", lambda ego: kin.dead(ego, kin.SIBLINGS) > 0, rests_on=[])

    drawing = ClosedDrawing(FAMILY)
    population = drawing.population
    row = population.rows_of(population.genealogy.persons["person"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kin, "KINDS", kinds)
        patch.setattr(kin, "SITUATIONS", Catalogue("", "", lost, *kin.SITUATIONS.values()))
        patch.setattr(compiling, "can_compile", lambda: False)
        fresh = runpy.run_path(search.__file__)
        persons = fresh["persons_of"](relatives_of(population))
        sums = fresh["sum_by_cell"](persons, np.flatnonzero(row >= 0), row, len(population))
    return drawing.by_name([dict(zip(fresh["COLUMNS"], own, strict=True)) for own in sums])


@pytest.mark.parametrize(
    ("ego", "kind", "expected"),
    [
        ("ora", "great-aunts", {"male, elsewhere": 2, "female, gone": 1}),  # Dan, Gil; Fay
        ("ida", "great-aunts", {}),  # her grandfather Abe was an only child
        ("hal", "parents-in-law", {"female, at home": 1, "male, gone": 1}),  # Eva; Carl
        ("hal", "siblings-in-law", {"female, elsewhere": 1, "male, gone": 2}),  # Joy; Kim, Lou
        ("joy", "siblings-in-law", {"male, elsewhere": 1}),  # Hal
        ("ida", "siblings-in-law", {}),  # and not her own husband
        ("eva", "children-in-law", {"male, at home": 1}),  # Hal
        ("ida", "aunts by marriage", {"female, elsewhere": 1}),  # Una
        ("dan", "great-nieces", {"male, elsewhere": 2, "female, elsewhere": 2}),  # Tia and Eva's
        ("eva", "great-nieces", {}),  # and not her own grandchildren
    ],
)
def test_a_new_kind_is_counted_from_its_steps(counts, ego, kind, expected):
    found = {
        name.removeprefix(f"{kind}: "): count
        for name, count in counts[ego].items()
        if name.startswith(f"{kind}: ") and count and not name.endswith("unsure")
    }
    assert found == expected


def test_a_new_situation_is_counted_under_its_name_and_moves_no_other(counts):
    bereaved = {name for name, own in counts.items() if own["lost a sibling"]}
    assert bereaved == {"ida", "joy", "dan", "gil", "eva"}  # of Kim, Carl and Fay
    assert {name for name, own in counts.items() if own["widowed"]} == {"ann", "bea", "eva", "dan"}


def test_a_founder_and_an_immigrant_without_parents_are_not_taken_for_siblings():
    """Only the founder's parents are hidden; the immigrant's never lived in the population."""
    pair = relatives_of(ClosedDrawing("founder f50\nimmigrant f40").population)
    assert (pair.born != NO_DATE).all()
    pair = replace(pair, entered=pair.born.max() + np.array([1, 2], np.int32))
    sums = search.sum_by_cell(search.persons_of(pair), np.arange(2), np.arange(2, dtype="i4"), 2)
    assert sums[:, search.COLUMNS.index("parents: unsure")].tolist() == [1, 0]


def test_every_way_into_or_out_of_the_population_is_a_yearly_column():
    assert set(FLOWS) <= set(YEARLY)


def test_a_name_cannot_be_declared_twice():
    with pytest.raises(ValueError, match="'alone' is in the catalogue twice"):
        Catalogue("", "", Measure("alone", "one"), Measure("alone", "another"))
