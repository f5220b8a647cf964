import numpy as np
import pytest

import wakeline


@pytest.fixture(autouse=True)
def few_tries(monkeypatch):
    monkeypatch.setattr("figures.replay.futures.TRIED_ON_AGENTS", 5)


def test_watch_writes_the_player_and_gives_the_models_trips(cli, tmp_path):
    told = cli("watch three-lakes --policy flat --policy horizon --seed 4 --set seasons=2 --workers 1 --json").json
    assert list(told["policies"]) == ["none", "flat", "horizon"]
    model = wakeline.LakeModel(wakeline.load("three-lakes", {"seasons": 2}), "horizon", seed=4)
    model.run_model()
    assert told["policies"]["horizon"]["trips"] == np.array(model.trips).tolist()
    assert (tmp_path / told["out"]).read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


def test_the_default_policy_is_the_papers_unless_that_sets_no_fee(cli):
    for scenario, policy in (("paper-high", "paper"), ("three-lakes", "horizon")):
        assert list(cli(f"watch {scenario} --futures 1 --workers 1 --json").json["policies"]) == ["none", policy]
