"""This package is the browser page. Its names load on first use, since they need `viz`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from famsim_abm.web.model import PageModel, Visit
    from famsim_abm.web.page import PANELS, PageFrame
    from famsim_abm.web.server import keep_offline

__all__ = ["PANELS", "PageFrame", "PageModel", "Visit", "keep_offline"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        server = import_module(f"{__name__}.server")
        server.require_extra()
        return getattr(server, name, None) or getattr(import_module(f"{__name__}.page"), name)
