"""A model of one's own, and Mesa's own tools."""

import mesa
import pytest

from famsim_abm import FamsimModel, InputError, Person, Results, run
from tests.extending.village import VILLAGE


def count_women(model):
    return sum(person.sex == "female" for person in model.persons)


class Collecting(FamsimModel):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.datacollector = mesa.DataCollector(model_reporters={"women": count_women})


class CollectingAsMesaTeaches(Collecting):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.datacollector.collect(self)

    def step(self):
        super().step()
        self.add_person("female", 30)
        self.datacollector.collect(self)


def test_reporters_are_added_to_the_built_in_ones():
    model = FamsimModel(
        VILLAGE, model_reporters={"women": count_women}, agenttype_reporters={Person: {"a": "age"}}
    )
    model.step()
    table = model.datacollector.get_model_vars_dataframe()
    assert table.loc[0, ["persons", "women"]].tolist() == [40, 20] and len(table) == 2
    assert set(model.datacollector.get_agenttype_vars_dataframe(Person).loc[0, "a"]) == {15, 20}


def test_a_datacollector_of_ones_own_is_collected_and_saved(tmp_path):
    results = run(VILLAGE, model_class=Collecting)
    women = results.ages.query("sex == 'female' and year > 1900").groupby("year")["persons"].sum()
    results.save(tmp_path / "run")
    for each in (results, Results.load(tmp_path / "run")):
        assert each.tables["collected"].set_index("year")["women"].to_dict() == women.to_dict()
        assert each.own_rules == ("model_class=Collecting",)


def test_collecting_by_hand_as_well_gives_one_row_a_year_the_later():
    model = CollectingAsMesaTeaches(VILLAGE)
    for _ in range(3):
        model.step()
    women = model.datacollector.get_model_vars_dataframe()["women"]
    assert (len(women), women.iloc[0], women.iloc[-1]) == (4, 20, count_women(model))


def test_a_runs_tables_show_its_migrants_and_balance():
    results = run(VILLAGE, model_class=CollectingAsMesaTeaches)
    table = results.yearly.set_index("year")
    assert table["immigrants"].tolist()[:-1] == [1] * 35
    came = table[["births", "brides_in", "immigrants"]].sum(axis=1)
    went = table[["deaths", "brides_out", "orphans_out", "emigrants"]].sum(axis=1)
    assert (table["persons"].diff().iloc[1:].to_numpy() == (came - went).iloc[:-1]).all()
    assert len(results.population) == table["persons"].iloc[-1]
    assert "immigrants" not in run(VILLAGE).yearly


def test_what_a_step_does_after_the_year_resumes_exactly_and_is_heard_in_that_year():
    class Busy(FamsimModel):
        def step(self):
            super().step()
            eldest = min(self.persons, key=Person.seniority)
            self.add_person("male", 20, eldest.household).marry()
            eldest.remove()

    events = []
    whole = run(VILLAGE, model_class=Busy, check=True, on_event=events.append)
    assert [event.year for event in events if event.kind == "arrival"] == list(range(1900, 1935))
    first = run(VILLAGE.with_settings({"until": 1920}), model_class=Busy)
    rest = Busy(VILLAGE, population=first.population)
    rest.run_until()
    assert rest.population == whole.population
    assert rest.datacollector.tables["events"]["emigrants"] == [1] * 15


def test_a_step_that_forgets_the_year_is_refused_and_does_not_loop():
    with pytest.raises(InputError, match=r"super\(\).step\(\)"):
        run(VILLAGE, model_class=type("Stuck", (FamsimModel,), {"step": lambda self: None}))


def test_batch_run_gives_each_seed_its_own_run():
    short = VILLAGE.with_settings({"until": 1915})
    rows = mesa.batch_run(
        FamsimModel, {"scenario": [short], "rng": [1, 2, 3]}, display_progress=False
    )
    for row in rows:
        alone = run(short, seed=row["rng"]).yearly.set_index("year")
        assert row["persons"] == alone.loc[row["year"], "persons"]
    assert len({row["persons"] for row in rows}) == 3


def test_run_until_takes_a_year_or_mesas_time():
    model = FamsimModel(VILLAGE)
    model.run_until(1903)
    model.run_until(getattr(model, "time", model.steps) + 5)
    assert (model.year, model.steps) == (1908, 8)
    for past in (1905, 1850, 2):
        with pytest.warns(UserWarning, match="its year is 1908"):
            model.run_until(past)
    assert model.year == 1908


@pytest.mark.filterwarnings("ignore")  # Mesa's page warns of its own hooks
@pytest.mark.parametrize(("parameters", "first_year"), [({}, 1791), ({"scenario": VILLAGE}, 1900)])
def test_solaraviz_steps_and_resets(parameters, first_year):
    import ipyvuetify
    import solara
    from mesa.visualization import SolaraViz

    model = solara.reactive(FamsimModel(**parameters))
    page = solara.AppLayout(children=[SolaraViz(model, components=[], model_params=parameters)])
    _, rendered = solara.render(page, handle_error=False)

    def click(label):
        rendered.find(ipyvuetify.Btn, children=[label]).widget.click()

    click("Step")
    assert model.value.year == first_year + 1
    click("Reset")
    assert model.value.year == first_year
    rendered.close()
