"""Finding out what each of a user's files holds, and which rows are one country's."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from famsim_abm.errors import InputError
from famsim_abm.files.inputs import note_input
from famsim_abm.files.manifest import MANIFEST
from famsim_abm.files.rate_tables import measures, names, places
from famsim_abm.files.rate_tables.across import age_headings, years_across
from famsim_abm.files.rate_tables.columns import find_age, surroundings, unexplained
from famsim_abm.files.rate_tables.head_counts import says_persons
from famsim_abm.files.rate_tables.in_union import says_in_union
from famsim_abm.files.rate_tables.sheets import tables_in
from famsim_abm.files.rate_tables.source import Note
from famsim_abm.files.table import Table
from famsim_abm.files.tabular.grid import listed

MOST_FILES = 200
LIFE_TABLES, E0, FERTILITY, PERSONS, IN_UNION, SMAM = (
    *("death rates by age", "life expectancy", "fertility", "population by age"),
    *("women in union", "ages at marriage"),
)
_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".gz", ".zip"}
_TABLES |= {".parquet", ".dta", ".sav"}


@dataclass(frozen=True)
class Place:
    name: str
    keys: tuple[str, ...]  # its codes and names, by which a file may know it

    def key_in(self, table: Table) -> str | None:
        for key in self.keys:
            with suppress(InputError):
                places.one_country(table, key)
                return key
        return None

    def check_not_twice_in(self, table: Table) -> None:
        try:
            places.one_country(table, self.name)
        except places.SeveralPlacesError:
            raise
        except InputError:
            return


@dataclass(frozen=True)
class DataFile:
    path: Path
    table: Table  # the first that is of use
    kinds: frozenset[str]
    is_named: bool  # by itself, and not by its folder


class DataFiles:
    def __init__(self, paths: Sequence[Path], leaving_out: Path) -> None:
        self.files: list[DataFile] = []
        self._useless: list[str] = []
        for path, is_named in _each_file(paths):
            note_input(path)
            if path.resolve() == leaving_out.resolve():
                continue
            try:
                useful = [(t, kinds) for t in tables_in(path, None) if (kinds := set(_kinds(t)))]
            except InputError as error:
                if is_named:
                    raise
                self._useless.append(f"{path.name} ({error.cause})")
                continue
            if useful:
                kinds = set().union(*(kinds for _, kinds in useful))
                self.files.append(DataFile(path, useful[0][0], frozenset(kinds), is_named))
            else:
                self._useless.append(path.name)

    def place(self, country: str, households: Table | None) -> Place:
        """One file may have only its name, and another only its code."""
        place, tables = Place(country, (country,)), [file.table for file in self.files]
        tables = [t for t in (households, *tables) if t is not None and has_countries(t)]
        for table in tables * 2:
            if key := place.key_in(table):
                rows, name = places.one_country(table, key)
                codes = [c[0] for code in names.COUNTRY_CODES if (c := rows.find(code)) and c[0]]
                keys = dict.fromkeys([*codes, *place.keys, name or key])
                is_first = place.name.isdigit() or len(place.keys) == 1
                place = Place(name or key if is_first else place.name, tuple(keys))
        return place

    def of(self, place: Place, note: Note) -> list[tuple[DataFile, str | None]]:
        """The files that are about this place, each with what it calls it."""
        keys = [(file, place.key_in(file.table)) for file in self.files]
        of_countries = [file for file in self.files if has_countries(file.table)]
        is_known = any(key and has_countries(file.table) for file, key in keys)
        chosen: list[tuple[DataFile, str | None]] = []
        others = []
        for file, key in keys:
            if key:
                chosen.append((file, key))
            elif not has_countries(file.table) and (file.is_named or not of_countries):
                note(f"{file.path.name} names no country, and was taken to be of {place.name}.")
                chosen.append((file, None))
            else:
                place.check_not_twice_in(file.table)
                others.append(file)
        for kinds in ({LIFE_TABLES, E0}, {FERTILITY}):
            if not any(file.kinds & kinds for file, _ in chosen):
                lacking = [file for file in of_countries if file.kinds & kinds]
                if lacking:  # the best spelling is suggested by a file that has names
                    named = [file for file in lacking if file.table.find(*names.COUNTRY)]
                    places.one_country((named or lacking)[0].table, place.name)
                raise InputError(
                    f"none of the data files gives {' or '.join(sorted(kinds))}"
                    + f" for {place.name}" * is_known
                    + ". The least is an indicator file with e0 by sex and the TFR"
                )
        if self._useless:
            note(f"These files were of no use: {_some(self._useless)}.")
        if others:
            note(f"These files are not about {place.name}: {_some([f.path.name for f in others])}.")
        return chosen


def has_countries(table: Table) -> bool:
    return table.find(*names.COUNTRY, *names.COUNTRY_CODES) is not None


def _some(files: list[str]) -> str:
    return listed(files, 20)


def _each_file(paths: Sequence[Path]) -> list[tuple[Path, bool]]:
    found: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        for each in _files_under(path) if path.is_dir() else [path]:
            _, is_named = found.get(each.resolve(), (each, False))
            found[each.resolve()] = each, is_named or each is path
            if len(found) > MOST_FILES:
                raise InputError(f"there are more than {MOST_FILES} tables; name fewer", path)
    return list(found.values())


def _files_under(folder: Path) -> Iterator[Path]:
    """Without famsim's own output, whose tables would be taken for data."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir() and not (path.is_symlink() or (path / MANIFEST).exists()):
            yield from _files_under(path)
        elif path.is_file() and path.suffix.lower() in _TABLES:
            yield path


def _kinds(table: Table) -> Iterator[str]:
    words, across = list(table.names), age_headings(table)
    if indicator := table.find(*names.INDICATOR):
        words += list(indicator.distinct)
    if unexplained(table) or "" in across or years_across(table, lambda _: False):
        words += surroundings(table)
    words += across
    indicators = {measures.indicator(w) or measures.indicator_in_title(w) for w in words}
    has_ages = find_age(table) is not None or bool(across)
    if "e0" in indicators:
        yield E0
    elif has_ages and any(measures.life_table_measure(word) in measures.RISKS for word in words):
        yield LIFE_TABLES
    if "tfr" in indicators or (has_ages and any(map(measures.says_asfr, words))):
        yield FERTILITY
    if has_ages and any(map(says_in_union, words)):
        yield IN_UNION
    elif has_ages and any(map(says_persons, words)):
        yield PERSONS
    if table.find("smam_male") and table.find("smam_female"):
        yield SMAM
