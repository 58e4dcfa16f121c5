"""The family tree, and the diagram of a closed household."""

from collections import Counter
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest

from famsim_abm import FamsimModel
from famsim_abm.core.ids import id_text
from famsim_abm.diagram.household import draw_household, roles_in
from famsim_abm.diagram.shapes import Box, Line, Link, Polygon, Text
from famsim_abm.diagram.symbols import GREY
from famsim_abm.diagram.tree import HEIGHT, WIDTH, TreeDrawing
from famsim_abm.measures.kinship.family_tree import family_tree
from tests.diagram.test_diagram import cards_of, overlaps, touches
from tests.measures.on_paper import ClosedDrawing

# Eva has had three husbands, and a child by none of them. Her own father is not recorded.
FAMILY = """
    gran f90 dead
    tom  m48 ex=eva divorced
    ida  f20 of=tom+eva

    ann  f70 of=+gran widowed
    bob  m72 late=ann dead
    sid  m40 of=bob+ann

    uma  f65 of=+gran emigrated
    cal  m30 of=+uma dead

    joe  m50 late=eva dead
    hal  m47 wife=eva
    eva  f45 of=+ann
    kit  m25 of=+eva
    ned  m5  of=hal+eva
"""


@pytest.fixture(scope="module")
def parish():
    model = FamsimModel(Path(__file__).parents[1] / "web" / "parish.toml")
    model.run_until(1910)
    return model.population


def drawing_of(population, key, living_only=False):
    return TreeDrawing(family_tree(population, id_text("p", key)), population, living_only)


def read(picture):
    """What each person's card says, and whether it is marked as of ego's household."""
    texts = [shape for shape in picture.shapes if isinstance(shape, Text)]
    marked = {(s.x, s.y) for s in picture.shapes if isinstance(s, Box) and s.outline_width > 3}
    return {
        int(card.person[1:], 16): (
            *(text.text for text in texts if touches(card, (text.x, text.y))),
            (card.x, card.y) in marked,
        )
        for card in picture.shapes
        if isinstance(card, Link)
    }


def test_a_tree_worked_out_on_paper():
    family = ClosedDrawing(FAMILY)
    picture = drawing_of(family.population, family.id("eva")).picture()
    home = "h00000000"
    expected = {
        "gran": ("F †1999", "grandmother", "aged 90", False),
        "ann": ("F 70", "mother", home, False),
        "uma": ("F left", "aunt", "1999, at 65", False),
        "cal": ("M †1999", "cousin", "aged 30", False),
        "sid": ("M 40", "half-brother", home, False),
        "tom": ("M 48", "ex-husband", home, False),
        "joe": ("M †1999", "husband", "aged 50", False),
        "hal": ("M 47", "husband", home, True),
        "eva": ("F 45", id_text("p", family.id("eva"))[:9], home, True),
        "ida": ("F 20", "daughter", home, False),
        "kit": ("M 25", "son", home, True),
        "ned": ("M 5", "son", home, True),
    }
    assert read(picture) == {family.id(name): card for name, card in expected.items()}
    assert sum(isinstance(s, Text) and s.text == "not recorded" for s in picture.shapes) == 2

    living = read(drawing_of(family.population, family.id("eva"), living_only=True).picture())
    assert set(read(picture)) - set(living) == {family.id("uma"), family.id("cal")}


def test_every_tree_has_all_its_kin_and_lines_that_lead_only_to_their_parents(parish):
    persons = parish.genealogy.persons
    parents = {key: set(both) for key, *both in persons[["person", "mother", "father"]].tolist()}
    seen = Counter()
    for ego in persons["person"][::30].tolist():
        tree = family_tree(parish, id_text("p", ego))
        drawing = TreeDrawing(tree, parish)
        picture, layout = drawing.picture(), drawing.layout
        kin = {key for key, kind in tree.kinds.items() if kind != "other parent"}
        assert kin <= {card.person for card in layout.cards}
        seen.update(tree.kinds.values())

        boxes = {card: Box(*drawing.corner(card), WIDTH, HEIGHT, "") for card in layout.cards}
        for a, b in combinations(boxes.values(), 2):
            assert not overlaps(a, b.x, b.y, b.x + WIDTH, b.y + HEIGHT)
        assert all(0 < b.x < picture.width - WIDTH and b.y > 0 for b in boxes.values())

        lines = (s for s in picture.shapes if isinstance(s, Line) and len(s.points) > 3)
        stretches = []
        for family in layout.families:
            for child, line in zip(family.children, lines, strict=False):
                assert {parent.person for parent in family.parents} <= parents[child.person]
                assert touches(boxes[child], line.points[-1])
                for (x0, y0), (x1, y1) in pairwise(line.points):
                    span = min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
                    crossed = {card for card, box in boxes.items() if overlaps(box, *span)}
                    assert crossed <= set(family.parents)
                    stretches.append((family, span))
        for (one, a), (other, b) in combinations(set(stretches), 2):
            shared = [min(a[n + 2], b[n + 2]) - max(a[n], b[n]) for n in (0, 1)]
            assert one is other or not (max(shared) > 0 and min(shared) > -3), "lines run together"
    assert min(seen[kind] for kind in ("cousins", "former spouse", "great-grandchildren")) > 5


def test_members_relations_to_the_head():
    family = ClosedDrawing(
        """
        tom m70 ex=ann dead
        abe m60 wife=ann
        ann f58
        ian m35 of=tom+ann divorced
        eva f30 of=abe+ann
        hal m33 wife=eva
        ned m9  of=+eva
        ora f2  of=hal+eva
        sam m19 unrelated generation=2
        """
    )
    expected = {
        **{"abe": "head", "ann": "wife", "ian": "stepson", "eva": "daughter", "hal": "son-in-law"},
        **{"ned": "grandson*", "ora": "granddaughter", "sam": "unrelated"},
    }
    assert roles_in(family.population) == {family.id(n): role for n, role in expected.items()}


def test_a_couple_in_her_parents_home_hangs_from_them_by_her(parish):
    by_wives = 0
    for key in np.unique(parish.rows["household"]):
        household = parish.select(parish.rows["household"] == key)
        picture = draw_household(household, None)
        cards = dict(zip(household.rows["person"].tolist(), cards_of(picture), strict=True))
        for a, b in combinations(cards.values(), 2):
            assert not overlaps(a, b.x, b.y, b.x + b.width, b.y + b.height)
        tips = {shape.points[0] for shape in picture.shapes if isinstance(shape, Polygon)}
        drawn = {
            tuple(
                k
                for end in (line.points[-1], line.points[0])
                for k in cards
                if touches(cards[k], end)
            )
            for line in picture.shapes
            if isinstance(line, Line) and line.colour == GREY and line.points[0] in tips
        }
        parents = {k: both for k, *both in household.rows[["person", "mother", "father"]].tolist()}
        expected = set()
        for person, guardian, spouse in household.rows[["person", "guardian", "spouse"]].tolist():
            if guardian not in (0, spouse):
                is_hers = guardian in parents.get(spouse, ())
                expected.add((spouse if is_hers else person, guardian))
                by_wives += is_hers
        assert drawn == expected
    assert by_wives > 3
