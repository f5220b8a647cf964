"""Small programs and commands that between them produce every kind of result.

They use only the public API, so that any release can run them. Each runs in a folder that `write_inputs` has filled.
"""

import contextlib
import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import wakeline
from wakeline.cli import main

STORED = Path(__file__).parents[1] / "stored"
RIVALS = """
[policy]
inspection_efficacy = 0.8
inspection_cost = 0.5
inspector_wage = 4.0

[rivals.boats]
weight = 0.7

[rivals.drift]
weight = 0.3
changes = { "spread.pickup" = 0.02, "spread.link_km" = 20, "spread.link_weight" = 2.0 }
"""
FITTED_RIVALS = """
[rivals.boats]
weight = 0.5

[rivals.anywhere]
weight = 0.5
changes = { "spread.background" = 0.1 }
"""
QUICK = {"engine": "fast", "replicates": 40, "workers": 1}
FLAGS = "--engine fast --replicates 40 --workers 1"
PICKUPS = {"spread.pickup": [0.1, 0.3]}
RANGES = {"spread.pickup": (0.1, 0.3), "damages.per_home": (100, 300)}


def write_inputs():
    """Fill the working folder: three lakes with and without rivals, thirty with a record, and an agency's lists."""
    for name in ("plain", "rivals"):
        shutil.copytree(STORED / "format-1/scenario", name)
    _append("rivals/scenario.toml", RIVALS)
    lakes = pd.read_csv("rivals/lakes.csv", dtype=str)
    lakes.assign(county=["Near", "Near", "Far"]).to_csv("rivals/lakes.csv", index=False)

    for name in ("record", "rival-record"):
        shutil.copytree(STORED / "format-1/fit", name)
        fitted = Path(name, "fitted.toml").read_text(encoding="utf-8")
        Path(name, "scenario.toml").write_text(fitted.partition("[fit")[0], encoding="utf-8")
    _append("rival-record/scenario.toml", FITTED_RIVALS)

    _append("lakes.csv", "id,name,lat,lon,acres\n1,Ash,46,-94,100\n2,Birch,46.1,-94,200\n3,Cedar,,,50\n")
    _append("towns.csv", "name,lat,lon,population\nMill,46,-94.1,5000\n")
    _append("finds.csv", "id,species,year\n1,zebra mussel,2015\n9,zebra mussel,2016\n")


def _append(path, text):
    with open(path, "a", encoding="utf-8") as file:
        file.write(text)


def command(line):
    """What a command prints with --json, and the folder that it writes, if it names `out`."""

    def printed():
        output = io.StringIO()
        flags = [] if line.startswith(("example", "lessons")) else ["--json"]
        with contextlib.redirect_stdout(output), pytest.raises(SystemExit) as ended:
            main([*line.split(), *flags])
        assert not ended.value.code, f"wakeline {line} failed"
        text = output.getvalue()
        return json.loads(text) if text.startswith("{") else None

    return printed


def finished_model():
    model = wakeline.LakeModel(wakeline.load("plain"), seed=1)
    model.run_season()
    return model


def close_when_invaded(season, invaded):
    return invaded * 30.0


def new_scenario():
    return wakeline.new_scenario(
        lakes="lakes.csv", origins="towns.csv", infested="finds.csv", species="zebra mussel", out="imported"
    )


def county_limits():
    return wakeline.Limits(where="county=Near", max_fee=20)


# What a case returns is pinned, and so is all that it writes under `out`.
CASES = {
    "load": lambda: wakeline.load("plain"),
    "load-rivals": lambda: wakeline.load("rivals"),
    "forecast": lambda: wakeline.forecast("plain", "plain/fees.csv"),
    "solve_exactly": lambda: wakeline.solve_exactly("plain", "plain/fees.csv"),
    "simulate": lambda: wakeline.simulate("plain", "plain/fees.csv", **QUICK),
    "realize": lambda: wakeline.realize("plain", engine="fast", seed=1),
    "optimize": lambda: wakeline.optimize("plain", workers=1),
    "optimize-robust": lambda: wakeline.optimize("rivals", "robust", county_limits(), workers=1),
    "optimize-hours": lambda: wakeline.optimize("rivals", limits=wakeline.Limits(inspect="alone", hours=5), workers=1),
    "run": lambda: wakeline.run("plain", **QUICK),
    "run-rivals": lambda: wakeline.run("rivals", limits=county_limits(), **QUICK),
    "validate": lambda: wakeline.validate("plain", {"given": "plain/fees.csv", "rule": close_when_invaded}, **QUICK),
    "validate-inspections": lambda: wakeline.validate("rivals", ["inspect-ranked:hours=5"], **QUICK),
    "explain_fees": lambda: wakeline.explain_fees("plain", "plain/fees.csv"),
    "who_pays": lambda: wakeline.who_pays("plain", "plain/fees.csv"),
    "write_fees": lambda: wakeline.write_fees("plain/fees.csv", "plain", "out/fees.csv"),
    "save_scenario": lambda: wakeline.save_scenario(wakeline.load("plain"), "out"),
    "load_results": lambda: wakeline.load_results(STORED / "format-1/results"),
    "LakeModel": finished_model,
    "new_scenario": new_scenario,
    "fit": lambda: wakeline.fit("record"),
    "fit-rivals": lambda: wakeline.fit("rival-record", cuts=[2004]),
    "hindcast": lambda: wakeline.hindcast("record", 2004, 2007, replicates=30),
    "hindcast-rolling": lambda: wakeline.hindcast("rival-record", [2003, 2004], 2007, replicates=30),
    "sweep": lambda: wakeline.sweep("plain", PICKUPS, hold_fees=True, **QUICK),
    "sensitivity": lambda: wakeline.sensitivity("plain", RANGES, "plain/fees.csv", samples=8, workers=1),
    "run-command": command(f"run plain {FLAGS} --out out"),
    "run-rivals-command": command(
        f"run rivals --where county=Near --policy robust --policy inspect-ranked:hours=5 {FLAGS} --out out"
    ),
    "validate-command": command(f"validate plain --fees plain/fees.csv {FLAGS}"),
    "validate-rivals-command": command(f"validate rivals --fees plain/fees.csv {FLAGS}"),
    "simulate-command": command(f"simulate plain --fees plain/fees.csv {FLAGS}"),
    "simulate-expected-command": command("simulate rivals --engine expected"),
    "optimize-command": command("optimize plain --max-fee 20 --workers 1 --out out/fees.csv"),
    "optimize-inspect-command": command(
        "optimize plain --inspect with-fees --budget 9 --set policy.inspection_efficacy=0.8"
        " --set policy.inspection_cost=0.5 --workers 1 --out out/fees.csv"
    ),
    "optimize-robust-command": command("optimize rivals --method robust --where county=Near --tiers 2 --workers 1"),
    "optimize-roster-command": command("optimize rivals --inspect alone --hours 5 --workers 1 --roster out/roster.csv"),
    "explain-command": command("explain plain --fees plain/fees.csv --lake 02"),
    "example-command": command("example three-lakes --out out"),
    "new-command": command("new --lakes lakes.csv --origins towns.csv --infested finds.csv --species zebra --out out"),
    "fit-command": command("fit record --out out/fitted.toml"),
    "fit-rivals-command": command("fit rival-record --cut 2004 --out out/fitted.toml"),
    "hindcast-command": command("hindcast record --cut 2004 --until 2007 --replicates 30 --out out"),
    "hindcast-rolling-command": command("hindcast rival-record --cut 2003 --cut 2004 --until 2007 --replicates 30"),
    "sweep-command": command(f"sweep plain --vary spread.pickup=0.1,0.3 --hold-fees {FLAGS} --out out"),
    "sweep-rivals-command": command(f"sweep rivals --vary damages.per_home=100,300 --fees plain/fees.csv {FLAGS}"),
    "sensitivity-command": command(
        "sensitivity plain --vary spread.pickup=0.1:0.3 --vary damages.per_home=100:300 --fees plain/fees.csv"
        " --samples 8 --workers 1 --out out"
    ),
    "paper-table-command": command("paper-table"),
    "lessons-command": command("lessons --out out"),
    "benchmark-command": command("benchmark plain --part optimizers"),
}
