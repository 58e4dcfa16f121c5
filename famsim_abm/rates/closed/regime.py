"""A closed regime holds all the closed model's rates for one group in one period."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from famsim_abm.core.codes import MaritalStatus, Sex
from famsim_abm.rates.closed.births import Births, InheritedMultiplier, by_parity
from famsim_abm.rates.closed.deaths import Deaths
from famsim_abm.rates.closed.migration import GroupMoves, Migration
from famsim_abm.rates.closed.statuses import Changes, changes_under
from famsim_abm.rates.closed.unions import Divorce, Unions
from famsim_abm.rates.regime import common_fields
from famsim_abm.rules.closed.moves import MOVES
from famsim_abm.rules.common.partition import Partition
from famsim_abm.rules.tables import ClosedTables
from famsim_abm.settings import RateSettings


@dataclass(frozen=True, eq=False)
class ClosedRegime:
    mortality: Deaths
    marriage: Unions
    fertility: Births
    partition: Partition = field(default_factory=Partition)
    divorce: Divorce = field(default_factory=Divorce)
    migration: Migration = field(default_factory=Migration)
    group_moves: GroupMoves = field(default_factory=GroupMoves)
    settings: RateSettings = field(default_factory=RateSettings)  # as stated and inherited

    @property
    def orphan_age(self) -> int:
        return self.settings.orphans.max_age

    @property
    def changes(self) -> Changes:
        return changes_under(self.mortality, self.marriage, self.divorce)

    @property
    def move_rates(self) -> list[float]:
        """Return the yearly rate of each row of `MOVES`, which is the setting of its name."""
        return [getattr(self.settings.residence, move.name) for move in MOVES]

    def with_residence(self, changes: Mapping[str, float]) -> "ClosedRegime":
        """Return the regime with other settings of residence, which no solved rate depends on."""
        residence = self.settings.residence.model_copy(update=changes)
        return replace(self, settings=self.settings.model_copy(update={"residence": residence}))

    def describe(self) -> dict[str, str]:
        """Return each rate in words."""
        described = {
            "mortality": str(self.mortality),
            "marriage": str(self.marriage),
            "divorce": str(self.divorce),
            "fertility": str(self.fertility),
            "stopping": self.fertility.describe_stopping(),
            "migration": str(self.migration),
            "group moves": str(self.group_moves),
            "residence": self._describe_residence(),
            "partition": str(self.partition),
        }
        return {rate: text for rate, text in described.items() if text != "none"}

    def _describe_residence(self) -> str:
        residence = self.settings.residence
        shares = {"his": residence.with_his_parents, "her": residence.with_her_parents}
        joining = [f"{100 * s:.3g}% join {whose} parents" for whose, s in shares.items() if s]
        yearly = sorted(zip((move.label for move in MOVES), self.move_rates, strict=True))
        moves = ", ".join(f"{label} {chance:g}" for label, chance in yearly if chance)
        couples = f"of new couples {' and '.join(joining) or 'none join their parents'}"
        if residence.lodging and residence.lodging_with_kin:
            moves += f"; {100 * residence.lodging_with_kin:.3g}% of lodgers go to kin"
        return couples + f"; yearly {moves}" * bool(moves)

    @cached_property
    def tables(self) -> ClosedTables:
        births, market, migration = self.fertility, self.marriage.market, self.migration
        inherited = births.inherited_multiplier or InheritedMultiplier(used=False)
        first_gap, gap_shares = market.gap_shares
        moves = self.group_moves.hazards or (((),) * len(MaritalStatus),) * len(Sex)
        unstated = [0.0] * len(migration.values)
        return ClosedTables(
            death=list(map(list, self.mortality.hazards)),
            birth=list(map(by_parity, births.hazards)),
            birth_interval=births.spacing.interval,
            has_inherited_multipliers=births.inherited_multiplier is not None,
            uses_inherited_multipliers=inherited.used,
            mothers_share_in_multiplier=inherited.mothers_share,
            multiplier_exponent=inherited.exponent,
            marriage=list(map(list, self.marriage.hazards)),
            has_two_queues=market.queues == 2,
            youngest_groom=round(12 * market.youngest_groom),
            partner_choice=market.choice,
            wished_gaps=market.wished_gaps,
            redraws_impossible_wishes=market.redraws_impossible_wishes,
            best_gap=round(12 * market.best_gap),
            smallest_gap=round(12 * market.smallest_gap),
            largest_gap=round(12 * market.largest_gap),
            gap_shares=gap_shares,
            first_gap_in_years=first_gap,
            gap_count=len(gap_shares),
            divorce=list(self.divorce.hazards),
            childs_group_from=births.childs_group_from,
            childs_group=births.childs_group,
            group_moves=[list(map(list, of_sex)) for of_sex in moves],
            destinations=len(moves[0][0]),
            family_follows_move=self.group_moves.family_follows,
            migrant_classes=len(migration.values),
            migrant_class=list(map(list, migration.classes)),
            migration_rate=list(migration.values) if migration.is_rate else unstated,
            migration_number=unstated if migration.is_rate else list(migration.values),
            junior_leaves=self.partition.junior_leaves,
            moves=self.move_rates,
            **common_fields(self),
        )
