"""Writing events as they happen, so that a long run need not hold them."""

import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path

from famsim_abm.files.csv_text import guarded


@contextmanager
def event_writer(path: Path, columns: Sequence[str]) -> Iterator[Callable[[object], object]]:
    """Give a listener that writes these attributes of each event as a row."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        cells = attrgetter(*columns)
        yield lambda event: writer.writerow(map(guarded, cells(event)))
