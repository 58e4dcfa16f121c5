"""What is counted for each ego, and in which column."""

KINDS = (
    *("spouse", "children", "grandchildren", "great-grandchildren", "parents", "siblings"),
    *("nieces and nephews", "grandparents", "great-grandparents", "aunts and uncles", "cousins"),
)
KIND_COUNT = len(KINDS)
SPOUSE, CHILDREN, GRANDCHILDREN, GREAT_GRANDCHILDREN, PARENTS, SIBLINGS = range(6)
NIECES, GRANDPARENTS, GREAT_GRANDPARENTS, AUNTS, COUSINS = range(6, 11)

# A kind's columns: kin by place and sex, then the egos who may have kin that are not recorded.
GONE, ELSEWHERE, AT_HOME, UNSURE, KIND_WIDTH = 0, 2, 4, 6, 7

SITUATIONS = (
    *("no living child", "no living son", "bereaved of a child", "no close kin"),
    *("mother dead", "father dead", "orphaned"),
    *("widowed", "widowed without a living son", "widowed without a son at home"),
    "alone without a living child",
)
ARRANGEMENTS = (
    *("alone", "with a spouse only", "with a spouse and children", "with a spouse and others"),
    *("with children", "with two parents", "with one parent", "with other kin", "with non-kin"),
)
FIRST_SITUATION = KIND_COUNT * KIND_WIDTH
FIRST_ARRANGEMENT = FIRST_SITUATION + len(SITUATIONS)
EGOS = FIRST_ARRANGEMENT + len(ARRANGEMENTS)

# Saved runs find their counts by these names, so a measure whose meaning changes is renamed.
_OF_A_KIND = (
    *(
        f"{sex}, {place}"
        for place in ("gone", "elsewhere", "at home")
        for sex in ("male", "female")
    ),
    "unsure",
)
COLUMNS = (
    *(f"{kind}: {part}" for kind in KINDS for part in _OF_A_KIND),
    *(*SITUATIONS, *ARRANGEMENTS, "egos"),
)
WIDTH = len(COLUMNS)
