"""A simulated cohort gets the rates that were asked for, within four standard errors."""

from dataclasses import replace

import numpy as np
import pytest

from famsim_abm import FamsimModel, MaritalStatus, Person, Scenario, Sex, run
from famsim_abm.core.codes import Origin


def scenario(couples, years, start=None, **rates):
    start = {"year": 1900, "couples": couples, **(start or {})}
    return Scenario.from_dict({"start": start, "period": [{"years": years, **rates}]})


def assert_mean(values, expected):
    values = np.asarray(values)
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(len(values))


def test_children_born_in_one_year_live_as_long_as_asked():
    # Every wife bears one child in the first year, nobody marries, and no orphan leaves.
    asked = {Sex.MALE: 25, Sex.FEMALE: 32}
    cohort = scenario(
        8000,
        112,
        mortality={"e0_male": asked[Sex.MALE], "e0_female": asked[Sex.FEMALE]},
        fertility={"aa": 0, "bb": 0, "cc": 0, "pf": 0, "max_age": 15},
        marriage={"mean_age": 25, "ever_married": 0},
        orphans={"max_age": 0},
    )
    first_januarys = {Sex.MALE: [], Sex.FEMALE: []}

    class Watched(Person):
        def death_probability(self):
            # Parents go as soon as their child can stay without them, which saves time.
            return (
                super().death_probability()
                if self.origin is Origin.BORN
                else self.model.year - 1900
            )

        def die(self):
            if self.origin is Origin.BORN:
                first_januarys[self.sex].append(self.model.year - 1900)
            super().die()

    FamsimModel(cohort, person_class=Watched).run_until()
    assert sum(map(len, first_januarys.values())) == 8000
    for sex, e0 in asked.items():
        # Births are spread over the year, so the 1 Januarys lived average to the years lived.
        assert_mean(first_januarys[sex], e0)
    assert_mean(
        [sex is Sex.MALE for sex, lives in first_januarys.items() for _ in lives], 106 / 206
    )


class MarriedThroughout(Person):
    """Founders never die; their children meet a newborn's risk and then get out of the way."""

    def death_probability(self):
        return super().death_probability() if self.is_newborn else float(self.origin is Origin.BORN)


def completed_families(**fertility):
    mortality = {"e0_male": 20, "e0_female": 20}
    cohort = scenario(
        1500, 37, {"wife_age": 14, "husband_age": 19}, fertility=fertility, mortality=mortality
    )
    rows = run(cohort, person_class=MarriedThroughout).population.rows
    return rows["children_ever_born"][
        (rows["origin"] == Origin.FOUNDER) & (rows["sex"] == Sex.FEMALE)
    ]


@pytest.mark.parametrize(
    ("fertility", "tmfr"),
    [
        ({"tmfr": 7.5}, 7.5),
        ({"tmfr": 2, "rest_years": 2}, 2),
        ({"tmfr": 11, "infant_death_ends_rest": True}, 11),
        ({"table": {"15-24": 0.35, "25-34": 0.3, "35-44": 0.1}, "spread": 0.3}, 7.5),
    ],
)
def test_wives_married_throughout_have_the_tmfr_asked_for(fertility, tmfr):
    assert_mean(completed_families(**fertility), tmfr)


def test_a_spread_widens_family_size_and_keeps_the_tmfr():
    alike, varied = completed_families(tmfr=6), completed_families(tmfr=6, spread=0.6)
    assert_mean(varied, 6)
    assert varied.std() > 1.3 * alike.std()


@pytest.mark.parametrize("ends_rest", [False, True])
def test_births_fall_in_successive_years_only_after_an_infants_death(ends_rest):
    events = []
    fertility = {"tmfr": 9, "infant_death_ends_rest": ends_rest}
    run(scenario(100, 15, fertility=fertility), on_event=events.append)
    births = {(e.other, e.year): e.person for e in events if e.kind == "birth"}
    followed = {child for (mother, year), child in births.items() if (mother, year + 1) in births}
    assert bool(followed) == ends_rest
    assert followed <= {e.person for e in events if e.rule == "newborn"}


def test_boys_marry_at_the_mean_age_asked_for():
    plan = scenario(1500, 46, {"husband_age": 9, "wife_age": 9}, marriage={"mean_age": 23.9}).plan
    boys = plan.start_population()
    boys = boys.select(boys.rows["sex"] == Sex.MALE)
    boys.rows[["spouse", "marital_status", "marriages"]] = 0, MaritalStatus.NEVER_MARRIED, 0

    class Childless(Person):
        birth_probability = death_probability = lambda self: 0

    model = FamsimModel(replace(plan, start=boys), person_class=Childless)
    model.run_until()
    men = [person for person in model.persons if person.sex is Sex.MALE]
    assert_mean([man.marriages for man in men], 0.97)
    assert_mean([man.age_at_first_marriage for man in men if man.marriages], 23.9)
