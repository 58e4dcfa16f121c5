"""Reading the TOML that users write, with errors that quote the line and say how to mend it."""

import re
import tomllib
from typing import Any

from famsim_abm.core.errors import InputError


def parse_toml(text: str, label: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
        line = place.removeprefix("line ").split(",")[0]
        written = text.split("\n")[int(line) - 1].strip()[:100] if line.isdecimal() else ""
        raise InputError(
            f"this is not valid TOML ({cause.lower()}){written and ': '}{written}{_hint(written)}",
            label,
            place or None,
        ) from None


def _hint(line: str) -> str:
    if any(mark in line for mark in "\u201c\u201d\u2018\u2019\u2212\u2013\u00a0"):
        return "\nUse straight quotes, and plain minus signs and spaces."
    if "\\" in line:
        return "\nWrite a Windows path with forward slashes, or in 'single quotes'."
    if re.search(r"\d,\d", line):
        return "\nWrite numbers with a decimal point and no thousands separator."
    return ""
