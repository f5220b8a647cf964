"""Writing a comparison's results folder."""

from collections.abc import Collection
from pathlib import Path

from abm.basics.progress import Progress, silent
from abm.files.output import new_folder
from experiments.validation.comparison import Comparison
from experiments.validation.records import recorded_files, write_record, write_tables


def save_results(
    comparison: Comparison,
    out: str | Path,
    *,
    command: str | None = None,
    figure_formats: Collection[str] = (),
    progress: Progress = silent,
) -> None:
    """Write tables, fees, figures, the report and the record. Earlier results there move to a subfolder.

    Figures are PNG files. `figure_formats` adds "svg", "pdf" or both.
    """
    from figures.results import check_formats, write_figures_and_report  # importing matplotlib is slow

    formats = [figure_formats] if isinstance(figure_formats, str) else figure_formats
    check_formats(formats)
    with new_folder(Path(out), recorded_files(Path(out))) as folder:
        progress("Writing tables", 0, 1)
        write_tables(comparison, folder)
        progress("Writing tables", 1, 1)
        write_figures_and_report(comparison, folder, command=command, formats=formats, progress=progress)
        write_record(comparison, folder, command)
