import re

import pytest

from famsim_abm import Event
from famsim_abm.agents.narration import GUARDIAN_RULES, MOVE_REASONS, RESIDENCE_RULES, narrate
from famsim_abm.core.codes import ResidenceRule
from tests.conftest import ROOT

A, B, HOME, NEW = "p" + "a" * 16, "p" + "b" * 16, "h" + "1" * 16, "h" + "2" * 16


@pytest.mark.parametrize(
    ("kind", "details", "words"),
    [
        ("marriage", {"other": B}, "marries, and his bride pbbbbbbbb joins h11111111."),
        ("birth", {"other": B}, "pbbbbbbbb gives birth to a son, paaaaaaaa."),
        ("death", {}, "paaaaaaaa (male, 7) dies."),
        ("death", {"rule": "newborn"}, "dies in the year of birth."),
        ("departure", {"rule": "marriage"}, "marries, and leaves the population"),
        ("departure", {"rule": "orphaned"}, "only children are left in h11111111."),
        ("widowed", {"other": B}, "(male, now 7) is widowed by the death of pbbbbbbbb."),
        ("widowed", {}, "a spouse who lived elsewhere."),
        ("guardian", {"other": B, "rule": "heir"}, f"guardian. Rule: {GUARDIAN_RULES['heir']}."),
        ("guardian", {"rule": "head"}, "becomes head of h11111111."),
        ("partition", {"rule": "stem"}, "splits. By the stem rule"),
        ("move", {"other": A, "new_household": NEW}, "leaves h11111111 and founds h22222222."),
        ("move", {"other": B, "new_household": NEW}, "with pbbbbbbbb, for h22222222."),
    ],
)
def test_each_kind_of_event_is_told(kind, details, words):
    assert words in narrate(Event(1900, kind, A, HOME, "male", 7, **details))


@pytest.mark.parametrize(
    ("probability", "draw", "words"),
    [
        (0.25, 0.0123456, "Probability 0.25, draw 0.0123."),
        (0.123449, 0.123412, "Probability 0.12345, draw 0.12341."),
    ],
)
def test_the_draw_is_seen_to_be_below_the_probability(probability, draw, words):
    event = Event(1900, "death", A, HOME, "male", 7, probability=probability, draw=draw)
    assert narrate(event).endswith(words)


def test_every_residence_rule_has_words():
    assert set(RESIDENCE_RULES) == {*(rule.name.lower() for rule in ResidenceRule), "custom"}


@pytest.mark.parametrize(
    ("kind", "details", "words"),
    [
        ("marriage", {"other": B}, "paaaaaaaa (male, 7) marries pbbbbbbbb."),
        ("divorce", {"other": B}, "paaaaaaaa (male, 7) is divorced from pbbbbbbbb."),
        ("birth", {"other": B}, "pbbbbbbbb gives birth to a son, paaaaaaaa."),
        ("group", {"rule": "hill"}, "paaaaaaaa (male, 7) moves to the group hill."),
        (
            "widowed",
            {},
            "paaaaaaaa (male, 7) is widowed by the death of a spouse who lived elsewhere.",
        ),
        (
            "move",
            {"other": A, "new_household": NEW, "rule": "leave_home"},
            "paaaaaaaa (male, now 7) moves from h11111111 to h22222222, to live alone.",
        ),
        (
            "move",
            {"other": B, "new_household": NEW, "rule": "stem"},
            "paaaaaaaa (male, now 7) moves from h11111111 to h22222222 with pbbbbbbbb, who goes "
            "to found a household.",
        ),
    ],
)
def test_the_closed_models_events_are_told(kind, details, words):
    assert narrate(Event(1900, kind, A, HOME, "male", 7, month=3, **details)) == words


def test_every_reason_for_a_move_has_words():
    def words_in(name):
        text = (ROOT / "famsim_abm/rules/closed" / name).read_text("utf-8")
        return set(re.findall(r'(?<!label=)(?<!name=)"([a-z_]+)"', text))

    reasons = (words_in("housing.py") | words_in("moves.py")) - GUARDIAN_RULES.keys()
    assert reasons == set(MOVE_REASONS)
