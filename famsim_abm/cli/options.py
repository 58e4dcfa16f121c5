"""Several commands share these arguments and options."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from famsim_abm.scenario import Scenario

DEFAULT_SCENARIO = "rural-india"


class BurnIn(StrEnum):
    REDRAWN = "redrawn"
    SHARED = "shared"


def _presets(incomplete: str) -> list[str]:
    """Return the presets that complete a name. Where none does, the shell offers files."""
    from famsim_abm.scenario.presets import NAMES

    return [name for name in NAMES if name.startswith(incomplete)]


ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="[SCENARIO]", help="A scenario file, or a preset's name.", autocompletion=_presets
    ),
]
OutputFolder = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="DIR", help="Where to write. Default: under results/."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="Replace the seed.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, such as start.couples=5000. A rate, such as fertility.tmfr=6, "
        "changes in every period after the burn-in. Repeatable.",
    ),
]
Rules = Annotated[
    Path | None,
    typer.Option(
        "--rules", metavar="FILE.py", help="Run this Python file, and use its classes and rules."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output.")]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", min=1, help="Cores to use. Default: all."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
MaxMemory = Annotated[
    float | None,
    typer.Option(
        "--max-memory", metavar="GB", help="Refuse a run projected to need more. Default: 4."
    ),
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write tables only.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def load_scenario(
    name: "str | Scenario",
    seed: int | None = None,
    settings: list[str] | None = None,
    flags: Mapping[str, object] | None = None,
) -> "Scenario":
    """Return the scenario as the command line changes it. `flags` that are None change nothing."""
    from famsim_abm.scenario.effect import idle_note, idle_settings

    settings = settings or []
    changed = changing(name, {"seed": seed, **(flags or {})})
    idle = idle_settings(settings, lambda some: [changed(*some).plan])
    return changed(*settings)._with_notes(idle_note("--set", settings[n]) for n in idle)


def changing(name: "str | Scenario", flags: Mapping[str, object]) -> Callable[..., "Scenario"]:
    """Return a function that gives the scenario with any `KEY=VALUE` texts applied, and then the
    flags."""
    from famsim_abm.scenario import as_scenario

    loaded = as_scenario(name)
    given = {key: value for key, value in flags.items() if value is not None}
    return cache(lambda *settings: loaded.with_settings(settings).with_settings(given))
