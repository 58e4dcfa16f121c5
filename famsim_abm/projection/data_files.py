"""Find out what each of a user's data files holds, and which rows are one country's."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from famsim_abm.core.codes import Sex
from famsim_abm.core.errors import InputError, suggest
from famsim_abm.files.output import MANIFEST, note_input
from famsim_abm.files.rates import head_counts, layouts, names, rows
from famsim_abm.files.rates.columns import find_age, surroundings, unexplained
from famsim_abm.files.rates.layouts import check_stated
from famsim_abm.files.rates.selection import tables_in
from famsim_abm.files.rates.source import UNSTATED, Note, Stated, how_to_state
from famsim_abm.files.tables import Table
from famsim_abm.files.tables.grid import listed
from famsim_abm.files.text import parse_toml, read_text

MOST_FILES = 200
SETTINGS = "files.toml"  # says how to read the data files that are beside it
MORTALITY, FERTILITY, PATTERN, PERSONS, TOTALS, IN_UNION, SMAM = (
    *("mortality", "fertility", "age pattern of fertility", "population by age"),
    *("total population", "women in union", "ages at marriage"),
)
_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".gz", ".zip"}
_TABLES |= {".parquet", ".dta", ".sav"}
_KEYS: dict[str, tuple[Any, str]] = {
    "columns": (dict, 'a table such as { age = "NAME" }'),
    "rows": (dict, 'a table such as { area = "Total" }'),
    "unit": (str, "text in quotes"),
    "sheet": (str | int | list, "a name or a list of names"),
    "use": (bool, "true or false"),
}
_MOST_BYTES_OF_SETTINGS = 1_000_000


@dataclass(frozen=True)
class Place:
    name: str
    keys: tuple[str, ...]  # its codes and names, by which a file may know it

    def key_in(self, table: Table) -> str | None:
        """Return the first of the keys by which a table knows this place."""
        for key in self.keys:
            with suppress(InputError):
                rows.one_country(table, key)
                return key
        return None

    def check_not_twice_in(self, table: Table) -> None:
        """Refuse a table in which this place's name is that of several."""
        if rows.has_place(table, self.name):
            rows.one_country(table, self.name)


@dataclass(frozen=True)
class DataFile:
    path: Path
    tables: Sequence[Table]  # those that are of use
    kinds: frozenset[str]
    is_named: bool  # by itself, and not by its folder
    sheet: tuple[str, ...] = ()
    stated: Stated = UNSTATED

    @property
    def has_ages(self) -> bool:
        return any(find_age(table) or layouts.age_headings(table) for table in self.tables)

    @property
    def has_places(self) -> bool:
        return any(has_countries(table) or rows.is_of_parts(table) for table in self.tables)


class DataFiles:
    """These are the files of demography that a user gives, each with the kinds of data that it
    holds."""

    def __init__(self, paths: Sequence[Path], leaving_out: Path) -> None:
        self.files: list[DataFile] = []
        self._useless: list[str] = []
        self._refused: list[str] = []  # by the user
        found = _each_file([path for path in paths if path.suffix != ".toml"])
        given = [path for path in paths if path.suffix == ".toml"]
        beside = dict.fromkeys(path.parent / SETTINGS for path, _ in found.values())
        self._settings = [*filter(Path.is_file, beside), *given]
        settings: dict[Path, Mapping[str, Any]] = {}
        for path in self._settings:
            for file, own in _settings_in(path):
                settings[file.resolve()] = own
                if path in given:
                    found.setdefault(file.resolve(), (file, True))
        for resolved, (path, is_named) in found.items():
            note_input(path)
            if not settings.get(resolved, {}).get("use", True):
                self._refused.append(path.name)
            elif resolved != leaving_out.resolve():
                self._add(path, is_named, settings.get(resolved, {}))

    @property
    def paths(self) -> list[Path]:
        """Return every file whose content bears on the demography."""
        return [*(file.path for file in self.files), *self._settings]

    def _add(self, path: Path, is_named: bool, settings: Mapping[str, Any]) -> None:
        named = settings.get("sheet", [])
        sheet = tuple(map(str, named if isinstance(named, list) else [named]))
        try:
            tables = tables_in(path, sheet, stated := _stated(settings))
            check_stated(tables, stated)
            useful = {table: kinds for table in tables if (kinds := set(_kinds(table)))}
        except InputError as error:
            if is_named or settings:
                raise
            self._useless.append(f"{path.name} ({error.cause})")
            return
        if useful:
            kinds = set().union(*useful.values())
            is_named = is_named or bool(settings)
            self.files.append(DataFile(path, [*useful], frozenset(kinds), is_named, sheet, stated))
        else:
            self._useless.append(path.name)

    def place(self, country: str, households: Table | None) -> Place:
        """Gather a place's names and codes, since one file may have only one of them."""
        place = Place(country, (country,))
        every = [households, *(table for file in self.files for table in file.tables)]
        tables = [table for table in every if table is not None and has_countries(table)]
        for table in tables * 2:
            if key := place.key_in(table):
                own, name = rows.one_country(table, key)
                codes = [c[0] for code in names.COUNTRY_CODES if (c := own.find(code)) and c[0]]
                if (column := rows.country_column(own)) and column.labelled()[0] != name:
                    codes = []  # they are those of the country that this area is in
                keys = dict.fromkeys([*codes, *place.keys, name or key])
                is_first = place.name.isdigit() or len(place.keys) == 1
                place = Place(name or key if is_first else place.name, tuple(keys))
        return place

    def of(self, place: Place, note: Note) -> list[tuple[DataFile, str | None]]:
        """Return the files that are about this place, each with what it calls it."""
        keys = [(f, next(filter(None, map(place.key_in, f.tables)), None)) for f in self.files]
        of_places = [file for file in self.files if file.has_places]
        is_known = any(key and file.has_places for file, key in keys)
        chosen: list[tuple[DataFile, str | None]] = []
        others = []
        for file, key in keys:
            if key:
                chosen.append((file, key))
            elif not file.has_places and (file.is_named or not of_places):
                note(f"{file.path.name} names no country, and was taken to be of {place.name}.")
                chosen.append((file, None))
            else:
                place.check_not_twice_in(file.tables[0])
                others.append(file)
        for kind in (MORTALITY, FERTILITY):
            if not any(kind in file.kinds for file, _ in chosen):
                lacking = [file.tables[0] for file in of_places if kind in file.kinds]
                if lacking:  # the best spelling is suggested by a file that has names
                    named = [table for table in lacking if table.find(*names.COUNTRY)]
                    rows.one_country((named or lacking)[0], place.name)
                raise InputError(
                    f"none of the data files gives {kind}"
                    + f" for {place.name}" * is_known
                    + ". The least is an indicator file with e0 by sex and the TFR"
                    + "".join(f". {text.rstrip('.')}" for text in self._on_the_useless())
                )
        for text in self._on_the_useless():
            note(text)
        if self._refused:
            note(f"These files were left out, as you asked: {_some(self._refused)}.")
        if unnamed := [file.path.name for file in others if not file.has_places]:
            note(
                f"These files name no country, and were left out: {_some(unnamed)}. To use one, "
                "give it with a --data of its own."
            )
        if elsewhere := [file.path.name for file in others if file.has_places]:
            note(f"These files are not about {place.name}: {_some(elsewhere)}.")
        return chosen

    def _on_the_useless(self) -> Iterator[str]:
        """Yield the notes that list the files of no use, and say how to make one of use."""
        if self._useless:
            yield f"These files were of no use: {_some(self._useless)}."
            yield (
                f"If such a file has columns of data, {how_to_state('tfr')} or the like. "
                + where_to_state(self._useless[0].partition(" (")[0])
            )


def where_to_state(name: str) -> str:
    """Return the sentence that says where a data file's settings go."""
    heading = json.dumps(name, ensure_ascii=False)
    return f"Settings go in {SETTINGS} beside the file, under the line [{heading}]."


def has_countries(table: Table) -> bool:
    return table.find(*names.COUNTRY, *names.COUNTRY_CODES) is not None


def _some(files: list[str]) -> str:
    return listed(files, 20)


def _settings_in(path: Path) -> Iterator[tuple[Path, Mapping[str, Any]]]:
    """Yield each data file that a file of settings names, with its checked settings."""
    content = parse_toml(read_text(path, _MOST_BYTES_OF_SETTINGS), str(path))
    for name, own in content.items():
        if not isinstance(own, dict):
            cause = f'put the setting {name} under the name of its file, as in ["population.csv"]'
            raise InputError(cause, path)
        # Without quotes, [population.csv] is a table inside another.
        while len(own) == 1 and (key := next(iter(own))) not in _KEYS and type(own[key]) is dict:
            name, own = f"{name}.{key}", own[key]
        try:
            _check_settings(own)
            if not (path.parent / name).is_file() and own.get("use", True):
                advice = suggest(name, (each.name for each in path.parent.iterdir()))
                raise InputError(f"there is no such file. {advice}".strip())
        except InputError as error:
            raise InputError(error.cause, path, f"[{name!r}]") from None
        yield path.parent / name, own


def _check_settings(settings: Mapping[str, Any]) -> None:
    for key, value in settings.items():
        if key not in _KEYS:
            raise InputError(f"there is no such key as {key!r}. {suggest(key, _KEYS)}")
        cells = value.values() if isinstance(value, dict) else ()
        is_sound = all(isinstance(cell, str | int | list) and cell != [] for cell in cells)
        if not (isinstance(value, _KEYS[key][0]) and is_sound):
            raise InputError(f"{key} must be {_KEYS[key][1]}")
    _stated(settings)


def _stated(settings: Mapping[str, Any]) -> Stated:
    return Stated.of(*map(settings.get, ("columns", "rows", "unit")))


def _each_file(paths: Sequence[Path]) -> dict[Path, tuple[Path, bool]]:
    """Return each file once, under its real path, and whether it was named by itself."""
    found: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        for each in _files_under(path) if path.is_dir() else [path]:
            _, is_named = found.get(each.resolve(), (each, False))
            found[each.resolve()] = each, is_named or each is path
            if len(found) > MOST_FILES:
                raise InputError(f"there are more than {MOST_FILES} tables; name fewer", path)
    return found


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield the tables below a folder, but not famsim's own output, which would be taken for
    data."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir() and not (path.is_symlink() or (path / MANIFEST).exists()):
            yield from _files_under(path)
        elif path.is_file() and path.suffix.lower() in _TABLES:
            yield path


def _kinds(table: Table) -> Iterator[str]:
    """Yield the kinds of data that a table's names say it holds."""
    by_age = [*layouts.age_headings(table), *layouts.ages_in_indicators(table)]
    has_column_of_ages = find_age(table) is not None
    words = [layouts.heading_without_year(name) for name in table.names]
    if indicator := table.find(*names.INDICATOR):
        words += list(indicator.labelled().distinct)
    is_bare = any(not rest or names.is_only_a_sex(rest) for rest in by_age)
    around = []
    if is_bare or unexplained(table) or layouts.years_across(table, lambda _: False):
        around = [*surroundings(table), *(indicator.labelled().distinct if indicator else ())]
    by_age += words + around if has_column_of_ages else around * is_bare
    indicators = {names.indicator(w) or names.indicator_in_title(w) for w in words + around}
    are_shares = any(map(names.shares_of_tfr, by_age))
    rates = [
        word
        for word in by_age
        if (names.says_asfr(word) or names.mentions_fertility(word))
        and not (names.shares_of_tfr(word) or (are_shares and word in around))
    ]
    if "e0" in indicators or any(names.life_table_measure(w) in names.RISKS for w in by_age):
        yield MORTALITY
    if rates or ("tfr" in indicators and not (are_shares and has_column_of_ages)):
        yield FERTILITY
    elif are_shares:
        yield PATTERN
    if any(map(names.in_union, by_age)) and not rates:
        yield IN_UNION
    elif any(map(names.persons, by_age)):
        yield PERSONS
    elif not has_column_of_ages and (
        head_counts.has_totals(table) or any(map(names.total_population, words))
    ):
        yield TOTALS
    if sum(map(names.ages_at_marriage, table.names)) == len(Sex):
        yield SMAM
