"""The small integers that tables, tallies and both engines share."""

from enum import IntEnum

AGES = 110  # completed years 0 to 109; nobody survives to 110
NOBODY = 0  # an empty link to a person
UNKNOWN = -1  # an empty age, rank or group
RANKS = 10_000  # a wife's lifelong ranks run from 0 to RANKS - 1


class _Code(IntEnum):
    @property
    def label(self) -> str:
        """The word that stands for this code in files."""
        return self.name.lower()

    @classmethod
    def labels(cls) -> list[str]:
        return [code.label for code in cls]


class Sex(_Code):
    MALE = 0
    FEMALE = 1


class MaritalStatus(_Code):
    NEVER_MARRIED = 0
    MARRIED = 1
    WIDOWED = 2
    DIVORCED = 3


class Origin(_Code):
    """How a person entered the population, which decides which of their kin are known."""

    FOUNDER = 0
    BORN = 1
    BRIDE = 2
    IMPORTED = 3
    RESAMPLED = 4
