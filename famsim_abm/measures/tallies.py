"""Tallies are what the engines count. They are whole numbers, so shards merge by addition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, MaritalStatus, Sex
from famsim_abm.core.events import Counted as Counted
from famsim_abm.measures import stored

Counts = NDArray[np.int64]

EVENT_NAMES = tuple(event.name.lower() for event in sorted(Counted))
_EVENT_AXIS = 2


@dataclass(frozen=True, eq=False)
class Tallies:
    """These are a run's counts by year and group. A run without groups has one group.

    A year holds the stock on 1 January and that year's events. The last year has no events.
    The size axis is indexed by size itself and is as long as it needs to be. A kind of event that
    a saved run did not count is NaN.
    """

    first_year: int
    persons: Counts  # [year, group, sex, marital status, age]
    events: Counts  # [year, group, Counted, sex, age]
    households: Counts  # [year, group, size]
    partitions: Counts  # [year, group, size at splitting]
    multi_couple: Counts  # [year, group]: households with two or more couples
    founded: Counts  # [year, group]: households made by partition

    @classmethod
    def zeros(cls, first_year: int, years: int, groups: int, sizes: int) -> "Tallies":
        def array(*shape: int) -> Counts:
            return np.zeros((years, groups, *shape), np.int64)

        return cls(
            first_year,
            persons=array(len(Sex), len(MaritalStatus), AGES),
            events=array(len(Counted), len(Sex), AGES),
            households=array(sizes),
            partitions=array(sizes),
            multi_couple=array(),
            founded=array(),
        )

    @classmethod
    def total(cls, parts: Sequence["Tallies"]) -> "Tallies":
        """Return the sum of tallies, which may cover different years."""
        first = min(part.first_year for part in parts)
        last = max(part.last_year for part in parts)
        sizes = max(max(part.households.shape[2], part.partitions.shape[2]) for part in parts)
        total = cls.zeros(first, last - first + 1, parts[0].multi_couple.shape[1], sizes)
        if any(part.events.dtype.kind == "f" for part in parts):
            total = replace(total, events=total.events.astype(float))
        for part in parts:
            for name, counts in part.arrays().items():
                years = slice(part.first_year - first, part.last_year - first + 1)
                getattr(total, name)[(years, *map(slice, counts.shape[1:]))] += counts
        return total

    def __add__(self, other: "Tallies") -> "Tallies":
        return Tallies.total([self, other])

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.persons) - 1

    @property
    def years(self) -> NDArray[np.int64]:
        return np.arange(self.first_year, self.last_year + 1)

    def arrays(self) -> dict[str, Counts]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def _to_store(self) -> dict[str, Any]:
        """Return all that `_from_stored` needs, with the names of the events, for `numpy.savez`."""
        events = stored.with_names({"events": self.events}, EVENT_NAMES, _EVENT_AXIS)
        return {"first_year": self.first_year} | self.arrays() | events

    @classmethod
    def _from_stored(cls, arrays: Mapping[str, Any]) -> "Tallies":
        """Read what any release stored, and raise ValueError or KeyError for all else."""
        events, names = arrays["events"], arrays.get(stored.NAMES, stored.UNNAMED_EVENTS)
        if stored.NAMES not in arrays:
            # The first release stored fewer, since the others could not happen in it.
            events = np.pad(
                events, [(0, 0), (0, 0), (0, len(names) - events.shape[2]), (0, 0), (0, 0)]
            )
        counts = {field.name: arrays[field.name] for field in fields(cls)[1:]}
        counts["events"] = stored.rearranged(events, names, EVENT_NAMES, _EVENT_AXIS)
        return cls(int(arrays["first_year"]), **counts)

    def with_every_event(self) -> "Tallies":
        """Return these tallies with zeros for any kinds of event beyond those they have."""
        return self + Tallies.zeros(self.first_year, 1, self.multi_couple.shape[1], 1)

    def between(self, first_year: int, last_year: int) -> "Tallies":
        """Return the rows of these years, both included."""
        years = slice(first_year - self.first_year, last_year - self.first_year + 1)
        return Tallies(first_year, **{name: a[years] for name, a in self.arrays().items()})

    def while_inhabited(self) -> "Tallies":
        """Return the years up to the first 1 January with nobody, if there is one."""
        years = int(np.count_nonzero(self.households.any(axis=(1, 2))))
        return self.between(self.first_year, self.first_year + years)

    def of_group(self, group: int | None) -> "Tallies":
        """Return one group's tallies, or with None those of all groups together."""
        chosen = slice(None) if group is None else slice(group, group + 1)
        arrays = {n: a[:, chosen].sum(axis=1, keepdims=True) for n, a in self.arrays().items()}
        return replace(self, first_year=self.first_year, **arrays)
