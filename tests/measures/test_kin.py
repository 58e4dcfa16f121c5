import pytest

from famsim_abm.core.draws import child_id
from famsim_abm.measures.kinship.open_model import Obstacle, living_kin
from tests.measures.on_paper import Drawing

# Chandra, the third son of Ram and Sita, has died. So has Gita, Ram's first wife.
FAMILY = Drawing(
    """
    ram   m70 wife=sita origin=founder
    sita  f65 origin=bride children_ever_born=4
    arun  m40 of=ram+sita wife=asha
    asha  f35 origin=bride
    uma   f30 of=ram+sita spouse_away
    om    m10 of=arun+asha
    oja   f8  of=arun+asha
    ujjal m3  of=+uma
    chotu m6  of=chandra+champa

    bala  m38 of=ram+sita widowed founder=1
    babu  m9  of=bala+bina founder=1
    bunty m7  of=bala+bina founder=1

    dev   m48 of=ram+gita founder=1
    """,
    ids={"sita": 7, "chandra": child_id(7, 3)},
)


def counted(drawing, **options):
    """For each kind of kin and each person: at home, then elsewhere or the obstacle's name."""
    return {
        kin.name: drawing.by_name(
            (home, Obstacle(obstacle).name if obstacle else away)
            for home, away, obstacle in zip(kin.at_home, kin.elsewhere, kin.obstacle, strict=True)
        )
        for kin in living_kin(drawing.population, **options)
    }


@pytest.mark.parametrize(
    ("kin", "expected"),
    [
        (
            "parents",
            {"arun": (2, 0), "bala": (0, 2), "dev": (0, 1), "babu": (1, 0), "chotu": (0, 0)},
        ),
        ("parents", {"ram": (0, "BORN_OUTSIDE"), "asha": (0, "BORN_OUTSIDE")}),
        ("parents", {"ujjal": (1, "PARENT_OUTSIDE")}),
        ("brothers", {"arun": (0, 2), "uma": (1, 2), "dev": (0, 2), "om": (0, 0), "oja": (1, 0)}),
        ("brothers", {"babu": (1, 0), "ujjal": (0, 0), "sita": (0, "BORN_OUTSIDE")}),
        ("sons", {"ram": (1, 2), "sita": (1, 1), "bala": (2, 0), "uma": (1, 0), "dev": (0, 0)}),
        ("grandsons through sons", {"ram": (2, 2), "sita": (2, 2), "arun": (0, 0)}),
        ("grandsons through daughters", {"ram": (1, "DAUGHTERS_LEAVE")}),
    ],
)
def test_a_family_on_paper(kin, expected):
    found = counted(FAMILY)[kin]
    assert {name: found[name] for name in expected} == expected


def test_part_of_a_population_shows_only_kin_at_home():
    whole, part = counted(FAMILY), counted(FAMILY, whole=False)
    for kin, persons in whole.items():
        assert part[kin] == {name: (n, "PART_OF_POPULATION") for name, (n, _) in persons.items()}


@pytest.mark.parametrize("origin", ["imported", "resampled"])
def test_imported_parents_may_have_sons_nobody_recorded(origin):
    found = counted(
        Drawing(f"ram m50 wife=sita origin={origin}\nsita f45 origin={origin}\nom m1 of=ram+sita")
    )
    assert found["sons"] == {"ram": (1, "IMPORTED"), "sita": (1, "IMPORTED"), "om": (0, 0)}
    assert found["brothers"]["om"] == (0, "IMPORTED")
    assert found["parents"]["om"] == (2, 0)
