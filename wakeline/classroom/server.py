"""The game's web server. It holds no player's game, so games cannot mix, and a restart loses none."""

import errno
import ipaddress
import json
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from functools import cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from abm.basics.errors import InputError
from abm.scenario.fees import CLOSED
from figures.replay.atlas import atlas
from figures.replay.player import PAGE
from policy.optimizers.limits import Limits
from wakeline.classroom.address import network_addresses
from wakeline.classroom.advice import best_change, what_mattered
from wakeline.classroom.challenge import Challenge
from wakeline.classroom.debrief import debrief
from wakeline.classroom.futures import warm_up
from wakeline.classroom.game import LARGEST_RECORD, Game, find
from wakeline.classroom.orders import fee_step, highest_fee, inspectors, inspectors_purse
from wakeline.classroom.season import play, preview
from wakeline.classroom.side_by_side import beside_no_fee

TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
FOLDERS = (PAGE, Path(__file__).with_name("page"))  # the game draws its map and its boats with the replay's files
FILES = {f"/{path.name}": path for folder in FOLDERS for path in folder.iterdir() if path.suffix in TYPES}
ACTIONS: dict[str, Callable[[Game], Any]] = {
    "/api/preview": preview,
    "/api/play": play,
    "/api/debrief": debrief,
    "/api/mattered": what_mattered,
    "/api/advice": best_change,
    "/api/replay": beside_no_fee,
}


class Server(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 256  # a whole class opens the link at once
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # on Windows it would share a busy port

    def __init__(self, challenges: Mapping[str, Challenge], host: str, port: int) -> None:
        self.challenges = challenges
        try:
            super().__init__((host, port), Handler)
        except PermissionError:
            raise InputError(f"Port {port} is not open to you. Choose another with --port.") from None
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(
                    f"Port {port} is busy. Choose another with --port, or --port 0 for any free one."
                ) from None
            raise InputError(
                f"Cannot listen on '{host}'. Give --host an IPv4 address of this computer, or 0.0.0.0 for all."
            ) from None
        self.address, self.port = self.socket.getsockname()
        self.private = ipaddress.ip_address(self.address).is_loopback

    @property
    def url(self) -> str:
        """For a browser on this computer."""
        return f"http://{'127.0.0.1' if self.address == '0.0.0.0' else self.address}:{self.port}"

    @property
    def class_urls(self) -> list[str]:
        """For the other computers, if they are let in. The likeliest comes first."""
        if self.private:
            return []
        addresses = network_addresses() if self.address == "0.0.0.0" else [self.address]
        return [f"http://{address}:{self.port}" for address in addresses]

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A phone that sleeps or a tab that closes drops its connection, which is no fault."""
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        path, challenges = unquote(urlsplit(self.path).path), self.server.challenges
        if file := FILES.get("/index.html" if path == "/" else path):
            self._send(HTTPStatus.OK, file.read_bytes(), TYPES[file.suffix])
        elif path == "/api/menu":
            self._answer(lambda: menu(self.server))
        elif path.startswith("/api/challenge/"):
            self._answer(lambda: describe(find(path.removeprefix("/api/challenge/"), challenges)))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        size = self.headers.get("Content-Length", "")
        if self.path not in ACTIONS:
            self.send_error(HTTPStatus.NOT_FOUND)
        elif not size.isdecimal() or int(size) > LARGEST_RECORD:
            self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        else:
            body = self.rfile.read(int(size))
            self._answer(lambda: ACTIONS[self.path](Game.read(body, self.server.challenges)))

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each request would bury the address that the teacher needs."""

    def _answer(self, work: Callable[[], Any]) -> None:
        # Another site's page can reach a private server only under that site's own name.
        host = self.headers.get("Host", "").partition(":")[0]
        try:
            if self.server.private and host not in ("localhost", self.server.address):
                raise InputError(f"Open the game at {self.server.url}, or let others in with --host.")
            status, answer = HTTPStatus.OK, work()
        except InputError as error:
            status, answer = HTTPStatus.BAD_REQUEST, {"error": str(error)}
        self._send(status, json.dumps(answer, allow_nan=False).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-cache")
        self.end_headers()
        self.wfile.write(body)


def menu(server: Server) -> dict[str, Any]:
    challenges = [
        {
            "name": challenge.name,
            "title": challenge.title,
            "idea": challenge.idea,
            "size": challenge.scenario.size_in_words,
            "region": challenge.scenario.fingerprint,
            "seasons": challenge.scenario.seasons,
        }
        for challenge in server.challenges.values()
    ]
    return {"challenges": challenges, "class_urls": server.class_urls, "private": server.private}


@cache
def describe(challenge: Challenge) -> dict[str, Any]:
    """All that a browser needs to open a challenge."""
    threading.Thread(target=warm_up, args=(challenge,), daemon=True).start()
    scenario, caps = challenge.scenario, Limits().caps(challenge.scenario)
    drawing = atlas(scenario)
    for lake, id_, cap in zip(drawing["lakes"], scenario.lake_ids, caps.tolist(), strict=True):
        lake.update(id=id_, can_charge=cap > 0, can_close=cap == CLOSED)
    return {
        "name": challenge.name,
        "title": challenge.title,
        "task": challenge.task,
        "assumed": scenario.settings.assumed,
        "region": scenario.fingerprint,
        "seasons": scenario.seasons,
        "days": scenario.days,
        "atlas": drawing,
        "highest_fee": highest_fee(scenario),
        "fee_step": fee_step(scenario),
        "inspectors": inspectors(scenario),
        "inspectors_purse": inspectors_purse(scenario),
        "per_home": scenario.settings.damages.per_home,
        "revenue_counts": scenario.settings.welfare == "social",
        "loss_includes_fees": scenario.settings.welfare != "linear",  # which values only the number of trips
        "rivals": [
            {"name": name, "chance": chance, "words": challenge.explanations.get(name, "")}
            for name, (chance, _) in challenge.rivals.items()
        ],
        "policies": list(challenge.recipes),
    }
