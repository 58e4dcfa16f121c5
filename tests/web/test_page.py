"""`famsim serve` in Chromium. The `visit` fixture also fails a test for any console error, any
request off loopback by the browser or the server, and anything on the server's standard error.
"""

import re
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest

from famsim_abm import FamsimModel
from famsim_abm.measures import classify_households
from tests.web.browsing import new_profile, serving

pytestmark = pytest.mark.xdist_group("browser")

VILLAGE = Path(__file__).with_name("village.toml")


@pytest.fixture(scope="module")
def server(browser):
    with serving("famsim_abm", "serve", VILLAGE, "--port", "0") as started:
        yield started


def pictures(visitor):
    return visitor.page.locator(".famsim-chart").evaluate_all("all => all.map(c => c.innerHTML)")


def wait_for_new_pictures(visitor, old):
    visitor.page.wait_for_function(
        """old => [...document.querySelectorAll('.famsim-chart')].slice(0, 5)
            .filter((chart, number) => chart.innerHTML !== old[number]).length === 5""",
        arg=old,
    )


def test_a_changed_run_has_the_numbers_of_famsim_run(visit, server, famsim, tmp_path):
    assert server.url.startswith("http://127.0.0.1:")
    visitor = visit()
    opening, drawn = visitor.headline(), pictures(visitor)
    assert opening["1 January"] == "1951"
    assert visitor.page.get_by_label("Fertility (TMFR)").get_attribute("placeholder") == "7 to 6"
    visitor.step()
    wait_for_new_pictures(visitor, drawn)
    visitor.press("Reset")
    visitor.wait_for_year(1951)
    assert visitor.headline() == opening

    visitor.type("Fertility (TMFR)", "3")
    visitor.choose("Residence rule", "Nuclear")
    visitor.page.get_by_label("Population size").fill("2000")  # straight on to Reset, no Enter
    visitor.press("Reset")
    visitor.wait_for_text("2000 persons · TMFR 3 · residence: nuclear")
    visitor.wait_for_text("were resampled from a pool")  # one of the run's own notes
    visitor.open_tab(2, ".famsim-rates")
    visitor.step(2)
    scenario = visitor.download("Download scenario", tmp_path)
    tables = visitor.download("Download tables", tmp_path)

    assert famsim("run", scenario, "-o", "repeated", "--no-report").status == 0
    yearly = tmp_path / "repeated" / "yearly.csv"
    before, last = (row for _, row in pd.read_csv(yearly).tail(2).iterrows())
    assert visitor.headline() == {
        "1 January": "1953",
        "Persons": f"{last.persons:,.0f}",
        "Households": f"{last.households:,.0f}",
        "Mean size": f"{last.mean_size:.2f}",
        "% size 1-3": f"{last.pct_size_le3:.1f}",
        "% size 8+": f"{last.pct_size_ge8:.1f}",
        "Birth rate, 1952": f"{before.cbr:.1f}",
        "Death rate, 1952": f"{before.cdr:.1f}",
    }
    assert (last.year, last.pct_multi_couple) == (1953, 0)
    with ZipFile(tables) as archive:
        assert archive.read("yearly.csv") == yearly.read_bytes()


def test_two_visitors_have_their_own_runs_and_pins(visit, browser):
    first, second = visit(), visit(new_profile(browser))
    untouched = second.headline()
    first.step()
    wait_for_new_pictures(first, pictures(second))
    after_one_year, without_pin = first.headline(), pictures(first)
    first.press("Pin run")
    wait_for_new_pictures(first, without_pin)
    first.wait_for_text("Pinned: village, to 1952")
    first.type("Seed", "8")
    first.press("Reset")
    first.wait_for_text("seed 8")

    assert second.headline() == untouched
    second.step()
    assert second.headline() == after_one_year
    assert second.page.get_by_text("Pinned:").count() == 0
    assert first.year.inner_text() == "1951"

    assert first.page.get_by_text("Pinned: village, to 1952").is_visible()
    first.press("Unpin")
    first.page.get_by_text("Pinned:").wait_for(state="detached")


def test_inspecting_a_household_and_following_it(visit):
    model, events = FamsimModel(VILLAGE), []
    model.run_until(1952)
    types = classify_households(model.population)
    parties = {household.id: household.parties() for household in model.households}
    model.listeners.append(events.append)
    model.step()
    move = next(e for e in events if e.kind == "move" and parties[e.household])

    visitor = visit()
    visitor.open_tab(1, ".diagram")
    visitor.step()
    visitor.choose("Size", "5")
    visitor.wait_for_diagram("size 5, in 1952")
    visitor.choose("Type", "nuclear")
    wanted = types["household"][(types["size"] == 5) & (types["kolenda"] == "nuclear")]
    visitor.wait_for_text(f"Next of {len(wanted)}")
    visitor.wait_for_text("nuclear (Kolenda)")
    assert int(re.search(r"h([0-9a-f]{16})", visitor.diagram.text_content())[1], 16) in set(wanted)

    visitor.type("Household id", "h12345678")
    visitor.wait_for_text("no household has an id that starts with 'h12345678'")
    visitor.type("Household id", move.household[:7])
    visitor.wait_for_diagram(move.household)
    listed = visitor.page.locator(".parties li").all_inner_texts()
    assert [set(re.findall("p[0-9a-f]{8}", party)) for party in listed] == [
        {person.id[:9] for person in party} for party in parties[move.household].values()
    ]

    visitor.step()
    visitor.wait_for_diagram(f"{move.household}, size {model.find(move.household).size}, in 1953")
    visitor.wait_for_text(f"Household {move.household[:9]}, headed by")
    visitor.press(f"Founded {move.new_household[:9]}, 1952")
    visitor.wait_for_diagram(move.new_household)
    for person in model.find(move.new_household).members:
        assert person.id[:9] in visitor.diagram.text_content()
    visitor.press(f"Came from {move.household[:9]}, 1952")
    visitor.wait_for_diagram(move.household)

    visitor.press("▶")
    visitor.wait_for_diagram("in 1971")
    visitor.wait_for_text("1 January, the end")


def test_text_typed_during_play_stays(visit):
    visitor = visit()
    visitor.open_tab(1, ".diagram")
    visitor.press("▶")
    typed = {"Seed": "123", "Fertility (TMFR)": "4.5", "Household id": "h12"}
    for label, text in typed.items():
        field = visitor.page.get_by_label(label)
        for character in text:
            year = visitor.year.inner_text()
            field.press(character)
            if year != "1971":
                visitor.year.filter(has_not_text=year).wait_for()
    visitor.wait_for_text("1 January, the end")
    assert {label: visitor.page.get_by_label(label).input_value() for label in typed} == typed
    visitor.press("Reset")
    visitor.wait_for_text("seed 123 · TMFR 4.5")


def test_text_typed_faster_than_the_server_answers_is_entered_whole(visit):
    visitor = visit()
    visitor.page.get_by_label("Seed").evaluate(
        """async field => {
            const settle = async () => { for (let turn = 0; turn < 20; turn++) await null };
            field.focus();
            for (const text of ["7", "78", "789"]) {
                await settle();
                field.value = text;
                field.dispatchEvent(new Event("input"));
            }
            await settle();
            field.blur();
        }"""
    )
    visitor.press("Reset")
    visitor.wait_for_text("seed 7")
    assert "seed 789" in visitor.page.locator(".famsim-headline").inner_text()


def test_bad_controls_get_a_message_and_users_text_stays_text(visit):
    visitor = visit()
    title = visitor.page.locator(".title-line").inner_text()
    assert title == "<img src=x onerror=alert(1)> {{ 6 * 7 }} $x^$"

    visitor.step()
    played = visitor.headline()
    visitor.type("Life expectancy", "<i>old</i>")
    visitor.press("Reset")
    visitor.wait_for_text("Life expectancy: '<i>old</i>' is not a number")
    assert visitor.headline() == played
    visitor.type("Life expectancy", "")
    visitor.type("Population size", "5,000,000")
    visitor.press("Reset")
    visitor.wait_for_text("Population size: the page holds at most 200,000 persons")

    visitor.open_tab(2, ".famsim-rates")
    assert visitor.page.get_by_role("cell", name="<b>rich</b>").count() == 3
    visitor.step()
    assert visitor.year.inner_text() == "1953"
    visitor.type("Population size", "")
    visitor.press("Reset")
    visitor.wait_for_year(1951)
    visitor.page.locator(".problem").wait_for(state="detached")  # it is drawn after the year
