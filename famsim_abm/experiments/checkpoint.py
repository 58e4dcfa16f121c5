"""A sweep's finished runs, kept in a file as they come so that an interrupted one can go on.

The first line names the work, and each other line is one run. A line that was cut short, or
damaged, fails its checksum and that run is made again.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from zlib import crc32

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.output import naming_failures
from famsim_abm.rates.schedule import Floats

_MARK = b"famsim unfinished sweep"
FORMAT = 1


@contextmanager
def checkpointed(
    path: Path | None, work: str
) -> Iterator[tuple[dict[int, Floats], Callable[[int, Floats], None]]]:
    """Give the runs already made of this work, flattened, and a function that adds one."""
    if path is None:
        yield {}, lambda number, values: None
        return
    header = b"%s, format %d, %s\n" % (_MARK, FORMAT, work.encode())
    try:
        done = _read(path, header)
        if not done:
            # A new file, so that another sweep which still has the old one open cannot add to it.
            path.unlink(missing_ok=True)
            path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab", buffering=0)
    except OSError as error:
        raise InputError(f"cannot keep the sweep's progress here: {error.strerror}", path) from None

    def keep(number: int, values: Floats) -> None:
        run = b"%d %s" % (number, b64encode(values.astype("<f8").tobytes()))
        with naming_failures(path):
            file.write(b"%08x %s\n" % (crc32(run), run))

    with file:
        with naming_failures(path):
            file.write(b"\n" if done else header)
        yield done, keep


def _read(path: Path, header: bytes) -> dict[int, Floats]:
    if not path.exists():
        return {}
    done = {}
    with path.open("rb") as file:
        first = file.readline(len(header))
        if not _MARK.startswith(first[: len(_MARK)]):
            raise InputError("this file is not a sweep's progress, and is left as it is", path)
        for line in file if first == header else ():
            checksum, _, run = line.rstrip(b"\n").partition(b" ")
            if run and checksum == b"%08x" % crc32(run):
                number, values = run.split(b" ")
                done[int(number)] = np.frombuffer(b64decode(values), "<f8")
    return done
