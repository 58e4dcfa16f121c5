"""Writes a scenario's results beside it, in brief. `tests/test_release.py` says when and how."""

import hashlib
import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

from famsim_abm import Scenario, run

_EVENTS = "births deaths brides_in brides_out orphans_out partitions new_households"

# Whole numbers and words only. They are named, so that a table may gain a column.
COLUMNS = {
    "yearly": f"year persons households {_EVENTS} burn_in",
    "sizes": "year size households",
    "ages": "year sex age marital_status persons",
    "yearly_by_group": f"group year persons households {_EVENTS}",
    "sizes_by_group": "group year size households",
    "ages_by_group": "group year sex age marital_status persons",
    "population": "household person generation age sex marital_status spouse guardian mother father"
    " children_ever_born sons_ever_born age_at_last_birth last_infant_died age_at_first_marriage"
    " marriages fertility_rank stopping_rank unrelated origin group founder year",
}


def summary(scenario, engine):
    """A few figures, which show how a result has changed, and digests, which show any change."""
    results = run(Scenario.load(scenario), engine=engine, workers=1)
    yearly = results.yearly
    found = {f"final {name}": int(yearly[name].iloc[-1]) for name in ("persons", "households")}
    found |= {name: int(yearly[name].sum()) for name in _EVENTS.split()}
    found["final weight, in thousandths"] = round(1000 * results.population.rows["weight"].sum())
    with tempfile.TemporaryDirectory() as folder:
        results.save(folder)
        for name, columns in COLUMNS.items():
            if (file := Path(folder, f"{name}.csv")).exists():
                cells = pd.read_csv(file, dtype=str, keep_default_na=False)[columns.split()]
                text = "\n".join(map(",".join, cells.to_numpy()))
                found[file.name] = hashlib.sha256(text.encode()).hexdigest()[:16]
    return found


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.with_suffix(".json").write_text(json.dumps(summary(path, "agents"), indent=1) + "\n")
