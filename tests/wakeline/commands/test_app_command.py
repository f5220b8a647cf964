"""What `wakeline app` says when it cannot start."""

import sys

import pytest

import wakeline
from tests.builders import build
from wakeline.classroom.server import listen
from wakeline.cli import main


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["app", "--no-browser", *map(str, arguments)])
        assert stop.value.code == 2
        return capsys.readouterr().err

    return run


@pytest.fixture
def busy_port():
    """Held by the test. Should a check before it fail to refuse, the command still ends instead of serving."""
    with listen(0) as listener:
        yield listener.getsockname()[1]


def test_it_listens_on_this_machine_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_busy_port_names_the_remedy(refusal, busy_port):
    assert f"Port {busy_port} is busy. Choose another with --port" in refusal("--port", busy_port)


@pytest.mark.parametrize("missing", ["solara", "solara_assets"])
def test_without_the_extra_it_prints_the_install_command(refusal, busy_port, monkeypatch, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    assert 'pip install ".[app]"' in refusal("--port", busy_port)


@pytest.mark.parametrize(
    "scenario",
    [
        build(origins={"id": ["city"], "boaters": [60_000]}),
        build(lakes={"id": [f"lake {n}" for n in range(600)], "homes": 1, "invaded": 0}),
        build({"days": 365}, origins={"id": ["city"], "boaters": [40_000]}),
    ],
)
def test_too_large_a_scenario_is_sent_to_run(refusal, busy_port, tmp_path, scenario):
    message = refusal(wakeline.save_scenario(scenario, tmp_path / "large"), "--port", busy_port)
    assert "too large" in message
    assert "wakeline run" in message
