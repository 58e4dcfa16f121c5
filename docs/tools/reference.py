"""`make reference` runs this, to write the manual's tables of settings, measures and moves.

A table stands between two marks, such as `<!-- measures: kinds -->` and `<!-- end of measures -->`.
"""

import re
from pathlib import Path

from docs.tools import measures_reference, settings_reference
from famsim_abm.agents.narration import MOVE_REASONS

_MANUAL = Path(__file__).parents[1]
_TABLE = re.compile(r"(<!-- (\w+): (\w+) -->\n).*?(<!-- end of \2 -->)", re.S)


def fresh_pages() -> dict[Path, str]:
    """Return the text that each page should have, with a fresh table between each pair of marks."""
    tables = {"settings": settings_reference.tables(), "measures": measures_reference.tables()}
    reasons = (f"| `{reason}` | {words} |" for reason, words in MOVE_REASONS.items())
    tables["moves"] = {"reasons": ["| `rule` | The one who leads the move goes |", *reasons]}
    pages = {path: path.read_text("utf-8") for path in _MANUAL.glob("*.md")}
    marked = {(mark[2], mark[3]) for text in pages.values() for mark in _TABLE.finditer(text)}
    if differing := marked ^ {(subject, name) for subject in tables for name in tables[subject]}:
        subject, name = min(differing)
        raise ValueError(
            "the manual needs one pair of marks for each table, and no others: "
            f"<!-- {subject}: {name} --> and <!-- end of {subject} -->"
        )

    def fresh(mark: re.Match[str]) -> str:
        head, *rows = tables[mark[2]][mark[3]]
        rule = "|---" * (head.count("|") - 1) + "|"
        return mark[1] + "\n".join(["", head, rule, *rows, "", mark[4]])

    return {path: _TABLE.sub(fresh, text) for path, text in pages.items() if _TABLE.search(text)}


if __name__ == "__main__":
    for page, text in fresh_pages().items():
        page.write_text(text, "utf-8")
