import os
from importlib.util import find_spec

import pytest

from famsim_abm.core.errors import FamsimError
from famsim_abm.web.server import require_extra
from tests.web import browsing


def _cannot_run(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def viz_extra():
    try:
        require_extra()
    except FamsimError as error:
        _cannot_run(str(error))


@pytest.fixture(scope="module")
def browser(viz_extra):
    if not find_spec("playwright"):
        _cannot_run("Playwright is missing: pip install '.[test]'")
    if not browsing.find_chromium():
        _cannot_run("Chromium is not on PATH")
    with browsing.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def profile(browser):
    """Shared, so that the page's scripts are fetched and compiled once."""
    return browsing.new_profile(browser)


@pytest.fixture
def visit(profile, server):
    """Open the page as a new visitor. Afterwards, nothing may have gone wrong at either end."""
    visitors = []

    def arrive(profile=profile):
        visitors.append(browsing.Visitor(profile, server.url))
        return visitors[-1]

    yield arrive
    faults = [fault for visitor in visitors for fault in visitor.faults]
    for visitor in visitors:
        visitor.page.close()
    assert faults == []
    assert server.errors == ""
