"""A stream carries the species only downstream, in the engines and in all that explains them."""

import json

import numpy as np
import pytest

import wakeline
from tests.builders import build
from wakeline.cli import main


def stream(invaded):
    """Water runs from `up` to `mid` to `down`, and from `side` to `mid`. No boat carries anything."""
    changes = {"seasons": 1, "spread.pickup": 0, "spread.link_weight": 2}
    lakes = {"id": ["down", "mid", "up", "side"], "homes": 1, "invaded": invaded}
    links = {"from": ["up", "side", "mid"], "to": ["mid", "mid", "down"], "weight": [3, 1, 0.5]}
    return build(changes, lakes, links=links)


@pytest.fixture
def explain(tmp_path, capsys):
    def explained(scenario, lake):
        wakeline.save_scenario(scenario, tmp_path / lake)
        with pytest.raises(SystemExit):
            main(["explain", str(tmp_path / lake), "--policy", "none", "--lake", lake, "--json"])
        return json.loads(capsys.readouterr().out)

    return explained


def test_a_lakes_sources_lie_upstream(explain):
    sources = explain(stream([1, 0, 1, 1]), "mid")["sources"]
    assert {row["source"]: row["share"] for row in sources} == pytest.approx({"up": 0.75, "side": 0.25})


def test_a_lake_threatens_those_downstream(explain):
    scenario = stream([0, 0, 0, 0])
    for lake, targets in {"up": {"mid": 3}, "mid": {"down": 0.5}, "down": {}}.items():
        threats = {row["target"]: row["chance"] for row in explain(scenario, lake)["threatens"]}
        assert threats == pytest.approx({target: 1 - np.exp(-weight) for target, weight in targets.items()})


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_an_invasion_is_traced_upstream(engine):
    scenario = stream([1, 0, 1, 0]).with_values({"spread.link_weight": 50})
    for seed in range(5):
        invasions = wakeline.realize(scenario, engine=engine, seed=seed).invasions()
        assert invasions.query("season > 0")[["lake", "source"]].to_numpy().tolist() == [["mid", "up"]]
