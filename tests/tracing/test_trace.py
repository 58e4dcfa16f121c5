import re
from operator import attrgetter

import numpy as np
import pytest

from famsim_abm import FamsimModel, InputError, Scenario
from famsim_abm.core import draws
from famsim_abm.tracing import lines, trace
from famsim_abm.tracing.lineage import Originals, possible_arrivals, possible_forebears
from famsim_abm.tracing.lines import Line

NAMING = {"person": ["person", "other"], "household": ["household", "new_household"]}


def assert_is_in_events(history, run, noun):
    rows = run.events[(run.events[NAMING[noun]] == history.id).any(axis=1)]
    rows = rows.astype(object).where(rows.notna(), None)
    cells = map(attrgetter(*rows.columns), history.events)  # the open model writes no month
    assert list(cells) == list(rows.itertuples(index=False, name=None))
    assert history.id in history.story()


def last(run, query, column="person"):
    return run.events.query(query)[column].iloc[-1]


def no_search(share):
    pytest.fail("the run was searched")


@pytest.mark.parametrize("name", ["whole", "scaled", "resumed"])
def test_a_history_is_the_rows_of_the_full_run(saved, name):
    run = saved(name)
    first = run.events.iloc[0]
    persons = [
        first["person"],
        last(run, "kind == 'death' and rule == 'newborn'"),
        last(run, "kind == 'departure' and year < 1940"),
        last(run, "kind == 'marriage'", "other"),
    ]
    scenario = Scenario.load(run.folder / "run.json")
    for person in persons:
        history = trace(scenario, person=person)
        assert history.events
        assert_is_in_events(history, run, "person")
    for household in (first["household"], last(run, "kind == 'move'", "new_household")):
        assert_is_in_events(trace(run.folder, household=household), run, "household")


@pytest.mark.parametrize(("name", "engine"), [("whole", "agents"), ("scaled", "compiled")])
def test_a_search_in_batches_finds_those_whom_no_table_lists(saved, monkeypatch, name, engine):
    run = saved(name)
    scenario = Scenario.load(run.folder / "run.json")
    monkeypatch.setattr(lines, "choose_engine", lambda *_: engine)
    monkeypatch.setattr(lines, "_PERSONS_AT_ONCE", 150)
    for noun, whole_id in (
        ("person", last(run, "rule == 'newborn'")),
        ("household", last(run, "kind == 'move'", "new_household")),
    ):
        shares = []
        history = trace(scenario, **{noun: whole_id[:9]}, progress=shares.append)
        assert history.id == whole_id
        assert_is_in_events(history, run, noun)
        assert shares == sorted(shares) and shares[-1] == 1


def test_a_yearly_search_could_find_everyone(saved):
    run = saved("whole")
    (stage,) = lines.stages_of(Scenario.load(run.folder / "run.json").plan, None)
    seen = set()
    for census in stage.censuses(stage.start, 1):
        for ids in (census.rows["person"], *possible_arrivals(census.rows, 1)):
            seen |= {f"p{key:016x}" for key in ids.tolist()}
    assert seen >= {*run.events["person"], *run.events["other"].dropna()}


def test_only_one_line_is_simulated_where_the_founder_can_be_known(saved, monkeypatch):
    run = saved("whole")
    living = run.population.iloc[-1]
    scenario = Scenario.load(run.folder / "run.json")
    starts = set()
    begin = FamsimModel.__init__

    def spy(model, plan, **options):
        starts.add(plan.start.household_count)
        begin(model, plan, **options)

    monkeypatch.setattr(FamsimModel, "__init__", spy)
    for source, ids in (
        (run.folder, {"person": living["person"][:9]}),
        (scenario, {"person": living["person"]}),
        (scenario, {"person": living["person"][:6], "founder": living["founder"][:6]}),
        (scenario, {"household": living["founder"][:9]}),
    ):
        assert trace(source, **ids, progress=no_search).founder == living["founder"]
    assert starts == {1}


def test_a_person_among_billions_is_traced_without_a_search(scenario_file):
    scenario = Scenario.load(scenario_file).with_settings({"start.scale_to": 5_000_000_000})
    resampled = lines.stages_of(scenario.plan, None)[-1]
    pool = FamsimModel(Scenario.load(scenario_file).plan.until(1940))
    pool.run_until()
    largest = max(pool.households, key=lambda household: household.size)
    founder = draws.copy_id(largest.key, 12_345_678)
    born = [event for event in Line(resampled, founder).repeated[0] if event.kind == "birth"][-1]

    history = trace(scenario, person=born.person, progress=no_search)
    assert history.events[0] == born and history.founder == f"h{founder:016x}"
    copy = trace(scenario, household=history.founder, progress=no_search)
    assert f"A resampled copy of {largest.id}" in copy.story()
    assert "At the resampling" in trace(scenario, household=largest.id).story()


def test_a_run_that_is_resampled_at_its_start_or_its_end(saved, scenario_file):
    at_start = {"start.resume": str(saved("stopped").folder), "period.1.years": 30}
    for settings in ({"until": 1940}, {"period.1.burn_in": False}, at_start):
        scenario = Scenario.load(scenario_file).with_settings(settings | {"start.scale_to": 50})
        model = FamsimModel(scenario)
        model.run_until()
        person = next(iter(model.persons))
        assert str(trace(scenario, person=person.id[:9]).household()) == str(person.household)


def test_the_household_of_any_year_is_the_full_run_s(saved):
    run = saved("whole")
    move = run.events.query("kind == 'move' and person == other").iloc[-1]
    history = trace(run.folder, person=move["person"])
    model = FamsimModel(run.folder / "run.json")
    for year in (move["year"], move["year"] + 1):
        model.run_until(year)
        assert str(history.household(year)) == str(model.find(history.id).household)
    assert history.household(move["year"] + 1).id == move["new_household"]
    assert re.search(f"Household {move['household'][:9]}, headed by .* splits. By", history.story())


def test_a_short_prefix_names_the_living_first_and_must_be_unique(saved):
    run = saved("whole")
    scenario = Scenario.load(run.folder / "run.json")
    living, everyone = run.population["person"], run.events["person"].drop_duplicates()
    gone = everyone[~everyone.isin(living)]
    shared = living[~living.str[:3].duplicated(keep=False) & living.str[:3].isin(gone.str[:3])]
    only_gone = gone[~gone.str[:3].isin(living.str[:3])]
    is_repeated = only_gone.str[:3].duplicated(keep=False)

    for source in (scenario, run.folder):
        assert trace(source, person=shared.iloc[0][:3].upper()).id == shared.iloc[0]
    assert trace(scenario, person=only_gone[~is_repeated].iloc[0][:3]).id in set(only_gone)
    for prefix in (living.str[:2].mode()[0], only_gone[is_repeated].iloc[0][:3]):
        with pytest.raises(InputError, match="more than one person"):
            trace(scenario, person=prefix)


def test_forebears_and_originals_are_read_from_ids():
    founder = 0x0123456789ABCDEF
    son = draws.child_id(founder, 4)
    grandchild = draws.child_id(draws.bride_id(son, 2), 7)
    for person in (son, draws.bride_id(founder, 1), grandchild):
        assert any(founder in batch for batch in possible_forebears(person))

    pool = np.array([5, founder, 2**64 - 3], np.uint64)
    originals = Originals(pool, np.array([0, 10**9, 2]))
    copies = draws.copy_id(pool[[1, 2, 2, 0]], np.array([10**9 - 1, 1, 2, 0], np.uint64))
    assert [found.tolist() for found in originals.of(copies)] == [[1, 2], [10**9 - 1, 1]]
