"""Serve the app on this machine only, with no call to the internet."""

import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from typing import Any

from abm.basics.errors import InputError
from abm.scenario import Scenario
from wakeline.classroom.menu import scenario_menu

HOST = "127.0.0.1"
# Solara reads these as it is imported. Only its own command line checks its version, and that is not used.
SOLARA_SETTINGS = {
    "SOLARA_APP": f"{__name__}:Page",
    "SOLARA_MODE": "production",  # in development it reports its installation to solara.dev
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "true",  # scripts come from the installed assets, not from a CDN
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "wakeline",
    "SOLARA_KERNEL_CULL_TIMEOUT": "3h",  # a laptop may sleep through a break and find its game again
}
# Warnings for those who host or write Solara apps: about embedding the page, and about a hook in Mesa 3.3.
LIBRARY_CHATTER = "Cookies with samesite|.*ComponentsView"
Page: Any = None  # what Solara shows; `serve` sets it


def listen(port: int) -> socket.socket:
    """Claim the port, or any free one if it is 0."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = "is not open to you" if isinstance(error, PermissionError) else "is busy"
        raise InputError(f"Port {port} {cause}. Choose another with --port, or --port 0 for any free one.") from None


def serve(scenario: Scenario, listener: socket.socket, announce: Callable[[str], None], *, open_browser: bool) -> None:
    """Run until interrupted."""
    global Page
    os.environ.update(SOLARA_SETTINGS)
    warnings.filterwarnings("ignore", LIBRARY_CHATTER)
    import solara
    import uvicorn

    from wakeline.classroom.page import Classroom

    menu = scenario_menu(scenario)

    @solara.component
    def WholePage() -> None:
        Classroom(menu)

    Page = WholePage
    config = uvicorn.Config("solara.server.starlette:app", log_level="warning", timeout_graceful_shutdown=2)
    config.load()
    # The socket already listens, so a browser that comes early only waits.
    url = f"http://{HOST}:{listener.getsockname()[1]}"
    announce(url)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    uvicorn.Server(config).run(sockets=[listener])
