"""Who lives where, in cases worked out on paper."""

import pytest

from famsim_abm.rules.closed.moves import consider_moving
from tests.closed.on_paper import Village

TWO_FAMILIES = """
    pa m 50
    ma f 48 =pa
    bob m 23 +ma ^pa

    dad m 50
    mum f 48 =dad
    ann f 20 +mum ^dad
"""
HIS, HERS = "residence.with_his_parents", "residence.with_her_parents"


@pytest.mark.parametrize(
    ("his", "hers", "homes"),
    [
        (1, 0, {"ann bob ma pa", "dad mum"}),
        (0, 1, {"ma pa", "ann bob dad mum"}),
        (0, 0, {"ma pa", "dad mum", "ann bob"}),
    ],
)
def test_where_a_new_couple_lives(his, hers, homes):
    village = Village(TWO_FAMILIES, f"{HIS}={his}", f"{HERS}={hers}").year(marry="ann")
    assert village.homes() == homes
    assert village["ann"].guardian is village["bob"]


def test_a_groom_who_lives_alone_goes_back_to_his_parent_or_keeps_his_home():
    text = "ma f 48 widowed\n\nbob m 23 +ma\n\nann f 20"
    village = Village(text).year(marry="ann")
    assert village.homes() == {"ann bob ma"}
    assert village.moves() == {"bob": "marriage_to_parent", "ann": "marriage"}

    village = Village(text, f"{HIS}=0").year(marry="ann")
    assert village.moves() == {"ann": "marriage"}


def test_a_bride_brings_her_minor_children_but_not_the_grown_ones():
    village = Village("""
        ann f 40 widowed
        grown f 20 +ann
        small f 8 +ann

        bob m 43
    """).year(marry="ann")
    # She heads a household of several, but under this rule the couple lives on his side.
    assert village.homes() == {"ann bob small", "grown"}


DIVORCING = """
    bob m 33 +ma
    ann f 30 =bob +mum
    kid f 4 +ann ^bob

    ma f 60 widowed

    mum f 60 widowed
"""


def test_on_divorce_the_husband_leaves_and_children_stay_with_the_mother():
    village = Village(DIVORCING, f"{HIS}=0").year(divorce="ann")
    assert village.homes() == {"ann kid", "bob", "ma", "mum"}
    assert village.moves() == {"bob": "divorce"}


def test_the_divorced_go_back_to_a_parent_with_the_couples_share():
    village = Village(DIVORCING, f"{HIS}=0.4", f"{HERS}=0.6").year(divorce="ann")
    assert village.homes() == {"ann kid mum", "bob ma"}


def test_a_divorced_wife_leaves_her_husbands_parents():
    village = Village("ma f 60 widowed\nbob m 33 +ma\nann f 30 =bob\nkid f 4 +ann ^bob")
    assert village.year(divorce="ann").homes() == {"bob ma", "ann kid"}


KIN_OF_AN_ORPHAN = {
    "parent": "dad m 45 divorced",
    "grandparent": "gran f 70 widowed",
    "sibling": "sis f 22 +mum",
    "aunt_or_uncle": "aunt f 41 +gran",
    "strangers": "stranger m 90",
}


@pytest.mark.parametrize("first", range(len(KIN_OF_AN_ORPHAN)))
def test_an_orphan_goes_to_the_nearest_kin_there_is(first):
    kin = list(KIN_OF_AN_ORPHAN.items())[first:]
    homes = ["mum f 43 divorced +gran\nkid m 7 +mum ^dad", *(line for _, line in kin)]
    village = Village("\n\n".join(homes)).year(die="mum")
    assert village.moves() == {"kid": f"orphan_to_{kin[0][0]}"}
    assert village.name(village["kid"].guardian) == kin[0][1].split()[0]
    assert village["kid"].unrelated is (kin[0][0] == "strangers")


def test_orphans_stay_at_home_when_no_adult_is_left_anywhere():
    village = Village("mum f 33 widowed\nkid m 7 +mum\ntot f 2 +mum").year(die="mum")
    assert village.homes() == {"kid tot"}


def test_only_single_adults_without_minor_children_leave_home():
    village = Village(
        """
        pa m 60
        ma f 58 =pa
        son m 30 +ma
        wife f 30 =son
        lone f 25 +ma
        tot f 2 +lone
        single f 17 +ma
        young m 16 +ma
        """,
        "residence.leave_home=1",
    )
    assert village.year().moves() == {"single": "leave_home"}  # she is 18 by the year's end
    assert village.year().moves() == {"young": "leave_home"}


def test_those_of_6_to_29_lodge_in_another_household():
    village = Village(
        """
        ma f 50 widowed
        over m 29 +ma
        last m 28 +ma
        first f 5 +ma
        under f 4 +ma

        host m 60
        """,
        "residence.lodging=1",
    ).year()
    assert village.homes() == {"ma over under", "first host last"}
    assert village["first"].unrelated


def test_lodgers_go_to_the_nearest_relative_elsewhere_or_else_to_strangers():
    village = Village(
        """
        gran f 70 widowed
        mum f 40 widowed +gran
        kid f 10 +mum

        aunt f 45 +gran

        single f 40
        only m 10 +single
        """,
        "residence.lodging=1",
        "residence.lodging_with_kin=1",
    ).year()
    assert village.moves() == {"kid": "lodging_with_kin", "only": "lodging"}
    assert village["kid"].guardian is village["aunt"]
    assert not village["kid"].unrelated


def test_the_old_who_live_alone_rejoin_a_child():
    village = Village(
        """
        old f 59 widowed

        younger f 58 widowed

        childless f 80

        son m 30 +old

        other m 30 +younger
        """,
        "residence.rejoin=1",
    ).year()
    assert village.homes() == {"old son", "younger", "childless", "other"}


def test_under_the_constant_rule_junior_couples_and_lone_mothers_leave():
    village = Village(
        """
        pa m 60
        ma f 58 =pa
        son m 30 +ma
        wife f 30 =son
        lone f 25 +ma
        single f 22 +ma
        """,
        "partition.probability=1",
    )
    assert village.year(bear="lone wife").homes() == {
        "ma pa single",
        "son wife wife.baby",
        "lone lone.baby",
    }


FAMILY_AND_ELDERS = """
    bob m 30
    ann f 28 =bob +gran
    kid f 3 +ann ^bob

    gran f 70 widowed

    elder m 75
"""


def test_emigrants_are_young_adults_with_their_spouses_and_children():
    village = Village(FAMILY_AND_ELDERS, "migration.net=-3").year()
    assert village.homes() == {"gran", "elder"}


def test_an_immigrant_family_copies_one_without_its_other_kin():
    village = Village(FAMILY_AND_ELDERS, "migration.net=3").year()
    assert village.homes() == {"ann bob kid", "gran", "elder", "new.f29 new.f4 new.m31"}
    wife, husband, child = (village[f"new.{name}"] for name in ("f29", "m31", "f4"))
    assert (wife.spouse, child.mother, child.father) == (husband, wife, husband)
    assert wife.mother is None


def test_the_spouse_of_a_lone_emigrant_is_still_married():
    village = Village(FAMILY_AND_ELDERS, 'migration.net={male={"30-34"=-1}}').year()
    assert village.homes() == {"ann kid", "gran", "elder"}
    assert (village["ann"].marital_status, village["ann"].spouse) == ("married", None)
    assert village.year(bereaved="ann")["ann"].marital_status == "widowed"


WARD = """
    ann f 30 widowed
    own f 5 +ann
    niece f 8

    bob m 33
"""


def test_a_ward_goes_along_with_a_guardian_who_is_no_parent():
    assert Village(WARD).year(marry="ann").homes() == {"ann bob niece own"}


def test_a_ward_follows_the_guardian_whom_a_users_rule_has_chosen():
    village = Village("gran f 60 widowed\nann f 30\nniece f 8\n\nbob m 33")
    village["niece"].guardian = village["ann"]
    assert village.year(marry="ann").homes() == {"gran", "ann bob niece"}


@pytest.mark.parametrize(("draw", "move"), [(0.25, "lodging"), (0.45, "leave_home"), (0.55, None)])
def test_leaving_home_takes_the_share_of_the_draw_above_lodging(draw, move):
    rates = "residence.lodging=0.3", "residence.leave_home=0.2"
    village = Village("ma f 50 widowed\nbob m 20 +ma\n\nhost m 60", *rates)
    consider_moving(village["bob"], draw)
    assert village.moves().get("bob") == move


def test_the_divorced_leave_home_but_the_widowed_do_not():
    text = "ma f 70\nann f 40 divorced +ma\nbea f 42 widowed +ma"
    assert Village(text, "residence.leave_home=1").year().moves() == {"ann": "leave_home"}


@pytest.mark.parametrize(
    ("side", "marks", "home"),
    [(HIS, ("+ma ^pa", ""), "ann bob pa"), (HERS, ("", "+ma ^pa"), "ann bob ma")],
)
def test_of_parents_who_live_apart_a_son_joins_his_father_and_a_daughter_her_mother(
    side, marks, home
):
    text = "pa m 70 divorced\n\nma f 50 divorced\n\nbob m 23 {}\n\nann f 20 {}".format(*marks)
    assert home in Village(text, f"{HIS}=0", f"{side}=1").year(marry="ann").homes()


def test_a_groom_without_parents_brings_his_bride_to_his_elder_sisters_home():
    village = Village("sis f 30 +ma\nbob m 23 +ma\n\nann f 20")
    assert village.year(marry="ann").homes() == {"ann bob sis"}


def test_an_orphan_goes_to_the_eldest_of_several_aunts():
    text = "mum f 35 +gran\nkid m 7 +mum\n\nyounger f 30 +gran\n\nelder f 40 +gran"
    assert Village(text).year(die="mum").homes() == {"elder kid", "younger"}


def test_a_parent_who_rejoins_a_child_is_a_generation_above():
    village = Village("old f 70 widowed\n\nson m 40 +old", "residence.rejoin=1").year()
    assert village["old"].generation == village["son"].generation - 1


LODGER = "old f 70 widowed\n\nhost m 50\nann f 25 +old"


def test_nobody_rejoins_a_child_who_is_a_lodger():
    village = Village(LODGER, "residence.rejoin=1")
    village["ann"].unrelated = True
    assert village.year().moves() == {}


def test_a_lodgers_child_is_unrelated_too():
    village = Village(LODGER)
    village["ann"].unrelated = True
    assert village.year(bear="ann")["ann.baby"].unrelated


def test_an_immigrant_has_borne_as_many_children_as_the_woman_she_copies():
    village = Village(FAMILY_AND_ELDERS, "migration.net=3")
    village["ann"].children_ever_born, village["ann"].age_at_last_birth = 4, 24
    assert village.year()["new.f29"].children_ever_born == 4
