"""`solara run` on a copy of `visualisation/app.py`, changed as the manual says to change it."""

import socket
from pathlib import Path

import pytest

from tests.web.browsing import ROOT, serving

pytestmark = pytest.mark.xdist_group("browser")

VILLAGE = Path(__file__).with_name("village.toml")


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    source = (ROOT / "visualisation" / "app.py").read_text()
    for old, new in (
        ('"rural-india"', repr(str(VILLAGE))),
        ("import SolaraViz", "import SolaraViz, make_plot_component"),
        ("[*PANELS]", '[*PANELS, make_plot_component("persons", page=3)]'),
    ):
        assert old in source
        source = source.replace(old, new)
    app = tmp_path_factory.mktemp("copy") / "app.py"
    app.write_text(source)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    options = ("--port", port, "--no-open", "--no-check-version")
    with serving("solara", "run", app, *options) as started:
        yield started


def test_it_is_offline_with_no_settings_and_takes_mesas_own_components(visit):
    visitor = visit()
    visitor.step()
    visitor.page.get_by_role("tab", name="Page 3").click()
    visitor.page.locator(".famsim-panel img.widget-image").wait_for()
