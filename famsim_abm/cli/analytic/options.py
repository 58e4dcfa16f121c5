"""Options that the companion models' commands share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import typer

from famsim_abm.core.errors import InputError

if TYPE_CHECKING:
    from famsim_abm.analytic.mortality import Mortality


def option(metavar: str, text: str) -> Any:
    """An option whose flag is its parameter's name."""
    return typer.Option(metavar=metavar, help=text)


Tables = Annotated[list[str] | None, option("NAME", "Show only this table. Repeatable.")]
Plot = Annotated[Path | None, option("FILE", "Also draw a figure: .png, .svg or .pdf.")]
Country = Annotated[str | None, option("NAME", "The country, where a file holds several.")]
FileYear = Annotated[int | None, option("N", "The year, where a file holds several.")]
Sheets = Annotated[list[str] | None, option("NAME", "Read this sheet of a workbook. Repeatable.")]
ShareBoys = Annotated[float, option("SHARE", "Boys among births.")]
LifeExpectancies = Annotated[
    list[str] | None,
    option(
        "[YEAR=]MALE[,FEMALE]",
        "Life expectancy at birth. Repeat with years for a trend in straight lines.",
    ),
]
MortalityFiles = Annotated[
    list[Path] | None,
    option("FILE", "Life tables or life expectancies. Give it twice for one file of each sex."),
]
MortalityFamily = Annotated[
    str, option("NAME", "The Coale-Demeny family for a life expectancy: west, north, south, east.")
]


def given(**values: Any) -> dict[str, Any]:
    """The values that the user stated."""
    return {name: value for name, value in values.items() if value is not None}


def refuse_together(first: Mapping[str, object], second: Mapping[str, object]) -> None:
    """Each maps the options of one way of stating something to their values."""
    if given(**first) and given(**second):
        flags = (next(iter(given(**way))).replace("_", "-") for way in (first, second))
        raise InputError("--{} and --{} cannot be used together".format(*flags))


def refuse_without_file(has_file: object, **values: object) -> None:
    if not has_file and given(**values):
        name = next(iter(given(**values)))
        raise InputError(f"--{name} chooses from a rate file, and none is given")


class _Reading(TypedDict):
    sheet: list[str]
    note: Callable[[str], None]


class Inputs:
    """A command's files: which of their sheets to read, and the notes from reading them."""

    def __init__(self, sheet: list[str] | None, *paths: Path | None) -> None:
        from famsim_abm.files.rate_tables.sheets import sheets_by_file

        files = [path for path in paths if path is not None]
        refuse_without_file(files, sheet=sheet or None)
        self._sheets = sheets_by_file(files, sheet)
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def of(self, *paths: Path) -> _Reading:
        """The keyword arguments for a reader of these files."""
        names = [name for path in paths for name in self._sheets[path] or ()]
        return {"sheet": names, "note": self._notes.setdefault}


def stated_mortality(
    e0: list[str] | None,
    files: list[Path] | None,
    country: str | None,
    family: str,
    needed: range,
    inputs: Inputs,
) -> tuple["Mortality | None", list[str]]:
    """The user's mortality, if any, and notes on how it covers the `needed` years."""
    from famsim_abm.analytic.checks import check_choice
    from famsim_abm.analytic.mortality import model_mortality
    from famsim_abm.rates.coale_demeny import FAMILIES

    check_choice("--mortality-family", family, FAMILIES)
    refuse_together({"e0": e0}, {"mortality": files})
    refuse_without_file(files, country=country)
    if not files:
        return (model_mortality(_life_expectancies(e0), family) if e0 else None), []

    from famsim_abm.files.analytic_inputs import read_mortality_by_year

    mortality, held = read_mortality_by_year(files, country, family, **inputs.of(*files))
    if held is None or not needed or (needed[0] in held and needed[-1] in held):
        return mortality, []
    return mortality, [
        f"Mortality is needed for {needed[0]}-{needed[-1]} and given for {held[0]}-{held[-1]}; "
        "the nearest year stands in for the rest."
    ]


def _life_expectancies(texts: list[str]) -> dict[int, tuple[float, float]]:
    by_year = {}
    for text in texts:
        year, _, values = text.rpartition("=")
        male, comma, female = values.partition(",")
        try:
            by_year[int(year or 0)] = float(male), float(female if comma else male)
        except ValueError:
            raise InputError(f"--e0 takes such as 55, 55,58 or 1970=55,58, not {text!r}") from None
    if len(texts) > 1 and (len(by_year) < len(texts) or not all("=" in text for text in texts)):
        raise InputError("when --e0 is repeated, each needs a year of its own, as in 1970=55")
    return by_year
