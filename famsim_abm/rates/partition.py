"""When households split, and the yearly probability of it under the Shah rule."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from famsim_abm.core.errors import InputError
from famsim_abm.rates.schedule import Floats

Rule = Literal["shah", "nuclear", "stem", "fathers_death"]
AnyRule = Literal[Rule, "constant"]  # which only the closed model has
Heir = Literal["eldest", "youngest"]

CPT_LIMIT = 1.0
_SMALLEST_WITH_TWO_COUPLES = 4


@dataclass(frozen=True)
class Partition:
    rule: AnyRule = "shah"
    heir: Heir = "youngest"  # the son who stays under the stem rule
    wait_for_first_child: bool = False
    cpt: float = -0.015
    apt: float = 0.01
    base_size: int = 4
    certain_size: int = 20
    junior_leaves: float = 0.05  # yearly, under the constant rule

    @cached_property
    def probability(self) -> Floats:
        """By size, up to `certain_size`; every larger household has the last entry, 1."""
        x = np.arange(self.certain_size + 1) - self.base_size
        span = self.certain_size - self.base_size
        bpt = -(np.log(self.apt) + span**2 * self.cpt) / span
        table: Floats = np.exp(np.minimum(np.log(self.apt) + bpt * x + self.cpt * x**2, 0))
        table[-1] = 1.0
        return table

    @property
    def nominal_critical_size(self) -> float:
        """The mean size at splitting if a household met the probability once at each size."""
        probability = self.probability[_SMALLEST_WITH_TWO_COUPLES:]
        return float(_SMALLEST_WITH_TWO_COUPLES + np.cumprod(1 - probability).sum())

    def with_nominal_critical_size(self, size: float) -> "Partition":
        def size_at(cpt: float) -> float:
            return replace(self, cpt=cpt).nominal_critical_size

        lowest, highest = size_at(-CPT_LIMIT), size_at(CPT_LIMIT)
        if not lowest <= size <= highest:
            raise InputError(
                f"a nominal_critical_size of {size:g} is out of reach: it can be "
                f"{np.ceil(lowest * 10) / 10:g} to {np.floor(highest * 10) / 10:g}"
            )
        return replace(self, cpt=brentq(lambda cpt: size_at(cpt) - size, -CPT_LIMIT, CPT_LIMIT))

    def __str__(self) -> str:
        text = {
            "shah": f"Shah rule, cpt {self.cpt:.4g} "
            f"(nominal critical size {self.nominal_critical_size:.1f})",
            "nuclear": "nuclear: every couple sets up on its own",
            "stem": f"stem: the {self.heir} son stays, the others leave at marriage",
            "fathers_death": "married brothers part when their father dies",
            "constant": "each junior couple or lone mother leaves with a yearly probability of "
            f"{self.junior_leaves:g}",
        }[self.rule]
        return text + (", not before the first child" if self.wait_for_first_child else "")
