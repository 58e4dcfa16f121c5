"""Own rules in experiments, traces, the page and on the command line."""

import json
import os
import threading
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm import FamsimModel, InputError, OwnRules, Person, Scenario, run
from famsim_abm.experiments import calibrate, compare, replicate, sweep
from famsim_abm.tracing import trace
from tests.extending.village import VILLAGE

# They share one pool of processes.
pytestmark = pytest.mark.xdist_group("own_rules")

FRAIL = """
from famsim_abm import Person

class Frail(Person):
    def death_probability(self):
        return min(1, 2 * super().death_probability())
"""


class Childless(Person):
    def birth_probability(self):
        return 0.0


class Inviting(FamsimModel):
    """Its state is in no table, and its lines meet."""

    invited = 0

    def step(self):
        self.invited += 1
        eldest = min(self.persons, key=Person.seniority)
        self.add_person("male", self.invited, eldest.household if self.invited % 2 else None)
        super().step()


@pytest.fixture
def saved(famsim):
    """The same scenario run without rules and with, from the command line."""
    VILLAGE.save("village.toml")
    Path("frail.py").write_text(FRAIL)
    for name, rules in (("base", []), ("frail", ["--rules", "frail.py"])):
        assert famsim("run", "village.toml", *rules, "-o", name, "--no-report").status == 0
    return famsim


def test_replicates_on_all_cores_are_the_single_runs():
    here = os.getpid()

    class Telling(Inviting):
        def __init__(self, scenario):
            super().__init__(scenario)
            assert os.getpid() != here or len(os.sched_getaffinity(0)) == 1

    result = replicate(VILLAGE, 3, model_class=Telling)
    last = result.runs.query("year == 1935")
    for seed, persons in zip(last["seed"], last["persons"], strict=True):
        assert len(run(VILLAGE, seed=seed, model_class=Inviting).population) == persons
    assert set(result.summary.query("measure == 'immigrants'")["mean"]) == {1}


def test_rules_that_cannot_be_copied_run_here_and_say_so():
    class Locked(Childless):
        lock = threading.Lock()

    result = replicate(VILLAGE, 2, person_class=Locked, composition=False)
    assert result.runs["births"].sum() == 0
    assert any("Only one core" in note for note in result.notes)


def test_compare_gives_rules_to_both_or_to_b():
    def births(**rules):
        result = compare(VILLAGE, VILLAGE, 2, composition=False, **rules)
        return result.runs.groupby("scenario")["births"].sum().tolist(), result.what_differs

    assert births(person_class=Childless)[0] == [0, 0]
    (a, b), differs = births(rules_b=OwnRules(person_class=Childless))
    assert a > 0 == b
    assert differs == ["B has person_class=Childless where A has the built-in rules."]
    with pytest.raises(InputError, match="their rules"):
        births(rules_b=OwnRules(person_class=Childless), burn_in="shared")


def test_a_sweep_takes_rules_and_resumes_only_with_the_same(tmp_path):
    VILLAGE.save(tmp_path / "village.toml")
    design = {
        "scenario": str(tmp_path / "village.toml"),
        "replicates": 2,
        "factor": [{"setting": "fertility.tmfr", "levels": [4, 7]}],
    }
    file, checkpoint = tmp_path / "rules.py", tmp_path / "progress"
    file.write_text(FRAIL)
    usual = sweep(design, checkpoint=checkpoint)
    frail = sweep(design, checkpoint=checkpoint, rules=file)
    assert frail.resumed == 0 and frail.runs["persons"].sum() < 0.8 * usual.runs["persons"].sum()
    assert sweep(design, checkpoint=checkpoint, rules=file).resumed == 4
    file.write_text(FRAIL.replace("2 *", "3 *"))
    assert sweep(design, checkpoint=checkpoint, rules=file).resumed == 0


def test_calibration_fits_under_the_rules(tmp_path):
    class HalfAsFertile(Person):
        def birth_probability(self):
            return super().birth_probability() / 2

    scenario = Scenario.from_dict(
        {"start": {"year": 1900, "couples": 100}, "period": [{"years": 8}]}
    )
    fitted = [
        calibrate(scenario, "fertility.tmfr", {"persons@1908": 210}, 4, **rules)
        for rules in ({}, {"person_class": HalfAsFertile})
    ]
    usual, halved = (each.scenario.plan.periods[0].regimes[0].fertility.birth for each in fitted)
    assert halved[20, 0] / usual[20, 0] == pytest.approx(2, rel=0.15)
    fitted[1].save(tmp_path / "fit")
    with pytest.raises(InputError, match="HalfAsFertile"):
        run(tmp_path / "fit" / "scenario.toml")


@pytest.mark.parametrize("scale_to", [None, 120])
def test_a_trace_tells_what_the_run_did(scale_to):
    scenario, events = VILLAGE.with_settings({"start.scale_to": scale_to}), []
    results = run(scenario, model_class=Inviting, on_event=events.append)
    arrivals = [event for event in events if event.kind == "arrival"]
    eldest = results.population.to_frame().sort_values("age")["person"].iloc[-1]
    for id_ in (arrivals[1].person, arrivals[-1].person, eldest):
        history = trace(scenario, person=id_[:12], model_class=Inviting)
        assert history.events == [event for event in events if id_ in (event.person, event.other)]
        assert id_[:9] in history.story()
    story = trace(scenario, household=arrivals[1].household, model_class=Inviting).story()
    assert "arrives from outside" in story


@pytest.mark.filterwarnings("ignore:Failed to validate hooks")  # Mesa 3.3's own page, on import
def test_the_page_runs_the_rules_and_keeps_them_on_reset():
    from famsim_abm.web import PageModel, Visit, following

    model = PageModel(Visit(VILLAGE, model_class=Inviting, person_class=type("P", (Person,), {})))
    model = type(model)(visit=model.visit, seed="5")
    assert (model.year, model.invited, type(next(iter(model.persons))).__name__) == (1925, 25, "P")
    model.run_until()
    now = model.now()
    assert now.population == run(VILLAGE, seed=5, model_class=Inviting).population
    assert list(now.collected["year"]) == list(range(1925, 1936))
    for household in model.households:
        assert following.locate(model, household.key) == household.key
        assert model.lineage.household(household.key).size == household.size


@pytest.mark.parametrize(
    "command",
    [
        "run frail/run.json",
        "run frail/run.json --engine compiled",
        "run frail/run.json --replicates 2",
        "run village.toml --set period.2.years=20 --resume frail",
        "run village.toml --set period.2.years=20 --resume frail/population.csv",
        "compare base/run.json frail/run.json",
        "calibrate frail/run.json --vary partition.cpt --target mean_size@1935=5",
        "trace frail --person p1",
        "serve frail/run.json",
    ],
)
def test_a_run_is_never_repeated_without_its_rules(saved, command):
    refused = saved(*command.split())
    assert refused.status == 2
    assert "person_class=Frail" in refused.err and "--rules" in refused.err


def test_it_is_repeated_with_its_own_copy_of_them_or_without_on_purpose(saved):
    def population(*arguments):
        assert saved("run", "frail/run.json", *arguments, "-o", "out", "--force").status == 0
        return Path("out/population.csv").read_bytes()

    base, frail = (Path(name, "population.csv").read_bytes() for name in ("base", "frail"))
    assert population("--rules", "frail/rules.py", "--no-report") == frail != base
    assert population("--set", "own_rules=[]", "--no-report") == base
    Path("frail.py").write_text(FRAIL.replace("2 *", "3 *"))
    population("--rules", "frail.py", "--no-report")
    assert "differ from the copy" in Path("out/run.json").read_text()


@pytest.mark.parametrize(("a", "b", "sign"), [("base", "frail", -1), ("frail", "base", 1)])
def test_rules_go_only_to_the_run_that_had_them(saved, a, b, sign, monkeypatch):
    pair = f"{a}/run.json", f"{b}/run.json"
    done = saved(
        "compare",
        *pair,
        "--rules",
        "frail.py",
        "--replicates",
        3,
        "--workers",
        1,
        "-o",
        "d",
        "--no-report",
    )
    assert done.status == 0 and "the built-in rules" in done.out
    effect = pd.read_csv("d/differences.csv").query("measure == 'persons'")["difference"]
    assert sign * effect.iloc[-1] > 10

    monkeypatch.chdir("d")
    command = json.loads(Path("experiment.json").read_text())["command"]
    assert saved(*command[1:], "-o", "again", "--workers", 1, "--no-report").status == 0
    assert Path("again/differences.csv").read_bytes() == Path("differences.csv").read_bytes()


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("x = 1", "has no subclass"),
        ("x = 1\ndef f(:", "line 2: SyntaxError"),
        ("import nowhere", "line 1: ModuleNotFoundError"),
        (FRAIL + "class Other(Person): pass", "Frail and Other could each be"),
        ("person_class = 3", "must be a subclass of Person"),
        (FRAIL.replace("2 *", "self.frailty *"), "line 6: AttributeError"),
    ],
)
@pytest.mark.parametrize("more", [[], ["--replicates", 2]], ids=["one", "replicates"])
def test_a_bad_file_of_rules_is_named_with_its_line(famsim, code, cause, more):
    Path("bad.py").write_text(code)
    refused = famsim("run", "--set", "start.couples=2", "--rules", "bad.py", "-o", "out", *more)
    assert refused.status == 2 and "bad.py" in refused.err and cause in refused.err
    assert "Traceback" not in refused.err and not Path("out").exists()


def test_a_file_gives_its_last_subclass_or_the_one_it_names(tmp_path):
    def loaded(code):
        (tmp_path / "r.py").write_text("\ufeff" + FRAIL + code, "utf-8", newline="\r\n")
        return OwnRules.load(tmp_path / "r.py").names

    assert loaded("class Frailer(Frail): pass") == ("person_class=Frailer",)
    assert loaded("class B(Person): pass\nperson_class = B\ndef partition_rule(h): pass") == (
        "person_class=B",
        "partition_rule=partition_rule",
    )
