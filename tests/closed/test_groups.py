"""Groups belong to persons. Each is read here from a run's genealogy."""

from math import exp

import pytest

from famsim_abm import Scenario, run


def run_with(*settings, years=40):
    stated = {
        "model": "closed",
        "start": {"year": 1900, "persons": 4000},
        "groups": {"hill": {"share": 0.5}, "vale": {"share": 0.5}},
        "period": [{"years": years, "fertility": {"tfr": 5}}],
    }
    return run(Scenario.from_dict(stated).with_settings(settings), engine="compiled")


@pytest.mark.parametrize(("endogamy", "mixed"), [(0, 0.5), (0.6, 0.2), (1, 0)])
def test_only_brides_who_look_beyond_their_group_marry_out(endogamy, mixed):
    results = run_with(f"marriage.endogamy={endogamy}")
    group, unions = results.genealogy.set_index("person")["group"], results.unions
    share = (unions["wife"].map(group) != unions["husband"].map(group)).mean()
    assert share == pytest.approx(mixed, abs=0.04 if mixed else 0)


@pytest.mark.parametrize(
    ("source", "of_sons", "of_daughters"),
    [
        ("mother", "mother", "mother"),
        ("father", "father", "father"),
        ("same_sex_parent", "father", "mother"),
        ("other_sex_parent", "mother", "father"),
    ],
)
def test_a_child_takes_a_parents_group(source, of_sons, of_daughters):
    persons = run_with(f"fertility.childs_group_from={source}", years=5).genealogy
    group = persons.set_index("person")["group"]
    for sex, parent in (("male", of_sons), ("female", of_daughters)):
        born = persons[(persons["origin"] == "born") & (persons["sex"] == sex)]
        assert (born["mother"].map(group) != born["father"].map(group)).any()
        assert (born["group"] == born[parent].map(group)).all()


def test_moves_one_way_empty_a_group_at_their_rate():
    persons = run_with("groups.hill.group_moves.to.vale=0.1", years=10).genealogy
    founders = persons[(persons["origin"] == "founder") & persons["died"].isna()]
    assert (founders["group"] == "hill").mean() == pytest.approx(0.5 * exp(-1), abs=0.025)
