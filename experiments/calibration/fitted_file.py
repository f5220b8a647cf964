"""Writing a fitted scenario as a commented TOML file."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from abm.basics.errors import InputError
from abm.files.output import check_file, new_file
from abm.scenario import Scenario
from abm.scenario.scenario_file import save_scenario, table_files
from abm.scenario.tables import COLUMNS

STORE_COMMENT = "# The rest is for --draw-parameters and `wakeline hindcast`. Change values above, not here."


def check_target(scenario: Scenario, path: Path) -> None:
    """Refuse a place that cannot take the file, or that holds one of the scenario's own files."""
    check_file(path)
    inputs = [scenario.path, *table_files(scenario).values()]
    if path.exists() and any(file and file.exists() and path.samefile(file) for file in inputs):
        raise InputError(f"{path} is one of the fit's inputs. Give another name, such as fitted.toml.")
    if path.is_file() and path.suffix.lower() != ".toml" and path.stat().st_size:
        raise InputError(f"{path} exists and is not a TOML file. Give another name, such as fitted.toml.")


def write_fitted(scenario: Scenario, path: Path, heading: str, remarks: Mapping[str, str]) -> None:
    check_target(scenario, path)
    settings = scenario.settings
    values = settings.model_dump(exclude_unset=True, exclude_none=True)
    values["tables"] = {kind: _seen_from(path, file) for kind, file in _tables_on_disk(scenario, path).items()}
    values["fit"] = values.pop("fit")
    fitted = dict.fromkeys(settings.fit.result.keys if settings.fit.result else (), "fitted")
    comments = {**fitted, **remarks, **dict.fromkeys(settings.assumed, "assumed")}
    text = "\n".join([f"# {heading} Intervals are 95%.", *_lines(values, (), comments)])
    with new_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def _tables_on_disk(scenario: Scenario, path: Path) -> dict[str, Path]:
    """The scenario's own tables, or copies in a folder beside `path` if it was built in memory."""
    if (files := table_files(scenario)) and all(file.is_file() for file in files.values()):
        return files
    copy = save_scenario(scenario, path.with_name(f"{path.stem}-tables"))
    copy.unlink()
    kinds = [kind for kind in COLUMNS if getattr(scenario.inputs, kind) is not None]
    return {kind: copy.with_name(f"{kind}.csv") for kind in kinds}


def _seen_from(path: Path, table: Path) -> str:
    try:
        return Path(os.path.relpath(table.resolve(), path.parent.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return table.resolve().as_posix()


def _lines(values: Mapping[str, Any], section: tuple[str, ...], comments: Mapping[str, str]) -> Iterator[str]:
    plain = {key: value for key, value in values.items() if not isinstance(value, Mapping) and value != ()}
    if section == ("fit", "result"):
        yield f"\n{STORE_COMMENT}"
    if section and plain:
        names = (tomli_w.dumps({name: 0}).rpartition(" = ")[0] for name in section)
        yield f"\n[{'.'.join(names)}]"
    for key, value in plain.items():
        if key == "draws" and isinstance(value, tuple):
            numbers = textwrap.fill(", ".join(map(repr, value)), 120, break_on_hyphens=False)
            yield f"draws = [\n{numbers}\n]"
        else:
            comment = comments.get(".".join((*section, key)))
            yield tomli_w.dumps({key: value}).strip() + (f"  # {comment}" if comment else "")
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _lines(value, (*section, key), comments)
