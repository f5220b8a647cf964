"""Writing files so that a failure leaves nothing half-written and destroys nothing."""

import csv
import errno
import filecmp
import itertools
import os
import shutil
import uuid
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path

import pandas as pd

from abm.basics.errors import InputError, InputWarning
from abm.basics.interrupts import reraise_interrupt
from abm.files.cell_text import guard, stored_text
from abm.files.inputs import input_at
from abm.files.number_text import is_number


class SavedElsewhereError(InputError):
    """Finished output could not take the place that was asked for, so it is in `place`."""

    def __init__(self, message: str, place: Path = Path()) -> None:
        super().__init__(message)
        self.place = place


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only if the block succeeds."""
    check_file(path)
    scratch = _scratch_beside(path)
    try:
        yield scratch
        try:
            os.replace(scratch, path)
        except OSError as error:
            raise _set_aside(scratch, _unused(path.parent, f"{path.stem}-new", path.suffix), path, error) from None
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def new_folder(path: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files go to `path` only if the block succeeds.

    Files in `path` that they replace, and those named in `outdated`, move to its subfolder `earlier-1`, `earlier-2`
    and so on. Inputs and other files stay where they are. If an input or an open file is in the way, nothing moves,
    and the new files go to the subfolder `new-1`, `new-2` and so on.
    """
    path = check_folder(path)
    scratch = _scratch_beside(path / "folder" if path.exists() else path)
    try:
        scratch.mkdir()
        yield scratch
        if not path.exists():
            scratch.rename(path)
            return
        try:
            _move_in(scratch, path, outdated)
        except OSError as error:
            raise _set_aside(scratch, _unused(path, "new"), Path(error.filename or path), error) from None
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def warning_on_failure(what: str) -> Iterator[None]:
    """A block whose failure must not cost the user a finished run."""
    try:
        yield
    except Exception as error:  # matplotlib fails in many ways, by the user's own settings
        reraise_interrupt(error)
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        cause = cause if isinstance(error, InputError) else f"{type(error).__name__}: {cause}"
        warnings.warn(f"{what} ({cause}). The other results are kept.", InputWarning, 3)


def _move_in(scratch: Path, folder: Path, outdated: Collection[str]) -> None:
    incoming, backup = sorted(os.listdir(scratch)), next_backup(folder)
    # The disk is asked for each name, as it may take Lakes.csv for lakes.csv.
    names = dict.fromkeys([*incoming, *(name for name in os.listdir(folder) if name in outdated)])
    replaced = [name for name in names if os.path.lexists(folder / name)]
    inputs = [name for name in replaced if input_at(folder / name)]
    for name in inputs:
        if name in incoming and not filecmp.cmp(scratch / name, folder / name, shallow=False):
            raise FileExistsError(errno.EEXIST, "it is an input", str(folder / name))
    moves = [(folder / name, backup / name) for name in replaced if name not in inputs]
    if earlier := bool(moves):
        backup.mkdir()
    moves += [(scratch / name, folder / name) for name in incoming if name not in inputs]
    done = []
    try:
        for source, target in moves:
            if os.path.lexists(source):  # not if it has just moved under another case
                done.append((source, target))
                source.rename(target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                target.rename(source)
        if earlier:
            backup.rmdir()
        raise
    for name in inputs if earlier else ():
        with suppress(OSError):  # a copy keeps the earlier results whole
            (shutil.copytree if (folder / name).is_dir() else shutil.copy2)(folder / name, backup / name)


def _set_aside(scratch: Path, place: Path, obstacle: Path, error: OSError) -> SavedElsewhereError:
    scratch.rename(place)
    cause = "it is read-only, or open in another program" if isinstance(error, PermissionError) else error.strerror
    return SavedElsewhereError(f"Cannot replace {obstacle}: {cause}. The new output is in {place}.", place)


def check_file(path: Path) -> None:
    """Refuse a place that cannot take a file, or that holds an input, before any long work."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    check_folder(path.parent, [path.name])


def check_folder(path: Path, names: Collection[str] = ()) -> Path:
    """Refuse a place that cannot take a folder, or where files of these `names` would replace an input."""
    folder = path.resolve()
    for name in names:
        if input_at(folder / name):
            raise InputError(
                f"{path / name} is one of the inputs, and the output would replace it. Choose another place."
            )
    nearest = next(place for place in (folder, *folder.parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Give a folder for the results.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {nearest}. Choose another place.")
    return folder


def next_backup(folder: Path) -> Path:
    return _unused(folder, "earlier")


def _unused(folder: Path, stem: str, suffix: str = "") -> Path:
    places = (folder / f"{stem}-{number}{suffix}" for number in itertools.count(1))
    return next(place for place in places if not os.path.lexists(place))


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which no text is a formula, and which `read_table` reads back."""
    guarded = frame.set_axis(range(frame.shape[1]), axis="columns")
    texts = list(guarded.select_dtypes(exclude=["number", "bool"]))
    for position in texts:
        guarded[position] = _guarded_cells(guarded[position])
    # Beside text such as "1,5", the number 1.125 could be read as 1125, and 1.1250 cannot.
    doubtful = any("," in str(cell) and is_number(cell) for position in texts for cell in set(guarded[position]))
    digits = stored_text if doubtful else None
    headers = [guard(str(header)) for header in frame.columns]
    # A single column has no commas to show that its semicolons are only text.
    quoting = csv.QUOTE_NONNUMERIC if len(headers) == 1 else csv.QUOTE_MINIMAL
    text = guarded.to_csv(index=False, header=headers, lineterminator="\n", quoting=quoting, float_format=digits)
    with new_file(path) as scratch:
        # Excel needs the byte-order mark to see UTF-8; other programs are happier without it.
        scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _guarded_cells(column: pd.Series) -> pd.Series:
    cells = column.astype(object).where(column.notna(), "").tolist()
    safe = {text: guard(text) for text in {cell for cell in cells if type(cell) is str}}
    # Plain text and floats come first, as the test for `Real` is slow.
    guarded = [
        safe[cell] if type(cell) is str else cell if isinstance(cell, float | Real) else guard(str(cell))
        for cell in cells
    ]
    return pd.Series(guarded, column.index, object)


def _scratch_beside(path: Path) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")
