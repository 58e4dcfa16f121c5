"""This module assembles a starting population from a roster, with a count of everything assumed on
the way. The package's docstring lists the steps.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from famsim_abm.core.codes import AGES, NOBODY, UNKNOWN, MaritalStatus, Origin
from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.files.populations.cells import number_groups
from famsim_abm.files.tables.cells import MISSING
from famsim_abm.population.invariants import first_breach
from famsim_abm.population.table import SOURCE_COLUMNS, Index, Population, Rows, blank_rows
from famsim_abm.rosters.cells import (
    MOST_BIRTHS,
    NO_ROW,
    Households,
    KeptColumns,
    Persons,
    Pointers,
    read_ages,
    read_births,
    read_households,
)
from famsim_abm.rosters.links import (
    Families,
    link_parents,
    link_spouses,
    parent_ids,
    with_guardians,
)
from famsim_abm.rosters.mapping import read_mapping
from famsim_abm.rosters.members import (
    ADULT,
    RosterMembers,
    impute_ages,
    impute_sexes,
    keep_one_head,
    marital_statuses,
    replace_heads,
)
from famsim_abm.rosters.reading import as_roster, read_roster_table
from famsim_abm.rosters.roles import Relation
from famsim_abm.rosters.roster import Mask, Roster, mapping_needed, shortfalls
from famsim_abm.rosters.treatments import HARD_CASES, Ledger

_ALWAYS_SPLITS = 20  # members, above which a household is counted as a hard case
_LAST_YEAR = 9999

_AGE_BAND = 5  # years of age whose women are averaged together


@dataclass(frozen=True)
class ImportedRoster:
    """This is the population that was made of a roster, and what was assumed in making it."""

    population: Population
    columns: dict[str, str]  # the header that was read for each role
    counts: dict[str, int]  # of each hard case and each assumption
    examples: dict[str, str]  # where the first of each is, such as "line 7"
    notes: tuple[str, ...] = ()  # what was guessed or left out, in sentences
    ignored_columns: tuple[str, ...] = ()
    # For each of the population's rows, the `Relation` to the reported head.
    _relations: NDArray[np.int8] | None = field(default=None, repr=False, compare=False)


def import_roster(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    year: int | None = None,
    members: str | None = None,
    allow_partial: bool = False,
    sheet: str | Sequence[str] | None = None,
    codebook: str | PathLike[str] | None = None,
    keep: str | Sequence[str] | Mapping[str, str] | None = None,
) -> ImportedRoster:
    """Make a starting population of the private households in a survey roster.

    `columns` gives headers that are not recognised, as in `{"household": "hhcode"}`; `mapping` is
    a file that can also say what codes mean. If one is needed, the InputError holds a draft.

    `members` is "usual" (the default) for usual residents, "slept" for those who slept there last
    night, or "all". `allow_partial` accepts a file whose households plainly lack members. `sheet`
    names one or several sheets of a workbook, and `codebook` that of a fixed-width IPUMS file.

    `keep` carries further columns into the population, where they can fill your own fields:
    `["education"]`, or under another name `["education=hv108"]` or `{"education": "hv108"}`.
    """
    if year is not None and not 0 <= year <= _LAST_YEAR:
        raise InputError(f"the year must be from 0 to {_LAST_YEAR}, not {year}")
    told = read_mapping(
        mapping,
        columns,
        members=members,
        allow_partial=allow_partial,
        sheet=sheet,
        codebook=codebook,
        keep=keep,
    )
    roster = as_roster(read_roster_table(Path(path), told), told)
    return convert(roster, roster.ledger(), year)


def convert(roster: Roster, ledger: Ledger, year: int | None = None) -> ImportedRoster:
    """Make a population of a roster that has been read, and count each assumption in `ledger`."""
    if causes := shortfalls(roster):
        raise mapping_needed(roster, causes)
    kept = KeptColumns.of(roster)
    households = read_households(roster, ledger)
    persons = Persons(roster)
    members = _read_members(roster, households, persons, ledger)

    rows = _linked_rows(roster, members, ledger)
    rows["household"] = rows["founder"] = households.ids[households.numbers]
    rows["weight"] = households.weights[households.numbers]
    groups = _set_groups(rows, roster, members, households, ledger)
    names = (households.names[households.numbers], persons.names)
    sources = pd.DataFrame(
        dict(zip(SOURCE_COLUMNS, names, strict=True)), index=members.ids, dtype=object
    )
    extra = kept.frame(members.ids)
    population = with_guardians(Population.from_rows(rows, year, groups, sources, extra))
    if breach := first_breach(population):
        raise FamsimError(f"a fault in famsim made an invalid population of this roster: {breach}")

    model_heads = population.rows["person"][population.head_rows()]
    ledger.note("head_replaced", members.are(Relation.HEAD) & ~np.isin(members.ids, model_heads))
    sizes = np.bincount(households.numbers)
    ledger.note("households_over_20", households.marked(sizes > _ALWAYS_SPLITS))
    kept_headers = {column.name for column in kept.columns.values()}
    return ImportedRoster(
        population,
        roster.headers,
        ledger.counts(HARD_CASES),
        ledger.examples(),
        (*roster.notes, *kept.notes(extra)),
        tuple(name for name in roster.ignored if name not in kept_headers),
        members.relation[np.argsort(population.rows_of(members.ids))],
    )


def _read_members(
    roster: Roster, households: Households, persons: Persons, ledger: Ledger
) -> RosterMembers:
    """Return the roster's members, with one head to a household and no unknown sex or age."""
    members = RosterMembers(
        household=households.numbers,
        ids=persons.ids(households),
        age=read_ages(roster, ledger),
        sex=roster.coded("sex"),
        relation=roster.coded("relationship"),
        status=roster.coded("marital_status"),
        pointers=persons.pointers(ledger),
    )
    if "relationship" in roster.columns:
        if "head" in roster.gone:
            replace_heads(members, roster.gone["head"], ledger)
        keep_one_head(members, households, ledger)
    if roster.surveys and (limit := roster.surveys[0].parents_asked_under):
        for role in ("mother", "father"):
            rows, blank, unasked = astuple(members.pointers[role])
            too_old = (members.age >= limit) & (rows == NO_ROW)
            members.pointers[role] = Pointers(rows, blank | too_old, unasked | too_old)
    impute_sexes(members, ledger)
    impute_ages(members, ledger)
    return members


def _linked_rows(roster: Roster, members: RosterMembers, ledger: Ledger) -> Rows:
    """Return the members' rows of the population, with their spouses, parents and births."""
    spouse = link_spouses(members, ledger)
    parents = link_parents(members, spouse, ledger)
    families = Families(members, spouse, parents)
    has_spouse = spouse != NO_ROW
    has_child = members.named_by(parents["mother"]) | members.named_by(parents["father"])
    status = marital_statuses(members, has_spouse, has_child, ledger)

    rows = blank_rows(len(members))
    rows["person"], rows["age"], rows["sex"] = members.ids, members.age, members.sex
    rows["spouse"] = np.where(has_spouse, members.ids[spouse], np.uint64(NOBODY))
    for role, ids in parent_ids(members, parents, ledger).items():
        rows[role] = ids
    rows["marital_status"] = status
    rows["marriages"] = status != MaritalStatus.NEVER_MARRIED
    rows["generation"] = families.generations()
    rows["unrelated"] = families.unrelated(ledger)
    rows["origin"] = Origin.IMPORTED
    _set_parities(rows, members, parents["mother"], read_births(roster), ledger)

    apart = (status == MaritalStatus.MARRIED) & ~has_spouse
    wives = np.bincount(spouse[has_spouse & members.female], minlength=len(members))
    ledger.note("wives_husband_absent", apart & members.female)
    ledger.note("husbands_wife_absent", apart & ~members.female)
    ledger.note("men_several_wives", wives > 1)
    ledger.note("divorced", status == MaritalStatus.DIVORCED)
    return rows


def _set_groups(
    rows: Rows, roster: Roster, members: RosterMembers, households: Households, ledger: Ledger
) -> tuple[str, ...]:
    """Give each household the group of its eldest member who has one, and return the groups."""
    column = roster.column("group")
    if column is None:
        return ()
    names = [
        roster.told("group", text)
        or ("" if text.lower() in MISSING else roster.label("group", text))
        for text in column.distinct
    ]
    own = np.array(names, object)[column.index]
    eldest = members.eldest_at_home(own != "")
    shared = np.where(eldest == NO_ROW, "", own[eldest])
    differs = np.bincount(members.household, (own != "") & (own != shared)) > 0
    ledger.note("groups_mixed", households.marked(differs))
    index, in_use = pd.factorize(shared)
    groups, rows["group"] = number_groups(in_use, index)
    return groups


def _set_parities(
    rows: Rows, members: RosterMembers, mother: Index, reported: NDArray[np.int16], ledger: Ledger
) -> None:
    """Fill in each woman's children and sons ever born, and her age at the last birth.

    Where the roster does not report her births, they are estimated from the children at home.
    """
    own = (mother != NO_ROW) & ~members.are(Relation.ADOPTED_CHILD)

    def at_home(children: Mask) -> Index:
        return np.bincount(mother[own & children], minlength=len(members))

    young, grown = at_home(members.age < ADULT), at_home(members.age >= ADULT)
    ever_married = rows["marital_status"] != MaritalStatus.NEVER_MARRIED
    expected_grown = _expected_grown_children(members, young)[members.age] * ever_married
    estimate = np.minimum(young + np.maximum(grown, np.rint(expected_grown)), MOST_BIRTHS)
    born = np.where(reported == UNKNOWN, estimate, reported).astype(np.intp) * members.female
    ledger.note("parity_of_men", ~members.female & (reported > 0))
    ledger.note(
        "parity_estimated", members.female & (reported == UNKNOWN) & (ever_married | (born > 0))
    )

    # Half of the children not at home are sons; her id decides an odd one.
    away = np.maximum(born - young - grown, 0)
    sons = at_home(~members.female) + (away + (members.ids % 2).astype(np.intp)) // 2
    youngest = np.full(len(members), AGES, np.int16)
    np.minimum.at(youngest, mother[own], members.age[own])
    rows["children_ever_born"] = born
    rows["sons_ever_born"] = np.minimum(sons, born)
    # A child aged 0 was born last year, when its mother was a year younger.
    rows["age_at_last_birth"] = np.where(
        (born > 0) & (youngest < AGES), members.age - youngest - 1, UNKNOWN
    )


def _expected_grown_children(members: RosterMembers, young: Index) -> NDArray[np.float64]:
    """Return how many children of 15 or more a woman of each age can be expected to have.

    They are the children under 15 of the roster's women who are 15, 30, ... years younger, since
    those mostly live with their mother and older ones often do not.
    """
    bands = members.age[members.female] // _AGE_BAND
    women = np.bincount(bands, minlength=AGES // _AGE_BAND)
    children = np.bincount(bands, young[members.female], minlength=AGES // _AGE_BAND)
    mean_young = np.repeat(children / np.maximum(women, 1), _AGE_BAND)
    expected = np.zeros(AGES)
    for age in range(ADULT, AGES):
        expected[age] = mean_young[age - ADULT] + expected[age - ADULT]
    return expected
