"""Columns that were not read, and seem to say who is no member of a private household."""

import re
from collections.abc import Iterator

from famsim_abm.rosters.roster import Roster

_MOST_CODES = 20
_SIGNS = {
    "usual_resident": ("visitors", re.compile(r"(?i)(?<![a-z])(visitor|guest)s?(?![a-z]| ?house)")),
    "group_quarters": (
        "group quarters",
        re.compile(r"(?i)^(institution(al)?|collective)( household| dwelling)?s?$|group quarters"),
    ),
}


def unused_selectors(roster: Roster) -> Iterator[str]:
    """A note for each. Which of its codes mean what is for the user to say."""
    ignored = set(roster.ignored)
    few = [c for c in roster.table.columns if 1 < len(c.distinct) <= _MOST_CODES]
    for role, (who, sign) in _SIGNS.items():
        if role in roster.columns or role in roster.mapping.columns:
            continue
        for column in (c for c in few if c.name in ignored):
            labels = (column.value_labels.get(code, code) for code in column.distinct)
            if any(map(sign.search, (column.name, *labels))):
                yield (
                    f"The column {column.name!r} seems to mark {who}, and was not read. To leave "
                    f"them out, name it as {role} in a mapping, and say under [codes.{role}] "
                    "which of its values are yes and which no."
                )
