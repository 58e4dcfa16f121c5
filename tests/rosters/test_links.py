"""Households worked out on paper."""

import pytest

from famsim_abm.core.errors import InputError
from famsim_abm.measures import classify_households
from famsim_abm.rosters import import_roster

POINTED = "household,person,relationship,sex,age,marital_status,spouse,mother,father|"
BARE = "household,relationship,sex,age|"
WITH_STATUS = "household,relationship,sex,age,marital_status|"


def test_pointers_give_links_generations_and_guardians(imported):
    people = imported(
        POINTED + "1,1,head,m,40,married,2,5,|1,2,wife,f,35,married,1,,|1,3,son,m,10,single,,2,1|"
        "1,4,daughter,f,0,single,,2,1|1,5,mother,f,65,widowed,,,|1,6,servant,m,70,single,,,"
    )
    assert people["spouse"] == [2, 1, 0, 0, 0, 0]
    assert people["mother"] == [5, 0, 2, 2, 0, 0]
    assert people["guardian"] == [5, 1, 2, 2, 0, 5]  # the mother heads, not the older servant
    assert people["generation"] == [2, 2, 3, 3, 1, 1]
    assert people["unrelated"] == [False] * 5 + [True]
    assert people["children_ever_born"][1] == 2
    assert people["sons_ever_born"][1] == 1
    assert people["age_at_last_birth"][1] == 34
    assert (people.counts["head_replaced"], people.counts["unrelated"]) == (1, 1)
    assert set(people["origin"]) == {"imported"}
    assert people["founder"] == people["household"]


def test_without_pointers_relationship_and_age_decide(imported):
    people = imported(
        BARE + "1,head,m,65|1,spouse,f,60|1,child,m,40|1,child,m,28|1,child-in-law,f,22|"
        "1,child-in-law,f,36|1,grandchild,f,14|1,child,f,19"
    )
    assert people["spouse"] == [2, 1, 6, 5, 4, 3, 0, 0]
    assert people["mother"] == [0, 0, 2, 2, 0, 0, 6, 2]
    assert people["father"] == [0, 0, 1, 1, 0, 0, 3, 1]
    assert people["guardian"] == [0, 1, 2, 2, 4, 3, 6, 2]
    assert people["marital_status"] == ["married"] * 6 + ["never_married"] * 2
    assert people.counts["couples_matched"] == 2


def test_married_brothers_share_absent_parents(imported):
    people = imported(BARE + "1,head,m,40|1,wife,f,35|1,brother,m,30|1,sister-in-law,f,26")
    assert people["father"] == ["absent", 0, "absent", 0]
    assert people["guardian"] == [0, 1, 2, 3]
    assert classify_households(people.population)["kolenda"].tolist() == ["collateral joint"]


def test_a_husband_names_one_wife_and_all_name_him(imported):
    people = imported(
        POINTED + "1,1,head,m,50,married,3,,|1,2,wife,f,55,married,1,,|1,3,wife,f,30,married,1,,"
    )
    assert people["spouse"] == [3, 1, 1]
    assert people["guardian"] == [0, 1, 1]
    assert people.counts["men_several_wives"] == 1
    assert "spouse_pointer_one_sided" not in people.counts


def test_of_several_wives_the_mother_is_the_one_of_likely_age(imported):
    people = imported(BARE + "1,head,m,60|1,wife,f,55|1,wife,f,28|1,son,m,26|1,son,m,2")
    assert people["spouse"][:3] == [2, 1, 1]
    assert people["mother"][3:] == [2, 3]


def test_a_blank_beside_a_pointer_is_not_second_guessed(imported):
    people = imported(
        POINTED + "1,1,head,m,60,married,2,,|1,2,wife,f,45,married,1,,|1,3,son,m,25,married,,,1|"
        "1,4,daughter-in-law,f,22,married,,,|1,5,grandson,m,1,single,,,|1,6,son,m,9,single,,2,1"
    )
    assert people["mother"] == [0, 0, 0, 0, 0, 2]
    assert people["spouse"] == [2, 1, 0, 0, 0, 0]
    assert people.counts["wives_husband_absent"] == people.counts["husbands_wife_absent"] == 1


def test_impossible_pointers_are_dropped_and_counted(imported):
    people = imported(
        POINTED
        + "1,1,head,m,40,married,99,98,2|1,2,son,m,10,single,,1,1|1,3,sister,f,30,married,2,,"
        "|2,1,head,f,30,married,3,,"
    )
    assert people["spouse"] == [0] * 4
    assert people["father"][1] == 1
    assert people["mother"][1] == 0
    assert people.counts["pointer_codes"] == 2
    assert people.counts["spouse_pointer_dangling"] == 1
    assert people.counts["spouse_pointer_dropped"] == 1
    assert people.counts["parent_link_dropped"] == 2


def test_partners_of_one_sex_stay_married_but_unlinked(imported):
    people = imported(BARE + "1,head,f,60|1,spouse,f,58")
    assert (people["spouse"], people["marital_status"]) == ([0, 0], ["married"] * 2)
    assert people.counts["same_sex_partners"] == 2


def test_marriages_across_generations_cannot_loop_the_guardians(imported):
    people = imported(
        "household,person,sex,age,spouse,mother|1,1,m,90,,|1,2,m,20,5,3|1,3,f,50,4,|"
        "1,4,m,21,3,5|1,5,f,51,2,"
    )
    assert people["guardian"] == [0, 1, 4, 1, 2]


def test_a_household_of_strangers_gets_a_related_head(imported):
    people = imported(BARE + "1,lodger,m,30|1,lodger,m,44")
    assert people["unrelated"] == [True, False]
    assert people.counts["unrelated_made_related"] == people.counts["households_no_head"] == 1


@pytest.mark.parametrize("code", ["", "999", "-9", "888", "don't know", "NA", "."])
def test_a_code_for_unknown_age_is_not_an_age(imported, code):
    people = imported(BARE + f"1,head,m,40|1,wife,f,{code}")
    assert people["age"] == [40, 35]
    assert people.counts["age_imputed"] == 1


def test_an_imputed_age_fits_between_the_generations(imported):
    people = imported(BARE + "1,head,f,20|1,son,m,99|2,head,m,99|2,son,m,60|3,head,f,|3,son,m,70")
    assert people["age"] == [20, 5, 99, 60, 85, 70]
    assert (people.counts["age_imputed"], people.counts["age_98_or_99"]) == (2, 1)


def test_ages_as_surveys_write_them(imported):
    ages = ["112", "95+", "<1", "0.5", "18 months", "Less than 1 year old"]
    people = imported(BARE + "|".join(f"1,other relative,f,{age}" for age in ages))
    assert people["age"] == [109, 95, 0, 0, 1, 0]
    assert [people.counts[f"age_{how}"] for how in ("capped", "open_ended", "rounded")] == [1, 1, 2]


def test_an_unknown_sex_follows_from_the_spouse(imported):
    people = imported(BARE + "1,head,,40|1,spouse,f,35|2,head,m,40|2,spouse,unknown,35")
    assert people["sex"] == ["male", "female"] * 2
    assert people.counts["sex_imputed"] == 2


def test_statuses_that_the_model_lacks(imported):
    people = imported(
        WITH_STATUS + "1,head,f,60,formerly married|1,son,m,30,separated|"
        "1,daughter,f,16,married but gauna not performed|1,son,m,12,"
    )
    assert people["marital_status"] == ["widowed", "divorced", "never_married", "never_married"]
    assert people["marriages"] == [1, 1, 0, 0]


def test_grown_children_away_are_estimated_from_younger_women(imported):
    people = imported(
        WITH_STATUS + "1,head,f,31,married|1,son,m,9,|1,son,m,7,|1,daughter,f,3,|"
        "2,head,f,47,widowed|2,daughter,f,12,|2,adopted child,m,2,|3,head,f,47,single"
    )
    # Women 15 years younger than the widow have 3 children under 15, and she has 1 of her own.
    assert people["children_ever_born"] == [3, 0, 0, 0, 4, 0, 0, 0]
    assert people["age_at_last_birth"][4] == 34
    assert people.counts["parity_estimated"] == 2


def test_reported_parity_is_kept(imported):
    people = imported(
        "household,relationship,sex,age,ceb|1,head,f,40,7|1,son,m,9,|2,head,f,30,99|2,son,m,1,"
    )
    assert people["children_ever_born"] == [7, 0, 1, 0]
    assert people["sons_ever_born"] == [4, 0, 1, 0]
    assert people.counts["parity_estimated"] == 1


def test_ids_do_not_depend_on_how_a_number_is_spelt(imported, roster):
    text = POINTED + "{0},{1},head,m,40,,,,|{0},2,son,m,4,,,,1"
    plain = imported(text.format("100000", "1")).population
    for household, person in (("0100000", "01"), ("100000.0", "1.0"), ("1e+05", "\uff11")):
        assert import_roster(roster(text.format(household, person))).population == plain
    assert imported(BARE + "\uff11,head,m,40|1,son,m,4").population.household_count == 1
    alike = imported(BARE + "1,head,m,40|01,head,m,50")
    assert alike.population.household_count == alike.counts["households_ids_alike"] == 2


def test_weights_and_groups_belong_to_the_household(imported):
    text = (
        "hhid,relation,sex,age,wt,caste|1,head,m,40,2,=b|1,wife,f,35,4,a|2,head,m,9,5,c|2,son,m,1,,"
    )
    assert imported(text).population.groups == ()
    people = imported(text, columns={"group": "caste"})
    assert people["weight"] == [3, 3, 5, 5]
    assert people["group"] == ["=b", "=b", "c", "c"]
    assert people.population.groups == ("=b", "c")
    assert people.counts["weights_averaged"] == people.counts["groups_mixed"] == 1
    assert imported(text, columns={"weight": ""})["weight"] == [1] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BARE + "1,head,m,40|,wife,f,35", "line 3, column 'household': .*id is missing"),
        (BARE + "2.11101E+09,head,m,40", "line 2, .*spreadsheet has spoilt"),
        (BARE + "1,head,m,40-44", "line 2, column 'age': .*single years"),
        (BARE + "1,head,m,40|1,son,m,05-Sep", "line 3, column 'age': .*is a date"),
        (BARE + "1,head,m,999", "nobody's age is known"),
        (BARE + "1,lodger,m,40|" * 1001, "limit of 1,000"),
        (BARE + "".join(f"{n // 2},head,m,40|" for n in range(30)), "several heads"),
        (POINTED + "1,1,head,m,40,,,,|1,01,son,m,4,,,,", "line 3, .*'01' appears twice"),
        (POINTED + "1,1,head,m,40,,,no,|1,2,son,m,4,,,yes,", "column 'mother': neither 'no'"),
        ("hh,rel,sex,age,wt|1,head,m,40,-1", "line 2, column 'wt': .*negative"),
        ("hh,rel,sex,age,wt|1,head,m,40,1|2,head,m,40,", "line 3, .*nobody in this household"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_read_is_refused_with_its_place(imported, text, message):
    with pytest.raises(InputError, match=message):
        imported(text)
