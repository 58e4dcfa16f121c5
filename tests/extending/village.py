"""A small run, and its accounts checked apart from the package's own checks."""

from famsim_abm import FamsimModel, Scenario

SETTINGS = {
    "start": {"year": 1900, "couples": 20},
    "period": [{"years": 25, "burn_in": True}, {"years": 10}],
}
VILLAGE = Scenario.from_dict(SETTINGS)


def grown(scenario=VILLAGE, **options):
    model = FamsimModel(scenario, check=True, **options)
    model.run_until(1922)
    return model


def step_and_account(model):
    """Take a step, and return the year's events once they are seen to explain the change."""
    model.step()
    year = model.datacollector.get_table_dataframe("events").iloc[-1]
    before, after = model.datacollector.model_vars["persons"][-2:]
    came = year.births + year.brides_in + year.immigrants
    went = year.deaths + year.brides_out + year.orphans_out + year.emigrants
    assert after == before + came - went == len(model.persons)
    assert list(model.tallies.persons[-2:].sum(axis=(1, 2, 3, 4))) == [before, after]
    assert len(model.agents) == len(model.persons) + len(model.households)
    return year
