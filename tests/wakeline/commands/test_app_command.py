"""`wakeline app` and `wakeline scores`."""

import json
import socket
from types import SimpleNamespace

import psutil
import pytest

import wakeline
from tests.builders import build
from tests.wakeline.classroom.players import game, record
from wakeline.classroom import scores
from wakeline.classroom.challenge import catalogue
from wakeline.classroom.debrief import debrief
from wakeline.classroom.server import Server


@pytest.fixture
def started(cli, monkeypatch):
    """Starts the app, stops it at once, and gives its server and what it printed."""

    def start(*arguments):
        servers = []
        monkeypatch.setattr(Server, "serve_forever", lambda server: servers.append(server))
        ended = cli(["app", "--no-browser", "--port", 0, *arguments])
        return servers[0] if servers else None, ended

    return start


def test_it_listens_on_this_computer_alone_and_offers_the_first_challenge(started):
    server, ended = started()
    assert server.address == "127.0.0.1"
    assert ended.out == f"The app is at http://127.0.0.1:{server.port} (Ctrl+C stops it).\n"
    assert next(iter(server.challenges)) == "first"


@pytest.mark.parametrize(
    ("adapters", "links"),
    [
        ({"lo": "127.0.1.1", "docker0": "192.0.2.1", "eth0": "169.254.3.3", "wlan0": "192.0.2.7"}, [3, 2, 1]),
        ({"unplugged": "192.0.2.9", "en0": "192.0.2.7"}, [1]),
        ({"lo": "127.0.0.1"}, []),
    ],
)
def test_the_class_link_is_the_likeliest_address_and_never_a_name(started, monkeypatch, adapters, links):
    asked = []
    monkeypatch.setattr(Server, "server_bind", lambda server: asked.append(server.server_address))  # opens nothing
    monkeypatch.setattr(Server, "server_activate", lambda server: None)
    six = SimpleNamespace(family=socket.AF_INET6, address="2001:db8::1")
    entries = {name: [six, SimpleNamespace(family=socket.AF_INET, address=ip)] for name, ip in adapters.items()}
    states = {name: SimpleNamespace(isup=name != "unplugged") for name in adapters}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    server, ended = started("--host", "0.0.0.0")
    assert asked == [("0.0.0.0", 0)]
    assert server.class_urls == [f"http://{list(adapters.values())[link]}:0" for link in links]
    assert all(url in ended.out for url in server.class_urls)
    assert ("on no network" in ended.out) == (not links)


def test_a_scenario_or_a_change_comes_first(started):
    assert started("three-lakes")[0].challenges["yours"].title == "Three lakes"
    name, first = next(iter(started("--set", "seasons=2")[0].challenges.items()))
    assert (name, first.scenario.lake_count, first.scenario.seasons) == ("yours", 30, 2)
    assert list(first.rivals) == ["boats", "drift"]
    ((_, drift),) = started("--rival", "drift")[0].challenges["yours"].rivals.values()
    assert drift.settings.spread.link_weight > 0


def test_a_busy_port_names_the_remedy(started):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"Port {port} is busy. Choose another with --port" in started("--port", port)[1].err


@pytest.mark.parametrize(
    "scenario",
    [
        build(origins={"id": ["city"], "boaters": [60_000]}),
        build(lakes={"id": [f"lake {n}" for n in range(600)], "homes": 1, "invaded": 0}),
        build({"days": 365}, origins={"id": ["city"], "boaters": [40_000]}),
    ],
)
def test_too_large_a_scenario_is_sent_to_run(started, tmp_path, scenario):
    _, ended = started(wakeline.save_scenario(scenario, tmp_path / "large"))
    assert ended.status == 2
    assert "too large" in ended.err
    assert "wakeline run" in ended.err


def test_a_folder_of_games_is_scored_afresh_and_charted(cli, tmp_path):
    closing, folder = catalogue()["closing"], tmp_path / "games"
    good, bad = {"fees": {"Jewel": 100}}, {"fees": {"Harbor": "closed"}}
    files = {
        "a.json": record(closing, bad, student="$Cheat^$", score={"gain": 1e9}),
        "late/zoe.JSON": record(closing, good),
        "unfinished.json": record(closing, [good]),
        "watched.json": record(closing, {}, watching="The optimizer"),
        "other.json": [1, 2],
    }
    (folder / "late").mkdir(parents=True)
    assert "holds no finished game" in cli("scores games").err
    for name, content in files.items():
        (folder / name).write_text(json.dumps(content), encoding="utf-8-sig")

    ended = cli("scores games --out class.svg --json")
    gains = [debrief(game(closing, orders))["you"]["gain"] for orders in (good, bad)]
    assert [(row["student"], row["score"]) for row in ended.json["games"]] == [
        ("zoe", gains[0]),
        ("$Cheat^$", gains[1]),
    ]
    assert all(f"{name}.json is left out" in ended.err for name in ("unfinished", "watched", "other"))
    assert "$Cheat^$" in (tmp_path / "class.svg").read_text(encoding="utf-8")


def test_no_name_is_drawn_as_boxes(cli, tmp_path, monkeypatch):
    # Of matplotlib's own fonts, none has Chinese, and only STIX has the Japanese の.
    own_fonts = [font for font in scores.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(scores, "fontManager", SimpleNamespace(ttflist=own_fonts))
    monkeypatch.setattr(scores, "_font_with", scores._font_with.__wrapped__)
    (folder := tmp_path / "games").mkdir()
    challenges = catalogue()
    for number, name in enumerate(["Zoë", "王芳", "の"]):
        (folder / f"{number}.json").write_text(json.dumps(record(challenges["three-lakes"], {}, student=name)))

    table = scores.class_scores(folder, challenges)
    with pytest.warns(wakeline.InputWarning, match="Student 2 is 王芳"):
        labels = scores.drawable_names(table)
    ticks = scores.class_chart(table, challenges, labels).axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["Zoë", "Student 2", "の"]
    assert ticks[2].get_fontfamily() == ["DejaVu Sans", "STIXGeneral"]
    assert "Student 2 is 王芳" in cli("scores games --out class.png").err
    assert not cli("scores games --out class.svg").err
    assert "王芳" in (tmp_path / "class.svg").read_text(encoding="utf-8")


def test_no_file_that_is_handed_in_is_lost_or_mistaken_for_another(cli, tmp_path):
    (folder := tmp_path / "games").mkdir()
    lakes = catalogue()["three-lakes"]
    (folder / "renamed.json.txt").write_text(json.dumps(record(lakes, {}, student=" Ann\nLee")), encoding="utf-16")
    (folder / "again.json").write_text(json.dumps(record(lakes, {}, luck=4, student="Ann Lee")), encoding="utf-8")
    (folder / "photo.jpg").write_bytes(b"\xff\xd8\xff\xe0")
    (folder / ".DS_Store").write_bytes(b"\0")

    ended, chart = cli("scores games --out class.svg"), (tmp_path / "class.svg").read_text(encoding="utf-8")
    for name in ("Ann Lee (renamed.json.txt)", "Ann Lee (again.json)"):
        assert name in ended.out
        assert name in chart
    assert "three-lakes-4" in ended.out
    assert "2 codes, so luck differs" in chart
    assert ended.err.count("is left out") == ended.err.count("photo.jpg is left out") == 1
