"""Whatever a roster says, the result is a valid population of exactly its persons."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from famsim_abm.files.populations.population_file import read_population, write_population
from famsim_abm.population.invariants import first_breach
from famsim_abm.rosters import import_roster
from famsim_abm.rosters.roles import MEANINGS

OPTIONAL = ("relationship", "marital_status", "spouse", "mother", "father")


def messy_roster(seed, blanks, persons=600):
    rng = np.random.default_rng(seed)

    def cells(values):
        return np.where(rng.random(persons) < blanks, "", rng.choice(values, persons).astype(str))

    frame = pd.DataFrame({"household": rng.geometric(0.02, persons)})
    frame["person"] = frame.groupby("household").cumcount() + 1
    frame["age"] = cells([*range(0, 115, 3), 98, 999])
    for role, meanings in MEANINGS.items():
        frame[role] = cells(list(meanings))
    frame.loc[(frame["person"] == 1) & (frame["household"] % 4 > 0), "relationship"] = "head"
    for role in ("spouse", "mother", "father"):
        frame[role] = cells(range(seed % 2, 7))
    frame["ceb"] = cells([0, 1, 5, 99])
    frame["weight"] = rng.random(persons)
    return frame


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    blanks=st.sampled_from([0, 0.2, 0.7]),
    dropped=st.sets(st.sampled_from(OPTIONAL), max_size=4),
)
def test_any_roster_imports_whole_and_in_any_order(tmp_path_factory, seed, blanks, dropped):
    path = tmp_path_factory.mktemp("messy") / "roster.csv"
    frame = messy_roster(seed, blanks).drop(columns=list(dropped))
    frame.to_csv(path, index=False)
    result = import_roster(path)
    people = result.population
    assert first_breach(people) is None
    assert not people.rows["unrelated"][people.head_rows()].any()

    found = people.to_frame().astype({"source_household": int, "source_person": int})
    both = frame.merge(
        found, left_on=["household", "person"], right_on=["source_household", "source_person"]
    )
    assert len(both) == len(frame) == len(people)
    changed_ages = (both["age_x"] != both["age_y"].astype(str)).sum()
    assert changed_ages <= result.counts["age_imputed"] + result.counts.get("age_capped", 0)
    assert (both["sex_x"] != both["sex_y"].astype(str)).sum() == result.counts["sex_imputed"]

    frame.sample(frac=1, random_state=1).to_csv(path, index=False)
    shuffled = import_roster(path)
    assert (shuffled.population, shuffled.counts) == (people, result.counts)
    write_population(people, path)
    assert read_population(path) == people
