from famsim_abm import MaritalStatus
from tests.agents.on_paper import Story

LINEAL = """
    father m 60 1
    mother f 55 1 =father mother
    son m 30 2 <mother ^father
    wife f 25 2 =son mother
    child m 3 3 <wife ^son
    daughter f 14 2 <mother ^father
"""
UNCHANGED = {
    "father": None,
    "mother": "father",
    "son": "mother",
    "wife": "son",
    "child": "wife",
    "daughter": "mother",
}


def after(*gone, **changed):
    return {name: to for name, to in (UNCHANGED | changed).items() if name not in gone}


def test_nothing_changes_in_a_quiet_year_but_ages():
    story = Story(LINEAL).year()
    assert story.guardians() == UNCHANGED
    assert story["child"].age == 4


def test_a_dead_wifes_dependants_pass_to_her_husband():
    story = Story(LINEAL).year(die="wife")
    assert story.guardians() == after("wife", child="son")
    assert (story["son"].marital_status, story["son"].spouse) == (MaritalStatus.WIDOWED, None)


def test_a_new_widow_takes_her_husbands_guardian_and_keeps_her_children():
    assert Story(LINEAL).year(die="son").guardians() == after("son", wife="mother")


def test_a_new_widow_whose_husbands_guardian_died_too_passes_to_the_heir():
    story = Story(LINEAL).year(die="son mother")
    assert story.guardians() == after("son", "mother", wife="father", daughter="father")


def test_the_heads_widow_is_head_if_she_is_the_eldest():
    assert Story(LINEAL).year(die="father").guardians() == after("father", mother=None)


def test_both_parents_die_and_their_dependants_pass_to_the_new_heads_wife():
    story = Story(LINEAL).year(die="father mother")
    assert story.guardians() == after("father", "mother", son=None, daughter="wife")


def test_both_of_a_young_couple_die_and_their_child_passes_to_the_heads_wife():
    assert Story(LINEAL).year(die="son wife").guardians() == after("son", "wife", child="mother")


def test_the_heads_young_widow_passes_to_his_brother():
    story = Story("""
        head m 40 1
        widow f 35 1 =head
        brother m 38 1 <widow
        child f 5 2 <widow
    """).year(die="head")
    assert story.guardians() == {"brother": None, "widow": "brother", "child": "widow"}


def test_an_older_wife_becomes_head_only_when_widowed():
    story = Story("""
        head m 40 1
        brother m 38 1 <head
        wife f 45 1 =brother
    """)
    assert story.year().guardians()["head"] is None
    assert story.year(die="brother").guardians() == {"wife": None, "head": "wife"}


def test_ties_in_age_go_to_the_earlier_generation_then_the_smaller_id():
    story = Story("""
        head m 70 1
        nephew m 30 3 <head
        first m 30 2 <head
        second m 30 2 <head
    """).year(die="head")
    assert story.guardians() == {"first": None, "second": "first", "nephew": "first"}


def test_a_woman_who_marries_leaves_at_once_and_her_dependants_pass_to_the_heir():
    story = Story("""
        sister f 20 1
        brother m 17 1 <sister
        little f 9 1 <sister
    """).year(marry="sister", die="sister")
    assert story.guardians() == {"brother": None, "little": "brother"}
    assert (story.counts()["brides_out"], story.counts()["deaths"]) == (1, 0)


ORPHANS = """
    mother f 40 1 widowed mother
    elder m {age} 2 <mother
    younger f 9 2 <mother
"""


def test_children_leave_when_nobody_is_over_fifteen_after_ageing():
    story = Story(ORPHANS.format(age=14)).year(die="mother")
    assert story.homes() == set()
    assert story.counts()["orphans_out"] == 2
    assert not story.model.running
    assert len(story.model.agents) == 0


def test_a_child_who_turns_sixteen_keeps_the_household():
    story = Story(ORPHANS.format(age=15)).year(die="mother")
    assert story.guardians() == {"elder": None, "younger": "elder"}


def test_a_very_young_couple_stays_while_nobody_dies():
    story = Story("boy m 12 1\ngirl f 7 1 =boy")
    assert story.year().homes() == {"boy girl"}
    assert story.year(die="girl").homes() == set()


def test_a_bride_is_five_years_younger_and_meets_no_event_in_her_first_year():
    story = Story("groom m 22 3").year(marry="groom", bear="groom.bride", die="groom.bride")
    bride = story["groom.bride"]
    assert (bride.age, bride.generation, bride.children_ever_born) == (18, 3, 0)
    assert (story["groom"].age_at_first_marriage, bride.age_at_first_marriage) == (23, 18)
    assert story.guardians() == {"groom": None, "groom.bride": "groom"}


def test_a_groom_who_dies_in_the_wedding_year_leaves_a_widow():
    story = Story("groom m 25 1").year(marry="groom", die="groom")
    assert story["groom.bride"].marital_status is MaritalStatus.WIDOWED


def test_a_child_is_born_in_the_year_its_parents_die():
    story = Story(LINEAL).year(bear="wife", die="wife son")
    baby = story["wife.baby"]
    assert (baby.age, baby.generation, story.name(baby.guardian)) == (0, 3, "mother")
    assert (baby.mother_key, baby.father_key) == (story.keys["wife"], story.keys["son"])


def test_a_newborn_who_dies_counts_as_a_birth_and_a_death():
    story = Story(LINEAL).year(bear="wife", die="wife.baby")
    assert (story.counts()["births"], story.counts()["deaths"]) == (1, 1)
    assert (story["wife"].children_ever_born, story["wife"].last_infant_died) == (2, True)


WIVES = """
    husband m 50 1
    first f 45 1 =husband
    third f 25 1 =husband
    second f 35 1 =husband
    child m 4 2 <first
"""


def test_a_further_wife_keeps_a_man_married():
    story = Story(WIVES).year(die="first")
    assert story["husband"].spouse is story["second"]
    assert story.guardians()["child"] == "husband"


def test_all_wives_are_widowed_together():
    story = Story(WIVES).year(die="husband")
    assert story.guardians() == {
        "first": None,
        "second": "first",
        "third": "first",
        "child": "first",
    }
    assert story["third"].marital_status is MaritalStatus.WIDOWED


def test_a_wife_whose_husband_lives_elsewhere_bears_children_until_he_dies():
    story = Story("wife f 30 1 apart").year(bear="wife")
    assert story["wife.baby"].father_key is None
    assert story.year(bereaved="wife")["wife"].marital_status is MaritalStatus.WIDOWED
    assert story.counts()["deaths"] == 0


def test_a_servant_is_head_only_when_no_kin_are_left():
    story = Story("""
        master m 50 1
        son m 20 2 <master
        maid f 60 1 <master servant
    """)
    assert story.year(die="master").guardians() == {"son": None, "maid": "son"}
    assert not story.year(die="son")["maid"].unrelated
