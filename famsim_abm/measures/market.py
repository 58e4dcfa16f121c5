"""Whether a closed population's marriage market was thin."""

from famsim_abm.core.codes import Sex
from famsim_abm.core.events import Counted
from famsim_abm.measures.tallies import Tallies

_UNMATCHED, _FAR_FROM_WISH = 0.01, 0.1  # the shares that are worth a warning
_CAUSES = (
    "Larger circles (start.circle_size) help, unless there are too few unmarried men in the whole "
    "population, as where it grows quickly and husbands are much older."
)


def market_notes(tallies: Tallies) -> list[str]:
    events = tallies.events[:, :, :, Sex.FEMALE].sum(axis=(0, 1, 3))
    weddings = events[Counted.FIRST_UNION] + events[Counted.LATER_UNION]
    unmatched, far = events[Counted.NO_PARTNER], events[Counted.FAR_FROM_WISHED_GAP]
    faults = []
    if unmatched > _UNMATCHED * (weddings + unmatched):
        faults.append(f"{unmatched / (weddings + unmatched):.0%} of women's searches found no man")
    if far > _FAR_FROM_WISH * weddings:
        faults.append(f"{far / weddings:.0%} of brides missed their wished gap by over two years")
    return [f"The marriage market was thin: {', and '.join(faults)}. {_CAUSES}"] if faults else []
