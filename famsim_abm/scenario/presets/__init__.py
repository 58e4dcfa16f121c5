"""Each bundled scenario is a file here, or such a file with some settings changed."""

from itertools import product
from pathlib import Path
from typing import Any

from famsim_abm.core.errors import InputError, suggest

_FOLDER = Path(__file__).parent

# The paper's eight regimes. "Static" keeps the rates of 1951-55.
_PARTITION = {"high": {}, "low": {"partition.cpt": 0.009}}
_MORTALITY = {"declining": {}, "static": {"mortality.e0_male": 36, "mortality.e0_female": 35}}
_FERTILITY = {"declining": {}, "static": {"marriage.mean_age": 23.9, "fertility.tmfr": 7.5}}

# From `python scenarios/landholding.py`: the surveyed sizes of 1982, less servants.
_CPT_BY_ACRES = {
    "landless": -0.1155,
    "0 to 0.5": -0.0375,
    "0.5 to 1": -0.0236,
    "1 to 1.25": -0.0229,
    "1.25 to 2.5": -0.0152,
    "2.5 to 5": -0.0041,
    "5 to 7.5": 0.0065,
    "7.5 to 10": 0.012,
    "10 to 12.5": 0.0081,
    "12.5 to 15": 0.0165,
    "15 to 20": 0.0173,
    "20 to 25": 0.0289,
    "25 to 30": 0.0269,
    "30 to 50": 0.0241,
    "50 or more": 0.0187,
}

_RECIPES: dict[str, tuple[str, dict[str, Any]]] = {
    **{file.stem: (file.stem, {}) for file in sorted(_FOLDER.glob("*.toml"))},
    "rural-india-full": (
        "rural-india",
        {
            "title": "All of rural India, 1951-1981",
            "start.couples": 100_000,
            "start.scale_to": 300_000_000,
        },
    ),
    "rural-india-closed": (
        "rural-india",
        {
            "title": "Rural India, 1951-1981, as a closed population",
            "model": "closed",
            "start.persons": 2000,
            "period.1.marriage.age_gap": 5,
            "period.1.marriage.remarriage": 0,  # in the open model, only childless widows do
        },
    ),
    "son-preference": (
        "rural-india",
        {
            "title": "Rural India, with couples stopping at two sons from 1951",
            "start.couples": 2000,
            "stopping": {"sons": 2},
        },
    ),
    "landholding": (
        "rural-india",
        {
            "title": "Rural India by acres of land owned, in classes of equal numbers",
            "start.couples": 4500,
            "period.8.years": 6,
            "groups": {
                acres: {"share": 0.0667, "partition": {"cpt": cpt}}
                for acres, cpt in _CPT_BY_ACRES.items()
            },
        },
    ),
    **{
        f"{partition}-partition-{mortality}-mortality-{fertility}-fertility": (
            "rural-india",
            {
                "title": f"Rural India: {partition} partition, {mortality} mortality, "
                f"{fertility} fertility",
                **_PARTITION[partition],
                **_MORTALITY[mortality],
                **_FERTILITY[fertility],
            },
        )
        for partition, mortality, fertility in product(_PARTITION, _MORTALITY, _FERTILITY)
    },
}

NAMES = tuple(_RECIPES)


def recipe(name: str) -> tuple[Path, dict[str, Any]]:
    """Return a preset's file, and the settings to change in it."""
    if name not in NAMES:
        raise InputError(f"there is no preset {name!r}. {suggest(name, NAMES)}")
    stem, changes = _RECIPES[name]
    return _FOLDER / f"{stem}.toml", changes
