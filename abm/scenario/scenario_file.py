"""A scenario as a TOML file with tables beside it."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from abm.basics.errors import InputError
from abm.files.output import new_folder, write_table
from abm.files.table import read_table
from abm.scenario.scenario import Scenario
from abm.scenario.settings import parse_settings, with_changes
from abm.scenario.tables import COLUMNS, Inputs, check_tables


def load_scenario(path: Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario, with some dotted keys changed if `changes` is given."""
    if path.is_dir():
        path = path / "scenario.toml"
    settings = parse_settings(with_changes(_read_toml(path), changes or {}), str(path))
    if settings.tables is None:
        raise InputError(f"{path}: the [tables] section is missing. Add it, with 'lakes' and 'origins'.")
    tables = {}
    for kind, name in settings.tables.model_dump(exclude_none=True).items():
        if not (path.parent / name).is_file():
            raise InputError(f"{path}: 'tables.{kind}' names {path.parent / name}, which is missing. Check the path.")
        tables[kind] = read_table(path.parent / name, COLUMNS[kind])
    return Scenario(settings, check_tables(tables), path)


def table_files(scenario: Scenario) -> dict[str, Path]:
    """The file of each table, by kind. A scenario built in memory has none."""
    if not (scenario.path and scenario.settings.tables):
        return {}
    names = scenario.settings.tables.model_dump(exclude_none=True)
    return {kind: scenario.path.parent / name for kind, name in names.items()}


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line.") from None


def save_scenario(scenario: Scenario, folder: str | Path) -> Path:
    """Write a scenario's TOML file and tables into a folder, and return the TOML file's path."""
    frames = _as_written(scenario.inputs)
    values = scenario.settings.model_dump(exclude_unset=True, exclude_none=True) | {
        "tables": {kind: f"{kind}.csv" for kind in frames}
    }
    with new_folder(Path(folder)) as scratch:
        for kind, frame in frames.items():
            write_table(frame, scratch / f"{kind}.csv")
        (scratch / "scenario.toml").write_text(tomli_w.dumps(values), encoding="utf-8")
    return Path(folder) / "scenario.toml"


def _as_written(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """The tables with ids, days and seasons as a user writes them."""
    # The last entries serve the positions HOME and EVERY, which are −1.
    lakes, origins = np.array([*inputs.lakes["id"], "home"]), np.array([*inputs.origins["id"], ""])
    frames = {"lakes": inputs.lakes, "origins": inputs.origins}
    if (rows := inputs.utilities) is not None:
        times = {unit: [str(index + 1 or "") for index in rows[unit]] for unit in ("day", "season")}
        frames["utilities"] = rows.assign(lake=lakes[rows["lake"]], origin=origins[rows["origin"]], **times)
    if (rows := inputs.suitability) is not None:
        frames["suitability"] = rows.assign(lake=lakes[rows["lake"]], season=rows["season"] + 1)
    if (rows := inputs.roads) is not None:
        frames["roads"] = rows.assign(**{end: [name.partition(":")[2] for name in rows[end]] for end in ("from", "to")})
    if (rows := inputs.links) is not None:
        frames["links"] = rows.assign(**{end: lakes[rows[end]] for end in ("from", "to")})
    return {
        kind: frame if kind in ("lakes", "origins") else frame[list(COLUMNS[kind])] for kind, frame in frames.items()
    }
