"""The page's model under closed scenarios, and its charts by group, without a browser."""

import re
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from famsim_abm import FamsimModel, Scenario, run
from famsim_abm.core.ids import id_text
from famsim_abm.diagram.shapes import Box, to_svg
from famsim_abm.report.charts import CHARTS
from famsim_abm.tracing import trace
from famsim_abm.web import charts, following, starting_point
from famsim_abm.web.controls import Controls, own_values
from famsim_abm.web.downloads import scenario_so_far, tables_zip
from famsim_abm.web.model import PageModel, Visit

PARISH = Path(__file__).with_name("parish.toml")
NO_BURN_IN = {"period.1.burn_in": False, "kin": None}


def parish(settings=(), **controls):
    return PageModel(Visit(Scenario.load(PARISH).with_settings(settings)), **controls)


def pictures(now, pinned):
    return charts.pictures(charts.charted(now), pinned and charts.charted(pinned))


def values(now, name):
    return charts.charted(now).values(next(chart for chart in CHARTS if chart.name == name))


def test_each_control_reaches_its_rate():
    shares = {"with_his_parents": 0.1, "with_her_parents": 0.2, "leave_home": 0.3}
    shares |= {"lodging": 0.4, "lodging_with_kin": 0.7, "rejoin": 0.5}
    model = parish(
        NO_BURN_IN,
        founders="120",
        tfr="2,5",
        divorce="0.03",
        migration="-0.01",
        partition="Constant chance",
        leaving="0.6",
        **{name: str(share) for name, share in shares.items()},
    )
    regime = model.period.regimes[1]
    assert (model.problem, len(model.population), model.start.notes) == (None, 120, ())
    assert regime.settings.residence.model_dump() == shares
    assert regime.tables.junior_leaves == 0.6
    rates = regime.describe()
    assert rates["fertility"].startswith("TFR 2.50")
    assert (rates["divorce"], rates["migration"]) == ("0.03 a year", "net -10 per 1,000 a year")


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"with_her_parents": "0.7"}, "“With his parents” and “With her parents” add up to 1.1"),
        ({"with_her_parents": "0.7"}, "“With his parents” is blank, and keeps the scenario's"),
        ({"with_his_parents": "1", "with_her_parents": "1"}, "more than 1. Lower one of them"),
        ({"marriage_age": "17"}, "Men's marriage age: 17 is out of reach: men's mean age"),
        ({"leave_home": "0.99"}, "“Leave home” and “Lodging” add up to 1.01"),
        ({"rejoin": "20"}, "Rejoin a child: "),
        ({"tfr": "40"}, "Fertility (TFR): "),
        ({"founders": "0"}, "Persons at the start: "),
        (
            {"founders": "100,000"},
            "150,000 persons, the dead included. Give at most about",
        ),
        ({"founders": "1" + "0" * 12}, "Persons at the start: the page holds at most 150,000"),
        ({"fertility": "5"}, "Fertility (TMFR): only the open model has this control"),
        ({"preset": "rural-india", "lodging": "0.1"}, "Lodging: only the closed model"),
    ],
)
def test_controls_that_cannot_be_run_get_a_message(controls, message):
    model = parish(**controls)
    assert message in model.problem
    assert model.start.scenario == Scenario.load(PARISH)


@pytest.mark.parametrize(
    ("settings", "controls", "steps"),
    [
        ({}, {"tfr": "3", "with_his_parents": "0", "partition": "Joint (Shah)"}, 4),
        ({"start.scale_to": 1100, "kin.female_line": True, "households.every": 1}, {}, 2),
        (NO_BURN_IN, {"founders": "200"}, 3),
    ],
)
def test_the_downloads_are_those_of_a_run_that_nobody_inspected(
    tmp_path, settings, controls, steps
):
    model = parish(settings, **controls)
    for _ in range(steps):
        for household in [h for h in model.households if h.couple_count > 1]:
            assert household.id in following.portrait(model, household.key).picture.title
        model.step()
    run(scenario_so_far(model.now()), engine="agents").save(tmp_path / "out")
    tables = sorted((tmp_path / "out").glob("*.csv"))
    assert {"genealogy.csv", "unions.csv", "kin_by_age.csv"} < {table.name for table in tables}
    with ZipFile(BytesIO(tables_zip(model.now()))) as downloaded:
        for table in tables:
            assert downloaded.read(table.name) == table.read_bytes(), table.name


@pytest.mark.parametrize("preset", ["northwest-europe", "rural-india-closed"])
def test_a_preset_starts_from_fewer_persons_but_a_saved_run_keeps_its_own(preset, tmp_path):
    whole = Scenario.load(preset)
    _, smaller, notes = starting_point.sized_for_the_page(whole, Controls(preset))
    assert starting_point.projected_growth(smaller.plan).peak == pytest.approx(10_000, rel=0.05)
    assert f"starts from {smaller.plan.start.persons:,} persons" in notes[0]

    pd.Series({"name": preset, "scenario": whole.to_dict()}).to_json(tmp_path / "run.json")
    saved = Scenario.load(tmp_path / "run.json")
    assert starting_point.sized_for_the_page(saved, Controls(preset)) == (whole, whole, ())


def test_a_run_that_starts_from_a_table_is_scaled_to_the_size_given(tmp_path):
    run(Scenario.load(PARISH).with_settings({"until": 1842, "kin": None})).save(tmp_path / "run")
    start = {"population": str(tmp_path / "run" / "population.csv")}
    periods = [{"years": 1, "burn_in": True}, {"years": 2}]
    offered = Scenario.from_dict({"model": "closed", "start": start, "period": periods})
    sized = starting_point.sized_for_the_page(offered, Controls("table", founders="700"))
    assert sized.scenario.plan.scale_to == 700


def test_the_charts_show_what_the_population_and_its_unions_hold():
    model = parish()
    model.run_until(1903)
    now = model.now()
    frame, unions = now.population.to_frame(), now.population.genealogy.unions
    sizes = frame.groupby(["group", "household"], observed=True).size()
    shown = values(now, "size_by_group").loc[1903]
    assert shown.to_dict() == pytest.approx(sizes.groupby("group", observed=True).mean().to_dict())

    persons = now.collected.set_index("year")["persons"][1902]
    rates = values(now, "unions").loc[1902]
    assert rates["Marriages"] == pytest.approx(
        1000 * (unions["start"] // 12 == 1902).sum() / persons
    )

    children = frame[frame["age"].between(10, 14)]
    living = children[["mother", "father"]].isin(set(frame["person"])).sum(axis=1)
    means = values(now, "near_kin")
    assert means["Parents"][10] == pytest.approx(living.mean())


def test_persons_are_shown_in_their_own_group_and_not_in_their_heads():
    now = parish().now()
    persons = pd.Series(now.population.genealogy.persons["group"])
    present = np.isin(now.population.genealogy.persons["person"], now.population.rows["person"])
    expected = 100 * persons[present].value_counts(normalize=True).sort_index()
    assert values(now, "groups_persons").iloc[:, 0].tolist() == pytest.approx(expected.tolist())


def test_a_run_that_dies_out_can_be_drawn_from_its_first_year_to_its_last():
    model = parish(NO_BURN_IN | {"fertility.tfr": 0, "period.1.years": 120}, founders="12")
    first = model.now()
    model.run_until()
    last = model.now()
    assert len(last.population) == 0
    for now, pinned in ((first, None), (first, last), (last, first)):
        for picture in pictures(now, pinned).values():
            assert "nan" not in to_svg(picture)
    assert "genealogy.csv" in ZipFile(BytesIO(tables_zip(last))).namelist()


def test_a_life_is_retraced_to_the_year_on_screen_and_then_goes_on():
    model, events = parish(), []
    FamsimModel(PARISH, on_event=events.append).run_until()
    bride = next(e.other for e in events if e.kind == "marriage" and e.year == 1904)
    model.run_until(1902)
    following.retrace(model, bride, "person")
    model.run_until(1905)
    dates, sentences = zip(*following.history(model, bride)["years"], strict=True)
    assert sentences[-1][0].startswith("She is born in")
    assert sentences[dates.index("Jan 1902")][0].startswith("On 1 January: she is")
    (wedding,) = [
        d for d, s in zip(dates, sentences, strict=True) if f"marries {bride[:9]}" in s[0]
    ]
    assert wedding.endswith("1904")

    child = next(p for p in model.persons if p.age == 0 and p.father)
    assert f"{child.id[:9]}." in str(following.history(model, child.father.id))


def test_a_reset_keeps_the_person_in_the_tree_unless_the_preset_changes():
    model = parish(NO_BURN_IN)
    visit = model.visit
    visit.ego = ego = next(iter(model.persons)).key
    assert PageModel(visit, lodging="0.1").visit.ego == ego
    visit.apply(Controls("northwest-europe", founders="60"))
    assert visit.ego is None


def test_a_household_that_has_ended_is_opened_by_its_id():
    model = parish()
    opening = set(model.households_by_key)
    model.run_until(1903)
    ended = min(opening - set(model.households_by_key))
    assert (
        following.locate(model, following.household_by_id(model, id_text("h", ended)[:9])) == ended
    )
    summary = following.portrait(model, ended).summary
    assert summary.startswith(f"Household {id_text('h', ended)} came to an end in 190")


def sentences_of(model, id_):
    years = following.history(model, id_)["years"][::-1]
    return [(when, sentence) for when, sentences in years for sentence in sentences]


def test_the_live_history_gives_everyones_age_in_the_month_of_the_event():
    model = parish({"groups.year.migration.net_rate": 0.03})
    model.run_until(1906)
    born = dict(model.population.genealogy.persons[["person", "born"]].tolist())
    born = {id_text("p", key)[:9]: month for key, month in born.items()}
    told = {key: sentences_of(model, id_text("h", key)) for key in model.histories.founders}
    for when, sentence in (each for history in told.values() for each in history):
        date = pd.to_datetime(when, format="%b %Y")
        assert not re.search(r"(?<!son, )(?<!daughter, )p[0-9a-f]{8}(?! \()", sentence)
        for person, age in re.findall(r"(p[0-9a-f]{8}) \(\w+, (\d+)\)", sentence):
            assert int(age) == (12 * date.year + date.month - 1 - born[person]) // 12, sentence
    for verb in ("dies", "marries", "gives birth", "divorced", "widowed", "moves", "immigrates"):
        assert verb in str(told)

    busiest = max(told, key=lambda key: len(told[key]))
    traced = trace(scenario_so_far(model.now()), household=id_text("h", busiest))
    assert set(told[busiest]) < set(traced._sentences())


def test_a_household_links_to_its_origin_and_to_those_that_it_founded():
    model = parish({"residence.leave_home": 0.05})
    known, foundings = {household.id for household in model.households}, set()

    def hear(event):
        if event.new_household and event.new_household not in known:
            known.add(event.new_household)
            foundings.add((event.household, event.new_household))

    model.listeners.append(hear)
    model.run_until(1906)
    links = [
        (label.split()[0], id_, id_text("h", other))
        for id_ in known
        for label, other in following.relatives(model, int(id_[1:], 16))
    ]
    assert len(foundings) > 20
    assert {(own, other) for verb, own, other in links if verb == "Founded"} == foundings
    assert {(other, own) for verb, own, other in links if verb == "Came"} == foundings


def test_under_the_constant_rule_every_junior_couple_is_among_those_who_would_leave():
    model = parish()
    joint = [household for household in model.households if household.couple_count > 1]
    assert len(joint) > 5
    for household in joint:
        portrait = following.portrait(model, household.key)
        for husband in (man for man in household.couples if man is not household.head):
            (party,) = [party for party in portrait.parties if party.startswith(husband.id[:9])]
            assert husband.spouse.id[:9] in party
        assert "a chance of 8.0% a year" in portrait.outlook[0]


def test_whom_people_live_with_shows_the_pinned_run_beside_this_one():
    pinned, model = parish().now(), parish(with_his_parents="0", with_her_parents="0")
    model.run_until(1905)

    def heights(now, pinned):
        picture = pictures(now, pinned)["living_arrangements"]
        return [s.height for s in picture.shapes if isinstance(s, Box) and s.height != 10]

    apart = heights(pinned, None), heights(model.now(), None)
    assert apart[0] != apart[1]
    assert heights(model.now(), pinned) == apart[0] + apart[1]


def test_the_controls_show_the_scenarios_own_values():
    own = own_values(Scenario.preset("transition").plan)
    expected = {"founders": "6,000", "tfr": "5.2 to 1.6", "marriage_age": "24 to 29"}
    expected |= {"divorce": "0 to 0.012", "with_his_parents": "0.7 to 0.05", "migration": "0"}
    expected |= {"partition": "Constant chance", "leaving": "0.06 to 0.2"}
    assert {name: own[name] for name in expected} == expected

    tables = {"divorce.by_duration": {"0-9": 0.02}, "migration.net": 5, "fertility.tmfr": 6.25}
    own = own_values(Scenario.load(PARISH).with_settings(tables).plan)
    assert [own[n] for n in ("divorce", "migration", "tfr")] == [
        *("by a table", "as numbers", "TMFR 6.25")
    ]


def test_a_tfr_that_outgrows_the_page_gets_a_smaller_start_and_one_that_fits_the_same():
    def sized(**controls):
        offered = Scenario.preset("transition")
        return starting_point.sized_for_the_page(offered, Controls("transition", **controls))

    usual, fitting, larger = sized(), sized(tfr="3"), sized(tfr="4")
    assert fitting.base == usual.base
    plan = larger.scenario.plan
    assert plan.start.persons < usual.scenario.plan.start.persons and plan.last_year == 2100
    assert starting_point.projected_growth(plan).ever_lived < starting_point.MOST_EVER_LIVED
    (note,) = larger.notes
    assert note.endswith(f"size again: “Persons at the start” is {plan.start.persons}.")
