"""A closed run as circles. `scale_to` after a burn-in makes each a copy of an earlier one."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import inf

from famsim_abm.core.errors import InputError
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.circles import each_circle
from famsim_abm.population.table import Population
from famsim_abm.running import choose_engine, run_on_agents
from famsim_abm.scenario import Plan
from famsim_abm.scenario.circle_starts import first_circles, options_of, scaled_circles
from famsim_abm.scenario.memory import check_memory
from famsim_abm.tracing.closed.courses import CircleCourse
from famsim_abm.tracing.search import Progress
from famsim_abm.tracing.stages import years_between


class RunInCircles:
    def __init__(self, plan: Plan, rules: OwnRules, max_memory: float | None) -> None:
        self.plan = replace(plan, circles=replace(options_of(plan), kin_years=()))
        self.rules, self.max_memory = rules, max_memory
        self._engine = choose_engine(plan)
        check_memory(plan, "compiled", max_memory, keeps_population=False)  # the least it takes
        self._burn_in = years_between(self.plan.unscaled(), plan.first_year, plan.burn_in_end)

    @cached_property
    def pool(self) -> list[Population]:
        """The circles that are copied, if any are."""
        if not (self.plan.scale_to and self.plan.burn_in_end > self.plan.first_year):
            return []
        parts: list[Population] = []
        self._simulate(self._burn_in, parts.append, None, is_held=True)
        return list(each_circle(parts[0])) if len(parts[0]) else []

    @cached_property
    def count(self) -> int:
        """Of circles at the end."""
        plan = self.plan
        return len(scaled_circles(plan, self.pool) if self.pool else first_circles(plan)[0])

    def course(self, number: int) -> CircleCourse:
        only = number, self.count
        if self.pool:
            original = self.original(number % len(self.pool))
            return CircleCourse(self.plan, only, original, self._engine, self.max_memory)
        return self._from_the_start(self.plan, only)

    def original(self, number: int) -> CircleCourse:
        """A circle of the burn-in, under its own ids."""
        return self._from_the_start(self._burn_in, (number, len(self.pool)), self.pool[number])

    def numbered(self, number: int) -> list[CircleCourse]:
        """The circle of this number at the end, and the one before any scaling."""
        if not 0 <= number < (count := max(self.count, len(self.pool))):
            raise InputError(f"this run's circles are numbered 0 to {count - 1}, not {number}")
        kinds = (self.course, self.count), (self.original, len(self.pool))
        return [make(number) for make, limit in kinds if number < limit]

    def repeat(self, on_part: Callable[[Population], None], progress: Progress) -> None:
        self._simulate(self.plan, on_part, progress, is_held=False)

    def _simulate(
        self,
        plan: Plan,
        on_part: Callable[[Population], None],
        progress: Progress | None,
        is_held: bool,
    ) -> None:
        """What is held comes as one part."""
        workers = check_memory(plan, self._engine, self.max_memory, is_held, workers=None)
        if self._engine == "agents":
            outcome = run_on_agents(plan, self.rules, progress, max_memory=self.max_memory)
        else:
            from famsim_abm.compiled import simulate

            passing = None if is_held else lambda _, part: on_part(part)
            outcome = simulate(
                plan, workers=workers, keep_population=is_held, on_part=passing, progress=progress
            )
        if outcome.population is not None:
            on_part(outcome.population)

    def _from_the_start(
        self, plan: Plan, only: tuple[int, int], end: Population | None = None
    ) -> CircleCourse:
        def start() -> Population:
            alone = replace(plan, circles=replace(options_of(plan), only=only))
            # The projection would be of all circles; the later steps check that of this one.
            return FamsimModel(alone, max_memory=inf).population

        return CircleCourse(plan, only, start, self._engine, self.max_memory, end)
