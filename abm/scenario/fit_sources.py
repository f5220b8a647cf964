"""The tables that a fitted file came from, so that news in them does not go unnoticed.

They stand in the file under [fit.sources]. They are no settings: their paths hold only where that file is.
"""

import hashlib
import os
import shlex
import subprocess
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from abm.basics.errors import InputWarning
from abm.basics.wording import listed


@dataclass(frozen=True)
class FitSources:
    scenario: Path  # the file to fit again
    tables: Mapping[Path, str]  # each one's SHA-256 when it was fitted
    options: Sequence[str] = ()  # of the command that fitted it
    copies: Mapping[Path, str] = field(default_factory=dict)  # the same for those that were written beside the file

    @classmethod
    def of(cls, files: Sequence[Path], earlier: "FitSources | None", options: Sequence[str]) -> "FitSources":
        """`files` are a scenario's file and its tables. If it was itself fitted, it may hold only copies of them."""
        tables = _digests(files[1:])
        if earlier is None:
            return cls(files[0], tables, options)
        return replace(earlier, tables={**earlier.tables, **tables}, options=options or earlier.options)

    @classmethod
    def take_from(cls, values: dict[str, Any], path: Path) -> "FitSources | None":
        """Remove the section from the values of the file at `path`, and read it."""
        if not isinstance(values.get("fit"), dict) or (section := values["fit"].pop("sources", None)) is None:
            return None
        try:
            tables, copies = (
                {(path.parent / name).resolve(): digest for name, digest in digests.items()}
                for digests in (section["tables"], section.get("copies", {}))
            )
            options = [*map(str, section.get("options", ()))]
            return cls((path.parent / section["scenario"]).resolve(), tables, options, copies)
        except (AttributeError, KeyError, TypeError, ValueError):
            warnings.warn(f"{path}: [fit.sources] is damaged, so changes to its tables go unnoticed.", InputWarning, 2)
            return None

    def as_section(self, path: Path, named: Iterable[Path]) -> dict[str, Any]:
        """`named` are the tables that the file at `path` reads. Those that the fit did not read are copies."""
        copies = _digests(table for table in named if table.resolve() not in self.tables)
        section: dict[str, Any] = {"scenario": seen_from(path.parent, self.scenario), "options": list(self.options)}
        for key, digests in {"tables": self.tables, "copies": copies}.items():
            section[key] = {seen_from(path.parent, table): digest for table, digest in digests.items()}
        return section

    def warn_of_changes(self, path: Path) -> None:
        """A table that is missing is no news: a fitted file may travel with only its own copies."""
        digests = {**self.tables, **self.copies}
        changed = [table for table, digest in digests.items() if _digest(table) not in (None, digest)]
        if changed:
            names = listed(_shown(table) for table in changed)
            words = ["wakeline", "fit", _shown(self.scenario), *self.options, "--out", str(path)]
            command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
            verb = "has" if len(changed) == 1 else "have"
            message = f"{path} is out of date: {names} {verb} changed since it was fitted."
            if self.copies.keys() & changed:
                message += f" A refit replaces its copies, so first change the tables of {_shown(self.scenario)} too."
            warnings.warn(f"{message} To refit, run: {command}", InputWarning, 2)


def seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.resolve().as_posix()


def _shown(file: Path) -> str:
    return seen_from(Path(), file) if file.is_relative_to(Path().resolve().parent) else str(file)


def _digests(files: Iterable[Path]) -> dict[Path, str]:
    return {file.resolve(): digest for file in files if (digest := _digest(file))}


def _digest(file: Path) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()  # Git may change line ends
    return None
