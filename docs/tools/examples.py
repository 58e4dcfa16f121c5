"""Running the manual's examples as a reader would, for its tests and its pictures."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from itertools import groupby
from pathlib import Path
from typing import Any

from famsim_abm.cli import main

RUNNABLE = ("sh", "python")


def blocks(markdown: str) -> list[tuple[str, str]]:
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", markdown, re.M | re.S)


def run_example(language: str, code: str, names: dict[str, Any]) -> str:
    """Run a block in the working folder, and return what it printed.

    Python whose first line is a comment such as `# famine.py` is also saved as that file.
    """
    terminal = StringIO()
    try:
        with redirect_stdout(terminal), redirect_stderr(terminal):
            if language == "sh":
                _run_shell(code)
            else:
                if file := re.match(r"# (\w+\.py)\n", code):
                    Path(file[1]).write_text(code, "utf-8")
                exec(compile(code, "example", "exec"), names)
    except Exception as error:
        error.add_note(f"{code}\nprinted\n\n{terminal.getvalue()}")
        raise
    return terminal.getvalue()


def _is_plain_command(line: str) -> bool:
    return line.startswith("famsim ") and not re.search(r"[|<>$&;]", line)


def _run_shell(code: str) -> None:
    """Plain famsim commands run in this process, which saves seconds of imports each."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for is_plain, lines in groupby(code.replace("\\\n", "").splitlines(), _is_plain_command):
        if is_plain:
            for line in lines:
                _run_famsim(line)
        else:
            finished = subprocess.run(
                ["bash", "-ec", "\n".join(lines)],
                env=os.environ | {"PATH": path},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            )
            print(finished.stdout, end="")
            finished.check_returncode()


def _run_famsim(line: str) -> None:
    try:
        main(shlex.split(line, comments=True)[1:])
    except SystemExit as exit_:
        if exit_.code:
            raise subprocess.CalledProcessError(int(exit_.code), line) from None
