"""How women differ in fertility, and when a couple has all the children that it wants."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from famsim_abm.core import draws
from famsim_abm.core.codes import RANKS
from famsim_abm.core.errors import InputError
from famsim_abm.core.events import Decision

if TYPE_CHECKING:
    from famsim_abm.rules.protocols import Person


@dataclass(frozen=True)
class StoppingRule:
    """Stop on having borne `sons` sons and `daughters` daughters, or `max_children` in all.

    With no targets and no maximum, the couple never stops.
    """

    sons: int = 0
    daughters: int = 0
    max_children: int | None = None

    def __post_init__(self) -> None:
        for name in ("sons", "daughters", "max_children"):
            if (getattr(self, name) or 0) < 0:
                raise InputError(f"{name} cannot be negative")

    def stops(self, sons: int, daughters: int) -> bool:
        if self.max_children is not None and sons + daughters >= self.max_children:
            return True
        return self.sons + self.daughters > 0 and sons >= self.sons and daughters >= self.daughters

    def share_continuing(self, parities: int, share_boys: float) -> NDArray[np.float64]:
        """Return, for 0, 1, 2, ... children, the share of couples whom the rule has not stopped."""
        share = np.ones(parities)
        wanted = self.sons + self.daughters
        if wanted:
            born = np.arange(wanted, parities)
            short_of_sons = bdtr(self.sons - 1, born, share_boys) if self.sons else 0.0
            short_of_daughters = (
                bdtr(self.daughters - 1, born, 1 - share_boys) if self.daughters else 0.0
            )
            share[wanted:] = short_of_sons + short_of_daughters
        if self.max_children is not None:
            share[self.max_children :] = 0.0
        return share

    def __str__(self) -> str:
        targets = [
            f"{count} {noun}{'' if count == 1 else 's'}"
            for count, noun in ((self.sons, "son"), (self.daughters, "daughter"))
            if count
        ]
        ways = [" and ".join(targets)] if targets else []
        if self.max_children is not None:
            ways.append(f"{self.max_children} {'child' if self.max_children == 1 else 'children'}")
        return "stop at " + ", or at ".join(ways) if ways else "never stop"


class WithStopping:
    """The fertility of either model inherits from this what it says of its stopping rules."""

    share_boys: float
    stopping_rules: tuple[StoppingRule, ...]
    stopping_bounds: tuple[int, ...]  # a woman has the first rule above her rank

    @cached_property
    def tmfr_with_stopping(self) -> float:
        raise NotImplementedError

    @cached_property
    def has_stopping(self) -> bool:
        return any(rule != StoppingRule() for rule in self.stopping_rules)

    def share_continuing(self, parities: int) -> NDArray[np.float64]:
        """Return, for 0, 1, 2, ... children, the share of women whom their rule has not stopped."""
        by_rule = [rule.share_continuing(parities, self.share_boys) for rule in self.stopping_rules]
        return np.asarray(self._shares_of_rules @ np.array(by_rule))

    def describe_stopping(self) -> str:
        if not self.has_stopping:
            return "none"
        rules = [
            str(rule) if share == 1 else f"{share * 100:g}% {rule}"
            for share, rule in zip(self._shares_of_rules, self.stopping_rules, strict=True)
        ]
        return f"{'; '.join(rules)} (lowers the TMFR to {self.tmfr_with_stopping:.2f})"

    @property
    def _shares_of_rules(self) -> NDArray[np.float64]:
        return np.asarray(np.diff([0, *self.stopping_bounds]) / RANKS)


def has_stopped(woman: Person) -> bool:
    """Say whether a woman has all the children that her stopping rule wants."""
    if not woman.rate_tables.has_stopping:
        return False
    daughters = woman.children_ever_born - woman.sons_ever_born
    return woman.stopping_rule.stops(woman.sons_ever_born, daughters)


def find_stopping_rule(woman: Person) -> StoppingRule:
    """Return the stopping rule that a woman's rank gives her. Without a rank she never stops."""
    rates, number = woman.rate_tables, 0
    rank = RANKS if woman.stopping_rank is None else woman.stopping_rank
    while rank >= rates.stopping_bounds[number]:
        number += 1
    return rates.stopping_rules[number]


def multiplier_of_rank(woman: Person) -> float:
    """Return the multiplier of fertility that a woman's rank gives her."""
    rates, rank = woman.rate_tables, woman.fertility_rank
    if rank is None or rates.multiplier_levels == 1:
        return rates.multipliers[0]
    return rates.multipliers[rank * rates.multiplier_levels // RANKS]


def draw_lifelong_ranks(wife: Person) -> None:
    """Draw a woman's place among the multipliers of fertility, and among the stopping rules."""
    wife.fertility_rank = draws.rank(wife.own_seed, Decision.FERTILITY_RANK)
    wife.stopping_rank = draws.rank(wife.own_seed, Decision.STOPPING_RANK)
