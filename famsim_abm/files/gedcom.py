"""This module writes a genealogy as GEDCOM 5.5.1, lineage-linked and in UTF-8, which genealogy
programs read.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from famsim_abm._version import __version__
from famsim_abm.core.codes import NOBODY, Origin, Sex, UnionEnd
from famsim_abm.core.dates import MONTH_NAMES, NO_DATE, date_text
from famsim_abm.core.errors import InputError
from famsim_abm.core.ids import id_text
from famsim_abm.files.output import staged_file
from famsim_abm.measures.kinship.family_tree import family_tree
from famsim_abm.population.genealogy import Genealogy, Rows
from famsim_abm.population.table import Population

_HEADER = f"""\
0 HEAD
1 SOUR FAMSIM
2 VERS {__version__}
2 NAME famsim
1 SUBM @S1@
1 GEDC
2 VERS 5.5.1
2 FORM LINEAGE-LINKED
1 CHAR UTF-8
1 NOTE The genealogy of a simulated population.
0 @S1@ SUBM
1 NAME famsim
"""
_LONGEST_FACT = 90


@dataclass
class _Family:
    """A family is a couple who married or had a child, or a lone parent and the children."""

    number: int
    unions: list[dict[str, Any]] = field(default_factory=list)
    children: list[int] = field(default_factory=list)


def write_gedcom(
    population: Population,
    path: str | PathLike[str],
    person: str | None = None,
    *,
    force: bool = False,
) -> int:
    """Write a closed population's genealogy, and return how many persons the file has.

    With `person`, an id or a unique prefix of it, it has only that person's family tree.
    """
    return write_gedcom_of_parts([population], Path(path), person, force)


def write_gedcom_of_parts(
    parts: Iterable[Population], path: Path, person: str | None, force: bool
) -> int:
    """Write the genealogy of a population that comes in parts, each of whole circles.

    Return how many persons the file has. With `person` there must be only one part.
    """
    written, numbers = 0, count(1)
    with (
        staged_file(path, force) as staged,
        staged.open("w", encoding="utf-8", newline="\n") as out,
    ):
        out.write(_HEADER)
        for part in parts:
            for genealogy, first in _chosen(part, person):
                out.writelines(f"{line}\n" for line in _lines(genealogy, part, numbers, first))
                written += len(genealogy.persons)
        out.write("0 TRLR\n")
    return written


def _chosen(population: Population, person: str | None) -> Iterator[tuple[Genealogy, int | None]]:
    """Yield one person's family tree, or else each circle's genealogy in turn to spare memory.

    Each comes with the person to put first, since programs open at the first person.
    """
    if (genealogy := population.genealogy) is None:
        raise InputError("only a population of the closed model has a genealogy")
    if person is not None:
        tree = family_tree(population, person)
        yield tree.genealogy, tree.ego
    else:
        for number in np.unique(genealogy.persons["circle"]).tolist():
            yield genealogy.of_circle(number), None


def _lines(
    genealogy: Genealogy, population: Population, numbers: Iterator[int], first: int | None
) -> Iterator[str]:
    persons = _as_dicts(genealogy.persons)
    # By the date of the first wedding or birth, which orders each person's families.
    links = [(u["start"], u["wife"], u["husband"], u) for u in _as_dicts(genealogy.unions)]
    links += [(p["born"], p["mother"], p["father"], p) for p in persons]
    families: dict[tuple[int, int], _Family] = {}
    own_families = defaultdict(list)
    for _, woman, man, row in sorted(links, key=lambda link: link[0]):
        if woman == man == NOBODY:
            continue
        if (family := families.get((woman, man))) is None:
            family = families[woman, man] = _Family(next(numbers))
            own_families[woman].append(family)
            own_families[man].append(family)
        if "person" in row:
            family.children.append(row["person"])
        else:
            family.unions.append(row)

    for person in sorted(persons, key=lambda person: person["person"] != first):
        yield from _individual(person, population.groups)
        if parents := families.get((person["mother"], person["father"])):
            yield f"1 FAMC @F{parents.number}@"
        yield from (f"1 FAMS @F{family.number}@" for family in own_families[person["person"]])
    for (woman, man), family in families.items():
        yield from _family(woman, man, family)


def _individual(person: dict[str, Any], groups: tuple[str, ...]) -> Iterator[str]:
    id_ = id_text("p", person["person"])
    yield f"0 @{id_}@ INDI"
    yield f"1 NAME {id_[:9]} //"
    yield f"1 SEX {'M' if person['sex'] == Sex.MALE else 'F'}"
    yield f"1 REFN {id_}"
    dates = {"BIRT": person["born"], "DEAT": person["died"]}
    if person["origin"] == Origin.IMMIGRANT:
        dates["IMMI"] = person["entered"]
    if person["born"] != NO_DATE:  # a parent whom a roster only names has `left`, but never came
        dates["EMIG"] = person["left"]
    for tag, date in dates.items():
        if date != NO_DATE:
            yield from _event(tag, date)
    if groups:
        name = "".join(c if c.isprintable() else " " for c in groups[person["group"]])
        yield f"1 FACT {name[:_LONGEST_FACT].replace('@', '@@')}"
        yield "2 TYPE Group"


def _family(woman: int, man: int, family: _Family) -> Iterator[str]:
    yield f"0 @F{family.number}@ FAM"
    for tag, key in (("HUSB", man), ("WIFE", woman), *(("CHIL", c) for c in family.children)):
        if key != NOBODY:
            yield f"1 {tag} @{id_text('p', key)}@"
    for union in family.unions:
        yield from _event("MARR", union["start"])
        if union["end_reason"] == UnionEnd.DIVORCE:
            yield from _event("DIV", union["end"])


def _event(tag: str, date: int) -> list[str]:
    return [f"1 {tag} Y"] if date == NO_DATE else [f"1 {tag}", f"2 DATE {_date(date)}"]


def _date(date: int) -> str:
    """Return a date as GEDCOM writes it.

    The standard's years have three or four digits, and those before Christ have no months.
    """
    year, month = divmod(date, 12)
    if not -9998 <= year <= 9999:
        return f"({date_text(date)})"
    return f"{MONTH_NAMES[month][:3].upper()} {year:03d}" if year > 0 else f"{1 - year:03d} B.C."


def _as_dicts(rows: Rows) -> list[dict[str, Any]]:
    return [dict(zip(rows.dtype.names or (), values, strict=True)) for values in rows.tolist()]
