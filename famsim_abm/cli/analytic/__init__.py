"""`famsim analytic`: the four companion models."""

import typer

from famsim_abm.cli.analytic.curve import curve
from famsim_abm.cli.analytic.formation import formation
from famsim_abm.cli.analytic.nuclear import nuclear
from famsim_abm.cli.analytic.stopping import stopping


def register(app: typer.Typer) -> None:
    models = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (curve, stopping, formation, nuclear):
        models.command()(command)
    app.add_typer(models, name="analytic", help="Exact models of family building.")
