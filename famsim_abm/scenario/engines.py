"""Which engine a plan runs on, and whether its population is kept, where nobody says."""

import sys
from collections.abc import Sequence
from types import FunctionType

from famsim_abm import compile_cache
from famsim_abm.compile_cache import COMPILER_IS_OFF, can_compile
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.scenario.memory import Engine, projected_growth
from famsim_abm.scenario.plan import Plan

# The most person-years that are left to the agents, from the times of `benchmarks/engines.py`.
# If the kernel is loaded, these take the agents a tenth of a second, and nobody gains by less.
_MOST_IF_LOADED = {"open": 10_000, "closed": 4_000}
# Loading it from disk takes as long as these. The closed model's agents import Numba in any case.
_MOST_IF_ON_DISK = {"open": 25_000, "closed": 4_000}
# The agents take a few seconds for these. Compiling takes longer, but serves all later runs.
_MOST_ON_AGENTS = 400_000
_AGENT_CLASSES = {
    "agents.person": "Person",
    "agents.household": "Household",
    "model": "FamsimModel",
}
_MOST_PERSONS_KEPT_WHEN_SCALED = 1_000_000
_MOST_PERSONS_IN_A_GENEALOGY = 3_000_000


def keeps_population(plan: Plan) -> bool:
    """Whether a run holds its final population when nobody says."""
    if plan.circles is not None:
        return projected_growth(plan).ever_lived <= _MOST_PERSONS_IN_A_GENEALOGY
    return plan.scale_to is None or projected_growth(plan).final <= _MOST_PERSONS_KEPT_WHEN_SCALED


def choose_engine(
    plan: Plan, asked: str = "auto", hooks: Sequence[str] = (), scheduler: str | None = None
) -> Engine:
    """Return the engine that was asked for, or with "auto" the one that should finish first."""
    if asked not in (choices := ("auto", "agents", "compiled")):
        raise InputError(f"there is no engine {asked!r}. {suggest(asked, choices)}")
    if hooks and (asked == "compiled" or scheduler):
        raise InputError(
            f"{' and '.join(hooks)} can be used only on the agents engine, not on the compiled "
            "one or on a scheduler, which know only the built-in rules"
        )
    if asked == "agents" and scheduler:
        raise InputError("a scheduler runs the compiled engine, not the agents engine")
    if hooks or asked == "agents":
        return "agents"
    if scheduler:
        return "compiled"
    if not can_compile():
        if asked == "compiled":
            raise InputError(
                f"{COMPILER_IS_OFF}, so the compiled engine cannot run. Unset it, or use "
                "--engine agents, which gives the same results"
            )
        return "agents"
    return "compiled" if asked == "compiled" or _is_quicker_compiled(plan) else "agents"


def notes_on_engine(
    asked: str = "auto", has_hooks: bool = False, scheduler: str | None = None
) -> list[str]:
    """Return a note if "auto" was left with the agents because nothing can be compiled."""
    if asked != "auto" or has_hooks or scheduler or can_compile():
        return []
    return [
        f"{COMPILER_IS_OFF}, so the agents did the work. They are slower, with the same results."
    ]


def _is_quicker_compiled(plan: Plan) -> bool:
    is_closed, work = plan.circles is not None, projected_growth(plan).person_years
    model = "closed" if is_closed else "open"
    if work > _MOST_ON_AGENTS:
        return True
    if work <= _MOST_IF_LOADED[model] or _is_patched():
        return False
    if is_closed in compile_cache.kernels_loaded:
        return True
    return work > _MOST_IF_ON_DISK[model] and compile_cache.is_kernel_on_disk(is_closed)


def _is_patched() -> bool:
    """Return whether a program has put code of its own into the agents' classes or the rules.

    The kernel may not know of it, and what is in the cache must never decide a run's results.
    """
    modules = dict(sys.modules)
    homes = [module for name, module in modules.items() if name.startswith("famsim_abm.rules.")]
    for module, name in _AGENT_CLASSES.items():
        homes += filter(None, [getattr(modules.get(f"famsim_abm.{module}"), name, None)])
    members = (getattr(member, "fget", member) for home in homes for member in vars(home).values())
    origins = (m.__globals__.get("__name__", "") for m in members if isinstance(m, FunctionType))
    packages = {origin.partition(".")[0] for origin in origins}
    return bool(packages - {"famsim_abm", "mesa", "numpy"} - sys.stdlib_module_names)
