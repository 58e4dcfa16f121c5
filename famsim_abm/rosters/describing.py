"""This module describes a roster or a population: its sizes, ages and household types, by the
measures of a run.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from famsim_abm.core.codes import UNKNOWN, Sex
from famsim_abm.core.errors import InputError
from famsim_abm.files.populations.cells import population_from_table
from famsim_abm.files.populations.genealogy_file import with_genealogy_beside
from famsim_abm.files.populations.population_file import is_in_parts, read_population
from famsim_abm.measures import Composition, classify_households
from famsim_abm.measures.catalogue.households import WORKING_AGES
from famsim_abm.measures.yearly import size_measures
from famsim_abm.population.table import Population
from famsim_abm.rosters.cells import read_ages, read_households
from famsim_abm.rosters.importing import convert
from famsim_abm.rosters.mapping import read_mapping
from famsim_abm.rosters.reading import as_roster, read_roster_table
from famsim_abm.rosters.roles import POINTERS
from famsim_abm.rosters.roster import Roster, draft, mapping_needed, shortfalls, unread_cause

FORMAT = 1
_AGE_GROUPS = (*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+")

Description = dict[str, Any]


def describe_roster(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    members: str | None = None,
    allow_partial: bool = False,
    sheet: str | Sequence[str] | None = None,
    codebook: str | PathLike[str] | None = None,
) -> Description:
    """Return what `famsim describe --json` prints. The arguments are as for `import_roster`.

    Only a household column is needed; `not_computed` says what else is missing, and why.
    """
    path = Path(path)
    told = read_mapping(
        mapping,
        columns,
        members=members,
        allow_partial=allow_partial,
        sheet=sheet,
        codebook=codebook,
    )
    if path.is_dir():
        return _describe_population(read_population(path))
    table = read_roster_table(path, told)
    is_population = all(map(table.find, ("guardian", "generation", "format")))
    if is_population and is_in_parts(path):
        return _describe_population(read_population(path))
    if is_population and not (columns or mapping):
        population = with_genealogy_beside(population_from_table(table), path, table)
        return _describe_population(population)
    return _describe_survey(as_roster(table, told))


def _describe_population(population: Population) -> Description:
    rows = population.rows
    weights = rows["weight"][population.household_starts[:-1]]
    if not weights.any():
        raise InputError("every household has a weight of 0")
    return {
        **_sizes(population.household_sizes, weights, weighted=bool((weights != 1).any())),
        **_ages(rows["age"], rows["sex"], rows["weight"]),
        **_types(population),
        "notes": list(population.notes),
        "not_computed": {},
    }


def _describe_survey(roster: Roster) -> Description:
    if "household" not in roster.columns:
        raise mapping_needed(roster, ["no column for household"])
    roster = replace(roster, mapping=replace(roster.mapping, keep={}))  # that is for an import
    # Sizes and ages are read on their own, since they need less than an import does.
    ledger, import_ledger = roster.ledger(), roster.ledger()
    households = read_households(roster, ledger)
    sizes = np.bincount(households.numbers)
    description = _sizes(sizes, households.weights, weighted="weight" in roster.columns)

    causes = shortfalls(roster)
    if not causes and not roster.columns.keys() & {"relationship", *POINTERS}:
        causes = ["no column for relationship, spouse, mother or father"]
    imported, not_computed = None, {}
    try:
        if causes:
            raise InputError("; ".join(causes))
        imported = convert(roster, import_ledger)
    except InputError as error:
        not_computed["household_types"] = _reason(error)
    try:
        if "age" not in roster.columns:
            raise InputError("no column for age")
        ages = np.where(import_ledger.rows("age_imputed"), UNKNOWN, read_ages(roster, ledger))
        weights = households.weights[households.numbers]
        description |= _ages(ages, _sexes(roster, not_computed), weights)
    except InputError as error:
        not_computed["ages"] = _reason(error)

    return {
        **description,
        **(_types(imported.population) if imported else {}),
        "columns": roster.headers,
        "ignored_columns": roster.ignored,
        "notes": list(roster.notes),
        "counts": imported.counts if imported else ledger.counts(),
        "not_computed": not_computed,
        **({"draft_mapping": draft(roster)} if causes else {}),
    }


def _sexes(roster: Roster, not_computed: dict[str, str]) -> NDArray[np.int8] | None:
    if "sex" in roster.unread_codes:
        not_computed["ages_by_sex"] = unread_cause(roster, "sex")
    elif "sex" not in roster.columns:
        not_computed["ages_by_sex"] = "no column for sex"
    else:
        return roster.coded("sex")
    return None


def _reason(error: InputError) -> str:
    return ": ".join(part for part in (error.place, error.cause) if part)


def _sizes(sizes: NDArray[np.intp], weights: NDArray[np.float64], weighted: bool) -> Description:
    """Describe household sizes. Counts are the file's own, and every mean and share is weighted."""
    counts, by_size = np.bincount(sizes), np.bincount(sizes, weights)
    measures = size_measures(by_size)
    totals = {f"weighted_{name}": measures[name] for name in ("persons", "households")}
    return {
        "format": FORMAT,
        **measures,
        "persons": int(sizes.sum()),
        "households": len(sizes),
        "weighted": weighted,
        **(totals if weighted else {}),
        "largest_size": int(sizes.max()),
        "sizes": [
            {"size": size, "households": count, "pct": float(100 * by_size[size] / by_size.sum())}
            for size, count in enumerate(counts.tolist())
            if count
        ],
    }


def _ages(
    ages: NDArray[np.int16], sexes: NDArray[np.int8] | None, weights: NDArray[np.float64]
) -> Description:
    """Describe the ages of the persons whose age is known."""
    weights = weights * (ages != UNKNOWN)
    if not weights.any():
        raise InputError("nobody's age is known")
    shares = 100 * weights / weights.sum()
    groups = np.clip(ages // 5, 0, len(_AGE_GROUPS) - 1)
    parts = {"pct": shares}
    if sexes is not None:
        parts |= {f"pct_{sex.label}": shares * (sexes == sex) for sex in Sex}
    by_group = {name: np.bincount(groups, part, len(_AGE_GROUPS)) for name, part in parts.items()}
    young, old = WORKING_AGES
    return {
        "mean_age": float(np.average(ages, weights=weights)),
        f"pct_under_{young}": float(shares[ages < young].sum()),
        f"pct_{old}_and_over": float(shares[ages >= old].sum()),
        "unknown_ages": int((ages == UNKNOWN).sum()),
        "ages": [
            {"age_group": label, **{name: float(sums[group]) for name, sums in by_group.items()}}
            for group, label in enumerate(_AGE_GROUPS)
        ],
    }


def _types(population: Population) -> Description:
    table = Composition.of(population, weighted=True).tables()["household_types"]
    schemes: dict[str, dict[str, float]] = {}
    for row in table[table["group"] == "all"].to_dict("records"):
        schemes.setdefault(row["scheme"], {}).setdefault(row["type"], row["pct"])
    multi_couple = classify_households(population)["couples"] > 1
    weights = population.rows["weight"][population.household_starts[:-1]]
    return {
        "pct_multi_couple": float(100 * np.average(multi_couple, weights=weights)),
        "household_types": schemes,
    }
