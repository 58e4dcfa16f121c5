"""The yardstick for speed: a million people who are born, age and die in plain NumPy.

It has no marriages, links or households. Speeds are quoted as ratios to it, measured in the same
run, so that they say little about the machine.
"""

from time import process_time

import numpy as np

OLDEST = 100
SHARE_GIRLS = 0.485


def person_years_per_second(persons: int = 1_000_000, years: int = 30) -> float:
    """Per second of CPU time."""
    every_age = np.arange(OLDEST + 1)
    hazard = 0.2 * np.exp(-1.2 * every_age) + 0.009 + 0.0002 * np.exp(0.085 * every_age)
    risk_of_death = np.append(hazard[:OLDEST].clip(max=1), 1.0)
    chance_of_birth = 0.2 * np.isin(every_age, range(15, 45))
    pyramid = (1 - risk_of_death).cumprod() / np.exp(0.015 * every_age)

    generator = np.random.default_rng(1)
    ages = generator.choice(every_age, size=persons, p=pyramid / pyramid.sum())
    is_woman = generator.random(persons) < 0.5

    person_years, began = 0, process_time()
    for _ in range(years):
        person_years += ages.size
        womens_ages = ages[is_woman]
        babies = np.count_nonzero(generator.random(womens_ages.size) < chance_of_birth[womens_ages])
        survives = generator.random(ages.size) >= risk_of_death[ages]
        ages = np.concatenate((ages[survives] + 1, np.zeros(babies, ages.dtype)))
        is_woman = np.concatenate((is_woman[survives], generator.random(babies) < SHARE_GIRLS))
    return person_years / (process_time() - began)


if __name__ == "__main__":
    print(f"{person_years_per_second():,.0f} person-years per CPU second")
