"""This module holds the means by which a setting is declared, and its declaration is read."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.fields import FieldInfo

Model = Literal["open", "closed"]
Keys = tuple[str, ...]

REQUIRED: Any = ...  # in place of a default


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_lower_case)
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=0, le=10)]
Year = Annotated[int, Field(ge=1, le=9999)]
Age = Annotated[int, Field(ge=0, le=79)]
_NAMES_A_FILE = object()
_Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
FileName = Annotated[_Name, _NAMES_A_FILE]  # the file is found, copied and saved with the scenario
AgeTable = FileName | dict[str, Share]  # a file, or values by age group such as "15-19"


class Only(NamedTuple):
    """This is a condition without which a setting has no effect."""

    words: str  # to follow "counts only"
    # Of one period's `RateSettings`. None where that depends on more, such as a file's contents.
    holds: Callable[[Any], object] | None = None
    where: str = ""  # the case in which `words` tell the whole condition, if that is not always


WITH_GROUPS = Only("where there are groups")


class Fitting(NamedTuple):
    """This says how calibration searches for a setting. What it leaves out follows from the
    field."""

    step: float | None = None  # a change that matters, but is still small
    usual: float | None = None  # the start, where the scenario does not state the setting
    low: float | None = None
    high: float | None = None


class MainControl(NamedTuple):
    """This gives a setting a place among the few controls that the page always shows."""

    name: str  # the keyword by which `PageModel` takes the control
    phrase: str = ""  # for the headline, with {} for the value; by default the label is used
    only_in: Model | None = None  # where just one of the setting's models shows the control


@dataclass(frozen=True)
class About:
    """This holds what a setting's field says beside its type, default, label and description."""

    unit: str = ""
    only_in: Model | None = None
    instead: str = "leave it out"  # advice to a closed scenario that states an open setting
    closed_default: Any = None  # where it differs from the open model's
    closed_choices: Keys = ()  # those of its choices that the open model lacks
    is_whole_when_open: bool = False  # the open model takes no fraction and nothing negative
    if_unstated: str = ""  # what holds, where the default is None
    example: Any = None  # a value for the comments of `famsim init`
    socsim: bool = False  # it is there to match a SOCSIM project
    counts: tuple[Only, ...] = ()
    # The rules read a table that `rates/` makes from it, and not the setting itself. A change
    # then has an effect only if that table changes.
    solved: bool = False
    fit: Fitting | None = None  # a plain float can be fitted without one
    control: MainControl | None = None  # other plain settings are under "More settings"

    def __call__(self, schema: dict[str, Any]) -> None:
        """Add the unit to the JSON schema. Pydantic keeps this object on the field to do so."""
        if self.unit:
            schema["unit"] = self.unit


def setting(default: Any, label: str, description: str, **more: Any) -> Any:
    """Return the field of a setting. `more` holds pydantic's limits and the fields of `About`.

    The label has a few words. The description is whole sentences for a demographer, in Markdown,
    and may link to pages of the manual.
    """
    limit_names = ("ge", "gt", "le", "lt", "min_length", "max_length")
    limits = {name: more.pop(name) for name in limit_names if name in more}
    about = About(**more)
    return Field(default, title=label, description=description, json_schema_extra=about, **limits)


class SettingsTable(BaseModel):
    """This is a table of a scenario file, whose fields are its settings."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )
    # Pairs of ways to state the same thing. No key of the one can stand beside a key of the other,
    # and a period that states one way drops the keys of the other.
    RIVALS: ClassVar[tuple[tuple[Keys, Keys], ...]] = ()

    @classmethod
    def rivals_of(cls, key: str) -> set[str]:
        """Return the keys that cannot be stated beside `key`."""
        both_ways = (way for pair in cls.RIVALS for way in (pair, pair[::-1]))
        return {rival for keys, rivals in both_ways if key in keys for rival in rivals}


_Cell = str | int


class FromFile(SettingsTable):
    """These settings choose from a file of rates, and say how to read it."""

    year: Year | None = setting(
        None,
        "Year in the file",
        "This year's rates are [taken from a file](rate-files.md#choosing-from-a-file) that has "
        "several years. Without it, the rates follow the calendar.",
    )
    country: str | int | None = setting(
        None, "Country", "This is the name or code of the country, in a file that has several."
    )
    sheet: _Name | int | Annotated[list[_Name | int], Field(min_length=1)] | None = setting(
        None, "Sheet", "This is the name or number of a workbook's sheet, or a list of them."
    )
    columns: dict[str, _Cell] | None = setting(
        None,
        "Columns",
        "These are the [file's names for its "
        "columns](rate-files.md#stating-what-famsim-would-guess), by what they hold, as in `{ age "
        '= "Alter" }`.',
    )
    rows: dict[str, _Cell | Annotated[list[_Cell], Field(min_length=1)]] | None = setting(
        None,
        "Rows",
        'Only the rows with these values in a column are kept, as in `{ Area = "rural" }`.',
    )
    unit: str | None = setting(
        None, "Unit", 'This is the unit of the file\'s figures, such as `"per 1,000"`.'
    )


READING_KEYS = ("sheet", "columns", "rows", "unit")  # they say how any file is read
TABLE_KEYS = ("table", "year", "country", "per", *READING_KEYS)  # a table and what describes it


class Monthly(SettingsTable):
    """A table of settings built on this one can take its rate by month of age, as SOCSIM does."""

    monthly: FileName | None = setting(
        None,
        "Monthly rates",
        "This is a [file of monthly rates](socsim-reference.md#tables-of-monthly-rates) by age or "
        "duration, sex, marital status, parity and group.",
        only_in="closed",
    )


@dataclass(frozen=True, eq=False)
class Setting:
    """This is one declared setting, as the manual, the report, the page and experiments read it."""

    path: Keys  # such as ("fertility", "curve", "degree")
    section: type[SettingsTable]
    info: FieldInfo = field(repr=False)
    about: About  # with the model of the tables that it lies in

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def label(self) -> str:
        return self.info.title or self.name

    @property
    def description(self) -> str:
        return self.info.description or ""

    @property
    def plain_description(self) -> str:
        """Return the description without Markdown's links and marks."""
        return re.sub(r"\[([^]]*)]\([^)]*\)", r"\1", self.description).replace("`", "")

    def is_in(self, model: Model) -> bool:
        return self.about.only_in in (None, model)

    def default_in(self, model: Model) -> Any:
        """Return what holds in a model where the setting is not stated, which may be None."""
        if model == "closed" and self.about.closed_default is not None:
            return self.about.closed_default
        return None if self.info.is_required() else self.info.default

    def value_in(self, settings: SettingsTable) -> Any:
        """Return the value in the settings from which `path` starts."""
        value: Any = settings
        for step in self.path:
            value = getattr(value, step, None)
        return value

    @cached_property
    def _parts(self) -> list[Any]:
        return [*self.info.metadata, *_parts_of(self.info.annotation)]

    @cached_property
    def inner(self) -> type[SettingsTable] | None:
        """Return the class of the further settings that this one holds, if it holds any."""
        classes = (part for part in self._parts if isinstance(part, type) and not get_origin(part))
        return next((kind for kind in classes if issubclass(kind, SettingsTable)), None)

    @property
    def holds_many(self) -> bool:
        """Say whether the further settings come once for each period, group or other entry."""
        return bool(self.inner) and any(get_origin(part) in (list, dict) for part in self._parts)

    @property
    def names_a_file(self) -> bool:
        return any(part is _NAMES_A_FILE for part in self._parts)

    @property
    def choices(self) -> tuple[str, ...]:
        literals = (part for part in self._parts if get_origin(part) is Literal)
        return tuple(choice for literal in literals for choice in get_args(literal))

    @cached_property
    def limits(self) -> dict[str, float]:
        """Return the bounds of the numbers, under pydantic's names `ge`, `gt`, `le` and `lt`."""
        names = ("ge", "gt", "le", "lt")
        return {n: getattr(part, n) for part in self._parts for n in names if hasattr(part, n)}

    @property
    def plain_type(self) -> type | None:
        """Return `float`, `int`, `bool` or, for a choice, `str`, if there is always one such
        value."""
        kind: Any = self.info.annotation
        if get_origin(kind) is Literal:
            return str
        plain_types: tuple[type, ...] = float, int, bool
        return next((plain for plain in plain_types if plain == kind), None)

    def search_range(self, model: Model) -> tuple[float, float, float, float] | None:
        """Return calibration's start, step, low and high, or None if it cannot vary the setting."""
        if self.about.fit is None and self.plain_type is not float:
            return None
        if not self.is_in(model) or (model == "open" and self.about.is_whole_when_open):
            return None
        fit, limits = self.about.fit or Fitting(), self.limits
        usual = self.default_in(model) if fit.usual is None else fit.usual
        if usual is None:
            return None
        low = limits.get("ge", limits.get("gt", -_FAR) + _NEAR) if fit.low is None else fit.low
        high = limits.get("le", limits.get("lt", _FAR) - _NEAR) if fit.high is None else fit.high
        step = fit.step or abs(usual) / 4 or min((high - low) / 20, 1)
        return usual, step, low, high


# The end of a search where the field has no bound, and its distance from a bound that is excluded.
_FAR, _NEAR = 1e6, 1e-6


def settings_of(
    section: type[SettingsTable], within: Setting | None = None
) -> Mapping[str, Setting]:
    """Return the settings of one table by their names. `within` is the setting that holds it."""
    settings = {}
    for name, info in section.model_fields.items():
        about = info.json_schema_extra if isinstance(info.json_schema_extra, About) else About()
        if within:
            only_in, socsim = within.about.only_in or about.only_in, within.about.socsim
            about = replace(about, only_in=only_in, socsim=socsim or about.socsim)
        settings[name] = Setting((*within.path, name) if within else (name,), section, info, about)
    return settings


def settings_below(
    section: type[SettingsTable], within: Setting | None = None, apart_from: Keys = ()
) -> Iterator[Setting]:
    """Yield the settings of a table and of all the tables in it, each before those it holds."""
    for name, each in settings_of(section, within).items():
        if name not in apart_from:
            yield each
            if each.inner:
                yield from settings_below(each.inner, each, apart_from)


def range_in_words(limits: Mapping[str, float]) -> str:
    """Return a setting's `limits` as in "from 0 to 1" or "more than 0"."""
    words = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}
    shown = {name: f"{n:g}" if abs(n) < 10_000 else f"{int(n):,}" for name, n in limits.items()}
    if shown.keys() == {"ge", "le"}:
        return f"from {shown['ge']} to {shown['le']}"
    return " and ".join(f"{words[name]} {shown[name]}" for name in words if name in shown)


def _parts_of(annotation: Any) -> Iterator[Any]:
    """Yield a type, and every type and constraint from which it is made."""
    yield annotation
    for argument in (*get_args(annotation), *getattr(annotation, "metadata", ())):
        yield from _parts_of(argument)
