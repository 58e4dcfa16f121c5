"""Each command parses its arguments, calls the library and prints.

Command modules import the library inside their functions, so that `famsim --help` is quick.
"""

from famsim_abm.cli.app import main

__all__ = ["main"]
