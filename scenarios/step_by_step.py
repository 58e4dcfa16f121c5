"""Step the Mesa model yourself, read its DataCollector, and look at one household."""

from famsim_abm import FamsimModel, Scenario

model = FamsimModel(Scenario.load("rural-india").with_settings({"start.couples": 50}))
for _ in range(60):
    model.step()

print(model.datacollector.get_model_vars_dataframe().tail(3).round(2))
print(model.datacollector.get_table_dataframe("events").tail(3))
print(max(model.households, key=lambda household: household.size))
