"""All the closed model's rates for one group in one period."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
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


@dataclass(frozen=True)
class Residence:
    """Where new couples live, and how often people move by themselves."""

    with_his_parents: float = 1.0
    with_her_parents: float = 0.0
    lodging_with_kin: float = 0.0
    moves: tuple[float, ...] = (0.0,) * len(MOVES)  # the yearly rate of each

    @classmethod
    def of(cls, settings: Mapping[str, float]) -> "Residence":
        """Take these settings by their names in a scenario. A move that has no rate is not made."""
        others = dict(settings)
        rates = tuple(others.pop(move.name, 0.0) for move in MOVES)
        return cls(**others, moves=rates)

    @property
    def settings(self) -> dict[str, float]:
        """Return each value by its name in a scenario."""
        values = asdict(self)
        rates = zip(MOVES, values.pop("moves"), strict=True)
        return values | {move.name: rate for move, rate in rates}

    def __str__(self) -> str:
        shares = {"his": self.with_his_parents, "her": self.with_her_parents}
        joining = [f"{100 * s:.3g}% join {whose} parents" for whose, s in shares.items() if s]
        yearly = sorted(zip((move.label for move in MOVES), self.moves, strict=True))
        moves = ", ".join(f"{label} {chance:g}" for label, chance in yearly if chance)
        couples = f"of new couples {' and '.join(joining) or 'none join their parents'}"
        if self.settings["lodging"] and self.lodging_with_kin:
            moves += f"; {100 * self.lodging_with_kin:.3g}% of lodgers go to kin"
        return couples + f"; yearly {moves}" * bool(moves)


@dataclass(frozen=True, eq=False)
class ClosedRegime:
    mortality: Deaths
    marriage: Unions
    fertility: Births
    partition: Partition = field(default_factory=Partition)
    divorce: Divorce = field(default_factory=Divorce)
    migration: Migration = field(default_factory=Migration)
    residence: Residence = field(default_factory=Residence)
    group_moves: GroupMoves = field(default_factory=GroupMoves)
    orphan_age: int = 15

    @property
    def changes(self) -> Changes:
        return changes_under(self.mortality, self.marriage, self.divorce)

    def describe(self) -> dict[str, str]:
        """Each rate in words."""
        described = {
            "mortality": str(self.mortality),
            "marriage": str(self.marriage),
            "divorce": str(self.divorce),
            "fertility": str(self.fertility),
            "stopping": self.fertility.describe_stopping(),
            "migration": str(self.migration),
            "group moves": str(self.group_moves),
            "residence": str(self.residence),
            "partition": str(self.partition),
        }
        return {rate: text for rate, text in described.items() if text != "none"}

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
            seeks_husband_at_birth=market.at_childbirth,
            draws_father=births.random_father,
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
            cost_of_smaller_gap=market.slope,
            gap_shares=gap_shares,
            first_gap_in_years=first_gap,
            gap_count=len(gap_shares),
            candidates_seen=market.candidates_seen,
            endogamy=market.endogamy,
            own_group_passes=market.own_group_passes,
            other_group_passes=market.other_group_passes,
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
            **asdict(self.residence),
            **common_fields(self),
        )
