"""The bundled scenarios. Each is a file here, or such a file with some settings changed."""

from itertools import product
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent

# The paper's eight regimes. "Static" keeps the rates of 1951-55.
_PARTITION = {"high": {}, "low": {"partition.cpt": 0.009}}
_MORTALITY = {"declining": {}, "static": {"mortality.e0_male": 36, "mortality.e0_female": 35}}
_FERTILITY = {"declining": {}, "static": {"marriage.mean_age": 23.9, "fertility.tmfr": 7.5}}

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
    "son-preference": (
        "rural-india",
        {
            "title": "Rural India, with couples stopping at two sons from 1951",
            "start.couples": 2000,
            "stopping": {"sons": 2},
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
    """A preset's file, and the settings to change in it."""
    stem, changes = _RECIPES[name]
    return _FOLDER / f"{stem}.toml", changes
