"""Solara's server is run on loopback, offline and without telemetry."""

import errno
import os
import socket
import warnings
from collections.abc import Callable
from importlib import metadata

from famsim_abm.core.errors import FamsimError, InputError
from famsim_abm.own_rules import OwnRules
from famsim_abm.scenario import Scenario

_PACKAGES = ("solara", "solara-assets", "altair", "ipyvue", "ipyvuetify")
_INSTALL = "pip install '.[viz]'  (in famsim's folder)"

served: Scenario | str = "rural-india"  # Solara imports the page by name, so it looks here
served_rules: OwnRules | None = None


def require_extra() -> None:
    try:
        versions = {name: metadata.version(name) for name in _PACKAGES}
    except metadata.PackageNotFoundError as error:
        raise FamsimError(f"the page needs {error.name}. Install it with: {_INSTALL}") from None
    for name in ("ipyvue", "ipyvuetify"):
        if int(versions[name].split(".")[0]) >= 2:
            raise FamsimError(
                f"the page stays blank with {name} {versions[name]}. Replace it with: {_INSTALL}"
            )


def keep_offline() -> None:
    """Stop Solara from reporting its use, and from fetching anything. Call before it serves."""
    require_extra()
    import solara.server.settings
    import solara.settings

    solara.server.settings.telemetry.mixpanel_enable = False
    # In development mode the page loads a frame from Solara's website.
    solara.server.settings.main.mode = "production"
    solara.server.settings.theme.show_banner = False  # it would cover a corner of a chart
    # Neither is anything that a user can act on.
    warnings.filterwarnings("ignore", "Cookies with samesite=none|.*ComponentsView: `use_state`")
    if solara.settings.assets.proxy:
        solara.settings.assets.cdn = ""  # the proxy's fallback for what solara-assets lacks


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise FamsimError(f"port {port} is in use. Choose another with --port") from None
        if getattr(error, "errno", None) == errno.EACCES:
            raise FamsimError(f"port {port} is not allowed. Choose another with --port") from None
        raise InputError(f"{host!r} is not an address of this computer", place="--host") from None


def serve(
    scenario: Scenario,
    listener: socket.socket,
    on_ready: Callable[[], object],
    rules: OwnRules | None = None,
) -> None:
    """Serve the page for this scenario until the process is interrupted."""
    global served, served_rules
    served, served_rules = scenario, rules
    os.environ["SOLARA_APP"] = "famsim_abm.web.page"
    os.environ["SOLARA_ASSETS_PROXY"] = "true"  # Solara turns it off in some editors' terminals
    keep_offline()
    import solara.server.starlette
    import uvicorn

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                on_ready()

    app = solara.server.starlette.app
    server = Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))
    server.run([listener])
    if not server.started:
        raise FamsimError("the server could not start")
