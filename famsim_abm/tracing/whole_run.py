"""Tracing under a user's own rules, which may let lines of descent meet or bring new ones."""

from functools import cached_property

from famsim_abm.core.events import Event, Listener
from famsim_abm.core.ids import Letter, only_match
from famsim_abm.model import FamsimModel
from famsim_abm.own_rules import OwnRules
from famsim_abm.population.table import Population
from famsim_abm.tracing.line import Line
from famsim_abm.tracing.stages import FirstStage, Stage


class WholeRun(Line):
    """All the lines of a stage together, simulated from the very start."""

    def __init__(self, stage: Stage, rules: OwnRules) -> None:
        self.stage, self.founder, self._rules = stage, None, rules

    @cached_property
    def start(self) -> Population:
        return self.model_in(self.stage.first_year).population

    def model_in(self, year: int, on_event: Listener | None = None) -> FamsimModel:
        def in_this_stage(event: Event) -> None:
            if on_event and event.year >= self.stage.first_year:
                on_event(event)

        with self._rules.in_use():
            model = self._rules.new_model(self.stage.so_far, max_memory=self.stage.max_memory)
            model.listeners += [in_this_stage] if on_event else []
            model.run_until(year)
        return model


def find_in_whole_run(
    stages: list[Stage], rules: OwnRules, letter: Letter, prefix: str
) -> tuple[Line, int]:
    runs = [WholeRun(stage, rules) for stage in stages]
    if isinstance(stages[0], FirstStage):
        stages[0].end = runs[0].at_end.population  # the pool of any resampling
    by_key: dict[int, Line] = {key: run for run in runs for key in run.keys(letter)}
    key = only_match(letter, prefix, by_key)
    return by_key[key], key
