"""Persons under rates that are simple enough to work with on paper.

Marriage: a never-married man aged `a`, from 10 to 54, has `a / 100`.
Life tables: `L(a)` is `0.8 (110 - a) / 110` for men and `0.95 ((110 - a) / 110)²` for women. With
`n = 110 - a`, a man so dies with `1 / n` and a woman with `(2n - 1) / n²`.
"""

from dataclasses import replace

import numpy as np

from famsim_abm import FamsimModel, MaritalStatus, Scenario
from famsim_abm.rates.marriage import Marriage
from famsim_abm.rates.mortality import LifeTable, Mortality


def plan_of(**rates):
    period = {"years": 1, "fertility": {"pf": 0}, **rates}
    return Scenario.from_dict({"start": {"couples": 1}, "period": [period]}).plan


def made_up_model(age_gap=5, **rates):
    """One couple. Fertility and partition are as in a scenario, with `pf` 0 unless given."""
    plan, ages = plan_of(**rates), np.arange(110)
    first_marriage = np.where((ages >= 10) & (ages <= 54), ages / 100, 0)
    survivors = np.linspace(1, 0, 111)
    male, female = 0.8 * survivors[:-1], 0.95 * survivors[:-1] ** 2
    regime = replace(
        plan.periods[0].regimes[0],
        marriage=Marriage.from_first_marriage(first_marriage, age_gap, 0.6, 0.5, "made up"),
        mortality=Mortality.from_life_tables(
            LifeTable(survivors, male), LifeTable(survivors**2, female), "made up"
        ),
    )
    return FamsimModel(replace(plan, periods=(replace(plan.periods[0], regimes=(regime,)),)))


def someone(model, sex, age, status="never_married", **fields):
    """Living alone, so a married person's spouse is elsewhere."""
    person = model.add_person(sex, age, marital_status=MaritalStatus[status.upper()])
    for name, value in fields.items():
        assert hasattr(person, name)
        setattr(person, name, value)
    return person
