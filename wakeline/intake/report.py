"""What an import found, took and assumed."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class ImportReport:
    scenario: Path
    species: str | None
    lakes: int
    invaded: int
    invaded_with_year: int
    origins: int
    boaters: int
    listed_rows: int  # Rows of the infested list that report the species.
    matched_rows: int
    matched_by_name: int
    columns: dict[str, dict[str, str]]  # By file and key: the header that was taken.
    skipped: dict[str, dict[str, int]]  # By file and reason: how many rows were set aside.
    assumed: list[str]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"scenario": str(self.scenario)}

    def __str__(self) -> str:
        lines = ["Columns taken"]
        for role, taken in self.columns.items():
            lines.append(f"  {role}: {', '.join(f'{key} = {header!r}' for key, header in taken.items())}")
        lines += [
            "",
            f"Lakes: {self.lakes:,}",
            f"Invaded{f' by {self.species}' if self.species else ''}: {self.invaded:,}, "
            f"{self.invaded_with_year:,} of them with a year",
            f"Origins: {self.origins:,}, with {self.boaters:,} boaters",
        ]
        if "infested" in self.columns:
            lines.append(
                f"Infested list: {self.matched_rows:,} of {self.listed_rows:,} rows matched a lake "
                f"({self.matched_rows - self.matched_by_name:,} by id, {self.matched_by_name:,} by name)"
            )
        if self.skipped:
            lines += ["", f"Rows set aside, in {self.scenario.with_name('skipped.csv')}"]
            for role, reasons in self.skipped.items():
                lines += [f"  {role}: {count:,} × {reason}" for reason, count in reasons.items()]
        lines += ["", *self.notes, f"Assumed, and marked so in the scenario: {', '.join(self.assumed)}."]
        return "\n".join([*lines, "", f"Wrote {self.scenario}"])
