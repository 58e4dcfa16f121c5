"""Print to the terminal. Nothing is read as markup, so users' text stays text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


def printable(text: str) -> str:
    """Return the text with control characters spelt out, so that they cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def say(text: str = "", *, stderr: bool = False) -> None:
    _console(stderr).print(printable(text), soft_wrap=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    """Print a table whose first `text_columns` are set left, and the rest right."""
    from rich import box
    from rich.table import Table

    cells = [[printable(str(cell)) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, name in enumerate(header):
        is_text = number < text_columns
        # A number is never broken across lines, however narrow the terminal.
        widest = max((len(row[number]) for row in cells), default=1)
        table.add_column(
            printable(name),
            justify="left" if is_text else "right",
            overflow="fold",
            min_width=min(widest, 12) if is_text else widest,
        )
    for row in cells:
        table.add_row(*row)
    _console().print(table, crop=False)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Give a function to call with the share of the work done, from 0 to 1."""
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=_console(stderr=True),
    )
    task = bar.add_task(printable(description), total=1.0)

    def show(done: float) -> None:
        # Started by the first call, so that input refused before any work shows no bar.
        bar.start()
        bar.update(task, completed=done)

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
