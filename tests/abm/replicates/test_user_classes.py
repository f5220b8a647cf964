"""Classes given as file.py:Class."""

import json
import subprocess
import sys

import cloudpickle
import pytest
from typer.testing import CliRunner

import wakeline
from abm.replicates.options import RunOptions
from abm.replicates.user_classes import name_of
from wakeline.cli import app

SOURCE = """
import wakeline
import prices_beside_it

class Costly(wakeline.LakeModel):
    def close_season(self):
        super().close_season()
        self.spend(prices_beside_it.price())

class Idle(wakeline.Boater):
    def choose(self):
        return None
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "prices_beside_it.py").write_text("def price():\n    return 70\n")
    (tmp_path / "mine.py").write_text(SOURCE)
    yield tmp_path / "mine.py"
    sys.modules.pop("prices_beside_it", None)


@pytest.mark.filterwarnings("ignore:A sample of 5")
def test_the_command_runs_both_classes_on_a_sample(file):
    words = ["simulate", "three-lakes", "--replicates", "2", "--workers", "1", "--json", "--boater", f"{file}:Idle"]
    plain, costly = (
        json.loads(CliRunner().invoke(app, [*words, "--sample", "5", *more]).stdout)
        for more in ([], ["--model", f"{file}:Costly"])
    )
    scenario = wakeline.load("three-lakes")
    spent = sum(70 / (1 + scenario.settings.discount_rate) ** season for season in range(1, scenario.seasons + 1))
    assert (costly["trips"][0], costly["sample"]) == ([0, 0, 0], 5)
    assert plain["welfare"]["mean"] - costly["welfare"]["mean"] == pytest.approx(spent)


def test_a_class_travels_to_a_worker_that_lacks_its_files(file):
    model = RunOptions(model=f"{file}:Costly").model
    assert name_of(model) == f"{file}:Costly"
    packed = cloudpickle.dumps(model)
    for source in file.parent.glob("*.py"):
        source.unlink()
    program = (
        "import pickle, sys, wakeline; kind = pickle.load(sys.stdin.buffer);"
        "print(wakeline.simulate('three-lakes', model=kind, replicates=1).spending[0])"
    )
    assert subprocess.run([sys.executable, "-c", program], input=packed, capture_output=True).stdout.strip() == b"70.0"


@pytest.mark.parametrize(
    ("ending", "message"),
    [(":Cosly", "Did you mean 'Costly'"), (":Idle", "no subclass of LakeModel"), ("", "names no class")],
)
def test_a_wrong_name_is_explained(file, ending, message):
    with pytest.raises(wakeline.InputError, match=message):
        RunOptions(model=f"{file}{ending}")


def test_a_file_that_is_missing_or_fails_is_named(file):
    with pytest.raises(wakeline.InputError, match=r"Cannot read .*absent\.py"):
        RunOptions(boater=f"{file.with_name('absent.py')}:Idle")
    file.write_text("\n1 / 0\n")
    with pytest.raises(wakeline.InputError, match="at line 2: ZeroDivisionError"):
        RunOptions(boater=f"{file}:Idle")
