"""Writing a comparison's results folder."""

from pathlib import Path

from abm.files.output import new_folder
from abm.progress import Progress, silent
from experiments.comparison import Comparison
from experiments.records import recorded_files, write_record, write_tables


def save_results(
    comparison: Comparison, out: str | Path, *, command: str | None = None, progress: Progress = silent
) -> None:
    """Write tables, fees, figures, the report and the record. Earlier results there move to a subfolder."""
    with new_folder(Path(out), recorded_files(Path(out))) as folder:
        progress("Writing tables", 0, 1)
        write_tables(comparison, folder)
        progress("Writing tables", 1, 1)
        write_record(comparison, folder, command)
