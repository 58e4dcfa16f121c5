"""`famsim init`, `check` and `presets` write, check and list scenarios."""

import json
from pathlib import Path
from typing import Annotated

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import print_table, say
from famsim_abm.core.errors import InputError


def register(app: typer.Typer) -> None:
    app.command("init")(init_command)
    app.command("check")(check_command)
    app.command("presets")(presets_command)


def init_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Default: scenario.toml.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The same as FILE.")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Start from this preset. Default: rural-india, adapted."),
    ] = None,
    wpp: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start from a UN World Population Prospects file."),
    ] = None,
    country: Annotated[str | None, typer.Option(metavar="NAME", help="With --wpp.")] = None,
    first_year: Annotated[
        int | None, typer.Option("--from", metavar="YEAR", help="With --wpp: the first year.")
    ] = None,
    last_year: Annotated[
        int | None, typer.Option("--to", metavar="YEAR", help="With --wpp: the last 1 January.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a commented scenario to edit."""
    from famsim_abm.files.output import check_file, note_input, staged_file
    from famsim_abm.scenario.drafts import draft_for_country, draft_from_preset, starter_draft

    if file and output:
        raise InputError("name the file once: as FILE or with -o")
    path = file or output or Path("scenario.toml")
    if wpp:
        note_input(wpp)
    check_file(path, force)
    if wpp and country and not preset:
        notes: dict[str, None] = {}
        text = draft_for_country(wpp, country, first_year, last_year, notes.setdefault)
        for note in notes:
            say(note)
    elif wpp or country or first_year is not None or last_year is not None:
        raise InputError(
            "a country's scenario needs --wpp FILE and --country NAME, and no --preset"
        )
    else:
        text = draft_from_preset(preset) if preset else starter_draft()
    with staged_file(path, force) as staged:
        staged.write_text(text, encoding="utf-8")
    say(f"Wrote {path}. Edit it, then: famsim run {path}")
    if wpp:
        say("Marriage and residence are assumptions, not the UN's figures: revisit them.")


def check_command(
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    settings: options.Settings = None,
    max_memory: options.MaxMemory = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a scenario, and print each period as resolved."""
    from famsim_abm.scenario.resources import (
        check_memory,
        choose_engine,
        keeps_population,
        projected_growth,
    )

    loaded = options.load_scenario(scenario, settings=settings)
    plan = loaded.plan
    engine = choose_engine(plan)
    check_memory(plan, engine, max_memory, keeps_population(plan))
    persons = int(float(f"{projected_growth(plan).final:.2g}"))
    if as_json:
        resolved = {"seed": plan.seed, "start": plan.describe_start(), "periods": plan.describe()}
        print(json.dumps(resolved | {"projected_persons": persons, "notes": plan.notes}, indent=2))
        return

    say(f"{loaded.title}\nSeed {plan.seed}. Starts from {plan.describe_start()}.")
    for described in plan.describe():
        heading = described.pop("period") + " (burn-in)" * described.pop("burn_in")
        say(f"\n{heading}" + (f", group {described.pop('group')}" if plan.groups else ""))
        for rate, text in described.items():
            say(f"  {rate:<10} {text}")
    say(f"\nProjected for {plan.last_year}: about {persons:,} persons, on the {engine} engine.")
    for note in plan.notes:
        say(note)


def presets_command() -> None:
    """List the bundled scenarios."""
    from famsim_abm.scenario import Scenario, presets

    rows = [(name, Scenario.preset(name).title) for name in presets.NAMES]
    print_table(["Preset", "Title"], rows, text_columns=2)
