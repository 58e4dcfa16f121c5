"""This package draws a household as a family diagram, and a person's kin as a family tree."""

from collections.abc import Mapping, Sequence

from famsim_abm.diagram.household import draw_household
from famsim_abm.diagram.shapes import to_svg
from famsim_abm.population.table import Population

__all__ = ["household_png", "household_svg"]


def household_svg(household: Population, parties: Mapping[int, Sequence[int]] | None = None) -> str:
    """Return one household as an SVG image that shrinks to fit its container.

    `parties` marks who would leave: each founding husband's key, and those who go with him. If the
    household comes with its genealogy, each member's relation to the head is written too.
    """
    return to_svg(draw_household(household, parties))


def household_png(
    household: Population, parties: Mapping[int, Sequence[int]] | None = None
) -> bytes:
    """Return the picture of `household_svg` as a PNG image."""
    from famsim_abm.diagram.png import to_png

    return to_png(draw_household(household, parties))
