"""Simulated players, who send the requests that the page sends.

`python -m tests.wakeline.classroom.players [CHALLENGE]` starts a server on this computer, lets 30 of them play at once
with no pause for thought, checks that their games stayed apart, and prints how long they waited.
"""

import json
import re
import statistics
import subprocess
import sys
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection

from wakeline.classroom.game import Game
from wakeline.classroom.server import Server


def record(challenge, orders, luck=0, **more):
    """`orders` is a list by season, or one set of orders for every season."""
    orders = orders if isinstance(orders, list) else [orders] * challenge.scenario.seasons
    return {
        "challenge": challenge.name,
        "region": challenge.scenario.fingerprint,
        "luck": luck,
        "orders": orders,
        "fixed_pay": True,
    } | more


def game(challenge, orders, luck=0, **more):
    return Game.read(json.dumps(record(challenge, orders, luck, **more)).encode(), {challenge.name: challenge})


@contextmanager
def serving(challenges):
    with Server(challenges, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def request(port, path, body=None, headers=None):
    connection = HTTPConnection("127.0.0.1", port, timeout=600)
    try:
        connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers or {})
        response = connection.getresponse()
        text = response.read()
        return response.status, json.loads(text) if "json" in response.getheader("Content-Type") else text
    finally:
        connection.close()


def play_through(port, name, player, waits, together=None):
    """Every player has the same luck, as in a class, and orders of their own. Returns all the answers."""
    challenge = request(port, f"/api/challenge/{name}")[1]
    lakes = [lake["id"] for lake in challenge["atlas"]["lakes"]]
    orders = {"invaded_fee": 5 + 4 * player, "fees": {lakes[-1]: player % 7}}
    orders["inspectors"] = {lakes[player % len(lakes)]: 2} if challenge["inspectors"] else {}
    seasons, answers = challenge["seasons"], []
    steps = [(action, season) for season in range(1, seasons + 1) for action in ("preview", "play")]
    for action, season in [*steps, ("debrief", seasons), ("advice", seasons), ("mattered", seasons)]:
        if together:
            together.wait(600)
        body = {"challenge": name, "region": challenge["region"], "luck": 7, "orders": [orders] * season}
        start = time.perf_counter()
        status, answer = request(port, f"/api/{action}", body)
        waits[action].append(time.perf_counter() - start)
        assert status == 200, answer
        answers.append(answer)
    return answers


def crowd(port, name, players):
    """Each player's answers, and the waits by kind of request. All send each request at the same instant."""
    waits, together = defaultdict(list), threading.Barrier(players)
    with ThreadPoolExecutor(players) as pool:
        return list(pool.map(lambda player: play_through(port, name, player, waits, together), range(players))), waits


def measure(name="first", players=30):
    command = [sys.executable, "-m", "wakeline", "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = int(re.search(r"127\.0\.0\.1:(\d+)", server.stdout.readline())[1])
            play_through(port, name, players, defaultdict(list))  # the teacher's trial, which compiles the engine
            answers, waits = crowd(port, name, players)
            alone = [play_through(port, name, player, defaultdict(list)) for player in range(players)]
        finally:
            server.kill()
    print(f"{sum(a == b for a, b in zip(answers, alone, strict=True))} of {players} games match one played alone.")
    for action, seconds in waits.items():
        print(f"{action}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s")


if __name__ == "__main__":
    measure(*sys.argv[1:2])
