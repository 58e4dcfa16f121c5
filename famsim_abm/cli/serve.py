"""`famsim serve` shows a scenario in the browser."""

import os
import sys
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated

import typer

from famsim_abm.cli import options
from famsim_abm.cli.display import say


def register(app: typer.Typer) -> None:
    app.command("serve")(serve_command)


def serve_command(
    scenario: Annotated[
        str,
        typer.Argument(metavar="[SCENARIO]", help="A scenario file, a preset, or a run's folder."),
    ] = options.DEFAULT_SCENARIO,
    rules: options.Rules = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8765,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other computers in.")
    ] = "127.0.0.1",
) -> None:
    """Watch a scenario or a saved run in the browser, and inspect its households and kin."""
    from famsim_abm.own_rules import own_rules_from
    from famsim_abm.scenario import presets
    from famsim_abm.tracing.saved_run import SavedRun
    from famsim_abm.web import server

    server.require_extra()
    is_folder = scenario not in presets.NAMES and Path(scenario).is_dir()
    loaded = options.load_scenario(SavedRun.at(Path(scenario)).scenario if is_folder else scenario)
    own = own_rules_from({"rules": rules})
    own.applied_to(loaded)  # what is wrong in the scenario is reported before the port is
    with server.listen(host, port) as listener:
        from famsim_abm.web.model import Visit

        say("Preparing the page.")
        for note in Visit(loaded, rules=own).start.notes:
            say(note)
        address, port = listener.getsockname()[:2]
        with suppress(KeyboardInterrupt):
            server.serve(loaded, listener, lambda: _announce(address, port), own)


def _announce(host: str, port: int) -> None:
    address = ip_address(host)
    shown = f"[{host}]" if address.version == 6 else host
    url = f"http://{'localhost' if address.is_unspecified else shown}:{port}/"
    if not address.is_loopback:
        say("Anyone who can reach this computer can use the page and download its population.")
    say(f"The page is at {url} until you press Ctrl-C.")
    # Without a desktop, a browser would open in this terminal.
    has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if has_desktop and sys.stdout.isatty():
        import threading
        import webbrowser

        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
