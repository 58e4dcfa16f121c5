from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from famsim_abm.cli import main

CLOSED_VILLAGE = Path(__file__).with_name("closed_village.toml")
SCENARIO = """
seed = 5
[start]
year = 1900
couples = 20
[groups.joint]
share = 0.5
[groups.apart]
share = 0.5
partition = { rule = "nuclear" }
fertility = { tmfr = 6, spread = 0.3 }
[[period]]
years = 40
burn_in = true
mortality = { e0_male = 28, e0_female = 28 }
partition = { cpt = -0.05 }
[[period]]
years = 20
stopping = { mix = [{ sons = 1, share = 0.5 }, { share = 0.5 }] }
"""


@dataclass
class Run:
    folder: Path
    events: pd.DataFrame
    population: pd.DataFrame


@pytest.fixture(scope="session")
def scenario_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("traced") / "village.toml"
    file.write_text(SCENARIO)
    return file


@pytest.fixture(scope="session")
def saved(scenario_file):
    return runs_of(scenario_file, scenario_file.parent)


@pytest.fixture(scope="session")
def saved_closed(tmp_path_factory):
    return runs_of(CLOSED_VILLAGE, tmp_path_factory.mktemp("closed"))


def runs_of(scenario_file, parent):
    """Runs by name, each made once with `famsim run --events`."""
    options = {
        "whole": [],
        "scaled": ["--set", "start.scale_to=200"],
        "stopped": ["--until", "1930"],
        "resumed": ["--resume", str(parent / "stopped")],
    }

    @cache
    def run(name):
        if name == "resumed":
            run("stopped")
        folder = parent / name
        command = ["run", str(scenario_file), "-o", str(folder), "--events", "--no-report"]
        with pytest.raises(SystemExit) as exit_:
            main(command + options[name])
        assert not exit_.value.code
        exact = dict.fromkeys(("probability", "draw"), lambda text: float(text or "nan"))
        events = pd.read_csv(folder / "events.csv", converters=exact)
        return Run(folder, events, pd.read_csv(folder / "population.csv"))

    return run
