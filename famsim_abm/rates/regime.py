"""A regime holds all the open model's rates for one group in one period."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from famsim_abm.core.codes import RANKS, ResidenceRule
from famsim_abm.rates.fertility import Fertility
from famsim_abm.rates.marriage import Marriage
from famsim_abm.rates.mortality import Mortality
from famsim_abm.rules.common.childbearing import StoppingRule
from famsim_abm.rules.common.partition import Partition
from famsim_abm.rules.tables import RateTables
from famsim_abm.settings import RateSettings

if TYPE_CHECKING:
    from famsim_abm.rates.closed.regime import ClosedRegime


@dataclass(frozen=True, eq=False)
class Regime:
    mortality: Mortality
    marriage: Marriage
    fertility: Fertility
    partition: Partition
    settings: RateSettings = field(default_factory=RateSettings)  # as stated and inherited

    def __post_init__(self) -> None:
        # Regimes and their cached parts are shared between periods and runs.
        for table in (
            self.mortality.death,
            self.mortality.newborn_death,
            self.marriage.probability,
            self.fertility.birth,
            self.fertility.multipliers,
            self.partition.probability,
        ):
            table.flags.writeable = False

    @property
    def orphan_age(self) -> int:
        return self.settings.orphans.max_age

    def describe(self) -> dict[str, str]:
        """Return each rate in words."""
        described = {
            "mortality": str(self.mortality),
            "marriage": str(self.marriage),
            "fertility": str(self.fertility),
            "stopping": self.fertility.describe_stopping(),
            "partition": str(self.partition),
        }
        if not self.fertility.has_stopping:
            del described["stopping"]
        return described


_made: WeakKeyDictionary[Regime, RateTables] = WeakKeyDictionary()


def rate_tables(regime: Regime) -> RateTables:
    if regime not in _made:
        _made[regime] = _tables(regime)
    return _made[regime]


def _tables(regime: Regime) -> RateTables:
    fertility = regime.fertility
    return RateTables(
        death=regime.mortality.death.tolist(),
        newborn_death=regime.mortality.newborn_death.tolist(),
        marriage=regime.marriage.probability.tolist(),
        age_gap=regime.marriage.age_gap,
        birth=fertility.birth.T.tolist(),
        rest_years=fertility.rest_years,
        infant_death_ends_rest=fertility.infant_death_ends_rest,
        **common_fields(regime),
    )


def common_fields(regime: "Regime | ClosedRegime") -> dict[str, Any]:
    """Return the fields of `CommonTables` for a regime of either model."""
    fertility, partition = regime.fertility, regime.partition
    return {
        "settings": regime.settings,
        "share_boys": fertility.share_boys,
        "multiplier_levels": len(fertility.multipliers),
        "multipliers": fertility.multipliers.tolist(),
        "has_stopping": fertility.has_stopping,
        "stopping_bounds": [*fertility.stopping_bounds, RANKS + 1],
        "stopping_rules": [*fertility.stopping_rules, StoppingRule()],
        "orphan_age": regime.orphan_age,
        "residence_rule": ResidenceRule[partition.rule.upper()],
        "eldest_is_heir": partition.heir == "eldest",
        "wait_for_first_child": partition.wait_for_first_child,
        "certain_size": partition.certain_size,
        "partition": partition.probability.tolist(),
    }
