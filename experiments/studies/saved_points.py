"""A study's folder: what it was asked, and a small file for each finished point."""

import json
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm.basics.errors import InputError
from abm.files.output import check_folder, new_file
from experiments.studies.grid import Point
from experiments.studies.identity import differences
from experiments.validation.records import to_json

FORMAT_VERSION = 1
RECORD, POINTS = "study.json", "points"
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class SavedPoints:
    folder: Path
    study: str  # stamped on each point, so that no other study's point can pass for one of these

    @classmethod
    def open(cls, folder: Path, kind: str, identity: dict[str, Any], notes: dict[str, Any]) -> "SavedPoints":
        """Start a study in `folder`, or take up the same one. `notes` are saved with it and never compared."""
        check_folder(folder, [RECORD, *result_files(kind)])
        identity = json.loads(to_json(identity))
        record = _read_record(folder, kind)
        study = uuid.uuid4().hex
        # With no finished point there is nothing to lose, so a mistyped command can simply be mended.
        if record and any((folder / POINTS).glob("[0-9]*.json")):
            if changed := differences(record["identity"], identity):
                raise InputError(
                    f"Cannot resume the {kind} in {folder}, as its inputs have changed: {'; '.join(changed)}. "
                    "Restore them, or choose another folder."
                )
            study = record["study"]
        record = {"format_version": FORMAT_VERSION, "kind": kind, "study": study, "identity": identity, **notes}
        _write(folder / RECORD, to_json(record, indent=1))
        return cls(folder, study)

    def read(self, number: int, point: Point) -> Rows | None:
        """A point's rows, or None if it is missing or damaged and must be run."""
        try:
            saved = json.loads(self._path(number).read_text(encoding="utf-8"))
            return list(saved["rows"]) if (saved["study"], saved["point"]) == (self.study, point) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, number: int, point: Point, rows: Rows) -> None:
        saved = {"format_version": FORMAT_VERSION, "study": self.study, "point": point, "rows": rows}
        _write(self._path(number), to_json(saved))

    def _path(self, number: int) -> Path:
        return self.folder / POINTS / f"{number:06d}.json"


def _read_record(folder: Path, kind: str) -> dict[str, Any] | None:
    if not (folder / RECORD).exists():
        if taken := [name for name in (POINTS, *result_files(kind)) if (folder / name).exists()]:
            raise InputError(f"{folder} has '{taken[0]}' but no {RECORD} to say whose it is. Choose another folder.")
        return None
    newer = False
    try:
        record: dict[str, Any] = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        newer = record["format_version"] > FORMAT_VERSION
        whole = {"kind", "study"} <= record.keys() and all(
            isinstance(record["identity"][part], dict) for part in ("settings", "tables", "fees")
        )
    except (OSError, ValueError, KeyError, TypeError):
        whole = False
    if newer:
        raise InputError(f"{folder} has a study in format {record['format_version']}. Upgrade wakeline to resume it.")
    if not whole:
        raise InputError(f"{folder / RECORD} is damaged, or not a study's record. Choose another folder.")
    if record["kind"] != kind:
        raise InputError(f"{folder} holds a {record['kind']} study, not a {kind} study. Choose another folder.")
    return record


def result_files(kind: str) -> tuple[str, ...]:
    """The table, the plot, and any other table that a finished study writes."""
    return (f"{kind}.csv", f"{kind}.png", "samples.csv" if kind == "sensitivity" else "loss.png")


def _write(path: Path, text: str) -> None:
    with new_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
