"""Build the `famsim` command, and turn its failures into exit statuses."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

from famsim_abm._version import __version__
from famsim_abm.cli.display import printable
from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.files.output import guarding_inputs

_COMMAND_MODULES = (
    "run",
    "scenarios",
    "experiments",
    "projection",
    "rosters",
    "socsim",
    "trace",
    "export",
    "serve",
    "analytic",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"famsim {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate households: marriage, birth, death and partition, person by person."""


def _build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in _COMMAND_MODULES:
        import_module(f"famsim_abm.cli.{name}").register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 on success, 2 for bad input and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for terminals that lack a character
    _collect_garbage_rarely()
    # Being terminated then cleans up half-written output just as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with guarding_inputs():
            _build_app()(arguments, prog_name="famsim")
    except InputError as error:
        _fail(str(error), 2)
    except FamsimError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except MemoryError:
        _fail("out of memory; try a smaller population", 1)
    except SystemExit as exit_:
        if exit_.code == 128 + signal.SIGINT:
            _fail("interrupted", 1)
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)


@cache
def _collect_garbage_rarely() -> None:
    """Stop Python from searching the libraries for garbage as they load, and once more as it
    exits."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _fail(message: str, status: int) -> None:
    print(f"famsim: {printable(message).rstrip()}", file=sys.stderr)
    raise SystemExit(status) from None
