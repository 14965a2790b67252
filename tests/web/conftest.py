from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.kafka.conftest import pipeline, pipeline_at  # noqa: F401
from tests.kafka.pipeline import PATIENCE
from tests.tools import tool

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


# Not for the session: while Playwright runs, no other test could start an event loop in this thread.
@pytest.fixture(scope="module")
def browser():
    executable = tool("chromium", "chromium-browser")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@pytest.fixture
def page(browser):
    """Fails the test on a console error, a dialog, or a request to anywhere but loopback.

    Name it after the pipeline, so that it closes before the server is killed.
    """
    page = browser.new_page(viewport={"width": 1280, "height": 800}, locale="en-GB", timezone_id="UTC")
    page.set_default_timeout(PATIENCE * 1000)
    page.faults = faults = []
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: urlsplit(sent.url).hostname == "127.0.0.1" or faults.append(sent.url))
    yield page
    page.close()
    assert faults == []
