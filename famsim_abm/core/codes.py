"""The small integers that tables, tallies and both engines share."""

from enum import IntEnum

AGES = 110  # completed years 0 to 109; nobody survives to 110
OLDEST = AGES - 1
NOBODY = 0  # an empty link to a person
UNKNOWN = -1  # an empty age, rank or group
RANKS = 10_000  # a wife's lifelong ranks run from 0 to RANKS - 1
MOST_GROUPS = 50
LOWEST_E0, HIGHEST_E0 = 10, 100  # the reach of the model life tables
CPT_LIMIT = 1.0  # the Shah rule's curvature lies within this on either side of 0
MOST_CHILDREN = MOST_UNIONS = 99  # of one person


class Code(IntEnum):
    """A code is equal to its number and to its label, so `Sex.FEMALE == "female"`."""

    def __eq__(self, other: object) -> bool:
        if type(other) is type(self):
            return self is other
        return self.label == other if isinstance(other, str) else int.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        if type(other) is type(self):
            return self is not other
        return self.label != other if isinstance(other, str) else int.__ne__(self, other)

    __hash__ = int.__hash__

    @property
    def label(self) -> str:
        """Give the word that stands for this code in files."""
        return self.name.lower()

    @classmethod
    def labels(cls) -> list[str]:
        return [code.label for code in cls]


class Sex(Code):
    MALE = 0
    FEMALE = 1


class MaritalStatus(Code):
    NEVER_MARRIED = 0
    MARRIED = 1
    WIDOWED = 2
    DIVORCED = 3


class Origin(Code):
    """The way that a person entered the population decides which of their kin are known."""

    FOUNDER = 0
    BORN = 1
    BRIDE = 2
    IMPORTED = 3
    RESAMPLED = 4
    IMMIGRANT = 5


class PartInSplit(IntEnum):
    """A husband does one of these when his household splits."""

    NONE = 0  # he goes where his guardian goes
    UNDECIDED = 1  # as NONE, but the residence rule considers him
    LEAVES = 2
    STAYS = 3


class ResidenceRule(IntEnum):
    SHAH = 0
    NUCLEAR = 1
    STEM = 2
    FATHERS_DEATH = 3
    CONSTANT = 4


class UnionEnd(Code):
    DEATH = 0
    DIVORCE = 1
    EMIGRATION = 2


class PartnerChoice(Code):
    WISHED_GAP = 0  # the age nearest to one that is drawn for each search
    PREFERENCE = 1  # the age nearest to one best gap
    DISTRIBUTION = 2  # the gap of which there have so far been too few


class GroupFrom(Code):
    """A child takes the group of one of these."""

    MOTHER = 0
    FATHER = 1
    SAME_SEX_PARENT = 2
    OTHER_SEX_PARENT = 3
    FIXED = 4


# Looking a member up on its enum costs as much as the rest of a yearly check.
MALE, FEMALE = Sex
NEVER_MARRIED, MARRIED, WIDOWED, DIVORCED = MaritalStatus
