"""A user's own classes and partition rule, and the file that can hold them."""

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from hashlib import sha256
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypedDict

from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.files.output import note_input
from famsim_abm.files.text import read_text
from famsim_abm.scenario import Plan, Scenario
from famsim_abm.scenario.plan import rule_name

if TYPE_CHECKING:
    from famsim_abm.agents.household import Household, PartitionRule
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel

_PARTS = ("model_class", "person_class", "household_class", "partition_rule")
_MAX_BYTES = 5_000_000


@dataclass(frozen=True)
class OwnRules:
    """These classes and this function change the built-in rules. It is false if none does."""

    model_class: "type[FamsimModel] | None" = None
    person_class: "type[Person] | None" = None
    household_class: "type[Household] | None" = None
    partition_rule: "PartitionRule | None" = None
    # The file that they were loaded from, and what it then held.
    file: Path | None = field(default=None, compare=False)
    source: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for part, given in self.parts.items():
            base = _bases().get(part)
            is_sound = (
                isinstance(given, type) and issubclass(given, base) if base else callable(given)
            )
            if not is_sound:
                needed = f"a subclass of {base.__name__}" if base else "a function"
                raise InputError(f"{part} must be {needed}, not {given!r}", self.file)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "OwnRules":
        """Run a Python file, and take its subclasses and its function `partition_rule`.

        Where it has several of a kind, a line such as `person_class = Frail` chooses one.
        """
        file = Path(path)
        if file.suffix.lower() != ".py":
            raise InputError("rules are a Python file, whose name ends in .py", file)
        source = read_text(file, _MAX_BYTES)
        found = vars(_module_of(file, source))
        parts = {part: found.get(part) or _only_subclass(part, found, file) for part in _PARTS}
        if not (rules := cls(**parts, file=file.absolute(), source=source)):
            raise InputError(
                "the file has no subclass of Person, Household or FamsimModel, and no function "
                "called partition_rule",
                file,
            )
        return rules

    @property
    def parts(self) -> dict[str, Any]:
        """Give the parts that are the user's own, by the name of their argument."""
        given = {part: getattr(self, part) for part in _PARTS if getattr(self, part) is not None}
        return {part: value for part, value in given.items() if not _is_built_in(value)}

    @property
    def names(self) -> tuple[str, ...]:
        """Name the parts as runs and scenarios record them, such as `person_class=Frail`."""
        return tuple(f"{part}={rule_name(value)}" for part, value in self.parts.items())

    def __bool__(self) -> bool:
        return bool(self.parts)

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Return the scenario with these rules named, so that no saved copy runs without them."""
        if "model_class" not in self.parts:  # which may bring classes of its own
            scenario.plan.check_rules(**self.parts)
        if not self:
            return scenario
        notes = [f"The rules were changed in Python: {', '.join(self.names)}."]
        if scenario.plan.own_rules and self.source and (saved := _saved_beside(scenario)):
            is_edited = self.source not in saved
            notes += ["These rules differ from the copy that was saved with the run."] * is_edited
        names = {name.partition("=")[0]: name for name in (*scenario.plan.own_rules, *self.names)}
        return scenario.with_settings({"own_rules": [*names.values()]})._with_notes(notes)

    def save_into(self, folder: Path, flag: str = "--rules") -> list[str]:
        """Write a copy of their file, if they have one, and return the arguments that name it."""
        if self.source is None or self.file is None:
            return []
        note_input(self.file)
        name = f"{flag.lstrip('-').replace('-', '_')}.py"
        (folder / name).write_text(self.source, encoding="utf-8", newline="\n")
        return [flag, name]

    def pickled(self) -> bytes:
        """Return the rules pickled with their code, for a process that could not import it."""
        import cloudpickle

        owners = [a for value in self.parts.values() for a in getattr(value, "__mro__", [value])]
        names = {getattr(owner, "__module__", "") for owner in owners if not _is_built_in(owner)}
        modules = [sys.modules[name] for name in names if name in sys.modules]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return bytes(cloudpickle.dumps(self))
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make failures name their line in the rules' file, while famsim steps a model.

        Lost attributes give no warning meanwhile, since the run's notes tell of them.
        """
        from famsim_abm.agents.built_in import LostAttributesWarning

        with _blaming(self.file), warnings.catch_warnings():
            warnings.simplefilter("ignore", LostAttributesWarning)
            yield

    def new_model(self, plan: Plan, **options: Any) -> "FamsimModel":
        """Make a model with these rules, passing on only the options that are set.

        A subclass therefore need not take the others.
        """
        from famsim_abm.model import FamsimModel

        parts = self.parts
        model_class: Callable[..., FamsimModel] = parts.pop("model_class", FamsimModel)
        given = {name: value for name, value in options.items() if value not in (None, False)}
        return model_class(plan, **parts, **given)


Rules = OwnRules | str | PathLike[str]


class RuleArguments(TypedDict, total=False):
    """Every function that runs a scenario takes a user's own rules by these arguments."""

    rules: Rules | None  # all of them, or their file
    model_class: "type[FamsimModel] | None"
    person_class: "type[Person] | None"
    household_class: "type[Household] | None"
    partition_rule: "PartitionRule | None"


def own_rules_from(arguments: RuleArguments) -> OwnRules:
    given: dict[str, Any] = dict(arguments)
    for name in given.keys() - RuleArguments.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    rules = given.pop("rules", None)
    if not isinstance(rules, OwnRules):
        rules = OwnRules() if rules is None else OwnRules.load(rules)
    parts = {part: value for part, value in given.items() if value is not None}
    return replace(rules, **parts, file=None, source=None) if parts else rules


@contextmanager
def _blaming(file: Path | None) -> Iterator[None]:
    """Turn a failure that passed through this file into an error that names its line."""
    try:
        yield
    except (FamsimError, MemoryError):
        raise
    except Exception as error:
        # Code that was sent to another process has lost its file's name, but not its globals.
        frames = traceback.walk_tb(error.__traceback__)
        places: list[Any] = [(frame.f_globals.get("__file__"), line) for frame, line in frames]
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError):
            places, cause = [(error.filename or "", error.lineno)], f"SyntaxError: {error.msg}"
        for name, line in reversed(places):
            if file and name == str(file.absolute()):
                raise InputError(cause, file, f"line {line}") from error
        raise


def _saved_beside(scenario: Scenario) -> list[str]:
    file = scenario._source.file
    copies = file.parent.glob("rules*.py") if file else ()
    return [copy.read_text("utf-8", "replace") for copy in copies]


def _module_of(file: Path, source: str) -> ModuleType:
    """Run a file as a module. Its name is not `__main__`, so a script can hold its own rules."""
    path = file.absolute()
    module = ModuleType(f"rules_{sha256(f'{path}{source}'.encode()).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # it may import its neighbours
    with _blaming(file):
        exec(compile(source, path, "exec"), vars(module))
    return module


def _only_subclass(part: str, found: dict[str, Any], file: Path) -> type | None:
    """Return the file's one subclass for this part, not counting ancestors of another."""
    base = _bases().get(part)
    classes = {c for c in found.values() if base and isinstance(c, type) and issubclass(c, base)}
    last = [c for c in classes if not _is_built_in(c) and not classes & {*c.__subclasses__()}]
    if len(last) > 1:
        names = sorted(map(rule_name, last))
        raise InputError(
            f"{' and '.join(names)} could each be the {part}; choose one with a line such as "
            f"`{part} = {names[0]}`",
            file,
        )
    return last[0] if last else None


def _bases() -> dict[str, type]:
    from famsim_abm.agents.household import Household
    from famsim_abm.agents.person import Person
    from famsim_abm.model import FamsimModel

    return {"model_class": FamsimModel, "person_class": Person, "household_class": Household}


def _is_built_in(value: object) -> bool:
    return isinstance(value, type) and all(
        ancestor.__module__.partition(".")[0] in ("famsim_abm", "mesa", "builtins", "typing")
        for ancestor in value.__mro__
    )
