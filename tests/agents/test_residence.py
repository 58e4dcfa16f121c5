import pytest

from famsim_abm import Split
from tests.agents.on_paper import Story

PARENTS = """
    father m 65 1
    mother f 60 1 =father mother"""
THREE_SONS = """
    a m 40 2 <mother ^father
    a_wife f 35 2 =a mother
    a_son m 10 3 <a_wife ^a
    b m 35 2 <mother ^father
    b_wife f 30 2 =b
    c m 30 2 <mother ^father
    c_wife f 25 2 =c mother
    sister f 18 2 <mother ^father"""
JOINT = PARENTS + THREE_SONS
ORPHANED_BROTHERS = """
    a m 40 2 ^father
    a_wife f 35 2 =a
    b m 35 2 <a_wife ^father
    b_wife f 30 2 =b
    b_son m 5 3 <b_wife ^b
    c m 30 2 <a_wife ^father
    c_wife f 25 2 =c
    sister f 18 2 <a_wife ^father"""
SINGLE_SONS = (
    PARENTS
    + """
    a m 30 2 <mother ^father
    b m 25 2 <mother ^father
    c m 20 2 <mother ^father"""
)


def test_shah_keeps_the_youngest_married_son_with_his_parents():
    story = Story(JOINT).year(split=True)
    assert story.homes() == {"a a_son a_wife", "b b_wife", "c c_wife father mother sister"}
    assert story.guardians()["a"] is story.guardians()["b"] is None
    assert (story.counts()["partitions"], story.counts()["new_households"]) == (1, 2)


def test_married_brothers_whose_parents_are_dead_do_not_follow_the_eldests_wife():
    story = Story(ORPHANED_BROTHERS).year(split=True)
    assert story.homes() == {"a a_wife sister", "b b_son b_wife", "c c_wife"}
    assert story.guardians()["c"] is None


def test_shah_sends_the_youngest_couple_away_where_no_generation_has_two():
    story = Story(SINGLE_SONS).year(marry="b", split=True)
    assert story.homes() == {"b b.bride", "a c father mother"}


def test_shah_splits_only_the_oldest_joint_generation_and_once_a_year():
    story = Story("""
        a m 60 1
        a_wife f 55 1 =a
        x m 32 2 <a_wife
        x_wife f 27 2 =x
        y m 28 2 <a_wife
        y_wife f 23 2 =y
        b m 50 1 <a_wife
        b_wife f 45 1 =b
    """)
    assert story.year(split=True).homes() == {"a a_wife x x_wife y y_wife", "b b_wife"}
    assert story.year(split=True).homes() == {"a a_wife y y_wife", "x x_wife", "b b_wife"}


def test_a_guardian_who_moved_away_is_replaced_by_the_heir():
    story = Story("""
        mother f 70 1 widowed
        a m 40 2 <mother
        a_wife f 35 2 =a
        b m 35 2 <a_wife
        b_wife f 30 2 =b
    """).year(split=True)
    assert story.homes() == {"a a_wife", "b b_wife mother"}
    assert story.guardians()["b"] == "mother"


def test_twin_husbands_do_not_empty_the_household():
    story = Story("a m 30 1\na_wife f 25 1 =a\nb m 30 1 <a_wife\nb_wife f 25 1 =b").year(split=True)
    assert story.model.households_by_key[1].head is story["b"]
    assert story.homes() == {"a a_wife", "b b_wife"}


@pytest.mark.parametrize(("couples", "households"), [(1, 1), (2, 2)])
def test_past_twenty_a_household_is_sure_to_split_if_it_has_two_couples(couples, households):
    members = SINGLE_SONS + "".join(f"\nk{number} m 5 2 <mother" for number in range(30))
    story = Story(members).year(marry="a" if couples == 2 else "", split=False)
    assert len(story.homes()) == households


def test_further_wives_and_absent_spouses_make_no_second_couple():
    story = Story(PARENTS + "\nsecond f 40 1 =father\nwife f 25 2 <mother apart").year(split=True)
    assert len(story.homes()) == 1


def test_shah_can_wait_for_the_first_child():
    story = Story(JOINT, "partition.wait_for_first_child=true").year(split=True)
    assert story.homes() == {"a a_son a_wife", "b b_wife c c_wife father mother sister"}


def test_nuclear_couples_leave_in_the_year_of_marriage():
    story = Story(SINGLE_SONS, "partition.rule=nuclear").year(marry="a c")
    assert story.homes() == {"a a.bride", "c c.bride", "b father mother"}


def test_a_nuclear_couple_leaves_a_widowed_mother_but_a_head_stays():
    rule = "partition.rule=nuclear"
    with_mother = Story("mother f 50 1 widowed\nson m 25 2 <mother", rule).year(marry="son")
    assert with_mother.homes() == {"mother", "son son.bride"}
    as_head = Story("son m 25 2\nsister f 9 2 <son", rule).year(marry="son")
    assert as_head.homes() == {"sister son son.bride"}


def test_a_nuclear_couple_can_wait_for_the_first_child():
    story = Story(SINGLE_SONS, "partition.rule=nuclear", "partition.wait_for_first_child=true")
    assert len(story.year(marry="a").homes()) == 1
    assert story.year(bear="a.bride").homes() == {"a a.bride a.bride.baby", "b c father mother"}


@pytest.mark.parametrize(
    ("heir", "stays", "leaves"), [("eldest", "a", "c"), ("youngest", "c", "a")]
)
def test_under_the_stem_rule_one_son_stays_and_the_others_leave_at_marriage(heir, stays, leaves):
    story = Story(SINGLE_SONS, "partition.rule=stem", f"partition.heir={heir}")
    assert story.year(marry="b").homes() == {"b b.bride", "a c father mother"}
    assert story.year(marry="a c").homes() == {
        "b b.bride",
        f"{leaves} {leaves}.bride",
        f"{stays} {stays}.bride father mother",
    }


def test_under_the_stem_rule_a_married_head_is_never_displaced():
    story = Story(ORPHANED_BROTHERS, "partition.rule=stem", "partition.heir=youngest").year()
    assert story.model.households_by_key[1].head is story["a"]
    assert len(story.homes()) == 3


def test_married_brothers_part_when_their_father_dies_and_not_before():
    story = Story(JOINT, "partition.rule=fathers_death")
    assert len(story.year(split=True).homes()) == 1
    assert story.year(die="father").homes() == {
        "a a_son a_wife",
        "b b_wife",
        "c c_wife mother sister",
    }


def test_an_only_married_son_stays_with_his_widowed_mother():
    story = Story(SINGLE_SONS, "partition.rule=fathers_death").year(marry="a", die="father")
    assert story.homes() == {"a a.bride b c mother"}


def test_a_users_rule_names_couples_by_either_spouse_and_is_asked_once_a_year():
    asked = []

    def childless_wives_leave(household):
        asked.append(household.id)
        return [p for p in household.members if p.lives_with_husband and not p.children_ever_born]

    story = Story(JOINT, partition_rule=childless_wives_leave).year()
    assert "b b_wife" in story.homes()
    assert len(asked) == 1


def test_a_users_rule_can_keep_couples_at_home():
    def eldest_leaves(household):
        return Split(leaving=household.couples[:1], staying=household.couples[1:])

    story = Story(ORPHANED_BROTHERS, partition_rule=eldest_leaves).year()
    assert story.homes() == {"a a_wife sister", "b b_son b_wife c c_wife"}


def test_a_users_rule_may_send_everyone_away():
    story = Story(PARENTS, partition_rule=lambda household: household.couples).year()
    assert story.homes() == {"father mother"}
    assert 1 not in story.model.households_by_key


def test_a_users_rule_cannot_name_someone_unmarried():
    with pytest.raises(ValueError, match="not in a couple"):
        Story(SINGLE_SONS, partition_rule=lambda household: household.members).year()
