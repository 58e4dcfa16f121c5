"""Lanes below a row, in which lines run across without meeting."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

Key = TypeVar("Key")


def deal_lanes(spans: Mapping[Key, tuple[int, float, float]], gap: float) -> dict[Key, int]:
    """For each span in turn, given as its row and its two ends, the first lane that is free."""
    lanes = {}
    taken: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
    for key, (row, low, high) in spans.items():
        lane = 0
        while any(low < end + gap and start < high + gap for start, end in taken[row, lane]):
            lane += 1
        taken[row, lane].append((low, high))
        lanes[key] = lane
    return lanes
