"""`famsim export` writes a genealogy as GEDCOM."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import say

if TYPE_CHECKING:
    from famsim_abm.population.table import Population


def register(app: typer.Typer) -> None:
    app.command("export")(export_command)


def export_command(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A closed run's folder, or its population.csv.")
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE.ged", help="Where to write.")
    ],
    person: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Only this person's family tree: an id, or a prefix."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a genealogy, or one person's family tree, as GEDCOM."""
    from famsim_abm.core.errors import InputError
    from famsim_abm.files.gedcom import write_gedcom_of_parts
    from famsim_abm.files.populations.population_file import genealogy_parts

    if output.suffix.lower() != ".ged":
        raise InputError("a GEDCOM file's name must end in .ged", output)
    notes: list[str] = []

    def parts() -> "Iterator[Population]":
        for part in genealogy_parts(run, person):
            notes.extend(part.notes)
            yield part

    written = write_gedcom_of_parts(parts(), output, person, force)
    for note in dict.fromkeys(notes):
        say(note, stderr=True)
    say(f"GEDCOM of {written:,} person{'s' * (written != 1)}: {output}")
