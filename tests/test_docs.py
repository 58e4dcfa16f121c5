"""The manual's examples and the scripts in scenarios/ work, and its links lead somewhere."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

from famsim_abm.scenario import settings
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted((ROOT / "scenarios").glob("*.py"))
QUICK_ARGUMENTS = {"landholding.py": ["100"], "son_preference.py": ["2"], "schooling.py": ["2"]}
QUICK_ARGUMENTS |= {"complex_households.py": ["2", "100"], "sonless_widows.py": ["2", "1000"]}
QUICK_ARGUMENTS |= {"closed_rates.py": ["start.persons=2000"], "closed_india.py": ["100"]}


def is_plain_command(line):
    return line.startswith("famsim ") and not re.search(r"[|<>$&;]", line)


def run_shell(code, famsim):
    """Plain famsim commands run in this process, which saves seconds of imports each."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for is_plain, lines in groupby(code.replace("\\\n", "").splitlines(), is_plain_command):
        if is_plain:
            for line in lines:
                finished = famsim(*shlex.split(line, comments=True)[1:])
                assert finished.status == 0, f"{line}\n{finished.err}"
        else:
            subprocess.run(
                ["bash", "-ec", "\n".join(lines)], check=True, env=os.environ | {"PATH": path}
            )


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, famsim, tmp_path):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    names = {"__name__": "example"}
    for language, code in examples(page):
        if language == "sh":
            run_shell(code, famsim)
        else:
            exec(compile(code, page.name, "exec"), names)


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


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_reference_names_every_setting():
    reference = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    classes = [kind for name, kind in vars(settings).items() if name.endswith("Settings")]
    keys = {key for kind in classes for key in kind.model_fields}
    assert {key for key in keys if not re.search(rf"[`.{{ \[]{key}[`. \]]", reference)} == set()
