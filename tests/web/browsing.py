"""A real server and a real browser, for the tests of the page and for its benchmark."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

ROOT = Path(__file__).parents[2]
PATIENCE = 120_000  # milliseconds; only a failing test waits this long
# Importing Mesa 3.3's visualisation gives it.
_MESAS_WARNING = r".*ComponentsView: `use_state` found(?s:.*?)warnings.warn.*\n"
LOOPBACK = ("127.0.0.1", "127.0.0.2", "localhost")
_OFFLINE = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--no-first-run", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND" + "".join(f", EXCLUDE {host}" for host in LOOPBACK),
]


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_OFFLINE)


def new_profile(browser, width=1366, height=768, **device):
    """Cookies and a cache of its own, as on another computer."""
    profile = browser.new_context(viewport={"width": width, "height": height}, **device)
    profile.set_default_timeout(PATIENCE)
    return profile


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    _errors: Path

    @property
    def errors(self):
        return re.sub(_MESAS_WARNING, "", self._errors.read_text())


@contextmanager
def serving(module, *arguments):
    """Run `python -m module` as on a new computer, until it prints its address."""
    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "errors").open("w") as errors:
        # Solara behaves better when it sees that pytest is running.
        unset = ("SOLARA", "PYTEST", "HOST", "VSCODE")
        environment = {key: value for key, value in os.environ.items() if not key.startswith(unset)}
        environment |= {"SOLARA_HOME": scratch, "PYTHONUNBUFFERED": "1"}
        command = [sys.executable, Path(__file__).with_name("guarded.py"), module, *arguments]
        with subprocess.Popen(
            command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process:
            try:
                found = (re.search(r"http://\S+", line) for line in process.stdout)
                url = next(filter(None, found), None)
                assert url, Path(errors.name).read_text()
                _wait_until_listening(url[0], process)
                yield Server(url[0], process, Path(errors.name))
            finally:
                process.kill()


def _wait_until_listening(url, process):
    """`solara run` prints its address before it listens."""
    address = urlsplit(url)
    while True:
        with suppress(ConnectionRefusedError):
            return socket.create_connection((address.hostname, address.port)).close()
        with suppress(subprocess.TimeoutExpired):
            raise AssertionError(f"the server ended with status {process.wait(0.1)}")


class Visitor:
    """One person at the page. Whatever goes wrong in their browser ends up in `faults`."""

    def __init__(self, profile, url):
        self.faults = []
        self.page = page = profile.new_page()
        page.on("request", lambda request: self._check_address(request.url))
        page.on("websocket", lambda opened: self._check_address(opened.url))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._check_message)
        page.goto(url)
        page.get_by_role("heading", name="Household types").wait_for()

    def _check_address(self, url):
        if urlsplit(url).hostname not in (None, *LOOPBACK):
            self.faults.append(f"a request to {url}")

    def _check_message(self, message):
        if message.type == "error":
            self.faults.append(f"{message.text} {message.location['url']}")

    @property
    def year(self):
        return self.page.locator(".famsim-headline .year dd")

    def headline(self):
        names, values = self.page.locator(".famsim-headline dl").evaluate(
            "dl => ['dt', 'dd'].map(tag => [...dl.querySelectorAll(tag)].map(e => e.textContent))"
        )
        return dict(zip(names, values, strict=True))

    def wait_for_year(self, year):
        self.year.filter(has_text=str(year)).wait_for()

    def wait_for_text(self, text):
        self.page.get_by_text(text).first.wait_for()

    @property
    def diagram(self):
        return self.page.locator(".diagram svg")

    def wait_for_diagram(self, text):
        self.diagram.filter(has_text=text).wait_for()

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def step(self, years=1):
        for _ in range(years):
            year = int(self.year.inner_text())
            self.press("Step")
            self.wait_for_year(year + 1)

    def type(self, label, text):
        field = self.page.get_by_label(label)
        field.fill(text)
        field.press("Enter")

    def choose(self, label, option):
        self.page.locator(".v-select", has_text=label).first.click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def open_tab(self, number, waiting_for):
        self.page.get_by_role("tab").nth(number).click()
        self.page.locator(waiting_for).wait_for()
        self.page.wait_for_function("document.querySelectorAll('.famsim-headline').length === 1")

    def touch(self, *moments):
        """Touch the screen, move, and let go. Each moment has a point for each finger."""
        device = self.page.context.new_cdp_session(self.page)
        kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
        for kind, points in zip(kinds, [*moments, []], strict=True):
            fingers = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(points)]
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        device.detach()

    def download(self, button, folder):
        with self.page.expect_download() as started:
            self.press(button)
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path
