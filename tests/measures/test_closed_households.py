"""Households that only the closed model makes, each worked out on paper."""

import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.measures import Composition, classify_households, relationship_to_head
from tests.measures.on_paper import ClosedDrawing, on_paper

MARRIED_DAUGHTER = """
    abe m60 wife=ann
    ann f58
    eva f30 of=abe+ann
    hal m33 wife=eva
    ned m5  of=hal+eva
"""
STEPFATHER = """
    tom m45 ex=eva dead
    hal m40 wife=eva
    eva f38
    ida f12 of=tom+eva
    ned m5  of=hal+eva
"""
WIDOWED_STEPMOTHER = """
    tom m45 late=ann late=eva dead
    ann f44 dead
    eva f38 widowed
    ida f12 of=tom+ann
"""
LONE_MOTHER = """
    abe m60 wife=ann
    ann f58
    eva f22 of=abe+ann
    ned m1  of=+eva
    sam m19 unrelated generation=2
"""
DIVORCED_SON = """
    ann f58 widowed
    hal m33 of=+ann ex=eva divorced
    eva f30 divorced emigrated
"""
WIDOWER = """
    ann f70 widowed
    eva f40 of=+ann dead
    hal m42 late=eva widowed
    ida f12 of=hal+eva
"""
SONS_CHILDLESS_WIDOW = """
    ann f70 widowed
    hal m42 of=+ann late=eva dead
    eva f40 widowed
"""
DEAD_SISTERS_CHILD = """
    ann f70 dead
    eva f40 of=+ann dead
    hal m42 of=+ann
    ida f12 of=+eva
"""
LATE_HUSBANDS_BROTHER = """
    ann f90 dead
    hal m62 of=+ann late=eva dead
    eva f60 widowed
    gil m50 of=+ann
"""
FORMER_WIFES_CHILD = """
    hal m40 ex=eva divorced
    eva f38 dead
    ida f12 of=+eva
"""


@pytest.mark.parametrize(
    ("description", "hammel_laslett", "kolenda", "generations", "relationships"),
    [
        (MARRIED_DAUGHTER, "multiple", "lineal joint", 3, "hal:child-in-law ned:grandchild"),
        (STEPFATHER, "simple", "nuclear", 2, "eva:spouse ida:daughter ned:son"),
        (WIDOWED_STEPMOTHER, "simple", "subnuclear", 2, "eva:head ida:daughter"),
        (LONE_MOTHER, "multiple", "supplemented nuclear", 3, "ned:grandchild sam:unrelated"),
        (DIVORCED_SON, "simple", "subnuclear", 2, "hal:son"),
        (WIDOWER, "extended", "supplemented subnuclear", 3, "hal:child-in-law ida:grandchild"),
        (SONS_CHILDLESS_WIDOW, "no family", "other", 2, "eva:child-in-law"),
        (DEAD_SISTERS_CHILD, "no family", "other", 2, "ida:nephew_or_niece"),
        (LATE_HUSBANDS_BROTHER, "no family", "other", 1, "gil:sibling-in-law"),
        (FORMER_WIFES_CHILD, "no family", "other", 2, "ida:other_relative"),
    ],
)
def test_types_and_relationships(description, hammel_laslett, kolenda, generations, relationships):
    drawing = ClosedDrawing(description)
    (household,) = classify_households(drawing.population).itertuples()
    assert (household.hammel_laslett, household.kolenda) == (hammel_laslett, kolenda)
    assert household.generations == generations
    expected = dict(pair.replace("_", " ").split(":") for pair in relationships.split())
    found = drawing.by_name(relationship_to_head(drawing.population))
    assert {name: found[name] for name in expected} == expected


def test_a_rosters_grandchild_is_known_by_generation():
    drawing = ClosedDrawing("ann f70 origin=imported\nida f12 origin=imported generation=3")
    assert drawing.by_name(relationship_to_head(drawing.population))["ida"] == "grandchild"


def test_the_open_models_kin_are_left_out():
    composition = Composition.of(ClosedDrawing(MARRIED_DAUGHTER).population)
    tables = (composition + composition).tables()
    assert list(tables) == ["household_types", "relationships", "structure"]
    assert tables["structure"].set_index("measure").loc["pct_extended", "value"] == 100
    with pytest.raises(InputError, match="open and of a closed"):
        composition + Composition.of(on_paper(MARRIED_DAUGHTER))


def test_nobody_is_left():
    tables = Composition.of(ClosedDrawing("ann f70 dead").population).tables()
    assert tables["household_types"]["households"].sum() == 0
