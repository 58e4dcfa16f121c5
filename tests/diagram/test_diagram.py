from dataclasses import replace
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from famsim_abm import FamsimModel, Scenario
from famsim_abm.diagram import household_png, household_svg
from famsim_abm.diagram.household import CARD_HEIGHT, CARD_WIDTH, draw_household
from famsim_abm.diagram.shapes import Box, Line, Polygon, Text
from famsim_abm.diagram.symbols import GREY, short_id
from tests.agents.on_paper import Story

SURVEYED = """
    head m 60 1
    first f 55 1 =head
    second f 45 1 =head
    third f 35 1 =head
    son m 30 2 <first ^head
    bride f 25 2 =son
    baby m 1 3 <bride
    daughter f 20 2 <second apart
    orphan f 4 3 <first
    aunt f 58 0 <first widowed
    cook f 40 1 <first servant
    boy m 9 2 <cook servant
"""


@pytest.fixture(scope="module")
def households():
    """Of many sizes, as nobody ever leaves, and one with everything that a survey can hold."""
    scenario = Scenario.load("rural-india").with_settings({"start.couples": 25, "until": 1890})
    model = FamsimModel(scenario, partition_rule=lambda household: None)
    model.run_until()
    assert max(household.size for household in model.households) >= 36
    return [h.to_population() for h in model.households] + [Story(SURVEYED).model.population]


def cards_of(picture):
    """In the order of the population's rows."""
    boxes = [shape for shape in picture.shapes if isinstance(shape, Box)]
    return [box for box in boxes if (box.width, box.height) == (CARD_WIDTH, CARD_HEIGHT)]


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall("{*}text")]


def overlaps(card, left, top, right, bottom):
    return (
        left < card.x + card.width
        and card.x < right
        and top < card.y + card.height
        and card.y < bottom
    )


def touches(card, point):
    return overlaps(card, point[0] - 2, point[1] - 2, point[0] + 2, point[1] + 2)


def test_everyone_has_a_card_of_their_own_inside_the_picture(households):
    for household in households:
        picture = draw_household(household, None)
        cards = cards_of(picture)
        for row, card in zip(household.rows, cards, strict=True):
            written = [
                shape.text
                for shape in picture.shapes
                if isinstance(shape, Text) and touches(card, (shape.x, shape.y))
            ]
            assert {short_id(row["person"]), f"{'MF'[row['sex']]} {row['age']}"} <= set(written)
            assert ("head" in written) == (row["guardian"] == 0)
            assert 0 < card.x < picture.width - card.width and 0 < card.y < picture.height
        for a, b in combinations(cards, 2):
            assert not overlaps(a, b.x, b.y, b.x + b.width, b.y + b.height)


def test_each_generation_is_drawn_below_the_last(households):
    for household in households:
        cards = cards_of(draw_household(household, None))
        downward = sorted(
            zip([card.y for card in cards], household.rows["generation"], strict=True)
        )
        assert all(above[1] <= below[1] for above, below in pairwise(downward))


def test_an_arrow_runs_from_each_dependant_to_the_guardian_and_crosses_no_card(households):
    for household in households:
        picture = draw_household(household, None)
        cards = dict(zip(household.rows["person"].tolist(), cards_of(picture), strict=True))
        tips = {shape.points[0] for shape in picture.shapes if isinstance(shape, Polygon)}
        drawn = set()
        for line in picture.shapes:
            if isinstance(line, Line) and line.colour == GREY and line.points[0] in tips:
                ends = (line.points[-1], line.points[0])
                drawn.add(tuple(k for end in ends for k in cards if touches(cards[k], end)))
                for (x0, y0), (x1, y1) in pairwise(line.points):
                    box = min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
                    assert not any(overlaps(card, *box) for card in cards.values())
        links = household.rows[["person", "guardian", "spouse"]].tolist()
        assert drawn == {link[:2] for link in links if link[1] not in (0, link[2])}


def test_further_wives_absent_spouses_and_servants_are_shown():
    story = Story(SURVEYED)
    picture = draw_household(story.model.population, None)
    joins = [line for line in picture.shapes if isinstance(line, Line) and line.colour == "white"]
    assert len(joins) == 4 + 1  # and the legend's
    assert sum(card.dashed for card in cards_of(picture)) == 2
    texts = texts_of(household_svg(story.model.population))
    assert texts.count("spouse away") == 1 and "unrelated" in texts


def test_those_who_would_leave_are_marked():
    story = Story(SURVEYED)
    leavers = [story.keys[name] for name in ("son", "bride", "baby")]
    household, parties = story.model.population, {leavers[0]: leavers}
    plain, marked = (cards_of(draw_household(household, p)) for p in (None, parties))
    persons = household.rows["person"].tolist()
    changed = [key for key, a, b in zip(persons, plain, marked, strict=True) if a != b]
    assert sorted(changed) == leavers
    assert f"would leave with {short_id(leavers[0])}" in texts_of(household_svg(household, parties))


def test_many_children_are_stacked_to_keep_it_narrow():
    children = "\n".join(f"child{age} f {age} 2 <wife" for age in range(24))
    household = Story(f"head m 50 1\nwife f 45 1 =head\n{children}").model.population
    assert draw_household(household, None).width < 800


def test_a_broken_household_is_drawn_whole():
    story = Story(SURVEYED)
    rows = story.model.population.rows.copy()
    rows["guardian"][rows["person"] == story.keys["son"]] = story.keys["baby"]
    rows["guardian"][rows["person"] == story.keys["cook"]] = 12345
    broken = replace(story.model.population, rows=rows)
    assert len({(card.x, card.y) for card in cards_of(draw_household(broken, None))}) == len(rows)


def test_only_one_household_or_none_is_drawn():
    population = FamsimModel().population
    assert texts_of(household_svg(population.select(slice(0)))) == [
        "Nobody is left in this household"
    ]
    with pytest.raises(ValueError, match="one household, not 200"):
        household_svg(population)


def test_png(households):
    assert household_png(households[-1]).startswith(b"\x89PNG")
