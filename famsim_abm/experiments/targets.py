"""What a calibration is to meet: single figures, and whole distributions of households."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.experiments.details import word
from famsim_abm.experiments.quantities import QUANTITY, Quantity
from famsim_abm.measures.composition import TYPE_SCHEMES
from famsim_abm.measures.households.classes import TYPES
from famsim_abm.scenario import Plan

Stated = Mapping[str, float | Sequence[float]] | str | Iterable[str]

_TYPES = {name: tuple(map(word, types)) for name, types in TYPE_SCHEMES.items()} | {"un": TYPES}
_DISTRIBUTIONS = ("size", *_TYPES)
_ROUNDING = 1.0  # points by which published shares may miss 100
_MOST_CLASSES = 100


@dataclass(frozen=True)
class Targets:
    values: dict[Quantity, float]

    @classmethod
    def parse(cls, stated: Stated, plan: Plan) -> "Targets":
        if isinstance(stated, Mapping):
            stated = [f"{name}={','.join(map(str, np.ravel(v)))}" for name, v in stated.items()]
        values: dict[Quantity, float] = {}
        for text in [stated] if isinstance(stated, str) else stated:
            for name, value in _figures(text):
                if (quantity := Quantity.parse(name, plan)) in values:
                    raise InputError(f"{quantity} is given two targets")
                values[quantity] = value
        return cls(values)

    @property
    def distributions(self) -> dict[Quantity, list[int]]:
        """The positions of the classes that add up to all households, by their common name."""
        classes: dict[Quantity, list[int]] = {}
        for position, quantity in enumerate(self.values):
            if family := distribution_of(quantity):
                classes.setdefault(replace(quantity, measure=family), []).append(position)
        values = np.array([*self.values.values()])
        return {
            name: positions
            for name, positions in classes.items()
            if positions[1:] and _add_up(values[positions])
        }

    @property
    def independent(self) -> int:
        """The last class of a distribution follows from the others."""
        return len(self.values) - len(self.distributions)


def distribution_of(quantity: Quantity) -> str | None:
    """The classification of households that this is a class of, if any."""
    family, _, category = quantity.measure.partition(".")
    return family if family == "size" or category in _TYPES.get(family, ()) else None


def _figures(text: str) -> Iterator[tuple[str, float]]:
    name, _, listed = text.rpartition("=")
    try:
        values = [float(number) for number in listed.split(",")]
    except ValueError:
        values = [math.nan]
    parts = QUANTITY.fullmatch(name.strip())
    family = parts["measure"] if parts and parts["measure"] in _DISTRIBUTIONS else None
    if not (name and all(abs(value) < 1e15 for value in values)) or (values[1:] and not family):
        raise InputError(
            f"{text!r} is not of the form MEASURE@YEAR=VALUE, such as mean_size@1981=5.58, nor a "
            "distribution such as size@1981=5,10,15,20,50"
        )
    if not (parts and family):
        yield name, values[0]
        return
    before, after = parts.string[: parts.end("measure")], parts.string[parts.end("measure") :]
    for category, value in zip(_classes(family, values, text), values, strict=True):
        yield f"{before}.{category}{after}", value


def _classes(family: str, values: list[float], text: str) -> list[str]:
    if family == "size":
        classes = [*map(str, range(1, len(values))), f"{len(values)}+"]
        wanted = f"the sizes 1, 2, 3 and so on, in 2 to {_MOST_CLASSES} classes"
    else:
        classes = list(_TYPES[family])
        wanted = ", ".join(classes)
    if len(classes) != len(values) or not 1 < len(values) <= _MOST_CLASSES:
        raise InputError(f"give a percentage for each of {wanted}, with commas between", place=text)
    if min(values) < 0 or not _add_up(values):
        raise InputError(
            "a distribution is in % of households, from 0 and adding up to 100, and these "
            f"run from {min(values):g} and add up to {sum(values):g}",
            place=text,
        )
    return classes


def _add_up(shares: Iterable[float]) -> bool:
    return abs(sum(shares) - 100) <= _ROUNDING + 1e-9
