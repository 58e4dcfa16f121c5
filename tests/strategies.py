"""Random scenarios and starting populations that between them use every feature."""

import random

from hypothesis import strategies as st

from famsim_abm.codes import MaritalStatus, Origin, Sex
from famsim_abm.population.table import Population, blank_rows


def some_of(**optional):
    return st.fixed_dictionaries({}, optional=optional)


def joined(*parts):
    return st.tuples(*parts).map(lambda tables: {k: v for t in tables for k, v in t.items()})


def one_key(key, values):
    return st.fixed_dictionaries({key: values})


e0 = st.integers(20, 90) | st.integers(20, 40)
mortality = st.fixed_dictionaries(
    {"e0_male": e0, "e0_female": e0},
    optional={"family": st.sampled_from(["west", "north", "south", "east"])},
)
marriage = joined(
    st.one_of(
        one_key("mean_age", st.integers(14, 30)),
        st.just({"lognormal": {"u": 0.861, "sigma": 0.687}}),
        st.just({"proportions_single": {"15-19": 0.8, "20-24": 0.4, "25-29": 0.15, "30-34": 0.08}}),
    ),
    some_of(
        age_gap=st.integers(0, 8),
        widower_factor=st.sampled_from([0, 1]),
        widow_factor=st.sampled_from([0, 1]),
    ),
)
fertility = joined(
    st.one_of(
        one_key("tmfr", st.sampled_from([7.5, 9, 6, 4.5, 2, 0])),
        one_key("pf", st.sampled_from([0, 0.2])),
        st.just({"table": {"15-24": 0.25, "25-34": 0.2, "35-44": 0.1}}),
    ),
    some_of(
        rest_years=st.integers(0, 2),
        spread=st.sampled_from([0, 0.4]),
        infant_death_ends_rest=st.booleans(),
        boys_per_100_girls=st.sampled_from([100, 150]),
    ),
)
one_rule = some_of(
    sons=st.integers(0, 3), daughters=st.integers(0, 2), max_children=st.integers(0, 6)
)
stopping = one_rule | st.tuples(one_rule, one_rule).map(
    lambda rules: {"mix": [rules[0] | {"share": 0.3}, rules[1] | {"share": 0.7}]}
)
partition = st.fixed_dictionaries(
    {"rule": st.sampled_from(["shah", "shah", "nuclear", "stem", "fathers_death"])},
    optional={
        "heir": st.sampled_from(["eldest", "youngest"]),
        "wait_for_first_child": st.booleans(),
        "cpt": st.sampled_from([-0.1, -0.015, 0.009, 0.1]),
        "certain_size": st.sampled_from([8, 20, 40]),
    },
)
RATES = {
    "mortality": mortality,
    "marriage": marriage,
    "fertility": fertility,
    "stopping": stopping,
    "partition": partition,
    "orphans": one_key("max_age", st.sampled_from([0, 15, 25])),
}
rates = some_of(**RATES)


@st.composite
def scenarios(draw, most_couples=12, most_years=30, scaled=True):
    """Settings for `Scenario.from_dict`: up to three periods, each of up to `most_years`."""
    groups = draw(st.sampled_from([(), (), ("rich", "poor")]))
    periods = [
        {"years": draw(st.integers(1, most_years) | st.just(most_years)), **draw(rates)}
        for _ in range(draw(st.sampled_from([3, 2, 1])))
    ]
    periods[0]["burn_in"] = draw(st.booleans())
    settings = {
        "seed": draw(st.integers(0, 2**63 - 1)),
        "start": {
            "year": 1900,
            "couples": draw(st.just(most_couples) | st.integers(1, most_couples)),
        },
        "period": periods,
    }
    if groups:
        settings["groups"] = {name: {"share": 0.5} for name in groups}
        for period in periods:
            period["groups"] = {draw(st.sampled_from(groups)): draw(rates)}
    if scaled and draw(st.sampled_from([False, False, True])):
        settings["start"]["scale_to"] = draw(st.integers(1, 200))
    return settings


def messy_populations(households=25):
    return st.integers(0, 2**32).map(lambda seed: messy_population(seed, households))


def messy_population(seed, households=25, largest=24):
    """A valid population of 1900 with what surveys bring: absent spouses, several wives, the
    divorced, servants, ties in age, weights, and guardians in any tree."""
    rng = random.Random(seed)
    sizes = [rng.choice([1, 2, 4, 6, 9, largest]) for _ in range(households)]
    rows = blank_rows(sum(sizes))
    rows["person"] = [rng.getrandbits(64) | 1 for _ in rows]
    rows["origin"] = Origin.IMPORTED
    start = 0
    for size in sizes:
        _fill_household(rows[start : start + size], rng)
        start += size

    rows = Population.from_rows(rows).rows
    population = Population(rows, 1900)
    starts = population.household_starts
    for start, stop, head in zip(starts, starts[1:], population.head_rows(), strict=False):
        _link_guardians(rows[start:stop], rows[head], rng)
    return population


def _fill_household(members, rng):
    members["household"] = members["founder"] = rng.getrandbits(64) | 1
    members["weight"] = rng.choice([0.5, 1, 1, 3.25])
    for number, person in enumerate(members):
        person["sex"] = rng.choice(list(Sex))
        person["age"] = rng.choice(
            [rng.randrange(16), 20, 30, rng.randrange(15, 60), rng.randrange(110)]
        )
        person["generation"] = rng.randrange(1, 4)
        person["unrelated"] = number > 0 and rng.random() < 0.15
        if person["age"] >= 14 and rng.random() < 0.8:
            person["marital_status"] = rng.choice(
                [*MaritalStatus][1:] + [MaritalStatus.MARRIED] * 4
            )
            person["marriages"] = 1
            if person["sex"] == Sex.FEMALE and rng.random() < 0.6:
                person["children_ever_born"] = rng.choice([1, 3, 6, 42])
                person["sons_ever_born"] = rng.randrange(person["children_ever_born"] + 1)
                person["age_at_last_birth"] = person["age"] - rng.randrange(1, 4)
                person["last_infant_died"] = rng.random() < 0.3

    married = [p for p in members if p["marital_status"] == MaritalStatus.MARRIED]
    husbands = [p for p in married if p["sex"] == Sex.MALE]
    for wife in married:
        if wife["sex"] == Sex.FEMALE and husbands and rng.random() < 0.85:
            husband = rng.choice(husbands)
            wife["spouse"], wife["unrelated"] = husband["person"], husband["unrelated"]
            husband["spouse"] = husband["spouse"] or wife["person"]
    for person in members:
        for parent, sex in (("mother", Sex.FEMALE), ("father", Sex.MALE)):
            elders = [p for p in members if p["sex"] == sex and p["age"] > person["age"] + 12]
            if elders and rng.random() < 0.6:
                person[parent] = rng.choice(elders)["person"]


def _link_guardians(members, head, rng):
    def is_wife(person):
        return person["sex"] == Sex.FEMALE and person["spouse"]

    linked = []
    others = [p for p in members if p["person"] != head["person"] and not is_wife(p)]
    for person in [head, *rng.sample(others, len(others))]:
        if linked:
            person["guardian"] = rng.choice(linked)
        linked.append(person["person"])
        for wife in members:
            if is_wife(wife) and wife["spouse"] == person["person"]:
                wife["guardian"] = person["person"]
                linked.append(wife["person"])
