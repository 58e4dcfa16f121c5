"""`famsim describe` summarises a survey roster, and `famsim import` makes a population of one."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from famsim_abm.cli.display import print_table, say
from famsim_abm.cli.options import AsJson, Force
from famsim_abm.core.errors import InputError

RosterFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A row for each person: text, a workbook, Stata, SPSS, SAS, Parquet or IPUMS's .dat.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Name a column, such as household=hhcode. The roles are household, person, age, sex, "
        "relationship, marital_status, spouse, mother, father, weight, children_ever_born, group, "
        "household_size, usual_resident, slept_here and group_quarters. Repeatable.",
    ),
]
MappingFile = Annotated[
    Path | None,
    typer.Option("--mapping", metavar="FILE", help="A TOML file that names columns and codes."),
]
WhoCounts = Annotated[
    str | None,
    typer.Option(
        "--members",
        metavar="WHO",
        help="usual: usual residents (the default); slept: those who slept there last night; "
        "all: everyone listed.",
    ),
]
AllowPartial = Annotated[
    bool, typer.Option("--allow-partial", help="Accept households that plainly lack members.")
]
Sheets = Annotated[
    list[str] | None,
    typer.Option("--sheet", metavar="NAME", help="Read this sheet of a workbook. Repeatable."),
]
Codebook = Annotated[
    Path | None,
    typer.Option(
        "--codebook", metavar="FILE", help="The .xml or .cbk of a fixed-width IPUMS file."
    ),
]

_IGNORED_SHOWN = 20
_NOT_CSV = (
    ".xlsx",
    ".xls",
    ".ods",
    ".dta",
    ".sav",
    ".parquet",
    ".gz",
    ".zip",
    ".dat",
    ".xml",
    ".cbk",
)
_MEASURES = (
    ("persons", "Persons", ",d"),
    ("households", "Households", ",d"),
    ("weighted_persons", "Persons, weighted", ",.0f"),
    ("weighted_households", "Households, weighted", ",.0f"),
    ("mean_size", "Mean size", ".3f"),
    ("pct_size_le3", "Size 3 or less, %", ".1f"),
    ("pct_size_ge8", "Size 8 or more, %", ".1f"),
    ("largest_size", "Largest size", "d"),
    ("pct_multi_couple", "Two or more couples, %", ".1f"),
    ("mean_age", "Mean age", ".1f"),
    ("pct_under_15", "Aged under 15, %", ".1f"),
    ("pct_65_and_over", "Aged 65 and over, %", ".1f"),
    ("unknown_ages", "Unknown ages, left out", ",d"),
)
_SCHEMES = {"hammel_laslett": "Hammel-Laslett", "kolenda": "Kolenda", "famsim": "FAMSIM"}


def register(app: typer.Typer) -> None:
    app.command("describe")(describe)
    app.command("import")(import_)


def describe(
    file: RosterFile,
    column: Columns = None,
    mapping: MappingFile = None,
    as_json: AsJson = False,
    members: WhoCounts = None,
    allow_partial: AllowPartial = False,
    sheet: Sheets = None,
    codebook: Codebook = None,
) -> None:
    """Report the sizes, ages and household types of a survey roster or a population.csv."""
    from famsim_abm.rosters import describe_roster

    found = describe_roster(
        file,
        columns=_by_role(column),
        mapping=mapping,
        members=members,
        allow_partial=allow_partial,
        sheet=sheet,
        codebook=codebook,
    )
    if as_json:
        print(json.dumps(found, indent=2))
        return
    if "columns" in found:
        _print_columns(found["columns"], found["ignored_columns"])
    _print_notes(found["notes"])
    if found["weighted"]:
        say("Means and percentages are weighted.\n")
    measures = [(text, format(found[key], form)) for key, text, form in _MEASURES if key in found]
    print_table(("Measure", "Value"), measures)
    _print_distributions(found)
    if any(found.get("counts", {}).values()):
        say()
        _print_counts(found["counts"], {})
    for what, why in found["not_computed"].items():
        say(f"\nNot computed: {what.replace('_', ' ')} ({why}).")
    if "draft_mapping" in found:
        say("\nFor the rest, add --column ROLE=HEADER, or fill in this draft for --mapping:\n")
        say(found["draft_mapping"].rstrip())


def import_(
    file: RosterFile,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The population file to write.")
    ],
    column: Columns = None,
    mapping: MappingFile = None,
    year: Annotated[
        int | None, typer.Option("--year", metavar="YEAR", help="The year in which runs start.")
    ] = None,
    force: Force = False,
    members: WhoCounts = None,
    allow_partial: AllowPartial = False,
    sheet: Sheets = None,
    codebook: Codebook = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Carry this column into the population, for a field in rules of your own; "
            "NAME=HEADER renames it. Repeatable.",
        ),
    ] = None,
) -> None:
    """Turn a survey roster into a starting population."""
    from famsim_abm.files.output import check_file, staged_file
    from famsim_abm.files.populations.population_file import write_population
    from famsim_abm.rosters import import_roster
    from famsim_abm.rosters.treatments import LEFT_OUT

    if output.exists() and any(
        f and f.exists() and output.samefile(f) for f in (file, mapping, codebook)
    ):
        raise InputError("this is also the input; choose another name for the output", output)
    if output.suffix.lower() in _NOT_CSV:
        raise InputError("a population is written as CSV; give a name that ends in .csv", output)
    check_file(output, force)
    imported = import_roster(
        file,
        columns=_by_role(column),
        mapping=mapping,
        year=year,
        members=members,
        allow_partial=allow_partial,
        sheet=sheet,
        codebook=codebook,
        keep=keep,
    )
    people = imported.population
    with staged_file(output, force) as staged:
        write_population(people, staged)

    _print_columns(imported.columns, imported.ignored_columns, " (--keep COLUMN carries one over)")
    _print_notes(imported.notes)
    _print_counts(imported.counts, imported.examples)
    households = f"{people.household_count:,} household{'s' * (people.household_count > 1)}"
    left_out = sum(imported.counts.get(name, 0) for name in LEFT_OUT)
    written = f"{len(people):,} person{'s' * (len(people) > 1)} in {households} to {output}"
    say(f"\nWrote {written}, and left out {left_out:,}." if left_out else f"\nWrote all {written}.")
    needs_year = "" if year is not None else " and a year"
    name = json.dumps(output.as_posix(), ensure_ascii=False)
    say(f"To start from them, give a scenario's [start] population = {name}{needs_year}.")


def _by_role(assignments: list[str] | None) -> dict[str, str]:
    columns: dict[str, str] = {}
    for assignment in assignments or ():
        role, equals, header = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--column {assignment}: write ROLE=HEADER, as in household=hhcode")
        role = role.lower().replace("-", "_").replace(" ", "_")
        if columns.setdefault(role, header) != header:
            raise InputError(f"--column gives {role} twice; to join columns, write household=a+b")
    return columns


def _print_columns(columns: Mapping[str, str], ignored: Sequence[str], advice: str = "") -> None:
    from famsim_abm.rosters.roles import HEADERS, OPTIONAL

    say("Columns read: " + ", ".join(f"{role}={header}" for role, header in columns.items()))
    if absent := [role for role in HEADERS if role not in (*columns, *OPTIONAL)]:
        say("No column for: " + ", ".join(absent))
    if ignored:
        more = f" and {len(ignored) - _IGNORED_SHOWN:,} more" * (len(ignored) > _IGNORED_SHOWN)
        shown = ", ".join(name or "(no header)" for name in ignored[:_IGNORED_SHOWN])
        say(f"Columns ignored: {shown}{more}{advice}")
    say()


def _print_notes(notes: Sequence[str]) -> None:
    if notes:
        say("".join(f"Note: {note}\n" for note in notes))


def _print_counts(counts: Mapping[str, int], examples: Mapping[str, str]) -> None:
    from famsim_abm.rosters.treatments import TREATMENTS

    width = 3 if examples else 2
    rows = [(TREATMENTS[name], f"{n:,}", examples.get(name, "")) for name, n in counts.items()]
    print_table(("Cases and assumptions", "Count", "First at")[:width], [r[:width] for r in rows])


def _print_distributions(found: Mapping[str, Any]) -> None:
    from famsim_abm.measures.catalogue import spelt_out

    say()
    sizes = [(row["size"], f"{row['households']:,}", f"{row['pct']:.1f}") for row in found["sizes"]]
    print_table(("Size", "Households", "%"), sizes)
    if "ages" in found:
        names = {"pct_male": "Male, %", "pct_female": "Female, %", "pct": "All, %"}
        keys = [key for key in names if key in found["ages"][0]]
        ages = [(row["age_group"], *(f"{row[key]:.1f}" for key in keys)) for row in found["ages"]]
        say()
        print_table(("Age", *map(names.__getitem__, keys)), ages)
    for scheme, shares in found.get("household_types", {}).items():
        say()
        types = [(spelt_out(name), f"{pct:.1f}") for name, pct in shares.items()]
        print_table((f"Type ({_SCHEMES.get(scheme, scheme)})", "Households, %"), types)
