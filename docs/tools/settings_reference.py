"""This module makes the manual's tables of settings from their fields."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import get_args

from famsim_abm.scenario.scenario_files import example_text, toml_value
from famsim_abm.settings import DECLARED, RATES, Model, Setting
from famsim_abm.settings.births_and_deaths import SharedRuleSettings
from famsim_abm.settings.declaration import FromFile, Monthly, range_in_words

_ONE_OF_MANY = {"period": ".N.", "groups": ".NAME."}
_TOO_LARGE_TO_MATTER = 10**6


def tables() -> dict[str, list[str]]:
    """Return each table's lines, which are its headings and then its rows."""
    rows = defaultdict[str, dict[str, str]](dict)
    # What only reading a monthly table or choosing from a file needs comes last in its table.
    last = {*Monthly.model_fields, *FromFile.model_fields}
    listed = filter(_has_a_row, DECLARED.values())
    for setting in sorted(listed, key=lambda s: s.name in last and s.path[0] in RATES):
        table, key = _place(setting)
        rows[table].setdefault(key, _row(setting, key, table))
    head = "| Key | Default | Values | Meaning |"
    listed_by_key = {table: [head, *by_key.values()] for table, by_key in rows.items()}
    return listed_by_key | {"varied": list(_varied())}


def _varied() -> Iterator[str]:
    """Yield the lines of the table of what calibration can vary."""
    yield "| Rate | In both models | Only in the open model | Only in the closed model |"
    for rate in RATES:
        keys = defaultdict[tuple[str, ...], list[str]](list)
        for setting in (each for each in DECLARED.values() if each.path[0] == rate):
            models = tuple(filter(setting.search_range, get_args(Model)))
            keys[models].append(_shown(".".join(setting.path[1:])))
        cells = [", ".join(keys[models]) for models in (("open", "closed"), ("open",), ("closed",))]
        if any(cells):
            yield f"| `{rate}` | {' | '.join(cells)} |"


def _has_a_row(setting: Setting) -> bool:
    """Say no for a table that only holds others, and for what a mix's rules repeat."""
    if setting.section is SharedRuleSettings:
        return setting.name == "share"
    return setting.key not in (*RATES, "start", "tails")


def _place(setting: Setting) -> tuple[str, str]:
    """Return the name of a setting's table, and its key there."""
    first, *rest = setting.path
    if (of_files := FromFile.model_fields.get(setting.name)) and (
        of_files.description == setting.description
    ):
        return "files", setting.name
    if setting.about.socsim:
        return "socsim", setting.key
    if first in RATES:
        return first, ".".join(rest)
    return "run", _ONE_OF_MANY.get(first, ".").join(setting.path)


def _row(setting: Setting, key: str, table: str) -> str:
    meaning = " ".join(_sentences(setting, table)).replace("(scenario.md#", "(#")
    return f"| `{key}` | {_default(setting)} | {_values(setting)} | {meaning} |"


def _default(setting: Setting) -> str:
    if setting.info.is_required():
        return "required"
    when_open, when_closed = map(setting.default_in, ("open", "closed"))
    if when_open in (None, [], {}) or setting.inner:
        return setting.about.if_unstated
    return _shown(when_open) + f"; closed model {_shown(when_closed)}" * (when_open != when_closed)


def _shown(value: object) -> str:
    return f"`{value}`" if isinstance(value, str) else toml_value(value).removesuffix(".0")


def _values(setting: Setting) -> str:
    if setting.choices:
        return ", ".join(map(_shown, setting.choices))
    if setting.plain_type is bool:
        return "true, false"
    limits = {name: n for name, n in setting.limits.items() if abs(n) < _TOO_LARGE_TO_MATTER}
    span = re.sub(r"^at least (\S+)$", r"\1 or more", range_in_words(limits)).removeprefix("from ")
    return " ".join(filter(None, [span, setting.about.unit]))


def _sentences(setting: Setting, table: str) -> Iterator[str]:
    about = setting.about
    is_said_above = table == "socsim" or (table in RATES and DECLARED[table].about.only_in)
    if about.only_in and not is_said_above:
        yield f"*{about.only_in.capitalize()} model.*"
    yield setting.description
    if about.counts:
        conditions = " and ".join(condition.words for condition in about.counts)
        subject = next((f"{each.where} it" for each in about.counts if each.where), "It")
        yield _with_keys_as_code(f"{subject} counts only {conditions}.")
    if isinstance(about.example, dict):
        yield f"For example, `{example_text(about.example)}`."
    fields = setting.section.model_fields.keys() - {*FromFile.model_fields, "monthly"}
    if table != "files" and (rivals := sorted(setting.section.rivals_of(setting.name) & fields)):
        yield f"*Not with* {', '.join(map(_shown, rivals))}."


def _with_keys_as_code(words: str) -> str:
    return re.sub(r'\w+ = "\w+"|\w+[._][\w.]*\w', r"`\g<0>`", words)
