"""Random closed scenarios, often at extreme rates.

Between them they state every setting, which `tests/test_strategies.py` checks.
"""

from hypothesis import strategies as st

from famsim_abm.rules.closed.moves import MOVES
from tests import strategies as common
from tests.strategies import GROUPS, all_of, among, from_file, joined, plain, some_of, table_file


@st.composite
def monthly(draw, spans, values, **columns):
    """A table with a drawn value for each span, in up to three schedules that differ in `columns`.

    A column's first choice is the one that covers everybody, and the first schedule has those.
    """
    anyone = {name: choices[0] for name, choices in columns.items()}
    others = all_of(**{name: among(*choices) for name, choices in columns.items()})
    drawn = anyone, *draw(st.lists(others, max_size=2))
    schedules = {tuple(sorted(whose.items())) for whose in drawn}
    clock = draw(among(*spans))
    rows = [
        dict(whose) | {clock: span, "yearly_rate": draw(among(*values))}
        for whose in sorted(schedules)
        for span in spans[clock]
    ]
    return {"monthly": table_file(rows)}


SEXES = "any", "male", "female"
UNMARRIED = "any", "never_married", "widowed", "divorced"

_deaths_by_month = monthly(
    {"age": ["0", "1-59", "60-99"]}, [0.01, 0.05, 0.3], sex=SEXES, status=(*UNMARRIED, "married")
)
mortality = joined(common.level_of_mortality | _deaths_by_month, plain("mortality", "closed"))

_AGES_AND_GAPS = "sex min_age max_age age_gap best_gap smallest_gap largest_gap"
_IN_UNION = {"15-19": 0.2, "20-24": 0.6, "25-49": 0.8}
marriage = joined(
    st.one_of(
        monthly(
            {"age": ["15-29", "30-69"], "duration": ["0-19", "20-59"]},
            [0.1, 0.5, 3],
            sex=SEXES,
            status=UNMARRIED,
        ),
        all_of(mean_age=among(24, 30), ever_married=among(0.97, 0.8)),
        common.first_marriage_by_curve,
        st.just({"proportions_in_union": _IN_UNION})
        | from_file("proportions_in_union", {"age": [*_IN_UNION], "in_union": _IN_UNION.values()}),
    ),
    all_of(age_gap=among(-2, 0, 3, 6.5)),
    some_of(
        min_age=among(12, 15),
        max_age=among(45, 60),
        youngest_groom=among(15, 22.5),
        best_gap=among(0, 5),
        smallest_gap=among(-10, 0),
        largest_gap=among(5, 30),
    ),
    plain("marriage", "closed", apart_from=_AGES_AND_GAPS),
)


def within_reach(fertility):
    """A rate per woman must be met however few marry."""
    is_per_woman = fertility.get("tfr") or fertility.get("per") == "woman"
    return fertility | {"unmarried": 0.3} if is_per_woman else fertility


fertility = joined(
    common.level_of_fertility
    | monthly(
        {"age": ["15-29", "30-49"]}, [0.05, 0.3, 0.6], status=(*UNMARRIED, "married"), parity=(0, 2)
    ),
    common.childbearing,
    st.just({}) | all_of(boys_per_100_girls=among(100, 150)) | all_of(share_boys=among(0.3, 0.6)),
    some_of(
        interval_months=among(1, 9, 14),
        inherited_multiplier=all_of(
            used=st.booleans(), mothers_share=among(0, 0.5), exponent=among(1, 1.2)
        ),
    ),
    plain("fertility", "closed", apart_from="aa bb cc spread interval_months"),
).map(within_reach)
_ways_of_divorce = st.one_of(
    all_of(rate=among(0.02, 1)),
    st.just({"by_duration": {"0-4": 0.2}}),
    monthly({"duration": ["0-4", "5-30"], "age": ["15-39", "40-69"]}, [0.02, 1], sex=SEXES),
)
divorce = joined(_ways_of_divorce, plain("divorce", "closed", apart_from="rate"))
_by_age_and_sex = {"male": {"0-14": 0.05, "15-49": -0.04}, "female": {"10-79": 0.03}}
_net_migration = st.one_of(
    all_of(net_rate=among(0, 0.02, -0.02, -0.2, _by_age_and_sex)),
    joined(
        st.one_of(
            all_of(net=among(3, -2.5)),
            st.just({"net": {"male": {"20-39": 2}, "female": {"0-29": -1.5}}}),
            st.just({"net_by_year": {"1901": 4, "1905-1930": -1}}),
            from_file("table", {"age": ["0-19", "20-49"], "net": [1, 2]}, unit="persons"),
        ),
        some_of(scale=among(0.5, 1)),
    ),
)
migration = joined(_net_migration, plain("migration", "closed", apart_from="scale"))
# One draw decides where a couple lives, and another all moves, so neither's shares may pass 1.
_moves = {move.name: among(0, 0.05, 1 / len(MOVES)) for move in MOVES}
housing = all_of(
    residence=joined(
        all_of(with_his_parents=among(0, 0.3, 0.6), with_her_parents=among(0, 0.4), **_moves),
        plain("residence", "closed", " ".join(["with_his_parents with_her_parents", *_moves])),
    ),
    partition=common.partition_in("closed"),
    orphans=plain("orphans", "closed"),
)
life_course = joined(
    all_of(mortality=mortality, marriage=marriage, fertility=fertility),
    some_of(stopping=common.stopping_in("closed"), divorce=divorce, migration=migration),
)


def moves_to(group):
    by_table = monthly(
        {"age": ["0-19", "20-79"], "duration": ["0-1", "2-40"]},
        [0, 0.05, 2],
        destination=[group],
        sex=SEXES,
        status=(*UNMARRIED, "married"),
    )
    at_one_rate = all_of(to=all_of(**{group: among(0, 0.05, 2)}))
    return joined(at_one_rate | by_table, plain("group_moves", "closed"))


counted_years = all_of(every=among(15)) | all_of(years=among([1900], [1901]))


@st.composite
def scenarios(draw, most_persons=60, most_years=20, scaled=True):
    """Settings for `Scenario.from_dict`: up to three periods, each of up to `most_years`."""
    periods = [
        {"years": draw(st.just(most_years) | st.integers(1, most_years))}
        | draw(life_course)
        | draw(housing)
        for _ in range(draw(among(3, 2, 1)))
    ]
    periods[0]["burn_in"] = draw(st.booleans())
    persons = draw(st.just(most_persons) | st.integers(1, most_persons))
    couples = {"couples": persons // 3 + 1} | draw(common.founders_ages)
    start = draw(among({"persons": persons}, {"persons": persons}, couples))
    settings = draw(common.heading) | draw(common.until(periods))
    settings |= draw(some_of(households=counted_years)) | {
        "model": "closed",
        "start": start | {"year": 1900, "circle_size": draw(among(25, 5000))},
        "kin": draw(counted_years) | {"female_line": draw(st.booleans())},
        "period": periods,
    }
    if draw(among(False, True)):
        settings["groups"] = {name: {"share": 0.5} for name in GROUPS}
        for period in periods:
            one, other = draw(st.permutations(GROUPS))
            own = draw(housing) | {"group_moves": draw(moves_to(other))}
            own |= draw(some_of(marriage=marriage, fertility=st.just({"childs_group": other})))
            period["groups"] = {one: own}
    if scaled and draw(among(False, False, True)):
        settings["start"]["scale_to"] = draw(st.integers(1, 2 * most_persons))
    return settings
