"""The manual's examples print what it shows, its links lead somewhere, and the scripts run."""

import re
import runpy
import shutil
import sys

import pytest

from docs.tools import reference
from docs.tools.examples import RUNNABLE, blocks, run_example
from docs.tools.pictures import FIGURES
from famsim_abm.settings import DECLARED
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted((ROOT / "scenarios").glob("*.py"))
QUICK_ARGUMENTS = {"landholding.py": ["100"], "son_preference.py": ["2"], "schooling.py": ["2"]}
QUICK_ARGUMENTS |= {"complex_households.py": ["2", "100"], "sonless_widows.py": ["2", "1000"]}
QUICK_ARGUMENTS |= {"closed_rates.py": ["start.persons=2000"], "closed_india.py": ["100"]}


def has_examples(page):
    return any(language in (*RUNNABLE, "output") for language, _ in blocks(page.read_text("utf-8")))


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
    example, printed, wrong = "", "", []
    for language, text in blocks(page.read_text("utf-8")):
        if language in RUNNABLE:
            example, printed = text, run_example(language, text, names)
        elif language == "output" and not shows(text, printed):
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


@pytest.mark.parametrize("page", FIGURES)
def test_a_task_page_has_a_small_picture(page):
    assert f"(images/{page}.png)" in (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    assert (ROOT / "docs" / "images" / f"{page}.png").stat().st_size < 100_000


def test_the_tables_of_settings_and_measures_are_what_the_code_declares():
    for page, fresh in reference.fresh_pages().items():
        assert page.read_text("utf-8") == fresh, "run `make reference`"
    page = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    assert [key for key, each in DECLARED.items() if not re.search(rf"\b{each.name}\b", page)] == []
