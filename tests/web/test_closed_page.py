"""`famsim serve` on a closed run's folder, in Chromium."""

import re
import sys
from pathlib import Path

import pytest

from famsim_abm import FamsimModel, run
from tests.web.browsing import new_profile, serving

pytestmark = pytest.mark.xdist_group("browser")

HOST = "127.0.0.2" if sys.platform == "linux" else "127.0.0.1"  # elsewhere it may not be set up


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    results = run(Path(__file__).with_name("parish.toml"))
    results.save(folder := tmp_path_factory.mktemp("parish") / "run")
    return folder, results.genealogy.set_index("person")


@pytest.fixture(scope="module")
def server(browser, saved):
    with serving("famsim_abm", "serve", saved[0], "--port", "0", "--host", HOST) as started:
        yield started


@pytest.fixture(scope="module")
def phone(browser):
    return new_profile(browser, 390, 844, has_touch=True, is_mobile=True)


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
    visitor.choose("Partition rule", "Nuclear")
    visitor.press("Reset")
    visitor.wait_for_text("of new couples 100% join her parents")
    visitor.wait_for_text("partition undoes “With her parents”")

    visitor.choose("Preset", "rural-india")
    page.get_by_label("Fertility (TMFR)").wait_for()
    assert page.get_by_label("With her parents").count() == 0
    visitor.choose("Preset", "parish")
    assert page.get_by_label("With her parents").input_value() == ""
    visitor.press("Reset")
    page.get_by_text("100% join her parents").first.wait_for(state="detached")


def test_two_visitors_through_another_host_have_their_own_runs(visit, server, phone):
    assert server.url.startswith(f"http://{HOST}:")
    first, second = visit(), visit(phone)
    opening = second.headline()
    first.step()
    after_one_year = first.headline()
    first.type("Fertility (TFR)", "many")
    first.press("Reset")
    first.wait_for_text("Not applied.")
    assert first.headline() == after_one_year != opening == second.headline()
    second.step()
    assert second.headline() == after_one_year
    assert second.page.get_by_text("Not applied.").count() == 0


@pytest.mark.parametrize("width", [390, 768])
def test_on_a_narrow_screen_the_controls_open_and_close(visit, phone, width):
    page = visit(phone).page
    page.set_viewport_size({"width": width, "height": 844})
    preset = page.locator(".v-select", has_text="Preset")
    preset.wait_for(state="hidden")
    page.wait_for_function(
        """() => [...document.querySelectorAll('.famsim-half .famsim-chart')]
            .every(chart => chart.offsetWidth > 0.9 * innerWidth)"""
    )
    for closing in ("Close the controls", "Reset"):
        page.get_by_role("button", name="Menu").tap()
        preset.tap(trial=True)  # which waits until nothing lies over it
        page.get_by_role("button", name=closing, exact=True).tap()
        preset.wait_for(state="hidden")


def test_a_finger_scrolls_and_zooms_the_tree_and_scrolls_the_rates(visit, phone):
    visitor = visit(phone)
    page = visitor.page

    def drag_sideways(selector):
        frame = page.locator(selector)
        frame.evaluate("frame => { frame.scrollIntoView({block: 'center'}); frame.scrollLeft = 0 }")
        visitor.touch(*([(x, 420)] for x in range(320, 60, -20)))
        page.wait_for_function("frame => frame.scrollLeft > 20", arg=frame.element_handle())

    def wait_for_tree(condition):
        width = "document.querySelector('.famsim-tree svg').getBoundingClientRect().width"
        return page.wait_for_function(f"{width} {condition} && {width}").json_value()

    visitor.open_tab(1, ".diagram")
    page.get_by_role("button", name="Family tree").tap()
    page.locator(".famsim-tree").wait_for()
    page.get_by_role("button", name="Fit").tap()
    fitted = wait_for_tree("< 390")
    page.get_by_role("button", name="Zoom in").tap()
    zoomed = wait_for_tree(f"> {1.2 * fitted}")
    page.locator(".famsim-frame").evaluate("frame => frame.scrollIntoView({block: 'center'})")
    visitor.touch(*([(195 - apart, 420), (195 + apart, 420)] for apart in range(40, 130, 10)))
    wait_for_tree(f"> {1.5 * zoomed}")
    drag_sideways(".famsim-frame")
    visitor.step()
    assert page.locator(".famsim-tree").is_visible()

    visitor.open_tab(2, ".famsim-rates")
    drag_sideways(".famsim-scrolling")
    visitor.step()
    assert page.get_by_role("tab", selected=True).inner_text() == "Rates and downloads"
    assert page.locator(".famsim-rates").is_visible()


def test_everything_has_a_name_and_the_keyboard_opens_cards(visit):
    visitor = visit()
    page = visitor.page

    def names(*roles):
        nodes = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
        return [n["name"]["value"] for n in nodes if n.get("role", {}).get("value") in roles]

    visitor.open_tab(1, ".diagram")
    assert [name.capitalize() for name in names("tab")] == [
        *("Population", "Household and kin", "Rates and downloads")
    ]
    assert {"Menu of controls", "Theme: light, dark or automatic", "Play ▶"} < {*names("button")}
    assert all(re.search("[A-Za-z]", name) for name in names("button", "textbox", "slider"))

    page.get_by_role("button", name="Fit").focus()
    for key in ("Tab", "Tab"):  # to the diagram, and to its first card
        page.keyboard.press(key)
    card = page.locator(":focus")
    person = card.get_attribute("data-person")
    assert re.match(rf"{person[:9]}, (fe)?male, \d+, ", card.get_attribute("aria-label"))
    page.keyboard.press("Enter")
    visitor.wait_for_text(f"Person {person}")
    page.locator(f".famsim-tree [data-person={person}]:focus").wait_for()
    relative = page.locator(f".famsim-tree [data-person]:not([data-person={person}])").first
    other = relative.get_attribute("data-person")
    relative.press("Space")
    visitor.wait_for_text(f"Person {other}")


def test_a_household_that_ended_in_the_burn_in_is_found_and_leads_to_its_origin(visit):
    events = []
    model = FamsimModel(Path(__file__).with_name("parish.toml"), on_event=events.append)
    model.run_until(1900)
    present = {household.id for household in model.households}
    move = next(e for e in events if e.rule == "own_home" and e.new_household not in present)

    visitor = visit()
    visitor.open_tab(1, ".diagram")
    visitor.type("Household id", move.new_household[:9])
    visitor.press("Search the burn-in")
    visitor.wait_for_text(f"Household {move.new_household} came to an end")
    visitor.press(f"Came from {move.household[:9]}, {move.year}")
    visitor.wait_for_diagram(move.household)
