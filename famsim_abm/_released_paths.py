"""Import paths that a release offered, and whose code has since moved, go on working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "agents.events": "core.events",
    "agents.residence": "agents.household",
    "codes": "core.codes",
    "errors": "core.errors",
    "events": "core.events",
    "experiments.running": "running",
    "files.rosters": "rosters",
    "scenario.settings": "settings",
}
_PREFIX = f"{__package__}."


class _Forwarder:
    """A finder and loader for Python's imports that answers an old name with today's module."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        today = MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = import_module(_PREFIX + today)


sys.meta_path.append(_Forwarder())
