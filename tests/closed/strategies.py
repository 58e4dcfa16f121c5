"""Random closed scenarios that between them use every feature, often at extreme rates."""

from hypothesis import strategies as st

from tests.strategies import joined, one_key, some_of, stopping

GROUPS = "rich", "poor"


def among(*values):
    return st.sampled_from(values)


e0 = among(22, 35, 60, 85)
marriage = joined(
    st.fixed_dictionaries({"mean_age": among(24, 30), "age_gap": among(-2, 0, 3, 6.5)}),
    some_of(
        age_gap_sd=among(0, 3, 8),
        remarriage=among(0, 2),
        endogamy=among(0.5, 1),
        at_childbirth=st.booleans(),
        choice=among("wished_gap", "preference", "distribution"),
        candidates_seen=among(0, 3),
        other_group_passes=among(0.3, 1),
        queues=among(1, 1, 1, 2),
    ),
)
fertility = joined(
    one_key("tmfr", among(9, 7, 4, 0)),
    some_of(
        unmarried=among(0, 0.3, 1),
        interval_months=among(1, 9, 14),
        spread=among(0, 0.4),
        random_father=st.booleans(),
        inherited_multiplier=st.just({"mothers_share": 0.5, "exponent": 1.2}),
        childs_group_from=among("mother", "father", "same_sex_parent", "other_sex_parent"),
    ),
)
migration = st.one_of(
    one_key("net_rate", among(0, 0.02, -0.02, -0.2)),
    one_key("net", among(3, -2.5)),
    st.just({"net_rate": {"male": {"0-14": 0.05, "15-49": -0.04}, "female": {"10-79": 0.03}}}),
)
residence = st.fixed_dictionaries(
    {
        "with_his_parents": among(0, 0.3, 0.6),
        "with_her_parents": among(0, 0.4),
        "leave_home": among(0, 0.05, 0.5),
        "lodging": among(0, 0.02, 0.4),
        "lodging_with_kin": among(0, 0.7),
        "rejoin": among(0, 0.3, 1),
    }
)
partition = st.one_of(
    st.fixed_dictionaries({"rule": st.just("constant"), "probability": among(0, 0.1, 0.7)}),
    st.fixed_dictionaries({"rule": st.just("shah"), "certain_size": among(8, 40)}),
    st.fixed_dictionaries({"rule": st.just("stem"), "heir": among("eldest", "youngest")}),
    one_key("rule", among("nuclear", "fathers_death")),
)
housing = st.fixed_dictionaries(
    {
        "residence": residence,
        "partition": joined(partition, some_of(wait_for_first_child=st.booleans())),
        "orphans": one_key("max_age", among(0, 15, 25)),
    }
)
life_course = st.fixed_dictionaries(
    {
        "mortality": st.fixed_dictionaries({"e0_male": e0, "e0_female": e0}),
        "marriage": marriage,
        "fertility": fertility,
    },
    optional={
        "stopping": stopping,
        "divorce": one_key("rate", among(0.02, 1)) | st.just({"by_duration": {"0-4": 0.2}}),
        "migration": migration,
    },
)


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
    start = draw(among({"persons": persons}, {"persons": persons}, {"couples": persons // 3 + 1}))
    settings = {
        "model": "closed",
        "seed": draw(st.integers(0, 2**63 - 1)),
        "start": start | {"year": 1900, "circle_size": draw(among(25, 5000))},
        "kin": {"every": 15, "female_line": draw(st.booleans())},
        "period": periods,
    }
    if draw(among(False, True)):
        settings["groups"] = {name: {"share": 0.5} for name in GROUPS}
        for period in periods:
            one, other = draw(st.permutations(GROUPS))
            moves = {"to": {other: draw(among(0, 0.05, 2))}, "family_follows": draw(st.booleans())}
            period["groups"] = {one: draw(housing) | {"group_moves": moves}}
    if scaled and draw(among(False, False, True)):
        settings["start"]["scale_to"] = draw(st.integers(1, 2 * most_persons))
    return settings
