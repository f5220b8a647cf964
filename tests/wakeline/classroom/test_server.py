"""The server."""

import socket
import struct
import threading
from collections import defaultdict

import pytest

from tests.wakeline.classroom.players import crowd, play_through, request, serving


@pytest.fixture(scope="module")
def server(challenges):
    with serving(challenges) as running:
        yield running


def test_games_played_at_once_stay_apart(server):
    together, _ = crowd(server.port, "yours", 4)
    assert together == [play_through(server.port, "yours", player, defaultdict(list)) for player in range(4)]
    assert len({answers[-3]["you"]["gain"] for answers in together}) == 4


def test_it_serves_only_the_game_and_only_under_its_own_name(server):
    assert server.class_urls == []
    assert request(server.port, "/api/menu", headers={"Host": "localhost:1"})[0] == 200
    assert request(server.port, "/api/menu", headers={"Host": "elsewhere.invalid"})[0] == 400
    assert request(server.port, "/../challenges.toml")[0] == 404
    assert request(server.port, "/api/play", {"luck": 1}, {"Content-Length": "9" * 9})[0] == 413
    assert "not a saved game" in request(server.port, "/api/play", {"luck": 1})[1]["error"]


def test_a_dropped_connection_prints_nothing(server, monkeypatch, capsys):
    over = threading.Event()
    monkeypatch.setattr(server, "shutdown_request", lambda connection: (connection.close(), over.set()))
    with socket.create_connection(("127.0.0.1", server.port)) as phone:
        phone.sendall(b"POST /api/play HTTP/1.1\r\nContent-Length: 99\r\n\r\n{")
        phone.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # so it ends with a reset
    assert over.wait(30)
    assert capsys.readouterr().err == ""


def test_a_fault_of_the_servers_own_is_still_printed(server, capsys):
    try:
        raise KeyError("a real fault")
    except KeyError:
        server.handle_error(None, ("127.0.0.1", 1))
    assert "a real fault" in capsys.readouterr().err
