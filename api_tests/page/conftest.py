import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from api_tests.page.planner import PATIENCE_MS, Planner

OFFLINE_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Playwright runs an event loop in this thread, so it must not outlive these modules."""
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("These tests need Chromium: put it on PATH, or set CHROMIUM to its path.")
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=OFFLINE_FLAGS) as chromium,
    ):
        yield chromium


@pytest.fixture
def visit(browser):
    """Open the page of a service. Every visit must end with a clean console and no request to another origin."""
    planners = []

    def open_page(service, **device):
        context = browser.new_context(**{"viewport": {"width": 1366, "height": 900}, **device})
        planners.append(Planner(context.new_page(), service))
        return planners[-1]

    yield open_page
    for planner in planners:
        planner.page.context.close()
    assert [fault for planner in planners for fault in planner.faults()] == []


@pytest.fixture
def planner(service, visit):
    """The page of the shared service, showing its first example."""
    return visit(service).ready()
