"""The kernel counts the households, and finds those that may split, without visiting them all."""

from famsim_abm.compiled.closed.kernel.records import Circle
from famsim_abm.compiled.records import Household
from famsim_abm.core import draws
from famsim_abm.core.codes import ResidenceRule
from famsim_abm.core.events import Decision
from famsim_abm.numba_glue.jit import compiled, compiled_apart
from famsim_abm.rules.closed.housing import take_heads_group
from famsim_abm.rules.common.headship import count_couples


@compiled
def note_change(household: Household) -> None:
    if not household.has_changed:
        household.has_changed = True
        household.circle.changed.append(household)


@compiled
def note_couples(household: Household) -> None:
    household.couple_count = min(count_couples(household), 2)
    note_change(household)


@compiled
def ask_whether_it_splits(household: Household) -> None:
    if household.size and not household.is_to_be_asked:
        household.is_to_be_asked = True
        household.circle.to_be_asked.append(household)


@compiled_apart
def partition(circle: Circle) -> None:
    """Split the households that are due to, asking only those that could be.

    The Shah rule draws for each household of several couples. The constant rule draws for persons,
    who have been picked out already. The others compare ages, so a household in which nobody was
    due to leave need not be asked again until it changes.
    """
    _take_heads_groups(circle)
    year = circle.this_year
    if year.has_shah_rule or year.has_new_rules:
        for number in range(circle.household_count):
            if circle.households[number].couple_count > 1 or year.has_new_rules:
                ask_whether_it_splits(circle.households[number])
    for household in circle.changed:
        rule = household.rate_tables.residence_rule
        is_by_age = rule is not ResidenceRule.SHAH and rule is not ResidenceRule.CONSTANT
        if is_by_age and household.couple_count:
            ask_whether_it_splits(household)

    for household in circle.to_be_asked:
        household.is_to_be_asked = False
        draw = draws.uniform(household.own_seed, Decision.PARTITION, circle.year)
        if household.size and draw < household.partition_probability():
            note_change(household)
            size, first_new = household.size, len(circle.changed)
            household.propose_split()
            household.partition()
            if household.size != size:
                circle.to_ask_again.append(household)
                for place in range(first_new, len(circle.changed)):
                    circle.to_ask_again.append(circle.changed[place])
    circle.to_be_asked.clear()
    for household in circle.to_ask_again:
        note_couples(household)


@compiled_apart
def count_changes(circle: Circle) -> None:
    """Bring `households_now` up to date, and make the records of ended households spare."""
    _take_heads_groups(circle)
    now = circle.households_now
    for household in circle.changed:
        household.has_changed = False
        now[household.counted_as] -= 1
        cell = household.size * circle.group_count + household.group_number
        household.counted_as = 2 * cell + (household.couple_count > 1)
        now[household.counted_as] += 1
        if not household.size:
            household.couple_count = 0
            circle.spare_households.append(household)
    circle.changed.clear()
    for household in circle.to_ask_again:
        if household.size:
            note_change(household)
    circle.to_ask_again.clear()


@compiled
def count_households(circle: Circle) -> None:
    """Add the running count of households to this year's tallies."""
    for cell in range((circle.largest_household + 1) * circle.group_count):
        counts = circle.this_year.by_size[cell].households
        counts[0] += circle.households_now[2 * cell]
        counts[1] += circle.households_now[2 * cell + 1]


@compiled
def _take_heads_groups(circle: Circle) -> None:
    if circle.group_count > 1:
        for household in circle.changed:
            if household.size:
                take_heads_group(household)
