"""A scenario as a TOML file with tables beside it."""

import re
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from abm.basics.errors import InputError, InputWarning
from abm.files.archive import file_and_part
from abm.files.inputs import note_inputs
from abm.files.output import new_folder, write_table
from abm.files.shapes import read_shapes, write_shapes
from abm.files.table import read_table
from abm.scenario.fit_sources import FitSources
from abm.scenario.rivals import changed_values, rival_settings
from abm.scenario.scenario import Scenario
from abm.scenario.sense import doubts
from abm.scenario.settings import Settings, by_dotted_key, parse_settings
from abm.scenario.tables import COLUMNS, SHAPES, Inputs, check_tables

# What a value that TOML refuses may look like, and the cure.
TYPING_SLIPS = {
    r"[“”‘’]": 'Use straight quotes ("), not curly ones.',
    r"\\": "Put text that holds a backslash in single quotes.",
    r"[−–—]\s*\d": "Type the minus sign as a plain hyphen (-).",
    r"^[-\d.]+\s*%": "Write a percentage as a share: 5% is 0.05.",
    r"^\$|^-?\d+,\d": "Write a number with no $ and no commas, and with a point before its decimals, such as 1400.5.",
    r"^-?\.\d|^-?\d+\.$": "Put a digit on each side of the point, as in 0.05.",
    r"(?i)^(true|false|yes|no)$": "Write true or false, in lower case.",
    r"^[^\W\d]|^\.*/": "Put text in quotes.",
}


def load_scenario(path: Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario, with some dotted keys changed if `changes` is given."""
    if path.is_dir():
        path = path / "scenario.toml"
    values = _read_toml(path)
    sources = FitSources.take_from(values, path)
    settings = parse_settings(changed_values(values, changes or {}), str(path))
    under = {name: rival_settings(settings, name, str(path)) for name in settings.rivals}
    named = [
        file_and_part(file)[0] for version in (settings, *under.values()) for file in _files(path, version).values()
    ]
    files = tuple(dict.fromkeys(file.absolute() for file in (path, *named)))
    inputs, rivals = replace(_read_tables(path, settings), files=files), {}
    for name, version in under.items():
        if version.tables != settings.tables:
            rivals[name] = replace(_read_tables(path, version), files=files)
            if list(rivals[name].lakes["id"]) != list(inputs.lakes["id"]):
                raise InputError(f"{path}: rival '{name}' has other lakes. All rivals need the same ids, in one order.")
    scenario = Scenario(settings, replace(inputs, rivals=rivals), path)
    if sources:
        sources.warn_of_changes(path)
    for doubt in doubts(scenario):
        warnings.warn(f"{path}: {doubt}", InputWarning, 2)
    return scenario


def _read_tables(path: Path, settings: Settings) -> Inputs:
    if settings.tables is None:
        raise InputError(f"{path}: the [tables] section is missing. Add it, with 'lakes' and 'origins'.")
    files = _files(path, settings)
    for kind, file in files.items():
        if not file_and_part(file)[0].is_file():
            named = getattr(settings.tables, kind)
            shown = named if PureWindowsPath(named).drive else file
            raise InputError(f"{path}: 'tables.{kind}' names {shown}, which is missing. Check the path.")
    shapes = {kind: read_shapes(files.pop(kind)) for kind in SHAPES if kind in files}
    return check_tables({kind: read_table(file, COLUMNS[kind]) for kind, file in files.items()}, shapes)


def _files(path: Path, settings: Settings) -> dict[str, Path]:
    names = settings.tables.model_dump(exclude_none=True) if settings.tables else {}
    return {kind: path.parent / name.replace("\\", "/") for kind, name in names.items()}


def table_files(scenario: Scenario) -> dict[str, Path]:
    """The file of each table, by kind. A scenario built in memory has none."""
    return _files(scenario.path, scenario.settings) if scenario.path else {}


def sources_of_fit(scenario: Scenario, options: Sequence[str]) -> FitSources | None:
    """What a fit of this scenario comes from. One that was built in memory has no files."""
    if not (files := scenario.inputs.files) or not files[0].is_file():
        return None
    return FitSources.of(files, FitSources.take_from(_read_toml(files[0]), files[0]), options)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        note_inputs(path)
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(with_plain_paths(text))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(number[1]) - 1 if number else -1 :][:1] or [""]
        value = line[0].partition("=")[2].partition("#")[0].strip()
        cure = next((cure for slip, cure in TYPING_SLIPS.items() if re.search(slip, value)), "Mend that line.")
        raise InputError(f"{path} is not valid TOML: {error}. The line is: {line[0].strip()[:200]}\n{cure}") from None


def with_plain_paths(text: str) -> str:
    r"""The TOML text with slashes in tables' Windows paths, where "data\towns.csv" would hold a tab."""
    assignment = rf"""(\b(?:{"|".join((*COLUMNS, *SHAPES))})["']?\s*=\s*)("[^"\n]*")"""
    escapes = r"\\\\|\\(?!u[0-9a-fA-F]{4})"  # a character written as \u00e9 stays as it is
    return re.sub(assignment, lambda match: match[1] + re.sub(escapes, "/", match[2]), text)


def save_scenario(scenario: Scenario, folder: str | Path) -> Path:
    """Write a scenario's TOML file and tables into a folder, and return the TOML file's path.

    Files that they replace, such as the scenario's own, move to a subfolder: `earlier-1`, `earlier-2` and so on.
    """
    if callable(scenario.settings.spread.hazard):
        raise InputError("A scenario file cannot hold a hazard function. Save the scenario with a named hazard.")
    values = scenario.settings.model_dump(exclude_unset=True, exclude_none=True)
    if scenario.turned_off:
        values.setdefault("fit", {})["turned_off"] = list(scenario.turned_off)
    with new_folder(Path(folder)) as scratch:
        values["tables"] = _write_tables(scenario.inputs, scratch, "")
        for number, (name, inputs) in enumerate(scenario.inputs.rivals.items(), 1):
            files = {"tables": _write_tables(inputs, scratch, f"-rival-{number}")}
            values["rivals"][name]["changes"] = by_dotted_key(values["rivals"][name]["changes"]) | by_dotted_key(files)
        (scratch / "scenario.toml").write_text(tomlkit.dumps(values), encoding="utf-8")
    return Path(folder) / "scenario.toml"


def _write_tables(inputs: Inputs, folder: Path, ending: str) -> dict[str, str]:
    names = {}
    for kind, frame in _as_written(inputs).items():
        names[kind] = f"{kind}{ending}.{'geojson' if kind in SHAPES else 'csv'}"
        (write_shapes if kind in SHAPES else write_table)(frame, folder / names[kind])
    return names


def _as_written(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """The tables with ids, days and seasons as a user writes them."""
    # The last entries serve the positions HOME and EVERY, which are −1.
    lakes, origins = np.array([*inputs.lakes["id"], "home"]), np.array([*inputs.origins["id"], ""])
    frames = inputs.frames()
    if (rows := inputs.utilities) is not None:
        times = {unit: [str(index + 1 or "") for index in rows[unit]] for unit in ("day", "season")}
        frames["utilities"] = rows.assign(lake=lakes[rows["lake"]], origin=origins[rows["origin"]], **times)
    if (rows := inputs.suitability) is not None:
        frames["suitability"] = rows.assign(lake=lakes[rows["lake"]], season=rows["season"] + 1)
    if (rows := inputs.roads) is not None:
        frames["roads"] = rows.assign(**{end: [name.partition(":")[2] for name in rows[end]] for end in ("from", "to")})
    for kind in ("links", "moves"):
        if (rows := frames.get(kind)) is not None:
            frames[kind] = rows.assign(**{end: lakes[rows[end]] for end in ("from", "to")})
    if (rows := inputs.visits) is not None:
        frames["visits"] = rows.assign(lake=lakes[rows["lake"]])
    if (rows := inputs.outlines) is not None:
        frames["outlines"] = pd.DataFrame({"id": lakes[rows["lake"]], "outline": rows["outline"]})
    for kind in frames.keys() - {"lakes", "origins", *SHAPES}:
        frames[kind] = frames[kind][[column for column in COLUMNS[kind] if column in frames[kind]]]
    return frames
