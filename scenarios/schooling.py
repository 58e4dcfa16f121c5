"""A study with a field of one's own: schooling passes from mother to child, and delays births.

    python scenarios/schooling.py [REPLICATES]
    famsim run --rules scenarios/schooling.py

The chances and the size of the delay are invented, to show the method.
"""

import sys

from famsim_abm import OwnRules, Person, Scenario
from famsim_abm.experiments import compare

SCHOOLS_OPEN = 1951
CHANCE_OF_SCHOOL = {False: 0.3, True: 0.9}  # by whether the mother went to school


class Schooled(Person):
    schooled: bool = False

    def step(self) -> None:
        if self.age == 6 and self.model.year >= SCHOOLS_OPEN:
            mother_went = self.mother is not None and self.mother.schooled
            self.schooled = self.draw("school") < CHANCE_OF_SCHOOL[mother_went]

    def marry(self) -> None:
        super().marry()
        # Brides come from outside the population. Each is taken to be like her husband.
        if self.spouse is not None:
            self.spouse.schooled = self.schooled

    def birth_probability(self) -> float:
        waits = self.schooled and self.age < 25
        return super().birth_probability() * (0.4 if waits else 1)


def main(replicates: int = 10) -> None:
    scenario = Scenario.from_dict(
        {
            "start": {"year": SCHOOLS_OPEN - 100, "couples": 150},
            "period": [
                {
                    "years": 100,
                    "burn_in": True,
                    "mortality": {"e0_male": 40, "e0_female": 40},
                    "marriage": {"mean_age": 24, "min_age": 19},
                    "fertility": {"tmfr": 7},
                },
                {"years": 60},
            ],
        }
    )
    result = compare(
        scenario, scenario, replicates, rules_b=OwnRules(person_class=Schooled), composition=False
    )
    table = result.differences.set_index(["measure", "year"]).sort_index()
    print(f"With schooling, less without it ({replicates} pairs of runs, 95% intervals)")
    for measure, year in (("cbr", 2010), ("persons", 2011), ("mean_size", 2011)):
        effect, low, high = table.loc[(measure, year), ["difference", "lower", "upper"]]
        print(f"{measure}, {year}: {effect:+.2f} ({low:+.2f} to {high:+.2f})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
