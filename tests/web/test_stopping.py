import signal
from pathlib import Path

import pytest

from tests.web.browsing import PATIENCE, Visitor, serving

pytestmark = pytest.mark.xdist_group("browser")

# Playing it to the end takes 70 seconds or more, longer than the test waits.
ENDLESS = """
start = { year = 1000, couples = 300 }

[[period]]
years = 700
fertility = { tmfr = 4.6 }
"""


def test_ctrl_c_stops_the_server_while_a_visitor_plays(profile, tmp_path):
    Path(tmp_path, "endless.toml").write_text(ENDLESS)
    with serving("famsim_abm", "serve", tmp_path / "endless.toml", "--port", "0") as server:
        visitor = Visitor(profile, server.url)
        visitor.press("▶")
        visitor.year.filter(has_not_text="1000").wait_for()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE / 2000) == 0
        assert server.errors == ""
