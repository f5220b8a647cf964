"""What a day of the Mesa agents costs, by how much of the boater a subclass changes."""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.scenario_file import save_scenario

MOST_AGENTS_TIMED, SEASONS_TIMED, ROUNDS = 20_000, 3, 3
THIS_COPY = Path(__file__).parents[2]
# Each timing has a process of its own, so that another copy of the source is timed in just the same way.
PROGRAM = """
import sys, time, wakeline

class OwnPickup(wakeline.Boater):
    def pick_up(self, lake):
        super().pick_up(lake)

class OwnChoice(wakeline.Boater):
    def choose(self):
        return super().choose()

folder, kind, seasons = sys.argv[1:]
scenario, model_class = wakeline.load(folder), wakeline.LakeModel
boater = {"pick_up": OwnPickup, "choose": OwnChoice}.get(kind, wakeline.Boater)
started = time.process_time()
model = model_class(scenario, seed=1, boater=boater)
for _ in range(int(seasons)):
    model.run_season()
print(time.process_time() - started)
"""


def time_agents(scenario: Scenario, against: Path | None = None) -> pd.DataFrame:
    """Processor time, with the model's set-up. The rows take turns, so that their ratios hold on a busy machine."""
    boaters = int(scenario.boaters.sum())
    if boaters > MOST_AGENTS_TIMED:
        raise InputError(f"The agents are timed on at most {MOST_AGENTS_TIMED:,} boaters. Name a smaller scenario.")
    rows = {
        "ordinary": (THIS_COPY, "ordinary"),
        "with their own pick_up": (THIS_COPY, "pick_up"),
        "with their own choose": (THIS_COPY, "choose"),
    }
    if against is not None:
        if not (against / "wakeline" / "__init__.py").is_file():
            raise InputError(
                f"{against} is not a copy of wakeline's source. Name the folder that holds pyproject.toml."
            )
        rows[f"ordinary, in {against.name}"] = (against.absolute(), "ordinary")
    seasons = min(SEASONS_TIMED, scenario.seasons)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "scenario")
        save_scenario(scenario, folder)
        rounds = [{name: _seconds(*row, folder, seasons) for name, row in rows.items()} for _ in range(ROUNDS)]
    boater_days = max(boaters * scenario.days * seasons, 1)
    return pd.DataFrame(
        {
            "boaters": list(rows),
            "ns_a_boater_day": [1e9 * median(timing[name] for timing in rounds) / boater_days for name in rows],
            "times_the_ordinary": [median(timing[name] / timing["ordinary"] for timing in rounds) for name in rows],
        }
    )


def _seconds(source: Path, kind: str, folder: Path, seasons: int) -> float:
    command = [sys.executable, "-c", PROGRAM, str(folder), kind, str(seasons)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise InputError(f"The agents in {source} could not run this scenario: {ended.stderr.splitlines()[-1]}")
    return max(float(ended.stdout), 1e-9)  # a clock may be too coarse for a tiny scenario
