"""What a roster's columns can hold, their usual headers, and what their codes can mean."""

from enum import IntEnum, auto

from famsim_abm.codes import Sex


class Relation(IntEnum):
    """Relationship to the reported head."""

    HEAD = auto()
    SPOUSE = auto()
    CO_WIFE = auto()
    CHILD = auto()
    STEPCHILD = auto()
    ADOPTED_CHILD = auto()
    CHILD_IN_LAW = auto()
    GRANDCHILD = auto()
    PARENT = auto()
    PARENT_IN_LAW = auto()
    GRANDPARENT = auto()
    SIBLING = auto()
    SIBLING_IN_LAW = auto()
    NEPHEW_OR_NIECE = auto()
    UNCLE_OR_AUNT = auto()
    OTHER_RELATIVE = auto()
    UNRELATED = auto()
    UNKNOWN = auto()


class Reported(IntEnum):
    """Marital status as surveys report it, which is finer than the model's."""

    NEVER_MARRIED = auto()
    MARRIED = auto()
    SPOUSE_ABSENT = auto()
    NOT_YET_TOGETHER = auto()  # wed, but the bride has not moved in
    WIDOWED = auto()
    DIVORCED = auto()
    FORMERLY_MARRIED = auto()
    UNKNOWN = auto()


UNKNOWN_SEX = -1
POINTERS = ("spouse", "mother", "father")

# For each role with codes, the number behind each meaning that a mapping file can give.
MEANINGS: dict[str, dict[str, int]] = {
    "sex": {**{sex.label: sex for sex in Sex}, "unknown": UNKNOWN_SEX},
    "relationship": {relation.name.lower(): relation for relation in Relation},
    "marital_status": {status.name.lower(): status for status in Reported},
}


def _pointer_headers(*words: str) -> str:
    endings = ("_id", "_line", "_line_no", "_line_number", "_no", "_number", "_pid", "_code", "")
    return " ".join(
        f"{word}{possessive}{ending} id_{word} id_of_{word} line_number_of_{word}"
        for word in words
        for ending in endings
        for possessive in ("", "s")
    )


_HEADERS = {
    "household": "household_id household hh_id household_number household_no household_code "
    "hh_no hh_num hh_number id_household id_hh hid hh house_id family_id",
    "person": "person_id person pid individual_id member_id line_number line_no person_number "
    "person_no member_number member_no person_num ind_id indiv_id individual indiv member line id",
    "age": "age age_years age_in_years age_yrs age_(completed_years) age_in_completed_years "
    "completed_age age_last_birthday",
    "sex": "sex gender",
    "relationship": "relationship relationship_to_head relation_to_head relation relate "
    "relationship_to_household_head relationship_to_head_of_household relationship_to_hh_head "
    "relationship_to_the_head relation_to_household_head relationship_with_head "
    "relation_with_head relationship_head relation_head rel_to_head rel_head reltn relat rel",
    "marital_status": "marital_status marital marital_state mar_stat marst mstatus civil_status",
    "spouse": _pointer_headers("spouse", "partner"),
    "mother": _pointer_headers("mother"),
    "father": _pointer_headers("father"),
    "weight": "household_weight hh_weight hh_wt hh_wgt sample_weight sampling_weight survey_weight "
    "weight weights wgt wt",
    "children_ever_born": "children_ever_born ceb parity",
    "group": "",  # only on request, since a scenario must then name every group
}
# Every role, with its plain headers, the most telling first.
HEADERS = {role: tuple(dict.fromkeys(headers.split())) for role, headers in _HEADERS.items()}
