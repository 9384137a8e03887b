"""Headless Chromium, and what an operator does on the page."""

from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.servers import program

DESK, PHONE = {"width": 1400, "height": 900}, {"width": 390, "height": 844}
AXE = Path(__file__).with_name("node_modules") / "axe-core" / "axe.min.js"


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        expect.set_options(timeout=60_000)
        yield browser
        browser.close()


def open_page(browser, **options):
    """Its `errors` are those of its console, and any request that leaves this machine."""
    page = browser.new_context(viewport=DESK, **options).new_page()
    page.set_default_timeout(60_000)
    page.errors = []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    local = ("http://127.0.0.1:", "file:", "data:")
    page.on("request", lambda request: request.url.startswith(local) or page.errors.append(request.url))
    return page


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def sign_in(page, daemon, name="Watch"):
    """In the dialog that is open."""
    page.get_by_label("Your name").fill(name)
    page.get_by_label("The daemon's token").fill((daemon.state / "token").read_text().strip())
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog", name="Sign in")).to_have_count(0)


def refresh(page):
    """As when the operator comes back to the tab, which spares a test the wait."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def serious_faults(page):
    """Of accessibility, by axe-core."""
    if not AXE.exists():
        pytest.skip("axe-core is not installed; `make test` does that where npm is")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations']}).then((result) => result.violations)")
    serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    return [(fault["id"], node["target"], node["failureSummary"]) for fault in serious for node in fault["nodes"]]
