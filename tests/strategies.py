"""Random scenarios of the open model and starting populations.

Between them the scenarios state every setting, which `test_strategies.py` checks. A new plain
setting is drawn from its field, and any other needs a line here.
"""

import atexit
import random
import shutil
from hashlib import sha256
from math import inf
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd
from hypothesis import strategies as st

from famsim_abm.core.codes import MaritalStatus, Origin, Sex
from famsim_abm.files.populations.population_file import write_population
from famsim_abm.population.table import Population, blank_rows
from famsim_abm.settings import PLAIN_SETTINGS, RATE_SETTINGS

GROUPS = "rich", "poor"

_TABLES = Path(mkdtemp(prefix="famsim-tables-"))
atexit.register(shutil.rmtree, _TABLES)


def among(*values):
    return st.sampled_from(values)


def some_of(**optional):
    return st.fixed_dictionaries({}, optional=optional)


def all_of(**required):
    return st.fixed_dictionaries(required)


def joined(*parts):
    return st.tuples(*parts).map(lambda tables: {k: v for t in tables for k, v in t.items()})


def values_of(setting, model):
    """A plain setting's default, its bounds, and some values near the default."""
    if setting.choices:
        lacking = setting.about.closed_choices if model == "open" else ()
        return among(*(choice for choice in setting.choices if choice not in lacking))
    if setting.plain_type is bool:
        return st.booleans()
    default, limits = setting.default_in(model), setting.limits
    low, high = limits.get("ge", limits.get("gt", -inf)), limits.get("le", limits.get("lt", inf))
    near = (default - 3, default + 3) if setting.plain_type is int else (default / 2, default + 0.3)
    bounds = [limits[name] for name in ("ge", "le") if name in limits]
    return among(*dict.fromkeys([default, *(n for n in near if low < n < high), *bounds]))


def plain(rate, model, apart_from=""):
    """Any of a rate's plain settings, with the values that their fields allow.

    `apart_from` names those that are drawn by hand, since what they can be depends on others.
    """
    own = (s for s in PLAIN_SETTINGS if s.path[0] == rate and s.is_in(model))
    return some_of(**{s.name: values_of(s, model) for s in own if s.name not in apart_from.split()})


def table_file(table, suffix=".csv"):
    """Write a frame, or a list of rows, to a file that lasts as long as the tests."""
    frame = pd.DataFrame(table)
    text = frame.to_csv(index=False)
    path = _TABLES / (sha256(text.encode()).hexdigest()[:12] + suffix)
    if suffix == ".csv":
        path.write_text(text)
    elif not path.exists():
        frame.to_excel(path, sheet_name="rates", index=False)
    return str(path)


def from_file(key, columns, is_dated=True, unit="proportion"):
    """A table in a plain file, or in a workbook that needs every setting of how to read one."""
    plain = pd.DataFrame(columns)
    told = {"sheet": "rates", "columns": {"age": "Alter"}, "rows": {"Area": "rural"}, "unit": unit}
    whose = [{"Area": area} for area in ("rural", "urban")]
    if is_dated:
        told |= {"country": "Here", "year": 1950}
        whose = [w | {"country": "Here", "year": year} for w in whose for year in (1950, 1960)]
    many = pd.concat([plain.assign(**one) for one in whose]).rename(columns={"age": "Alter"})
    return among({key: table_file(plain)}, {key: table_file(many, ".xlsx")} | told)


e0 = st.integers(10, 100) | st.integers(20, 40)
_FIVE_YEARS = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 90, 5)), "90+"]
_DYING = [0.1, 0.08, *(0.012 * 1.25**step for step in range(17)), 1]
level_of_mortality = all_of(e0_male=e0, e0_female=e0) | from_file(
    "table", {"age": _FIVE_YEARS, "qx_male": _DYING, "qx_female": _DYING}
)
mortality = joined(level_of_mortality, plain("mortality", "open"))

_SINGLE = {"15-19": 0.8, "20-24": 0.4, "25-29": 0.15, "30-34": 0.08}
first_marriage_by_curve = st.one_of(
    st.just({"lognormal": {"u": 0.861, "sigma": 0.687, "start_age": 16}}),
    joined(
        st.just({"proportions_single": _SINGLE})
        | from_file("proportions_single", {"age": [*_SINGLE], "single": _SINGLE.values()}, False),
        all_of(sex=among("male", "female")),
    ),
)
marriage = joined(
    all_of(mean_age=st.integers(17, 30), ever_married=among(0.97, 0.8)) | first_marriage_by_curve,
    some_of(min_age=among(10, 13), max_age=among(45, 60), age_gap=st.integers(0, 8)),
    plain("marriage", "open", apart_from="sex min_age max_age age_gap"),
)

_BIRTHS = {f"{15 + 5 * n}-{19 + 5 * n}": r for n, r in enumerate([8, 20, 22, 17, 11, 5, 1])}
_BIRTHS = {ages: rate / 100 for ages, rate in _BIRTHS.items()}
_BIRTHS_TABLE = {"age": [*_BIRTHS], "rate": _BIRTHS.values()}
_per = all_of(per=among("wife", "woman"))
_curve = joined(
    st.just({"rates": _BIRTHS}) | from_file("rates", _BIRTHS_TABLE),
    _per,
    st.just({"cut_at_zero": True}),
    some_of(degree=among(3, 4), start_age=among(14), criterion=among("ratio", "direct")),
)
level_of_fertility = st.one_of(
    # Stating `aa` ends an earlier period's `curve`, under which a high level may be out of reach.
    all_of(tmfr=among(7.5, 9, 6, 4.5, 2, 0), aa=among(-4.9014)),
    all_of(tmfr=among(6, 3), aa=among(-4.6), bb=among(0.37), cc=among(-0.0081)),
    all_of(tfr=among(0, 1.5)),
    all_of(pf=among(0, 0.2)),
    joined(st.just({"table": _BIRTHS}) | from_file("table", _BIRTHS_TABLE), _per),
    all_of(curve=_curve, tmfr=among(5)),
)
# What both models can add to any level of fertility.
childbearing = some_of(min_age=among(14, 16), max_age=among(46, 52), spread=among(0, 0.4))
fertility = joined(
    level_of_fertility,
    childbearing,
    some_of(rest_years=st.integers(0, 2), boys_per_100_girls=among(100, 150)),
    plain("fertility", "open", apart_from="aa bb cc spread rest_years"),
)

one_rule = some_of(
    sons=st.integers(0, 3), daughters=st.integers(0, 2), max_children=st.integers(0, 6)
)
_two_rules = st.tuples(one_rule, one_rule).map(
    lambda rules: {"mix": [rules[0] | {"share": 0.3}, rules[1] | {"share": 0.7}]}
)


def stopping_in(model):
    return joined(one_rule | _two_rules, plain("stopping", model, apart_from="sons daughters"))


def partition_in(model):
    """The rule is always stated, and half the time it is the model's most intricate."""
    rules = among("shah" if model == "open" else "constant") | values_of(
        RATE_SETTINGS["partition.rule"], model
    )
    return joined(
        all_of(rule=rules),
        st.just({})
        | all_of(cpt=among(-0.1, -0.015, 0.009, 0.1))
        | all_of(nominal_critical_size=among(6, 7)),
        some_of(apt=among(0.01, 0.03), base_size=among(3, 4), certain_size=among(8, 20, 40)),
        plain("partition", model, apart_from="rule apt base_size certain_size"),
    )


orphans = plain("orphans", "open")
rates = some_of(
    mortality=mortality,
    marriage=marriage,
    fertility=fertility,
    stopping=stopping_in("open"),
    partition=partition_in("open"),
    orphans=orphans,
)
# What a scenario of either model can state beside its start, groups and periods.
heading = joined(
    all_of(seed=st.integers(0, 2**63 - 1)),
    some_of(
        format=st.just(1),
        title=st.just("A village"),
        own_rules=st.just([]),
        tails=all_of(small=among(1, 3), large=among(5, 8)),
    ),
)
founders_ages = some_of(husband_age=among(20, 40), wife_age=among(15, 30))


@st.composite
def until(draw, periods):
    """Now and then the run stops before its last period ends."""
    end = 1900 + sum(period["years"] for period in periods)
    return draw(among({}, {}, {}, {"until": max(end - 2, 1901)}))


@st.composite
def scenarios(draw, most_couples=12, most_years=30, scaled=True):
    """Settings for `Scenario.from_dict`: up to three periods, each of up to `most_years`."""
    groups = draw(among((), (), GROUPS))
    periods = [
        {"years": draw(st.integers(1, most_years) | st.just(most_years)), **draw(rates)}
        for _ in range(draw(among(3, 2, 1)))
    ]
    periods[0]["burn_in"] = draw(st.booleans())
    couples = draw(st.just(most_couples) | st.integers(1, most_couples))
    start = {"year": 1900, "couples": couples} | draw(founders_ages)
    settings = draw(heading) | draw(until(periods)) | {"start": start, "period": periods}
    settings |= draw(some_of(model=st.just("open")))
    if groups:
        settings["groups"] = {name: {"share": 0.5} for name in groups}
        settings["groups"]["rich"] |= draw(some_of(orphans=orphans))
        for period in periods:
            period["groups"] = {draw(among(*groups)): draw(rates)}
    if scaled and draw(among(False, False, True)):
        settings["start"]["scale_to"] = draw(st.integers(1, 200))
    return settings


def starting_from(population, stated, folder):
    """The same settings, with this population's file in place of their founders."""
    if population is None:
        return stated
    write_population(population, Path(folder, "people.csv"))
    founders = ("couples", "persons", "husband_age", "wife_age")
    start = {key: value for key, value in stated["start"].items() if key not in founders}
    return stated | {"start": start | {"population": str(Path(folder, "people.csv"))}}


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
