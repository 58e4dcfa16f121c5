from famsim_abm.core.draws import bride_id, child_id
from famsim_abm.measures import relationship_to_head
from famsim_abm.measures.catalogue import CENSUS_CATEGORIES, RELATIONSHIPS
from famsim_abm.measures.households.relationships import census_codes
from tests.measures.on_paper import Drawing

EVERYONE = """
    lodger m70 unrelated
    sita   f62 of=nana+nani
    ram    m60 of=dada+dadi wife=sita,gita
    gita   f40
    hari   m55 of=dada+dadi wife=hema
    hema   f50
    mama   m50 of=nana+nani
    neel   m25 of=hari+hema wife=nila
    nila   f20
    arun   m35 of=ram+sita wife=asha
    asha   f30
    bala   m30 of=ram+sita spouse_away
    step   m18 of=someone+gita
    uma    f28 of=ram+sita divorced
    om     m5  of=arun+asha
    oja    f4  of=outsider+uma
"""


def relationships(description, **options):
    drawing = Drawing(description, **options)
    return drawing.by_name(relationship_to_head(drawing.population))


def test_every_relationship():
    expected = {
        "head": ["ram"],
        "spouse": ["sita", "gita"],
        "son": ["arun", "bala", "step"],
        "daughter": ["uma"],
        "child-in-law": ["asha"],
        "grandchild": ["om", "oja"],
        "sibling": ["hari"],
        "sibling-in-law": ["hema", "mama"],
        "nephew or niece": ["neel"],
        "other relative": ["nila"],
        "unrelated": ["lodger"],
    }
    assert tuple(expected) == RELATIONSHIPS.names
    assert relationships(EVERYONE) == {n: kind for kind, names in expected.items() for n in names}


def test_the_census_categories():
    drawing = Drawing(EVERYONE)
    codes = census_codes(drawing.population, relationship_to_head(drawing.population).codes)
    found = [CENSUS_CATEGORIES.names[code] for code in codes]
    expected = [
        ["ram", "sita", "gita"],
        ["arun", "bala"],
        ["hari", "hema", "neel", "nila", "asha"],
        ["mama", "step", "uma", "om", "oja"],
        ["lodger"],
    ]
    assert drawing.by_name(found) == {
        name: kind
        for kind, names in zip(CENSUS_CATEGORIES, expected, strict=True)
        for name in names
    }


def test_unknown_parents_make_nobody_siblings():
    assert relationships("a m30\nb m20") == {"a": "head", "b": "other relative"}


def test_a_widow_knows_her_stepson_by_her_own_child():
    found = relationships("sita f50 widowed\ndev m30 of=ram+gita\numa f9 of=ram+sita")
    assert found == {"sita": "head", "dev": "son", "uma": "daughter"}


def test_a_childless_widow_knows_her_stepson_by_her_id():
    description = "sita f50 widowed\ndev m30 of=ram+gita"
    assert relationships(description, ids={"ram": 7, "sita": bride_id(7, 2)})["dev"] == "son"
    assert relationships(description)["dev"] == "other relative"


def test_a_dead_sons_family_is_traced_by_ids():
    family = "\nasha f30 widowed\nom m5 of=arun+asha"
    ids = {"ram": 7, "sita": bride_id(7, 1), "arun": child_id(bride_id(7, 1), 3)}
    for head in (
        "sita f55 widowed children_ever_born=3",
        "ram m60 widowed",
        "ram m60 wife=sita\nsita f55 children_ever_born=4",
        "ram m60 wife=gita marriages=2\ngita f50",
    ):
        found = relationships(head + family, ids=ids)
        assert (found["asha"], found["om"]) == ("child-in-law", "grandchild")
        assert relationships(head + family)["om"] == "other relative"


def test_a_dead_brothers_family_is_traced_by_ids():
    found = relationships(
        "bala m40 of=ram+sita\nasha f30 widowed\nom m5 of=arun+asha",
        ids={"sita": 7, "arun": child_id(7, 11)},
    )
    assert (found["asha"], found["om"]) == ("sibling-in-law", "nephew or niece")


def test_a_roster_places_an_absent_childs_family_by_generation():
    members = [
        "ram   m60 widowed generation=1",
        "asha  f30 spouse_away generation=2",
        "om    m5  of=+asha",
        "oja   f4  generation=3",
        "niece f20 generation=2",
        "aunt  f58 widowed generation=1",
    ]
    assert relationships("\n".join(f"{member} origin=imported" for member in members)) == {
        "ram": "head",
        "asha": "child-in-law",
        "om": "grandchild",
        "oja": "grandchild",
        "niece": "other relative",
        "aunt": "other relative",
    }
    assert relationships("\n".join(members))["asha"] == "other relative"
