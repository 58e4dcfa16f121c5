"""These hooks of MkDocs list the commands, and make the site's search work from a folder."""

import json
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import griffe
import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.pages import Page

from famsim_abm.cli.app import _build_app

# The theme fetches a script from the network unless one with "iframe-worker" in its name is given.
SEARCH_SCRIPT = "assets/in-place-of-iframe-worker.js"


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [SEARCH_SCRIPT]
    # Otherwise the reference shows `person.mother` as a method.
    griffe.stdlib_decorators["famsim_abm.agents.person._DefaultProperty"] = {"property"}


def on_post_build(config: MkDocsConfig) -> None:
    """Start the search's worker from its text, since browsers refuse a file: address."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    script = f"""if (location.protocol === "file:") {{
  const source = new Blob([{json.dumps(worker.read_text("utf-8"))}]);
  window.Worker = Worker.bind(null, URL.createObjectURL(source), {{}});
}}
"""
    (site / SEARCH_SCRIPT).write_text(script, "utf-8")


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.src_uri != "commands.md":
        return markdown
    famsim = typer.main.get_command(_build_app())
    return "\n".join([markdown, *_describe(famsim, "famsim")])


def _describe(command: Any, name: str) -> Iterator[str]:
    """Yield a section with what a command's --help says, and one for each command under it."""
    context = typer.Context(command, info_name=name)
    usage = " ".join([name, *command.collect_usage_pieces(context)])
    yield f"## {name}\n\n{escape(command.help or '', quote=False)}\n\n```text\n{usage}\n```\n"
    records = [p.get_help_record(context) for p in command.params]
    if any(records):
        yield "| Argument or flag | Meaning |\n|---|---|"
        for flag, meaning in filter(None, records):
            yield f"| `{flag}` | {escape(meaning, quote=False).replace('|', '&#124;')} |"
        yield ""
    for child_name, child in getattr(command, "commands", {}).items():
        if not child.hidden:
            yield from _describe(child, f"{name} {child_name}")
