"""Results on disk: tables, fee files, and a record of how they were made."""

import hashlib
import json
import math
import platform
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError
from abm.files.archive import file_and_part
from abm.files.output import write_table
from abm.files.table import read_table
from abm.scenario import Scenario
from abm.scenario.fee_file import with_closures_named, write_fees
from abm.scenario.scenario_file import table_files
from experiments.validation.comparison import Comparison
from experiments.validation.short_runs import estimates_as_drawn

FORMAT_VERSION = 1
RECORD = "record.json"
LIBRARIES = ("wakeline", "mesa", "numpy", "scipy", "numba", "networkx", "pandas")
VERDICTS = ("versus_no_fee", "forecast_verdict", "weighted_versus_no_fee", "weighted_forecast_verdict")
TEXT_COLUMNS = ("policy", "versus", "rival", "lake", "name", "party", "origin", *VERDICTS)


@dataclass(frozen=True, eq=False)
class SavedResults:
    """A results folder: its record, and its tables by file name without `.csv`."""

    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: what is unknown or infinite is null."""

    def plain(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: plain(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [plain(inner) for inner in item]
        item = item.item() if isinstance(item, np.generic) else item
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), indent=indent, allow_nan=False)


def provenance(scenario: Scenario) -> dict[str, Any]:
    """The inputs and the software behind a result."""
    tables = table_files(scenario)
    files = [scenario.path, *(file_and_part(table)[0] for table in tables.values())] if scenario.path and tables else []
    return {
        "inputs": {
            "settings": scenario.settings.model_dump(mode="json", exclude_none=True),
            "fingerprint": scenario.fingerprint,
            "sha256": {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()},
        },
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}


def write_tables(comparison: Comparison, folder: Path) -> None:
    runs = {name: result.simulation for name, result in comparison.policies.items()}
    tables = {
        "policies": comparison.table(),
        "rivals": comparison.rivals_table(),
        "differences": comparison.differences(),
        "lake-risk": with_closures_named(comparison.lakes(), "first_fee"),
        "seasons": comparison.seasons(),
        "costs": comparison.costs(),
        "replicates": pd.concat(
            run.outcomes().assign(policy=name, welfare_estimate=estimates_as_drawn(run)) for name, run in runs.items()
        ),
        "who-pays": comparison.who_pays(),
        "roster": comparison.roster(),
    }
    for name, frame in tables.items():
        if "policy" in frame:
            write_table(frame[["policy", *frame.columns.drop("policy")]], folder / f"{name}.csv")
    for name, file in fee_file_names(comparison).items():
        write_fees(comparison.schedules[name], comparison.scenario, folder / file)


def fee_file_names(comparison: Comparison) -> dict[str, str]:
    """A safe and distinct file name for each policy that has fixed fees."""
    files: dict[str, str] = {}
    for name in comparison.schedules:
        stem = re.sub(r"[^\w.]+", "-", str(name)).strip("-").lower()[:100]
        stem = stem if stem.startswith("fees") else f"fees-{stem}"
        while f"{stem}.csv" in files.values():
            stem += "+"
        files[name] = f"{stem}.csv"
    return files


def write_record(comparison: Comparison, folder: Path, command: str | None) -> None:
    """Write the record last, as it lists the folder's files."""
    files = sorted([RECORD, *(item.name for item in folder.iterdir())])
    record = {"format_version": FORMAT_VERSION, "command": command, **comparison.to_dict()}
    record |= provenance(comparison.scenario) | {"files": files}
    (folder / RECORD).write_text(to_json(record, indent=1) + "\n", encoding="utf-8")


def recorded_files(folder: Path) -> list[str]:
    """The files of the results that a folder holds, if it holds any."""
    try:
        return [str(name) for name in _read_record(folder)["files"]]
    except InputError:
        return []


def load_results(folder: str | Path) -> SavedResults:
    """Open the results that `run` or `validate` wrote."""
    record, tables = _read_record(Path(folder)), {}
    for name in record["files"]:
        if name.endswith(".csv"):
            table = read_table(Path(folder) / name)
            words = {"closed": math.inf, "true": 1.0, "false": 0.0}
            columns = {
                column: table.text(column)
                if column in TEXT_COLUMNS
                else table.numbers(column, blank=math.nan, words=words)
                for column in table.columns
            }
            kinds = {"season": int, "year": int, "replicate": int, "differs": bool, "matters": bool}
            tables[name.removesuffix(".csv")] = pd.DataFrame(columns).astype({c: kinds[c] for c in kinds if c in table})
    return SavedResults(record, tables)


def _read_record(folder: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        newer, _ = record["format_version"] > FORMAT_VERSION, list(record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} has no readable {RECORD}. Give a folder that 'wakeline run' wrote.") from None
    if newer:
        raise InputError(f"{folder} has results in format {record['format_version']}. Upgrade wakeline to open them.")
    return record
