"""Headless Chromium, for the tests of the pages."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.mosquitto import program

PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}

expect.set_options(timeout=60_000)


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def watched_page(browser, **options):
    """Fails if a script fails, the page breaks its own security policy, or it asks a second host."""
    page, faults, hosts = browser.new_page(**{"locale": "en-GB", **options}), [], set()
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: hosts.add(request.url.split("/")[2].rpartition("@")[2]))
    try:
        yield page
    finally:
        page.close()
        assert not faults
    assert len(hosts) == 1


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def assert_no_markup_got_in(page):
    """For pages that were sent these elements as users' text."""
    assert page.locator("body :is([onerror], [onload], script, b)").count() == 0
    assert page.evaluate("window.hacked") is None


def assert_fits_the_screen(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
