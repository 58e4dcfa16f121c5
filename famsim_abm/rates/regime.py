"""All the rates that apply to one group in one period. Engines only look things up in it."""

from dataclasses import dataclass

from famsim_abm.rates.fertility import Fertility
from famsim_abm.rates.marriage import Marriage
from famsim_abm.rates.mortality import Mortality
from famsim_abm.rates.partition import Partition


@dataclass(frozen=True, eq=False)
class Regime:
    mortality: Mortality
    marriage: Marriage
    fertility: Fertility
    partition: Partition
    orphan_age: int = 15  # after a loss, a household with nobody older than this leaves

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

    def describe(self) -> dict[str, str]:
        """Each rate in words."""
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
