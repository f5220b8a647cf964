"""Writing a comparison's results folder."""

import warnings
from collections.abc import Collection
from pathlib import Path

from abm.basics.errors import InputWarning
from abm.basics.progress import Progress, silent
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import SavedElsewhereError, new_folder
from abm.files.output import warning_on_failure as warning_on_failure
from abm.files.scratch import patiently
from experiments.validation.comparison import Comparison
from experiments.validation.records import RECORD, recorded_files, write_record, write_tables


@protecting_inputs()
def save_results(
    comparison: Comparison,
    out: str | Path,
    *,
    command: str | None = None,
    figure_formats: Collection[str] = (),
    progress: Progress = silent,
) -> Path:
    """Write tables, fees, figures, the report and the record. Earlier results there move to a subfolder.

    Figures are PNG files. `figure_formats` adds "svg", "pdf" or both. Returns the folder that holds the results:
    `out`, or a new subfolder if an input or an open file is in the way.
    """
    formats = [figure_formats] if isinstance(figure_formats, str) else figure_formats
    if formats:
        from figures.results import check_formats  # importing matplotlib is slow, and can fail

        check_formats(formats)

    note_inputs(*comparison.scenario.inputs.files)
    try:
        with new_folder(Path(out), recorded_files(Path(out))) as folder:
            progress("Writing tables", 0, 1)
            write_tables(comparison, folder)
            write_record(comparison, folder, command)  # to hold its room, should the figures fill the disk
            progress("Writing tables", 1, 1)
            with warning_on_failure("The figures and the report could not all be made"):
                from figures.results import write_figures_and_report

                write_figures_and_report(comparison, folder, command=command, formats=formats, progress=progress)
            patiently(Path.unlink, folder / RECORD)
            write_record(comparison, folder, command)
    except SavedElsewhereError as error:
        warnings.warn(str(error), InputWarning, 3)
        return error.place
    return Path(out)
