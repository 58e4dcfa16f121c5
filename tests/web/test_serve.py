"""What `famsim serve` refuses before it starts."""

import socket
from importlib import metadata
from pathlib import Path

import pytest

VILLAGE = Path(__file__).with_name("village.toml")


def test_without_the_extra_it_says_what_to_install(famsim, monkeypatch):
    def not_installed(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", not_installed)
    finished = famsim("serve")
    assert finished.status == 1
    assert "needs solara. Install it with: pip install '.[viz]'" in finished.err


def test_versions_that_give_a_blank_page_are_refused(famsim, monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda name: "3.0.0")
    finished = famsim("serve")
    assert finished.status == 1
    assert "blank with ipyvue 3.0.0" in finished.err


@pytest.mark.usefixtures("viz_extra")
def test_a_bad_scenario_is_refused(famsim):
    Path("bad.toml").write_text("[[period]]\nyears = 5\nfertility = { tmfr = 40 }\n")
    finished = famsim("serve", "bad.toml", "--port", 0)
    assert finished.status == 2
    assert "bad.toml: line 3" in finished.err
    assert "http" not in finished.out


@pytest.mark.usefixtures("viz_extra")
def test_a_port_in_use_is_refused(famsim):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        finished = famsim("serve", VILLAGE, "--port", port)
    assert finished.status == 1
    assert f"port {port} is in use" in finished.err
