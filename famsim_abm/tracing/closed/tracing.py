"""From a closed run and an id, or none, to a history."""

from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import Letter
from famsim_abm.scenario import Scenario
from famsim_abm.tracing.closed.circles import RunInCircles
from famsim_abm.tracing.closed.courses import WholeCourse
from famsim_abm.tracing.closed.history import ClosedHistory, ClosedHouseholdHistory
from famsim_abm.tracing.closed.life import Life
from famsim_abm.tracing.closed.search import CircleSearch, Found, a_woman_in
from famsim_abm.tracing.saved_run import SavedRun
from famsim_abm.tracing.search import Progress, not_found

_CHOSEN = (
    "No id was given, so a woman was chosen: if possible a wife and mother who lived to be 60.\n"
    "To trace anyone named here, or in genealogy.csv, give --person ID or --household ID."
)


def trace_closed(
    run: RunInCircles,
    scenario: Scenario,
    notes: tuple[str, ...],
    letter: Letter,
    prefix: str | None,
    circle: int | None,
    saved: SavedRun | None,
    progress: Progress | None,
) -> ClosedHistory:
    found: Found | None
    whole = WholeCourse(run.plan, run.rules, run.max_memory) if run.rules else None
    if whole and circle is not None:
        raise InputError("with rules of your own the whole run is repeated; leave out --circle")
    if prefix is None:
        found, notes = a_woman_in(whole or run.numbered(circle or 0)[0]), (*notes, _CHOSEN)
    elif whole:
        if not (found := CircleSearch(letter, prefix).on_agents(whole)):
            raise not_found(letter, prefix, "in this run")
    elif circle is None:
        found = CircleSearch(letter, prefix, progress).anywhere(run, saved)
    else:
        found = CircleSearch(letter, prefix).in_circle(run, circle)
    course, key, year = found
    kind = Life if letter == "p" else ClosedHouseholdHistory
    return kind(course, key, scenario, notes).follow(year)
