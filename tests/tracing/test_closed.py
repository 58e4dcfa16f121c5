import re
from dataclasses import astuple

import pandas as pd
import pytest

from famsim_abm import FamsimModel, InputError, Person, Scenario, run
from famsim_abm.core.dates import MONTH_NAMES
from famsim_abm.tracing import circles, trace
from famsim_abm.tracing.circle_history import relation
from tests.files.typed_genealogy import key, write_typed
from tests.tracing.conftest import CLOSED_VILLAGE
from tests.tracing.test_trace import assert_is_in_events, last, no_search

pytestmark = pytest.mark.xdist_group("closed traces")


@pytest.fixture(scope="module")
def scenario():
    return Scenario.load(CLOSED_VILLAGE)


def table(run, name):
    return pd.read_csv(run.folder / f"{name}.csv")


def told(history, words):
    """The dates of the sentences that have these words, as the files write them."""
    dates, date = [], None
    for line in history.story().split("\n\n")[1].splitlines():
        if line[0] != " ":
            date = f"{line[4:8]}-{[name[:3] for name in MONTH_NAMES].index(line[:3]) + 1:02d}"
        dates += [date] * bool(re.search(words, line))
    return dates


def test_a_history_is_the_rows_of_the_full_run(saved_closed, scenario):
    whole = saved_closed("whole")
    for query in ("kind == 'arrival' and age > 17", "kind == 'death' and age == 0", "year == 1900"):
        assert_is_in_events(trace(scenario, person=last(whole, query)), whole, "person")
    ended = whole.events[~whole.events["household"].isin(whole.population["household"])]
    history = trace(scenario, household=ended["household"].iloc[-1][:9])
    assert_is_in_events(history, whole, "household")
    assert told(history, "Nobody is left") == [f"{history.years[-1]}-12"]


def test_a_womans_life_agrees_with_the_genealogy(saved_closed):
    whole = saved_closed("whole")
    persons, unions = table(whole, "genealogy").set_index("person"), table(whole, "unions")
    natives = persons.index[persons["entered"].isna() & persons.index.isin(persons["mother"])]
    her = unions["wife"][(unions["end_reason"] == "divorce") & unions["wife"].isin(natives)].iloc[0]
    history, own = (
        trace(whole.folder, person=her[:9], progress=no_search),
        unions.query("wife == @her"),
    )
    assert history.circle == persons.loc[her, "circle"]
    assert told(history, "She is born") == [persons.loc[her, "born"]]
    assert told(history, r"She \(\d+\) marries") == own["start"].tolist()
    divorces = unions.query("end_reason == 'divorce'").set_index(["wife", "husband"])["end"]
    assert told(history, r"She \(\d+\) is divorced") == divorces[her].tolist()
    assert told(history, "is divorced from her father") == [
        divorces[tuple(persons.loc[her, ["mother", "father"]])]
    ]
    children = persons.query("mother == @her")
    assert told(history, r"She \(\d+\) gives birth") == children["born"].tolist()
    assert told(history, "Her (son|daughter).* dies") == sorted(children["died"].dropna())

    # After each move, the next line names exactly those whom the model has at home.
    moves = whole.events.query("kind == 'move' and person == @her and year < 1944")
    assert len(moves)
    for year, home in moves.groupby("year")["new_household"].last().items():
        line = re.search(rf"Jan {year + 1}  She lives in {home[:9]}.*", history.story())[0]
        members = {person.id[:9] for person in history.household(year + 1).members}
        assert {her[:9], *re.findall(r"p[0-9a-f]{8}", line)} == members


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_copy_has_its_originals_life_and_then_its_own(
    saved_closed, scenario, monkeypatch, engine
):
    scaled = saved_closed("scaled")
    monkeypatch.setattr(circles, "choose_engine", lambda _: engine)
    persons = table(scaled, "genealogy").query("entered.isna() and '1902' < born < '1920'")
    copy = persons[persons["person"].isin(scaled.events["person"])].iloc[-1]
    stated = scenario.with_settings({"start.scale_to": 200})
    history = trace(stated, person=copy["person"][:13])
    assert history.circle == copy["circle"] > 1
    assert told(history, "is born") == [copy["born"]]
    assert copy["mother"][:9] in history.story()
    assert copy["person"] in [person.id for person in history.household(1920).members]

    original = trace(stated, person=re.search(r"the history of (\w+)", history.story())[1])
    assert told(original, "Any copies go on") == ["1925-01"]
    assert_is_in_events(original, scaled, "person")
    before = [(e.year, e.month, e.kind, e.draw) for e in history.events if e.year < 1925]
    assert before == [(e.year, e.month, e.kind, e.draw) for e in original.events]
    history.events = [event for event in history.events if event.year >= 1925]
    assert_is_in_events(history, scaled, "person")


def test_a_resumed_run_tells_only_its_own_years(saved_closed):
    resumed = saved_closed("resumed")
    history = trace(
        resumed.folder, household=resumed.population["household"].iloc[0], progress=no_search
    )
    assert_is_in_events(history, resumed, "household")
    long_dead = table(resumed, "genealogy").query("died < '1930'")["person"].iloc[0]
    with pytest.raises(InputError, match="had died or left by 1930"):
        trace(resumed.folder, person=long_dead)


def test_own_rules_are_retraced(scenario):
    class Restless(Person):
        def leave_home_probability(self):
            return 0.5 * (self.age > 17 and self.spouse is None and self.guardian is not None)

    heard, short = [], scenario.with_settings({"until": 1904})
    run(short, person_class=Restless, on_event=heard.append)
    leaver = [event for event in heard if event.rule == "leave_home"][-1]
    for noun, id_ in (("person", leaver.person), ("household", leaver.new_household)):
        history = trace(short, person_class=Restless, **{noun: id_[:9]})
        assert history.events == [event for event in heard if id_ in astuple(event)]


def test_without_an_id_a_wife_and_mother_is_chosen(famsim, saved_closed, tmp_path):
    whole = saved_closed("whole")
    finished = famsim("trace", whole.folder, "--circle", 1, "--diagram", "home.svg")
    her = finished.out.split()[1]
    persons = table(whole, "genealogy").set_index("person")
    assert persons.loc[her, "circle"] == 1
    assert her in set(persons["mother"]) & set(table(whole, "unions")["wife"])
    assert "<svg" in (tmp_path / "home.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"person": "p0123456789"}, "no person in this run has an id"),
        ({"household": "h0123456789", "circle": 1}, "no household of circle 1 has an id"),
        ({"person": "p1"}, "more than one person has an id"),
        ({"circle": 2}, "numbered 0 to 1, not 2"),
        ({"person": "p1", "founder": "h1"}, "give --circle N instead"),
    ],
)
def test_what_cannot_be_traced_is_refused(scenario, arguments, cause):
    with pytest.raises(InputError, match=cause):
        trace(scenario, settings={"until": 1902}, **arguments)


def test_words_for_kin(tmp_path):
    start = {"population": str(write_typed(tmp_path))}
    model = FamsimModel(
        Scenario.from_dict({"model": "closed", "start": start, "period": [{"years": 1}]})
    )
    persons = {person.key: person for circle in model.circles for person in circle.everyone}
    expected = {
        ("Bea", "Ed"): "husband",
        ("Bea", "Hal"): "brother",
        ("Ada", "Abe"): "late husband",
        ("Ada", "Ed"): "daughter's husband",
        ("Ada", "Gil"): "grandson",
        ("Ed", "Ada"): "wife's mother",
        ("Gil", "Dot"): "half-sister",
        ("Gil", "Ed"): "mother's husband",
        ("Dot", "Hal"): "uncle",
        ("Hal", "Dot"): "niece",
        ("Cy", "Ada"): None,
    }
    assert {pair: relation(*(persons[key(n)] for n in pair)) for pair in expected} == expected
