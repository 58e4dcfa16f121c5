"""Turning a layout into shapes: the rows, the cards, and the lines between them."""

from collections.abc import Iterator, Mapping, Sequence

from famsim_abm.core.codes import NOBODY
from famsim_abm.core.ids import id_text
from famsim_abm.diagram import symbols
from famsim_abm.diagram.lanes import deal_lanes
from famsim_abm.diagram.layout import Layout, Member
from famsim_abm.diagram.roles import roles_in
from famsim_abm.diagram.shapes import Box, Picture, Point, Shape, Text
from famsim_abm.diagram.symbols import CARD_HEIGHT, CARD_WIDTH, GREY
from famsim_abm.population.table import Population

_COLUMN = CARD_WIDTH + 16
_LEVEL = CARD_HEIGHT + 8
_LANE = 8
_MARGIN = 10
_GUTTER = 34  # for the generations' numbers
_PADDING = 12  # above and below the cards of a row
_TITLE = 30
_NARROWEST = 400


def draw_household(household: Population, parties: Mapping[int, Sequence[int]] | None) -> Picture:
    if household.household_count > 1:
        raise ValueError(f"a diagram shows one household, not {household.household_count:,}")
    if not len(household):
        title = "Nobody is left in this household"
        return Picture(_NARROWEST, _TITLE, title, _backdrop(_NARROWEST, _TITLE, title))
    title = f"Household {id_text('h', household.rows['household'][0])}, size {len(household)}"
    if household.year is not None:
        title += f", in {household.year}"

    parties = parties or {}
    party_of = {
        person: number
        for number, (founder, party) in enumerate(parties.items())
        for person in (founder, *party)
    }
    layout = Layout(household)
    sheet = _Sheet(layout)
    shapes = [*sheet.rows(), *sheet.guardian_arrows(), *sheet.couple_lines()]
    roles = roles_in(household)
    for key, member in layout.members.items():
        is_head = member.guardian == NOBODY
        shapes += symbols.card(
            member, *sheet.corner(key), is_head, party_of.get(key), roles.get(key)
        )
    entries = symbols.legend_entries(layout, list(parties), roles.values())
    legend, bottom = symbols.legend(
        entries, _MARGIN, sheet.bottom + _MARGIN, sheet.width - 2 * _MARGIN
    )
    height = bottom + _MARGIN
    backdrop = _backdrop(sheet.width, height, title)
    return Picture(sheet.width, height, title, [*backdrop, *shapes, *legend])


def _backdrop(width: float, height: float, title: str) -> list[Shape]:
    heading = Text(_MARGIN, 20, title, size=13, anchor="start", bold=True)
    return [Box(0, 0, width, height, "white"), heading]


class _Sheet:
    """A layout in pixels. Below each row are lanes, in which lines run across to a guardian."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.width = max(_GUTTER + layout.columns * _COLUMN + _MARGIN, _NARROWEST)
        self.left = (self.width + _GUTTER - layout.columns * _COLUMN) / 2
        self.lane_of = self._deal_lanes()
        self.row_tops: dict[int, float] = {}
        self.row_bottoms: dict[int, float] = {}
        self.bottom: float = _TITLE
        for generation in sorted({place.generation for place in layout.places.values()}):
            row = {key: p for key, p in layout.places.items() if p.generation == generation}
            levels = max(place.level for place in row.values())
            lanes = max(self.lane_of.get(key, -1) for key in row) + 1
            self.row_tops[generation] = self.bottom + _PADDING
            self.row_bottoms[generation] = (
                self.bottom + 2 * _PADDING + CARD_HEIGHT + levels * _LEVEL
            )
            self.bottom = self.row_bottoms[generation] + (lanes + 1) * _LANE

    def corner(self, person: int) -> Point:
        place = self.layout.places[person]
        return self._x(person), self.row_tops[place.generation] + place.level * _LEVEL

    def rows(self) -> Iterator[Shape]:
        for generation, top in self.row_tops.items():
            height = self.row_bottoms[generation] - top + _PADDING
            yield Box(0, top - _PADDING, self.width, height, "#F4F5F7")
            yield Text(_GUTTER / 2, top + 20, "gen.", size=10, colour=GREY)
            yield Text(_GUTTER / 2, top + 34, str(generation), size=12, colour=GREY, bold=True)

    def couple_lines(self) -> Iterator[Shape]:
        for husband, wives in self.layout.wives.items():
            for wife in wives:
                (his, y), hers = self.corner(husband), self._x(wife.person)
                if abs(hers - his) < 1.5 * _COLUMN:
                    y += CARD_HEIGHT / 2
                    points = [(his + CARD_WIDTH / 2, y), (hers + CARD_WIDTH / 2, y)]
                else:  # over the wives between them
                    his, hers = his + CARD_WIDTH - 20, hers + CARD_WIDTH / 2
                    points = [(his, y), (his, y - 8), (hers, y - 8), (hers, y)]
                yield from symbols.couple_line(points)

    def guardian_arrows(self) -> Iterator[Shape]:
        for guardian, lane in self.lane_of.items():
            x, y = self.corner(guardian)
            tip = (x + CARD_WIDTH / 2, y + CARD_HEIGHT + 1)
            lane_y = self.row_bottoms[self.layout.places[guardian].generation] + (lane + 1) * _LANE
            for dependant in self.layout.arrows[guardian]:
                # From the tip, so that the dashes of lines that share a stretch coincide.
                points = [tip, (tip[0], lane_y), *self._from_lane(dependant, lane_y)]
                yield symbols.guardian_line(points, dependant.depends_on_parent)
            yield symbols.arrowhead(*tip)

    def _from_lane(self, dependant: Member, lane_y: float) -> list[Point]:
        x, y = self.corner(dependant.person)
        if self.layout.places[dependant.person].is_stacked:
            y += CARD_HEIGHT / 2
            return [(x - 7, lane_y), (x - 7, y), (x, y)]
        if y > lane_y:
            return [(x + CARD_WIDTH / 2, lane_y), (x + CARD_WIDTH / 2, y)]
        return [(x + 16, lane_y), (x + 16, y + CARD_HEIGHT)]  # clear of arrows to this member

    def _x(self, person: int) -> float:
        return self.left + self.layout.places[person].column * _COLUMN + (_COLUMN - CARD_WIDTH) / 2

    def _deal_lanes(self) -> dict[int, int]:
        """For each guardian, the first free lane below the row. Short spans go nearest."""
        places, spans = self.layout.places, {}
        for guardian in self.layout.members:
            if dependants := self.layout.arrows[guardian]:
                columns = [
                    places[key].column for key in (guardian, *(d.person for d in dependants))
                ]
                spans[guardian] = places[guardian].generation, min(columns), max(columns)
        return deal_lanes(dict(sorted(spans.items(), key=lambda s: s[1][2] - s[1][1])), 1)
