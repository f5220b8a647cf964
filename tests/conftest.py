"""Fixtures for tests that drive a real browser."""

import ipaddress
import json
import os
import shutil
import socket
import subprocess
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
# Beyond those that Marionette sets for automation. With no proxy and no name lookups, only this machine is in reach.
QUIET_PREFERENCES = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
    # One process for pages starts sooner.
    "dom.ipc.processPrelaunch.enabled": False,
    "fission.autostart": False,
}


def find_browser(*names):
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        reason = f"no {names[0]} on PATH, so the browser tests cannot run"
        if os.environ.get("WAKELINE_REQUIRE_BROWSER"):
            pytest.fail(f"{reason}, and WAKELINE_REQUIRE_BROWSER is set")
        pytest.skip(reason)
    return executable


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
    executable = find_browser(*BROWSER_NAMES)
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


@pytest.fixture
def firefox(tmp_path_factory):
    """Headless Firefox, which Playwright cannot drive, as a Marionette client. Finding an element waits for it."""
    executable = find_browser("firefox-esr", "firefox")
    from marionette_driver.marionette import Marionette

    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    profile = tmp_path_factory.mktemp("firefox")
    preferences = QUIET_PREFERENCES | {"marionette.port": port}
    lines = [f"user_pref({json.dumps(key)}, {json.dumps(value)});" for key, value in preferences.items()]
    (profile / "user.js").write_text("\n".join(lines))
    command = [executable, "--headless", "--marionette", "--no-remote", "--profile", profile]
    environment = os.environ | {
        "HOME": str(profile),
        "MOZ_CRASHREPORTER_DISABLE": "1",
        "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1",
    }
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            client = Marionette("127.0.0.1", port=port)
            client.raise_for_port(timeout=120)
            client.start_session()
            client.timeout.implicit = 30
            client.set_window_rect(width=1280, height=900)
            yield client
            client.delete_session()
        finally:
            process.terminate()
