"""What own rules cannot do: give no probability, pass the age limit, or spoil a run's folder."""

from pathlib import Path

import numpy as np
import pytest

from famsim_abm import Household, InputError, Person, Results, Scenario, run
from famsim_abm.core.dates import NO_DATE

STARTS = {"open": {"couples": 6}, "closed": {"persons": 40}}
both_models = pytest.mark.parametrize("model", STARTS)


def village(model, years=3, **rates):
    period = {"years": years, "fertility": {"tmfr": 5}} | rates
    start = STARTS[model] | {"year": 1900}
    return Scenario.from_dict({"model": model, "start": start, "period": [period]})


def person_with(**methods):
    return type("Own", (Person,), methods)


@both_models
@pytest.mark.parametrize("answer", [float("nan"), None, "0.1", -0.01, [0.1], np.float32("nan")])
def test_what_is_no_probability_is_refused_with_the_method_person_and_value(model, answer):
    with pytest.raises(InputError, match=r"death_probability gave .* for <Own p\w{8} ") as refusal:
        run(village(model), person_class=person_with(death_probability=lambda _: answer))
    assert f"gave {answer!r} for" in refusal.value.cause
    assert refusal.value.file == __file__


@pytest.mark.parametrize(
    ("model", "event"),
    [
        *(("open", event) for event in ("marriage", "birth")),
        *(("closed", event) for event in ("marriage", "birth", "divorce")),
        *(("closed", move) for move in ("lodging", "leave_home", "rejoin")),
    ],
)
def test_every_probability_of_a_person_is_checked(model, event):
    own = person_with(**{f"{event}_probability": lambda _: float("nan")})
    with pytest.raises(InputError, match=f"{event}_probability gave nan"):
        run(village(model), person_class=own)


@both_models
def test_a_households_probability_is_checked(model):
    own = type("Own", (Household,), {"partition_probability": lambda _: None})
    with pytest.raises(InputError, match=r"partition_probability gave None for <Own h.*`return`"):
        run(village(model), household_class=own)


@both_models
@pytest.mark.parametrize("answer", [1, True, np.True_, np.float32(1), 2.5, np.array(1.0)])
def test_any_number_from_one_up_is_certain(model, answer):
    results = run(village(model), person_class=person_with(death_probability=lambda _: answer))
    assert results.died_out == 1900


def test_the_command_names_the_rules_file_and_writes_nothing(famsim):
    village("closed").save("village.toml")
    Path("nan.py").write_text(
        "from famsim_abm import Person\nclass P(Person):\n"
        "    def birth_probability(self): return float('nan')\n"
    )
    done = famsim("run", "village.toml", "--rules", "nan.py", "-o", "out")
    assert done.status == 2 and "nan.py: line 3: birth_probability gave nan" in done.err
    assert not Path("out").exists()


@both_models
@pytest.mark.parametrize("spared", [{"death_probability": lambda _: 0.0}, {"die": lambda _: None}])
def test_nobody_passes_the_age_limit_and_the_run_says_so(model, spared, tmp_path):
    scenario = village(model, 92, fertility={"tmfr": 0})
    results = run(scenario, person_class=person_with(**spared), check=True)
    assert results.ages.query("persons > 0")["age"].max() == 109
    assert any("live beyond 109" in note for note in results.notes)
    if model == "open":  # the husbands were 20 and the wives 15
        assert results.yearly["persons"].tolist() == [12] * 90 + [6] * 3
    results.save(tmp_path / "run")
    assert Results.load(tmp_path / "run").population == results.population


def test_a_closed_life_ends_by_the_month_of_the_110th_birthday():
    own = person_with(death_probability=lambda _: 0.001)
    persons = run(village("closed", 92), person_class=own).population.genealogy.persons
    dead = persons[persons["died"] != NO_DATE]
    assert (dead["died"] - dead["born"]).max() == 12 * 110


@pytest.mark.parametrize("population", ["csv", "parquet"])
def test_a_run_that_could_not_be_opened_again_is_not_saved(famsim, population):
    village("open").save("village.toml")
    Path("all.py").write_text(
        "from famsim_abm import Person\nclass P(Person):\n"
        "    def birth_probability(self): return 0.5\n"
    )
    arguments = "--rules", "all.py", "--population", population, "-o", "out"
    done = famsim("run", "village.toml", *arguments)
    assert done.status == 2 and "all.py" in done.err and "is not female" in done.err
    assert not Path("out").exists()


@both_models
@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [("age", -3, "an age below 0"), ("children_ever_born", 0, "must not lower those")],
)
def test_a_field_that_no_table_could_hold_stops_the_run(model, field, value, cause):
    own = person_with(step=lambda person: setattr(person, field, value))
    with pytest.raises(InputError, match=cause):
        run(village(model, 15), person_class=own)
