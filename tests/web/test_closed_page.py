"""`famsim serve` on a closed run's folder, in Chromium."""

import re
from pathlib import Path

import pytest

from famsim_abm import run
from tests.web.browsing import serving

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    results = run(Path(__file__).with_name("parish.toml"))
    results.save(folder := tmp_path_factory.mktemp("parish") / "run")
    return folder, results.genealogy.set_index("person")


@pytest.fixture(scope="module")
def server(browser, saved):
    with serving("famsim_abm", "serve", saved[0], "--port", "0") as started:
        yield started


def test_from_the_charts_to_a_family_tree_and_other_residence_settings(visit, saved, tmp_path):
    visitor, everyone = visit(), saved[1]
    page = visitor.page
    visitor.wait_for_text("Marriages and divorces")
    assert page.locator(".famsim-chart svg text", has_text="<b>farmers</b>").count() > 1

    visitor.open_tab(1, ".diagram")
    visitor.step()
    card = page.locator(".diagram [data-person]").last
    child = card.get_attribute("data-person")
    card.click()
    visitor.wait_for_text(f"Person {child}")
    mother = everyone["mother"][child]
    page.locator(f".famsim-tree [data-person={mother}]").click()
    visitor.wait_for_text(f"Person {mother}")
    tree = visitor.download("Download tree", tmp_path).read_text()
    assert re.search("p[0-9a-f]{16}", tree)[0] == mother and child in tree
    visitor.press("Tell the whole history")
    visitor.wait_for_text("She is born in")
    page.locator(".v-select", has_text="Go to a relative").click()
    page.get_by_role("option", name=child[:9]).click()
    visitor.wait_for_text(f"Person {child}")

    visitor.open_tab(2, ".famsim-rates")
    whole = visitor.download("Download genealogy", tmp_path).read_text()
    assert whole.count(" INDI\n") == (everyone["born"] < "1901").sum()

    visitor.type("With her parents", "1")
    visitor.press("Reset")
    visitor.wait_for_text("“With his parents” and “With her parents” add up to 1.4")
    visitor.type("With his parents", "0")
    visitor.press("Reset")
    visitor.wait_for_text("of new couples 100% join her parents")

    visitor.choose("Preset", "rural-india")
    page.get_by_label("Fertility (TMFR)").wait_for()
    assert page.get_by_label("With her parents").count() == 0
    visitor.choose("Preset", "parish")
    assert page.get_by_label("With her parents").input_value() == ""
    visitor.press("Reset")
    page.get_by_text("100% join her parents").first.wait_for(state="detached")
