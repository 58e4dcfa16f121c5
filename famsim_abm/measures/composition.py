"""A population's households are described by counts that add, so it can be counted in chunks."""

from dataclasses import dataclass, fields
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError
from famsim_abm.measures.catalogue.households import (
    CENSUS_CATEGORIES,
    COUPLES,
    EXTENDED_ONLY,
    JOINT_AND_EXTENDED,
    JOINT_ONLY,
    NEITHER,
    RELATIONSHIP_SCHEMES,
    RELATIONSHIPS,
    STRUCTURE,
    TYPE_SCHEMES,
    WORKING_AGES,
    Totals,
)
from famsim_abm.measures.catalogue.kin import DAUGHTERS_SONS, OPEN_KINDS, SONS_SONS
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.households.relationships import census_codes, relationship_codes
from famsim_abm.measures.households.types import household_codes
from famsim_abm.measures.kinship.open_model import (
    REASONS,
    Obstacle,
    count_widows,
    kin_of,
    widows_table,
    women_at_sixty,
)
from famsim_abm.measures.members import FamilyTies, Members, blocks_of_lines
from famsim_abm.measures.yearly import age_groups, ratio
from famsim_abm.population.table import Population

Sums = NDArray[np.float64]

AGE_STEP, LAST_AGE = 10, 80
AGE_GROUPS = age_groups(AGE_STEP, LAST_AGE)
MOST_GENERATIONS = 4  # the last class holds any more
_CELLS = len(Sex) * len(AGE_GROUPS)
_COUPLES = np.array([[NEITHER, EXTENDED_ONLY], [JOINT_ONLY, JOINT_AND_EXTENDED]])
HOUSEHOLD_TABLES = ("household_types", "relationships", "structure")
OPEN_KIN_TABLES = ("kin", "widows")


@dataclass(frozen=True, eq=False, repr=False)
class Composition:
    """This counts household types, relationships and kin. Build it with `of`; read `tables`.

    Every array's first axis is the whole population, then each group. Those of kin and widows are
    empty for a closed population, whose kin `measures.kinship` counts.
    """

    groups: tuple[str, ...]
    weighted: bool
    types: Sums  # households, through TYPE_SCHEMES
    generations: Sums  # households with 1, 2, ... generations
    female_heads: Sums  # households without and with
    relationships: Sums  # persons, through RELATIONSHIP_SCHEMES
    life_stages: Sums  # persons under, within and over WORKING_AGES
    persons: Sums  # [sex and age group]
    kin: Sums  # [OPEN_KINDS, at home or elsewhere, sex and age group]
    kin_obstacles: Sums  # persons, [OPEN_KINDS, sex and age group, Obstacle]
    widows: Sums  # [measure, sum]
    widow_obstacles: Sums  # women, [Obstacle]

    @classmethod
    def of(
        cls, population: Population, weighted: bool = False, whole: bool = True
    ) -> "Composition":
        """Count a population, or a chunk of one.

        `weighted` applies the households' survey weights. Pass `whole=False` if some of a line of
        descent may be missing from the table: kin elsewhere are then reported as unknown.
        """
        expect(len(population))
        ties = FamilyTies.of(population)
        blocks = [population] if ties else blocks_of_lines(population)
        return reduce(
            cls.__add__, (composition_of_block(block, ties, weighted, whole) for block in blocks)
        )

    def __add__(self, other: "Composition") -> "Composition":
        if not isinstance(other, Composition):
            return NotImplemented
        if self.weighted != other.weighted:
            raise InputError("weighted and unweighted counts cannot be added")
        if self.kin.shape[1:] != other.kin.shape[1:]:
            raise InputError("the counts of an open and of a closed population cannot be added")
        groups = tuple(dict.fromkeys(self.groups + other.groups))
        totals = {
            name: np.zeros((1 + len(groups), *sums.shape[1:]))
            for name, sums in self._sums().items()
        }
        for part in (self, other):
            places = [0, *(1 + groups.index(group) for group in part.groups)]
            for name, sums in part._sums().items():
                totals[name][places] += sums
        return Composition(groups, self.weighted, **totals)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Composition)
            and (self.groups, self.weighted) == (other.groups, other.weighted)
            and all(map(np.array_equal, self._sums().values(), other._sums().values()))
        )

    def __repr__(self) -> str:
        persons, households = self.persons[0].sum(), self.generations[0].sum()
        return f"<Composition of {persons:,.0f} persons in {households:,.0f} households>"

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return tidy frames by name. Their `group` is "all", and then each group."""
        builders = dict(
            zip(HOUSEHOLD_TABLES, (self._types, self._relationships, self._structure), strict=True)
        )
        if self.kin.size:
            builders |= zip(OPEN_KIN_TABLES, (self._kin, self._widows), strict=True)
        names = ("all", *self.groups)
        return {
            table: pd.concat(map(build, range(len(names))), keys=names, names=["group"])
            .reset_index("group")
            .reset_index(drop=True)
            for table, build in builders.items()
        }

    def _sums(self) -> dict[str, Sums]:
        return {field.name: getattr(self, field.name) for field in fields(self)[2:]}

    def _as_counts(self, sums: Sums) -> NDArray[Any]:
        return sums if self.weighted else sums.astype(np.int64)

    def _shares(
        self, schemes: dict[str, Any], sums: Sums, category: str, unit: str
    ) -> pd.DataFrame:
        names = [(scheme, name) for scheme, names in schemes.items() for name in names]
        table = pd.DataFrame(names, columns=["scheme", category])
        table[unit] = self._as_counts(sums)
        table["pct"] = ratio(100 * sums, table.groupby("scheme")[unit].transform("sum"))
        return table

    def _types(self, group: int) -> pd.DataFrame:
        return self._shares(TYPE_SCHEMES, self.types[group], "type", "households")

    def _relationships(self, group: int) -> pd.DataFrame:
        sums = self.relationships[group]
        return self._shares(RELATIONSHIP_SCHEMES, sums, "relationship", "persons")

    def _structure(self, group: int) -> pd.DataFrame:
        by_generations = self.generations[group]
        totals = Totals(
            sum(by_generations),
            by_generations,
            self.types[group, -len(COUPLES) :],
            self.female_heads[group, 1],
            *self.life_stages[group],
        )
        values = {
            name: ratio(100 * e.part(totals), e.whole(totals)) for name, e in STRUCTURE.items()
        }
        return pd.DataFrame({"measure": list(values), "value": list(values.values())})

    def _kin(self, group: int) -> pd.DataFrame:
        axes = {"kin": OPEN_KINDS.names, "sex": Sex.labels(), "age_group": AGE_GROUPS}
        table = pd.MultiIndex.from_product([*axes.values()], names=[*axes]).to_frame(index=False)
        persons = np.tile(self.persons[group], len(OPEN_KINDS))
        at_home, elsewhere = ratio(self.kin[group].swapaxes(0, 1).reshape(2, -1), persons)
        hindered = self.kin_obstacles[group].reshape(-1, len(Obstacle))
        obstacles = map(_obstacles_met, hindered)
        reasons = pd.Series([REASONS[met[0]] if met else None for met in obstacles], dtype="string")
        reasons[persons == 0] = "nobody is of this sex and age"
        elsewhere[reasons.notna()] = np.nan
        # Even a grandson at home is known only through a parent, who may be absent.
        are_grandsons = table["kin"].isin(
            [OPEN_KINDS.names[SONS_SONS], OPEN_KINDS.names[DAUGHTERS_SONS]]
        )
        at_home[are_grandsons & (hindered[:, Obstacle.IMPORTED] > 0)] = np.nan
        return table.assign(
            persons=self._as_counts(persons),
            at_home=at_home,
            elsewhere=elsewhere,
            total=at_home + elsewhere,
            reason=reasons,
        )

    def _widows(self, group: int) -> pd.DataFrame:
        return widows_table(self.widows[group], _obstacles_met(self.widow_obstacles[group]))


def _obstacles_met(persons_by_obstacle: Sums) -> list[Obstacle]:
    return [obstacle for obstacle in REASONS if persons_by_obstacle[obstacle]]


def composition_of_block(
    population: Population,
    ties: FamilyTies | None = None,
    weighted: bool = False,
    whole: bool = True,
) -> Composition:
    """Count some whole households, in any order. Those of a closed population need `ties`."""
    rows, members = population.rows, Members(population)
    weight = np.ascontiguousarray(rows["weight"]) if weighted else None
    group = rows["group"].astype(np.intp) if population.groups else None
    persons = _Counter(group, len(population.groups), weight)
    sums = _count_households(members, ties, persons.select(members.starts[:-1] - 1))
    sums |= _count_members(members, ties, persons)
    if ties is None:
        sums |= _count_kin(members, persons, whole)
    else:
        names = ("kin", "kin_obstacles", "widows", "widow_obstacles")
        sums |= dict.fromkeys(names, np.zeros((1 + persons.groups, 0)))
    return Composition(population.groups, weighted, **sums)


@dataclass(frozen=True)
class _Counter:
    """A counter sums the weights of persons or of households, over all and by group."""

    group: NDArray[np.intp] | None  # -1 where there is none
    groups: int
    weight: Sums | None

    def select(self, rows: NDArray[Any]) -> "_Counter":
        group, weight = (None if all_ is None else all_[rows] for all_ in (self.group, self.weight))
        return _Counter(group, self.groups, weight)

    def by(self, classes: Any, length: int, amounts: Any = None) -> Sums:
        cells = classes if self.group is None else (self.group + 1) * length + classes
        if self.weight is not None:
            amounts = self.weight if amounts is None else self.weight * amounts
        sums = np.bincount(cells, amounts, minlength=(self.groups + 1) * length)
        by_group = sums.astype(np.float64).reshape(-1, length)
        by_group[0] = by_group.sum(axis=0)
        return by_group


def _count_households(
    members: Members, ties: FamilyTies | None, households: _Counter
) -> dict[str, Sums]:
    codes = household_codes(members, ties)
    codes["famsim"] = _COUPLES[codes["joint"], codes["extended"]]
    schemes = [households.by(codes[name], len(types)) for name, types in TYPE_SCHEMES.items()]
    generations = np.minimum(codes["generations"], MOST_GENERATIONS)
    return {
        "types": np.hstack(schemes),
        "generations": households.by(generations - 1, MOST_GENERATIONS),
        "female_heads": households.by(codes["female_head"], 2),
    }


def _count_members(members: Members, ties: FamilyTies | None, persons: _Counter) -> dict[str, Sums]:
    detailed, ages = relationship_codes(members, ties), members.age
    census = census_codes(members.population, detailed)
    schemes = persons.by(detailed, len(RELATIONSHIPS)), persons.by(census, len(CENSUS_CATEGORIES))
    stage = np.add(*(ages >= age for age in WORKING_AGES), dtype=np.intp)
    return {
        "relationships": np.hstack(schemes),
        "life_stages": persons.by(stage, 3),
        "persons": persons.by(_sex_and_age_group(members), _CELLS),
    }


def _sex_and_age_group(members: Members) -> NDArray[np.intp]:
    age_group = np.minimum(members.age // AGE_STEP, len(AGE_GROUPS) - 1)
    return np.asarray(~members.is_male * np.int16(len(AGE_GROUPS)) + age_group, np.intp)


def _count_kin(members: Members, persons: _Counter, whole: bool) -> dict[str, Sums]:
    cell, kin, obstacles, sums = _sex_and_age_group(members), [], [], {}
    first_obstacle = cell * len(Obstacle)
    for count in kin_of(members, whole):
        kin.append([persons.by(cell, _CELLS, place) for place in (count.at_home, count.elsewhere)])
        obstacles.append(persons.by(first_obstacle + count.obstacle, _CELLS * len(Obstacle)))
        if count.name == "sons":
            rows = women_at_sixty(members)
            women = persons.select(rows)
            by_group = [rows, *(rows[women.group == group] for group in range(women.groups))]
            widows = [count_widows(members.population, count, g, persons.weight) for g in by_group]
            sums["widows"] = np.array(widows)
            sums["widow_obstacles"] = women.by(count.obstacle[rows], len(Obstacle))
    sums["kin"] = np.moveaxis(np.array(kin), 2, 0)
    sums["kin_obstacles"] = np.stack(obstacles, axis=1).reshape(
        -1, len(OPEN_KINDS), _CELLS, len(Obstacle)
    )
    return sums
