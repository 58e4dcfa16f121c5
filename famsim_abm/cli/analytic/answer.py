"""What a companion model's command has found, shown as tables, JSON or a figure."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from famsim_abm.cli.display import print_table, say
from famsim_abm.core.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_JSON_FORMAT = 1
_PICTURES = (".png", ".svg", ".pdf")


@dataclass
class Answer:
    title: str
    summary: Mapping[Any, Any]
    tables: Mapping[str, "pd.DataFrame"]
    usual: Sequence[str]  # the tables printed when none is asked for
    figure: Callable[[], "Figure"]
    notes: Sequence[str] = ()
    decimals: Mapping[str, str] = field(default_factory=dict)  # formats, by column

    def give(self, asked: list[str] | None, as_json: bool, plot: Path | None, force: bool) -> None:
        for name in asked or ():
            if name not in self.tables:
                raise InputError(f"there is no table {name!r}. {suggest(name, self.tables)}")
        if plot is not None:
            self._save_figure(plot, force)
        if as_json:
            tables = {name: self.tables[name].to_dict("records") for name in asked or self.tables}
            content = {"format": _JSON_FORMAT, **self.summary, **tables, "notes": list(self.notes)}
            print(json.dumps(_without_nan(content), indent=2, allow_nan=False))
        else:
            self._print(asked)
        if plot is not None:
            say(f"Wrote {plot}", stderr=True)

    def _print(self, asked: list[str] | None) -> None:
        say(self.title)
        if self.summary and not asked:
            say()
            print_table(
                ["result", "value"], [(k, self._cell(k, v)) for k, v in self.summary.items()]
            )
        for name in asked or self.usual:
            table = self.tables[name]
            numeric = [kind.kind == "f" for kind in table.dtypes]
            say(f"\n{name}")
            print_table(
                [column.replace("_", " ") for column in table.columns],
                ([self._cell(*cell) for cell in row.items()] for row in table.to_dict("records")),
                text_columns=numeric.index(True) if any(numeric) else 1,
            )
        say()
        for note in self.notes:
            say(note)
        if not asked and (others := [name for name in self.tables if name not in self.usual]):
            say(f"More with --table: {', '.join(others)}.")

    def _cell(self, column: object, value: object) -> str:
        if _without_nan(value) is None:
            return "-"
        if isinstance(value, float):
            return format(value, self.decimals.get(str(column), "z.4f"))
        return str(value)

    def _save_figure(self, path: Path, force: bool) -> None:
        from famsim_abm.files.output import staged_file

        if path.suffix.lower() not in _PICTURES:
            raise InputError(f"a plot's name must end in one of {', '.join(_PICTURES)}", path)
        with staged_file(path, force) as staged:
            self.figure().savefig(staged)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_nan(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
