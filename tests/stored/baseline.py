"""Writes a scenario's results beside it, in brief. `tests/test_release.py` says when and how."""

import hashlib
import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

import famsim_abm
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
    "genealogy": "person sex born died mother father marital_status origin circle entered left"
    " group status_since group_since last_birth waiting",
    "unions": "wife husband start end end_reason order group circle",
    "group_moves": "person month old_group new_group order circle",
}
# A closed run's measures: the column that names each, and those that hold it. Each has a digest of
# its own, so that a table may gain a measure.
_EGO = "year group sex age persons"
MEASURES = {
    "kin_by_age": ("kin", f"{_EGO} living at_home ever_born living_male"),
    "kin_female_line": ("kin", f"{_EGO} living ever_born"),
    "kin_shares": ("situation", f"{_EGO} pct"),
    "living_arrangements": ("arrangement", f"{_EGO} pct"),
    "household_types": ("scheme", "group type households"),
    "relationships": ("scheme", "group relationship persons"),
    "household_classes": ("group", "year size_1 couple_children extended three_generation"),
    "household_heads": ("group", "year sex age_group households size_2 single_mother"),
    "household_members": ("group", "year sex age_group alone with_spouse with_one_parent"),
}
EXAMPLES = Path(__file__).parent.parent.parent / "scenarios"


def summary(scenario, engine):
    """A few figures, which show how a result has changed, and digests, which show any change."""
    return _summary(run(Scenario.load(scenario), engine=engine, workers=1))


def _summary(results):
    yearly = results.yearly
    found = {f"final {name}": int(yearly[name].iloc[-1]) for name in ("persons", "households")}
    found |= {name: int(yearly[name].sum()) for name in _EVENTS.split()}
    found["final weight, in thousandths"] = round(1000 * results.population.rows["weight"].sum())
    with tempfile.TemporaryDirectory() as folder:
        results.save(folder)
        for name, columns in COLUMNS.items():
            if (file := Path(folder, f"{name}.csv")).exists():
                found[file.name] = _digest(_cells(file)[columns.split()])
        for name, (measure, columns) in MEASURES.items():
            if results.kin is not None and (file := Path(folder, f"{name}.csv")).exists():
                for label, rows in _cells(file).groupby(measure, sort=False):
                    found[f"{file.name}: {label}"] = _digest(rows[columns.split()])
    return found


def socsim_summary(engine):
    """The example parish, with digests of the files that it writes for SOCSIM's users."""
    from famsim_abm import socsim

    with tempfile.TemporaryDirectory() as folder:
        scenario = socsim.translate(EXAMPLES / "socsim" / "parish.sup", folder)
        results = run(scenario, engine=engine, workers=1)
        files = socsim.files_of(results)
        found = _summary(results)
    return found | {n: _digest(getattr(files, n).round(6).astype(str)) for n in ("opop", "omar")}


def projection_summary():
    """Examplia's figures in its first and last years, each with its interval."""
    data = EXAMPLES / "examplia"
    made = famsim_abm.project(
        "Examplia", data, data / "households.csv", 2030, sample=3000, workers=1
    )
    table = made.tables["projection"].query("year in (2000, 2030)").set_index(["measure", "year"])
    return {
        f"{measure} in {year}, {column}": float(f"{value:.6g}")
        for (measure, year, column), value in table.select_dtypes("number").stack().dropna().items()
    }


def _cells(file):
    return pd.read_csv(file, dtype=str, keep_default_na=False)


def _digest(cells):
    text = "\n".join(map(",".join, cells.to_numpy()))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


if __name__ == "__main__":
    others = {"socsim": lambda: socsim_summary("agents"), "projection": projection_summary}
    for path in map(Path, sys.argv[1:]):
        made = others[path.stem]() if path.stem in others else summary(path, "agents")
        path.with_suffix(".json").write_text(json.dumps(made, indent=1) + "\n")
