"""The other ways down to the person: events.csv, --check, and looking at agents in Python."""

from xml.etree import ElementTree

import pandas as pd
import pytest

from famsim_abm import FamsimError, FamsimModel, Household, Person, run
from famsim_abm.agents import person as person_module

ROWS_COUNTED = {
    "births": "kind == 'birth'",
    "deaths": "kind == 'death'",
    "brides_in": "kind == 'marriage'",
    "brides_out": "kind == 'departure' and rule == 'marriage'",
    "orphans_out": "kind == 'departure' and rule == 'orphaned'",
    "partitions": "kind == 'partition'",
    "new_households": "kind == 'move' and person == other",
}


@pytest.mark.parametrize("column", ROWS_COUNTED)
def test_events_csv_has_the_counts_of_yearly_csv(saved, column):
    total = 0
    for name in ("whole", "scaled", "resumed"):
        yearly = pd.read_csv(saved(name).folder / "yearly.csv", index_col="year")[column].dropna()
        counted = saved(name).events.query(ROWS_COUNTED[column]).groupby("year").size()
        assert counted.to_dict() == yearly[yearly > 0].to_dict()
        total += counted.sum()
    assert total > 0


def test_whatever_chance_decided_had_its_draw_below_its_probability(saved):
    by_chance = saved("whole").events.query("kind in ('birth', 'death', 'marriage')")
    assert (by_chance["draw"] < by_chance["probability"]).all()


def test_watching_changes_nothing(famsim, saved, scenario_file, tmp_path):
    for name, options in (("checked", ["--check"]), ("plain", [])):
        assert famsim("run", scenario_file, *options, "-o", name, "--no-report").status == 0
        for file in ("yearly.csv", "population.csv"):
            watched = saved("whole").folder / file
            assert (tmp_path / name / file).read_bytes() == watched.read_bytes()


def test_check_stops_at_the_first_breach_and_prints_the_household(scenario_file):
    abandoned = []

    class Careless(Person):
        def give_birth(self):
            super().give_birth()
            if self.model.year == 1910 and not abandoned and not self.last_infant_died:
                abandoned.append(self.household.members[-1])
                abandoned[0].guardian = abandoned[0]

    with pytest.raises(FamsimError) as breach:
        run(scenario_file, person_class=Careless, check=True)
    (child,) = abandoned
    assert child.model.year == 1911
    assert str(breach.value).startswith(f"on 1 January 1911, person {child.id}: the guardian")
    assert f"Household {child.household.id}" in str(breach.value)
    assert all(member.id[:9] in str(breach.value) for member in child.household.members)


def test_the_command_reports_a_breach_and_writes_nothing(
    famsim, scenario_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(Household, "reassign_guardians", lambda household: None)
    stopped = famsim("run", scenario_file, "--check", "-o", "out")
    assert stopped.status == 1
    assert "is not in the population\nHousehold h" in stopped.err
    assert not list(tmp_path.iterdir())


def test_agents_show_themselves(scenario_file):
    model = FamsimModel(scenario_file)
    household = next(iter(model.households))
    husband, wife = household.head, household.head.spouse
    assert model.find(wife.id[:8]) is wife and model.find(household.id[:8]) is household
    assert repr(wife) == f"<Person {wife.id[:9]} female 15, married, in {household.id[:9]}>"
    assert repr(household) == f"<Household {household.id[:9]} of 2, group {household.group!r}>"
    assert str(household).splitlines() == [
        f"Household {household.id}, size 2, in 1900",
        f"{husband.id[:9]} male 20, married, head",
        f"└─ {wife.id[:9]} female 15, married, wife",
    ]
    assert {husband.id[:9], wife.id[:9]} <= set(
        ElementTree.fromstring(household._repr_svg_()).itertext()
    )


def test_a_listener_hears_the_rows_of_events_csv_from_when_it_is_added(saved, scenario_file):
    model, heard = FamsimModel(scenario_file), []
    model.run_until(1950)
    model.listeners.append(heard.append)
    model.run_until()
    rows = saved("whole").events.query("year >= 1950")[["year", "kind", "person"]]
    assert [[event.year, event.kind, event.person] for event in heard] == rows.to_numpy().tolist()


def test_no_event_is_made_unless_someone_listens(scenario_file, monkeypatch):
    monkeypatch.setattr(person_module, "Event", None)
    FamsimModel(scenario_file).run_until(1940)
    with pytest.raises(TypeError):
        FamsimModel(scenario_file, on_event=print).run_until(1940)
