"""Pass a residence rule of your own: a couple moves out once it has borne three children."""

from famsim_abm import Household, Person, Scenario, run


def leave_with_three_children(household: Household) -> list[Person]:
    """Called for each household once a year. Returns the husbands who leave."""
    return [
        husband
        for husband in household.couples
        if husband is not household.head and husband.spouse.children_ever_born >= 3
    ]


scenario = Scenario.load("rural-india").with_settings({"until": 1871})
for label, rule in (("Shah rule", None), ("Leave with three children", leave_with_three_children)):
    final = run(scenario, partition_rule=rule).yearly.iloc[-1]
    print(
        f"{label}: mean size {final['mean_size']:.2f}, "
        f"{final['pct_multi_couple']:.1f}% of households have two or more couples"
    )
