"""One printed figure beside the one obtained."""

from typing import Literal, NamedTuple


class Row(NamedTuple):
    table: str
    figure: str
    published: float
    obtained: float
    tolerance: float
    note: str = ""
    role: Literal["validation", "calibration", "unreproduced"] = "validation"


ARITHMETIC = "arithmetic on printed figures, not a result of the model"


def joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))
