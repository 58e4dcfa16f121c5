"""The manual's examples print what it shows, its links lead somewhere, and the scripts run."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from itertools import groupby
from pathlib import Path

import pytest

from famsim_abm.cli import main
from famsim_abm.scenario import settings
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted((ROOT / "scenarios").glob("*.py"))
QUICK_ARGUMENTS = {"landholding.py": ["100"], "son_preference.py": ["2"], "schooling.py": ["2"]}
QUICK_ARGUMENTS |= {"complex_households.py": ["2", "100"], "sonless_widows.py": ["2", "1000"]}
QUICK_ARGUMENTS |= {"closed_rates.py": ["start.persons=2000"], "closed_india.py": ["100"]}


def is_plain_command(line):
    return line.startswith("famsim ") and not re.search(r"[|<>$&;]", line)


def run_shell(code):
    """Plain famsim commands run in this process, which saves seconds of imports each."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for is_plain, lines in groupby(code.replace("\\\n", "").splitlines(), is_plain_command):
        if is_plain:
            for line in lines:
                with pytest.raises(SystemExit) as exit_:
                    main(shlex.split(line, comments=True)[1:])
                assert not exit_.value.code, f"{line}\n{sys.stdout.getvalue()}"
        else:
            finished = subprocess.run(
                ["bash", "-ec", "\n".join(lines)],
                env=os.environ | {"PATH": path},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            )
            assert finished.returncode == 0, finished.stdout
            print(finished.stdout, end="")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def has_examples(page):
    return any(language in ("sh", "python", "output") for language, _ in blocks(page))


def shows(shown, printed):
    """A line of "..." stands for any lines, and "..." within a line for any part of that line."""
    pattern = "".join(
        r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in map(str.rstrip, shown.splitlines())
    )
    lines = "".join(line.rstrip() + "\n" for line in printed.strip("\n").splitlines())
    return bool(shown.strip(". \n") and re.fullmatch(pattern, lines))


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("year  size\n1981  5.25\n1991  4.75\n", True),
        ("...\n1981  5.25\n...\n", True),
        ("year ...\n...\n1991  4.75\n", True),
        ("year  size\n1981  5.26\n...\n", False),
        ("year  size\n1981  5.25\n", False),
        ("...\n1981  5.2\n...\n", False),
        ("year ... 4.75\n", False),
        ("...\n1991  4.75\n1981  5.25\n...\n", False),
        ("...\n", False),
    ],
)
def test_shown_output_is_matched_line_by_line(shown, matches):
    assert shows(shown, "year  size  \n1981  5.25\n1991  4.75\n") == matches


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_print_what_is_shown(page, tmp_path, monkeypatch):
    """`sh` and `python` blocks run, and an `output` block is what the last of them printed."""
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    names = {"__name__": "example"}
    example, terminal, wrong = "", StringIO(), []
    for language, text in blocks(page):
        if language in ("sh", "python"):
            example, terminal = text, StringIO()
            with redirect_stdout(terminal), redirect_stderr(terminal):
                if language == "sh":
                    run_shell(text)
                else:
                    exec(compile(text, page.name, "exec"), names)
        elif language == "output" and not shows(text, printed := terminal.getvalue()):
            wrong.append(f"{example}\nis shown to print\n\n{text}\nbut prints\n\n{printed}")
    if wrong:
        pytest.fail("\n\n".join(wrong), pytrace=False)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_the_scripts_run(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script), *QUICK_ARGUMENTS.get(script.name, [])])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\.\d", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("contents", ["docs/index.md", "mkdocs.yml"])
def test_the_contents_list_every_page(contents):
    listed = re.findall(r"[\w-]+\.md", (ROOT / contents).read_text("utf-8"))
    assert {page.name for page in PAGES} - {"README.md", "index.md", *listed} == set()


def test_the_reference_names_every_setting():
    reference = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    classes = [kind for name, kind in vars(settings).items() if name.endswith("Settings")]
    keys = {key for kind in classes for key in kind.model_fields}
    assert {key for key in keys if not re.search(rf"[`.{{ \[]{key}[`. \]]", reference)} == set()
