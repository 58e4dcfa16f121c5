"""Which engine a plan runs on, and whether its population is kept, where nobody says."""

from collections.abc import Sequence

from famsim_abm.errors import InputError, suggest
from famsim_abm.scenario.memory import Engine, projected_growth
from famsim_abm.scenario.plan import Plan

# Agents take a few seconds for this many, which is less than compiling takes the first time.
_MOST_PERSON_YEARS_ON_AGENTS = 400_000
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
    is_large = projected_growth(plan).person_years > _MOST_PERSON_YEARS_ON_AGENTS
    return "compiled" if asked == "compiled" or scheduler or is_large else "agents"
