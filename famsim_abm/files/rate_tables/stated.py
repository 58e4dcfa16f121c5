"""What a user can state about a rate file, so that it is not guessed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError, suggest

# The roles that a column can be given. Each is also a name by which the readers know a column.
KEYS = ("age", "sex", "year", "year_start", "country", "variant", "indicator")
_BY_SEX = ("qx", "lx", "mx", "px", "ax", "ex", "e0", "single", "net", "net_rate", "population")
ROLES = (
    *(*KEYS, *_BY_SEX, "tfr", "srb", "asfr", "asmfr", "pasfr", "in_union"),
    *(f"{measure}_{sex}" for measure in (*_BY_SEX, "smam") for sex in Sex.labels()),
)

BASES = {  # what a rate or a proportion is out of
    **dict.fromkeys(("per woman", "per wife", "per person", "proportion"), 1),
    "per cent": 100,
    **dict.fromkeys(("per 1,000", "per 1,000 women", "per 1,000 wives"), 1000),
    "per 100,000": 100_000,
}
MULTIPLES = {"persons": 1, "thousands": 1000, "millions": 1_000_000}  # of numbers of people
_OTHER_SPELLINGS = {"%": "per cent", "per100": "per cent", "perthousand": "per 1,000"}

Cell = str | int


@dataclass(frozen=True)
class Stated:
    """The settings `columns`, `rows` and `unit` of one rate file."""

    columns: tuple[tuple[str, str], ...] = ()  # each role, with the file's name of its column
    rows: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each column, with the cells to keep
    unit: str = ""  # one of BASES or MULTIPLES

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Cell] | None = None,
        rows: Mapping[str, Cell | Sequence[Cell]] | None = None,
        unit: str | None = None,
    ) -> "Stated":
        """Check the settings as a user wrote them. An InputError has only a cause."""
        roles = {role.strip().lower(): str(name) for role, name in (columns or {}).items()}
        for role, name in roles.items():
            if role not in ROLES and name.lower() in ROLES:
                raise InputError(f'the role comes first: columns = {{ {name} = "{role}" }}')
            if role not in ROLES:
                advice = suggest(role, ROLES) or f"Choose from: {', '.join(ROLES)}."
                raise InputError(f"no column can have the role {role!r}. {advice}")
        kept = (
            (name, tuple(map(str, [cells] if isinstance(cells, str | int) else cells)))
            for name, cells in (rows or {}).items()
        )
        return cls(tuple(roles.items()), tuple(kept), "" if unit is None else _unit(unit))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns that the file must have."""
        return (*(name for _, name in self.columns), *(name for name, _ in self.rows))


UNSTATED = Stated()


def how_to_state(*roles: str) -> str:
    """Return the advice, for an error message, on saying which columns have these roles."""
    settings = ", ".join(f'{role} = "NAME"' for role in roles)
    return f"say which with columns = {{ {settings} }}"


def _unit(text: str) -> str:
    def squeezed(unit: str) -> str:
        return re.sub(r"[\s,._-]", "", unit.lower())

    units = [*BASES, *MULTIPLES]
    spellings = {squeezed(unit): unit for unit in units} | _OTHER_SPELLINGS
    if squeezed(text) not in spellings:
        raise InputError(f"the unit {text!r} is not one of: {'; '.join(units)}")
    return spellings[squeezed(text)]
