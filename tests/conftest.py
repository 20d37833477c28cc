import shutil
from types import SimpleNamespace

import pytest
from hypothesis import settings

from benchmarks.data import data_folder
from playout.server.pacing import clock as pacing_clock

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


SLOW_FIXTURES = {"real_data", "browser", "serve"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs real data, a browser or a server's process is slow without saying so."""
    for item in items:
        if SLOW_FIXTURES.intersection(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """A service's clock stands still until a test adds to `seconds`, however slow the machine."""
    time = SimpleNamespace(seconds=0.0)
    for name in ("now", "worked"):
        monkeypatch.setattr(pacing_clock, name, lambda: time.seconds)
    return time


@pytest.fixture
def real_data():
    if data_folder() is None:
        pytest.skip("PLAYOUT_DATA does not name the data folder; see docs/reference/data.md")
    return data_folder()


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a scratch file, and return its path."""

    def _write(content, name="edges.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return _write


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (path := next(found, None)) is None:
        pytest.skip("Chromium is not on PATH; .ci/run installs it")
    from playwright.sync_api import sync_playwright  # slow to import

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def page(browser):
    """A tab that keeps its `requests`, and as `problems` its console errors and dialogs."""
    tab = browser.new_page()
    tab.requests, tab.problems = [], []
    tab.on("request", lambda request: tab.requests.append(request.url))
    tab.on("console", lambda said: said.type == "error" and tab.problems.append(said.text))
    tab.on("pageerror", lambda error: tab.problems.append(error))
    tab.on("dialog", lambda dialog: (tab.problems.append(dialog.message), dialog.dismiss()))
    yield tab
    tab.close()
