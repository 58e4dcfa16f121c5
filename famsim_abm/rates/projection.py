"""This module projects the open model's expected numbers, without households or chance.

That tells how large a run will grow, and what share of women are wives, which a rate per woman
depends on. It takes every wife to be the age gap younger than her husband, and leaves out the few
orphans who leave.
"""

from dataclasses import dataclass

import numpy as np

from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.rates.fertility import bear_children
from famsim_abm.rates.regime import Regime
from famsim_abm.rates.schedule import Floats
from famsim_abm.rules.tables import PARITIES

# Rows of Expected.others.
SINGLE_MEN, HUSBANDS, WIDOWERS, SINGLE_WOMEN, CHILDLESS_WIDOWS, WIDOWED_MOTHERS = range(6)


@dataclass
class Expected:
    """These are the expected numbers of people on one 1 January."""

    wives: Floats  # [years of rest left, multiplier level, age, parity]
    others: Floats  # [kind, age]

    @classmethod
    def nobody(cls) -> "Expected":
        return cls(np.zeros((1, 1, AGES, PARITIES)), np.zeros((6, AGES)))

    def copy(self) -> "Expected":
        return self.times(1.0)

    def times(self, factor: float) -> "Expected":
        return Expected(self.wives * factor, self.others * factor)

    def plus(self, other: "Expected") -> "Expected":
        rests = max(len(self.wives), len(other.wives))
        levels = max(self.wives.shape[1], other.wives.shape[1])
        wives = _reshaped(self.wives, rests, levels) + _reshaped(other.wives, rests, levels)
        return Expected(wives, self.others + other.others)

    @property
    def persons(self) -> float:
        return float(self.wives.sum() + self.others.sum())

    @property
    def wives_by_age(self) -> Floats:
        by_age: Floats = self.wives.sum(axis=(0, 1, 3))
        return by_age

    @property
    def women_by_age(self) -> Floats:
        by_age: Floats = self.wives_by_age + self.others[SINGLE_WOMEN:].sum(axis=0)
        return by_age

    def advance(self, regime: Regime) -> Floats:
        """Go on one year, and return the births by mother's age, before any stopping rule."""
        fertility = regime.fertility
        self.wives = _reshaped(self.wives, fertility.rest_years + 1, len(fertility.multipliers))
        probability = np.minimum(fertility.multipliers[:, None, None] * fertility.birth, 1)
        births: Floats = bear_children(self.wives, probability, fertility.childbearing).sum((0, 2))
        brides = self._marry(regime)
        self._die(regime, brides)

        self.wives[:, :, 1:] = self.wives[:, :, :-1]
        self.others[:, 1:] = self.others[:, :-1]
        self.wives[:, :, 0] = self.others[:, 0] = 0
        born = births.sum()
        if born and fertility.has_stopping:
            born *= fertility.tmfr_with_stopping / fertility.tmfr
        by_sex = born * np.array([fertility.share_boys, 1 - fertility.share_boys])
        self.others[[SINGLE_MEN, SINGLE_WOMEN], 0] = by_sex * (1 - regime.mortality.newborn_death)
        return births

    def _marry(self, regime: Regime) -> Floats:
        """Make the year's weddings, and return the brides who come in, by age."""
        probability = regime.marriage.probability
        grooms = np.zeros(AGES)
        for kind, sex, status in (
            (SINGLE_MEN, Sex.MALE, MaritalStatus.NEVER_MARRIED),
            (WIDOWERS, Sex.MALE, MaritalStatus.WIDOWED),
            (SINGLE_WOMEN, Sex.FEMALE, MaritalStatus.NEVER_MARRIED),
            (CHILDLESS_WIDOWS, Sex.FEMALE, MaritalStatus.WIDOWED),
        ):
            marrying = self.others[kind] * probability[sex, status, 0]
            self.others[kind] -= marrying
            if sex == Sex.MALE:
                grooms += marrying
        self.others[HUSBANDS] += grooms
        return _shifted(grooms, -regime.marriage.age_gap)

    def _die(self, regime: Regime, brides: Floats) -> None:
        male, female = regime.mortality.death
        gap = regime.marriage.age_gap
        self.others[:SINGLE_WOMEN] *= 1 - male
        self.others[SINGLE_WOMEN:] *= 1 - female
        self.wives *= (1 - female)[:, None]
        self.wives[0, :, :, 0] += brides / self.wives.shape[1]

        widowers = self.others[HUSBANDS] * _shifted(female, gap)
        self.others[HUSBANDS] -= widowers
        self.others[WIDOWERS] += widowers
        husband_dies = _shifted(male, -gap)[:, None]
        widows = self.wives.sum(axis=(0, 1)) * husband_dies
        self.wives *= 1 - husband_dies
        self.others[CHILDLESS_WIDOWS] += widows[:, 0]
        self.others[WIDOWED_MOTHERS] += widows[:, 1:].sum(axis=1)


def _shifted(by_age: Floats, years: int) -> Floats:
    """Return values by age, each moved to an age that is `years` higher."""
    padded = np.zeros(3 * AGES)
    padded[AGES + years : 2 * AGES + years] = by_age
    return padded[AGES : 2 * AGES]


def _reshaped(wives: Floats, rests: int, levels: int) -> Floats:
    """Return the wives with room for so many years of rest, spread over so many multipliers."""
    if len(wives) < rests:
        wives = np.pad(wives, [(0, rests - len(wives)), (0, 0), (0, 0), (0, 0)])
    if wives.shape[1] != levels:
        wives = np.repeat(wives.sum(axis=1, keepdims=True) / levels, levels, axis=1)
    return wives
