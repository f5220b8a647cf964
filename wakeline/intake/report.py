"""What an import found, took and assumed."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wakeline.intake.source import Source


@dataclass(frozen=True)
class ImportReport:
    scenario: Path
    species: str | None
    lakes: int
    invaded: int
    invaded_with_year: int
    invasions_by_year: dict[int, int]
    origins: int
    boaters: int
    listed_rows: int  # Rows of the infested list that report the species as present.
    matched_rows: int
    matched_by_name: int
    matched_by_place: int
    # The next four go by file: lakes, origins, infested, infested2 and so on, and each table of attributes.
    rows: dict[str, dict[str, int]]  # How many were read, kept, left out, and about other species.
    columns: dict[str, dict[str, str]]  # By key: the header that was taken.
    readings: dict[str, list[str]]  # How words were read, and other columns kept.
    skipped: dict[str, dict[str, int]]  # By reason: how many rows were set aside.
    assumed: list[str]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"scenario": str(self.scenario)}

    def __str__(self) -> str:
        lines = []
        for file, taken in self.columns.items():
            counts = ", ".join(f"{count:,} {what}" for what, count in self.rows[file].items())
            lines.append(f"{file}: {', '.join(f'{key} = {header!r}' for key, header in taken.items())}")
            lines += [_indented(line) for line in (*self.readings[file], f"rows: {counts}")]
        lines += ["", f"Rows left out, listed in {self.scenario.with_name('skipped.csv')}"] if self.skipped else []
        for file, reasons in self.skipped.items():
            lines += [f"  {file}: {count:,} × {reason}" for reason, count in reasons.items()]
        lines += ["", *self.notes] if self.notes else []
        lines += ["", f"Lakes: {self.lakes:,}", f"Origins: {self.origins:,}, with {self.boaters:,} boaters"]
        if "infested" in self.columns:
            by_id = self.matched_rows - self.matched_by_name - self.matched_by_place
            lines.append(
                f"Infested list: {self.matched_rows:,} of {self.listed_rows:,} rows matched a lake "
                f"({by_id:,} by id, {self.matched_by_place:,} by place, {self.matched_by_name:,} by name)"
            )
        lines.append(
            f"Invaded{f' by {self.species}' if self.species else ''}: {self.invaded:,}, "
            f"{self.invaded_with_year:,} of them with a year"
        )
        if years := ", ".join(f"{year}:_{count}" for year, count in self.invasions_by_year.items()):
            lines.append(_indented(years).replace("_", " "))
        lines += [
            "",
            f"Wrote {self.scenario}, in which {len(self.assumed)} values are marked as assumed.",
            f"Check {self.scenario.with_name('map.png')} by eye.",
        ]
        return "\n".join(lines)


def accounts_of(sources: Sequence[Source]) -> dict[str, Any]:
    """The fields of the report that go by file."""
    files = dict(zip(_labels(sources), sources, strict=True))
    return {
        "rows": {file: _count_rows(source) for file, source in files.items()},
        "columns": {file: _headers_taken(source) for file, source in files.items()},
        "readings": {file: source.readings for file, source in files.items()},
        "skipped": {
            file: dict(Counter(reason.partition(":")[0] for reason in source.reasons.values()).most_common())
            for file, source in files.items()
            if source.reasons
        },
    }


def skipped_rows(sources: Sequence[Source], ids: Sequence[Sequence[str]]) -> pd.DataFrame:
    """`ids` gives those of the first sources' rows, which may not be the cells of any column."""
    rows = []
    for position, (file, source) in enumerate(zip(_labels(sources), sources, strict=True)):
        row_ids = ids[position] if position < len(ids) else _taken_text(source, "id")
        names = _taken_text(source, "name" if "name" in source.taken else "locality")
        for row, reason in sorted(source.reasons.items()):
            rows.append((file, source.table.row_numbers[row], row_ids[row], names[row], reason))
    return pd.DataFrame(rows, columns=["file", "row", "id", "name", "reason"])


def _indented(text: str) -> str:
    return textwrap.fill(text, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)


def _labels(sources: Sequence[Source]) -> list[str]:
    """The first infested list is plain 'infested', whether or not others follow it."""
    return [
        source.table.name if source.role == "attributes" else re.sub(r"(?<!\d)1$", "", source.label)
        for source in sources
    ]


def _taken_text(source: Source, key: str) -> list[str]:
    return source.text(key) if key in source.taken else [""] * len(source.table)


def _count_rows(source: Source) -> dict[str, int]:
    read = len(source.table)
    left_out = len(source.reasons)
    counts = {"read": read, "kept": read - left_out - source.other_species, "left out": left_out}
    return counts | ({"of other species": source.other_species} if source.other_species else {})


def _headers_taken(source: Source) -> dict[str, str]:
    in_file_order = sorted(source.taken.items(), key=lambda pair: source.table.columns.index(pair[1]))
    return {key: source.table.headers[column] for key, column in in_file_order}
