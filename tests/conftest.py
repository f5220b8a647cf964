"""Fixtures for tests that drive a real browser."""

import ipaddress
import os
import shutil
from urllib.parse import urlsplit

import pytest

BROWSER_NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def leaves_this_machine(url):
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https", "ws", "wss") or parts.hostname == "localhost":
        return False
    try:
        return not ipaddress.ip_address(parts.hostname).is_loopback
    except ValueError:
        return True


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Playwright holds an event loop while it runs, so it lasts only for one test file."""
    executable = next(filter(None, map(shutil.which, BROWSER_NAMES)), None)
    if executable is None:
        reason = "no chromium on PATH, so the browser tests cannot run"
        if os.environ.get("WAKELINE_REQUIRE_BROWSER"):
            pytest.fail(f"{reason}, and WAKELINE_REQUIRE_BROWSER is set")
        pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=QUIET_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A tab. The test fails on any console error, page error or request to another machine (which is never sent).

    Further tabs from `page.context.new_page()` are watched too.
    """
    context, problems = browser.new_context(viewport={"width": 1280, "height": 900}), []

    def refuse(route):
        problems.append(f"request to another machine: {route.request.url}")
        route.abort()

    def on_console(message):
        if message.type == "error":
            problems.append(f"console error: {message.text} ({message.location.get('url')})")

    context.route(leaves_this_machine, refuse)
    context.route_web_socket(leaves_this_machine, lambda socket: problems.append(f"outside socket: {socket.url}"))
    context.on("console", on_console)
    context.on("weberror", lambda error: problems.append(f"page error: {error.error}"))
    yield context.new_page()
    context.close()
    assert not problems, "\n".join(problems)
