"""The page's model, without a browser."""

from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest

from famsim_abm import FamsimModel, InputError, Scenario, run
from famsim_abm.diagram.shapes import to_svg
from famsim_abm.scenario import presets
from famsim_abm.web import charts, following
from famsim_abm.web.controls import (
    MOST_PERSONS,
    RESIDENCE_RULES,
    STOPPING_RULES,
    Controls,
    own_values,
)
from famsim_abm.web.downloads import scenario_so_far, tables_zip
from famsim_abm.web.model import PageModel, Visit
from tests.conftest import ROOT

VILLAGE = Path(__file__).with_name("village.toml")
NO_BURN_IN = {"period.1.burn_in": False, "start.year": 1951}
ALL_BURN_IN = {"until": 1920, "start.scale_to": 300}


def village(settings=(), **controls):
    return PageModel(Visit(Scenario.load(VILLAGE).with_settings(settings)), **controls)


def test_it_opens_after_the_burn_in_and_stops_at_the_end():
    model = village()
    assert model.now().collected["year"].tolist() == [1951]
    for _ in range(25):
        model.step()
    assert model.now().collected["year"].tolist() == list(range(1951, 1972))


def test_a_control_left_alone_leaves_the_path_of_rates_alone():
    assert village().start.scenario == Scenario.load(VILLAGE)
    periods = village(life_expectancy="60").start.scenario.plan.periods
    regimes = [period.regimes[1] for period in periods]
    assert [regime.fertility.tmfr for regime in regimes] == pytest.approx([7.5, 7, 6])
    e0 = [table.life_expectancy for regime in regimes for table in regime.mortality.life_tables]
    assert e0 == pytest.approx([35, 34, 60, 60, 60, 60], abs=0.01)


def test_each_control_reaches_its_rate():
    model = village(
        persons="1,200",
        seed=" 9 ",
        fertility="4,5",
        marriage_age="28",
        critical_size="8",
        stopping="At two sons",
        residence="Stem, eldest son",
    )
    regime = model.period.regimes[1]
    assert (model.problem, model.seed) == (None, 9)
    assert 1180 <= len(model.population) <= 1200
    assert regime.fertility.tmfr == pytest.approx(4.5)
    assert regime.marriage.mean_age == pytest.approx(28)
    assert regime.partition.nominal_critical_size == pytest.approx(8)
    assert (regime.partition.rule, regime.partition.heir) == ("stem", "eldest")
    assert [str(rule) for rule in regime.fertility.stopping_rules] == ["stop at 2 sons"]
    notes = " ".join(model.now().notes)
    assert "“Partition: critical size” has no effect" in notes
    assert "rate of its own keeps it" in notes


def test_every_choice_is_a_different_rule():
    stops_at_one = Scenario.load(VILLAGE).with_settings({"stopping": {"sons": 1}})

    def described(rate, **choice):
        settings = Controls("village", **choice).settings()
        return stops_at_one.with_settings(settings).plan.describe()[-1].get(rate)

    assert len({described("stopping", stopping=rule) for rule in STOPPING_RULES}) == 8
    assert described("stopping", stopping="Never stop") is None
    assert len({described("partition", residence=rule) for rule in RESIDENCE_RULES}) == 5


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"fertility": "40"}, "Fertility (TMFR): a TMFR of 40 is out of reach"),
        ({"fertility": "nan"}, "Fertility (TMFR): 'nan' is not a number"),
        ({"life_expectancy": "150"}, "Life expectancy: "),
        ({"marriage_age": "5"}, "Men's marriage age: "),
        ({"marriage_age": "5", "seed": "2", "fertility": "3"}, "Men's marriage age: "),
        ({"critical_size": "99"}, "Partition: critical size: "),
        ({"seed": "-1"}, "Seed: '-1' is not a whole number"),
        ({"seed": "9" * 25}, "Seed: "),
        ({"persons": "10.000"}, "Population size: '10.000' is not a whole number"),
        ({"persons": "0"}, "Population size: "),
        ({"persons": "1 000 000 000"}, "Population size: the page holds at most 200,000"),
        ({"persons": "1" + "0" * 12}, "Population size: the page holds at most 200,000"),
        ({"persons": "199000"}, "Population size: this run would reach about"),
    ],
)
def test_controls_that_cannot_be_run_leave_the_run_as_it_was(controls, message):
    played = village(fertility="5")
    played.step()
    model = PageModel(played.visit, **controls)
    assert model.now().collected["year"].tolist() == [1951, 1952]
    assert model.problem.startswith(message)
    assert model.period.regimes[0].fertility.tmfr == pytest.approx(5)


@pytest.mark.parametrize(
    ("settings", "controls", "steps"),
    [
        ({}, {}, 0),
        ({}, {"fertility": "4", "seed": "7", "residence": "Nuclear"}, 7),
        ({}, {"persons": "900"}, 0),
        ({}, {"persons": "900", "stopping": "At one son"}, 6),
        (NO_BURN_IN, {"persons": "300"}, 3),
        (ALL_BURN_IN, {}, 19),
    ],
)
def test_the_downloaded_scenario_repeats_the_downloaded_tables(
    famsim, tmp_path, settings, controls, steps
):
    model = village(settings, **controls)
    for _ in range(steps):
        model.step()
    (tmp_path / "page.toml").write_text(scenario_so_far(model.now()).to_toml())
    assert famsim("run", "page.toml", "-o", "out", "--no-report").status == 0

    tables = sorted((tmp_path / "out").glob("*.csv"))
    assert {"yearly.csv", "population.csv"} < {table.name for table in tables}
    with ZipFile(BytesIO(tables_zip(model.now()))) as downloaded:
        for table in tables:
            assert downloaded.read(table.name) == table.read_bytes(), table.name


def test_a_scenario_too_large_for_the_page_is_cut_down_and_says_so():
    model = village(NO_BURN_IN | {"start.couples": 10**7, "start.scale_to": 10**9, "until": 1960})
    assert 9_900 < len(model.population) <= 10_000
    assert model.start.scenario.plan.start.couples < MOST_PERSONS
    assert "too large for the page" in model.start.notes[0]


def test_a_scenario_that_outgrows_the_page_opens_smaller_after_its_own_burn_in():
    model = village({"period.3.years": 300})
    assert 100 <= len(model.population) < len(village().population)
    assert model.start.scenario.plan.start.couples == 80
    assert "too large for the page" in model.start.notes[0]


def test_dying_out_in_the_burn_in_is_refused():
    barren = {"burn_in.fertility.tmfr": 0, "period.1.years": 120, "start.couples": 5}
    with pytest.raises(InputError, match="dies out during the burn-in"):
        village(barren)


def test_a_file_named_like_a_preset_is_offered_beside_it():
    namesake = Scenario.from_toml(VILLAGE.read_text(), "rural-india")
    offered = Visit(namesake).model_params["preset"]["values"]
    assert offered[0] == "rural-india (file)" and "rural-india" in offered


def test_a_run_that_dies_out_can_still_be_drawn_and_downloaded():
    model = village(NO_BURN_IN | {"fertility.tmfr": 0, "period.1.years": 150, "start.couples": 3})
    model.run_until()
    now = model.now()
    assert len(now.population) == 0
    for picture in charts.pictures(charts.charted(now), charts.charted(now)).values():
        assert "nan" not in to_svg(picture)
    assert "yearly.csv" in ZipFile(BytesIO(tables_zip(now))).namelist()


@pytest.mark.parametrize(("controls", "first_year"), [({}, 1901), ({"persons": "900"}, 1951)])
def test_the_inspector_tells_what_happened_in_the_whole_run(controls, first_year):
    model, events = village(**controls), []
    whole = FamsimModel(model.start.scenario, on_event=events.append)
    whole.run_until()
    opening = set(model.households_by_key)
    has_split = {e.household for e in events if e.kind == "partition" and e.year >= 1951}
    household = next(h for h in whole.households if h.key in opening and h.id in has_split)

    key, lineage = following.locate(model, household.key), model.lineage
    model.run_until()
    assert (following.locate(model, key), model.lineage) == (household.key, lineage)
    expected = [event for event in events if household.id in (event.household, event.new_household)]
    # Within one year, the order is that of the members, which a resumed run lists afresh.
    assert sorted(map(repr, lineage.history(key))) == sorted(map(repr, expected))
    assert lineage.household(key).to_population() == household.to_population()
    assert lineage.first_year == first_year

    founded = {e.new_household for e in expected if e.kind == "move"} - {household.id}
    links = following.relatives(model, key)
    assert {f"h{other:016x}" for label, other in links if "Founded" in label} == founded


def test_a_household_that_has_ended_is_opened_by_its_id():
    model = village()
    opening = set(model.households_by_key)
    model.run_until()
    ended = min(opening - set(model.households_by_key))
    assert following.locate(model, following.household_by_id(model, f"h{ended:016x}"[:9])) == ended
    assert "came to an end in 19" in following.portrait(model, ended).summary


@pytest.mark.parametrize("controls", [{}, {"persons": "900"}])
def test_a_household_that_ended_in_the_burn_in_is_retraced(controls):
    events, whole = [], FamsimModel(VILLAGE)
    founders = {household.id for household in whole.households}
    whole.listeners.append(events.append)
    whole.run_until(1940)
    ended = min(founders - {household.id for household in whole.households})
    last = max(event.year for event in events if event.household == ended)

    model = village(**controls)
    key = following.locate(model, following.retrace(model, ended[:9], "household"))
    portrait = following.portrait(model, key)
    assert portrait.summary == f"Household {ended} came to an end in {last}."
    assert portrait.picture.title.endswith(f"in {last}")
    assert following.history(model, ended)["years"][0][0] == str(last)


def test_rates_that_outgrow_the_page_get_a_smaller_size_and_then_an_earlier_end():
    model = village({"period.3.years": 160}, fertility="10", life_expectancy="75")
    assert model.problem is None and len(model.population) < len(village().population)
    assert "chose the size again" in model.start.notes[0]
    model = village({"period.3.years": 300}, fertility="10", life_expectancy="75")
    assert model.problem is None and model.plan.last_year < 2256
    assert f"The run stops in {model.plan.last_year}" in " ".join(model.start.notes)


def test_the_size_that_a_refusal_advises_is_accepted():
    refused = village(persons="199000")
    advised = refused.problem.partition("at most about ")[2].partition(", or")[0]
    refused.visit.apply(Controls("village", persons=advised))
    assert f"{refused.visit.start.scenario.plan.scale_to:,}" == advised


def test_the_controls_show_the_scenarios_own_values():
    settings = {"period.3.fertility.tmfr": 4.375, "stopping.sons": 2, "start.scale_to": 12345}
    settings |= {"partition.rule": "stem", "partition.heir": "eldest"}
    own = own_values(Scenario.load(VILLAGE).with_settings(settings).plan)
    assert own.pop("critical_size").endswith(" to ≈11.5, by group")  # the last is the paper's
    expected = {
        "persons": "12,345",
        "seed": "3",
        "fertility": "7 to 4.375",
        "life_expectancy": "M 35 to 50, F 34 to 52",
        "marriage_age": "22",
        "stopping": "Stop at 2 sons",
        "residence": "Stem, eldest son",
        "marriage_widow_factor": "0.5",
        "partition_wait_for_first_child": "No",
    }
    assert {name: own[name] for name in expected} == expected


def test_every_control_of_every_preset_has_a_value_to_show():
    params = Visit(VILLAGE).model_params
    for name in presets.NAMES:
        plan = params["preset"]["plan_of"](name)
        model = "closed" if plan.circles else "open"
        shown = [n for n, options in [*params.items()][2:] if options["only_in"] in (None, model)]
        own = own_values(plan)
        assert all(own[control] and "nan" not in own[control] for control in shown), name


@pytest.mark.parametrize("model", ["open", "closed"])
@pytest.mark.parametrize("has_burn_in", [False, True])
def test_a_scaled_surveys_download_is_the_commands(famsim, tmp_path, model, has_burn_in):
    roster = ROOT / "scenarios" / "village_roster.csv"
    assert famsim("import", roster, "-o", "people.csv", "--year", 2020).status == 0
    start = {"population": "people.csv", "scale_to": 400}
    periods = [{"years": 2, "burn_in": has_burn_in}, {"years": 3}]
    page = PageModel(Visit(Scenario.from_dict({"model": model, "start": start, "period": periods})))
    page.step()
    run(scenario_so_far(page.now()), engine="agents").save(tmp_path / "out")
    with ZipFile(BytesIO(tables_zip(page.now()))) as downloaded:
        assert b"source_household,source_person" in downloaded.read("population.csv")
        for table in (tmp_path / "out").glob("*.csv"):
            assert downloaded.read(table.name) == table.read_bytes(), table.name
