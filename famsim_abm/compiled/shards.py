"""A shard is some lines of descent or some circles, which one worker follows to their last year."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from famsim_abm.compiled.compiling import load_kernel
from famsim_abm.compiled.records import FINISHED, NEEDS_ROOM, NEEDS_SIZES
from famsim_abm.measures.compiling import expect
from famsim_abm.measures.composition import Composition, composition_of_block
from famsim_abm.measures.households import HouseholdCounts
from famsim_abm.measures.kinship import KinCounts
from famsim_abm.measures.members import FamilyTies
from famsim_abm.measures.tallies import Tallies
from famsim_abm.numba_glue.layouts import Layout
from famsim_abm.population.table import Population
from famsim_abm.rules.fields import Field
from famsim_abm.workers import Heartbeat, Workers

Tables = TypeVar("Tables")

PERSON_YEARS_PER_HEARTBEAT = 5_000_000
PERSON_YEARS_PER_SHARD = 20_000_000
PERSONS_PER_SHARD = 200_000  # where they are kept
FIRST_SIZES = 64  # of household, that the tallies have room for. It doubles when it must.
_SHARDS_PER_THREAD = 16  # so that no thread waits long for the last
_LEAST_WORTH_A_SHARD = 1_000_000  # person-years


@dataclass
class ShardResult:
    """A result holds what one shard counted, or after `+=` what several did."""

    tallies: Tallies | None = None
    kin: KinCounts | None = None
    composition: Composition | None = None
    households: HouseholdCounts = field(default_factory=HouseholdCounts)
    pieces: list[Any] = field(default_factory=list)  # of the final population, if it is kept

    def __iadd__(self, other: "ShardResult") -> Self:
        """Add the other's counts, but not its pieces."""
        self.tallies = _sum(self.tallies, other.tallies)
        self.kin = _sum(self.kin, other.kin)
        self.composition = _sum(self.composition, other.composition)
        self.households += other.households
        return self


def _sum(one: Any, other: Any) -> Any:
    return other if one is None else one if other is None else one + other


@dataclass(frozen=True)
class Shard(ABC, Generic[Tables]):
    """A shard travels to a worker with all that it needs but the tables. Each model has its own."""

    is_kept: bool  # whether its final population is returned
    described: float  # the final persons of all shards, or 0 if their households are not counted

    @abstractmethod
    def run(self, tables: Tables, heartbeat: Heartbeat) -> ShardResult: ...

    def describe(self, piece: Population, ties: FamilyTies | None = None) -> ShardResult:
        """Count the households and kin of a piece of the final population."""
        expect(len(piece), among=self.described)
        return ShardResult(composition=composition_of_block(piece, ties))


def shards_for(person_years: float, persons_kept: float, workers: Workers) -> float:
    """Return how many shards to cut a job into, so that each is short and all workers are busy."""
    return max(
        1,
        person_years / PERSON_YEARS_PER_SHARD,
        persons_kept / PERSONS_PER_SHARD,
        min(_SHARDS_PER_THREAD * workers.count, person_years / _LEAST_WORTH_A_SHARD),
    )


def run_shards(
    tables: Tables,
    shards: Iterable[Shard[Tables]],
    workers: Workers,
    take: Callable[[Any], object] | None,
) -> ShardResult:
    """Run the shards and add up their counts. `take` gets their pieces of population, in order."""
    total, shared = ShardResult(), workers.share(tables)
    jobs = ((shard, shared) for shard in shards)
    for _, result in workers.run(_run, jobs, in_order=take is not None):
        total += result
        if take:
            for piece in result.pieces:
                take(piece)
    return total


def _run(shard: Shard[Tables], tables: Tables, heartbeat: Heartbeat) -> ShardResult:
    return shard.run(tables, heartbeat)


class Buffers(ABC):
    """Buffers are the memory that a kernel works in. Each model has a subclass.

    A kernel is given the address of one record, `work`, from which links lead to all else. It
    allocates nothing: when it lacks room it returns, and is called again once there is more.
    """

    model: ClassVar[str]

    def __init__(self, layout: Layout) -> None:
        # It lies between two others, so that it shares no cache line with another thread's.
        self.work: Any = np.zeros(3, layout.dtype)[1, ...]
        self.address = self.work.ctypes.data
        self._kept: list[NDArray[Any]] = []

    def keep(self, array: NDArray[Any]) -> int:
        """Keep an array alive for the records that link to it, and return its address."""
        # What came over a network may be unaligned.
        self._kept.append(np.require(array, requirements=["C", "ALIGNED"]))
        return self._kept[-1].ctypes.data

    def run_kernel(self, heartbeat: Heartbeat) -> Iterator[int]:
        """Run the kernel to its end, and yield its status at each stop but those for more room."""
        kernel = load_kernel(self.model)
        while True:
            self.work["person_years"] = 0
            self.pause_after(PERSON_YEARS_PER_HEARTBEAT)
            status = kernel(self.address)
            heartbeat(int(self.work["person_years"]))
            if status == FINISHED:
                return
            if status == NEEDS_SIZES:
                self.add_sizes()
            elif status == NEEDS_ROOM:
                self.add_room()
            else:
                yield status

    @abstractmethod
    def pause_after(self, person_years: int) -> None:
        """Tell the kernel to pause after about so much work, at the latest."""

    @abstractmethod
    def add_room(self) -> None:
        """Make room for more persons and households."""

    @abstractmethod
    def add_sizes(self) -> None:
        """Make room in the tallies for larger households."""


def with_more_sizes(by_size: NDArray[Any], axis: int) -> NDArray[Any]:
    """Return the tallies with zeros added, so that the axis of household sizes is twice as long."""
    shape = list(by_size.shape)
    shape[axis] = shape[axis] or FIRST_SIZES
    return np.concatenate([by_size, np.zeros(shape, by_size.dtype)], axis)


def tallies_of(
    first_year: int, by_couples: NDArray[Any], partitions: NDArray[Any], **others: NDArray[Any]
) -> Tallies:
    """Return a kernel's counts as `Tallies`, without the sizes that no household had.

    `by_couples` has the households as [year, group, size, whether it has several couples]. Ended
    households are counted there with a size of 0.
    """
    households = by_couples.sum(axis=-1)
    households[..., 0] = 0
    sizes = np.flatnonzero((households + partitions).any(axis=(0, 1))).max(initial=0) + 1
    return Tallies(
        first_year,
        households=households[..., :sizes],
        partitions=partitions[..., :sizes],
        multi_couple=by_couples[..., 1:, 1].sum(axis=2),
        **others,
    )


def addresses(array: NDArray[Any], axes: int) -> NDArray[np.uintp]:
    """Return the address of each element along so many of an array's first axes."""
    places = np.indices(array.shape[:axes], np.uintp)
    offsets = sum(place * stride for place, stride in zip(places, array.strides, strict=False))
    return np.asarray(array.ctypes.data + offsets, np.uintp)


def blank_record(layout: Layout, fields: Iterable[Field]) -> NDArray[np.void]:
    """Return one record, in which such of these fields as it stores have their defaults."""
    blank = np.zeros(1, layout.dtype)
    for declared in fields:
        if declared.name in layout.slots:
            blank[declared.name] = declared.stored_default
    return blank
