"""What a roster's columns can hold, their usual headers, and what their codes can mean."""

import re
from enum import IntEnum, auto

from famsim_abm.core.codes import Sex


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
# The roles that say which rows belong in the population.
SELECTORS = ("usual_resident", "slept_here", "group_quarters")
ANSWERS = {"no": 0, "yes": 1, "unknown": -1}
CODED = MEANINGS | dict.fromkeys(SELECTORS, ANSWERS)
OPTIONAL = ("group", "household_size", *SELECTORS)  # not missed when a roster lacks them
PLAIN_WEIGHTS = ("weight", "weights", "wgt", "wt")  # headers that body weight has too
_TIMES = "s?year|month|quarter|wave|round|sweep|visit|period"
_ENDING = "(.?(id|code|no|number|name))?"
# The headers of columns within whose values the same persons may come again.
WAVES = re.compile(rf"(?i)((survey|panel).?)?({_TIMES}){_ENDING}")
# The headers of columns within whose values household numbers may start again.
SAMPLES_AND_PLACES = re.compile(
    rf"(?i)((survey|panel).?)?({_TIMES}|country|cntry|sample|survey|panel|state|province"
    r"|region|district|county|commune|ward|town|village|community|site|cluster|clust|psu|ea|block"
    rf"|enumeration.?area|datanum|asecflag|hflag|hv000|hv007|[dr]b0[12]0){_ENDING}"
)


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
    "hh_wght hweight h_wt weight_hh wt_hh sample_wt samp_wt samp_weight design_weight final_weight "
    "final_wt expansion_factor person_weight per_wt pweight " + " ".join(PLAIN_WEIGHTS),
    "children_ever_born": "children_ever_born ceb parity",
    "group": "",  # only on request, since a scenario must then name every group
    "household_size": "household_size hh_size hsize size_of_household number_of_members "
    "household_members hh_members n_members num_members family_size",
    "usual_resident": "usual_resident usual_member usually_lives_here de_jure hh_resident",
    "slept_here": "slept_here slept_last_night stayed_last_night de_facto hh_slept",
    "group_quarters": "group_quarters",
}
# Every role, with its plain headers, the most telling first.
HEADERS = {role: tuple(dict.fromkeys(headers.split())) for role, headers in _HEADERS.items()}
