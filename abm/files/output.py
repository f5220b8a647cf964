"""Writing files so that a failure leaves nothing half-written and destroys nothing."""

import csv
import errno
import filecmp
import itertools
import os
import stat
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from numbers import Real
from pathlib import Path

import pandas as pd

from abm.basics.errors import InputError, InputWarning, UnwrittenWarning
from abm.basics.interrupts import interrupts_ignored, reraise_interrupt
from abm.files.cell_text import guard, stored_text
from abm.files.inputs import input_at
from abm.files.number_text import is_number
from abm.files.scratch import (
    clear_abandoned,
    copy,
    discard,
    in_scratch,
    make_scratch,
    patiently,
    removed_on_failure,
    rename_or_copy,
    unfinished,
)


class WriteError(InputError):
    """The disk did not take a file."""


class SavedElsewhereError(InputError):
    """Finished output could not take the place that was asked for, so it is in `place`."""

    def __init__(self, message: str, place: Path = Path()) -> None:
        super().__init__(message)
        self.place = place


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only if the block succeeds."""
    if in_scratch(path) and not path.exists():  # nobody sees this folder yet, so no rename need be risked
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with removed_on_failure(path):
                yield path
        except OSError as error:
            raise WriteError(_cannot_write(Path(path.name), error)) from None
        return
    check_file(path)
    aside = partial(_unused, path.parent, f"{path.stem}-new", path.suffix)
    with _new(path, path.parent, partial(patiently, os.replace), aside) as draft:
        yield draft


@contextmanager
def new_folder(path: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files go to `path` only if the block succeeds.

    Files in `path` that they replace, and those named in `outdated`, move to its subfolder `earlier-1`, `earlier-2`
    and so on. Inputs and other files stay where they are. If an input or an open file is in the way, nothing moves,
    and the new files go to the subfolder `new-1`, `new-2` and so on.
    """
    path = check_folder(path)
    parent = path if path.exists() else path.parent
    with _new(path, parent, partial(_move_in, outdated=outdated), partial(_unused, path, "new")) as draft:
        draft.mkdir()
        yield draft


@contextmanager
def _new(path: Path, parent: Path, replace: Callable[[Path, Path], None], aside: Callable[[], Path]) -> Iterator[Path]:
    """Yield a place for a draft of `path`. A finished draft is never deleted until it has another home."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for place in {parent, path.parent}:
            clear_abandoned(place)
        scratch = make_scratch(parent)
        draft = scratch / f"new{path.suffix}"
        with unfinished(scratch):
            yield draft
    except OSError as error:
        raise WriteError(_cannot_write(path, error)) from None
    with interrupts_ignored():
        try:
            (replace if os.path.lexists(path) else rename_or_copy)(draft, path)
        except OSError as error:
            place = draft
            if os.path.lexists(path):
                with suppress(OSError):
                    free = aside()
                    rename_or_copy(draft, free)
                    place = free
                    discard(scratch)
            raise _saved_elsewhere(place, path, error) from None
        discard(scratch)


@contextmanager
def warning_on_failure(what: str) -> Iterator[None]:
    """A block whose failure must not cost the user a finished run."""
    try:
        yield
    except Exception as error:  # matplotlib fails in many ways, by the user's own settings
        reraise_interrupt(error)
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        cause = cause if isinstance(error, InputError) else f"{type(error).__name__}: {cause}"
        category = UnwrittenWarning if isinstance(error, WriteError) else InputWarning
        warnings.warn(f"{what} ({cause}). The other results are kept.", category, 3)


def _move_in(draft: Path, folder: Path, outdated: Collection[str]) -> None:
    incoming = sorted(os.listdir(draft))
    backup = next_backup(folder)
    # The disk is asked for each name, as it may take Lakes.csv for lakes.csv.
    names = dict.fromkeys([*incoming, *(name for name in os.listdir(folder) if name in outdated)])
    replaced = [name for name in names if os.path.lexists(folder / name)]
    inputs = [name for name in replaced if input_at(folder / name)]
    for name in inputs:
        if name in incoming and not filecmp.cmp(draft / name, folder / name, shallow=False):
            raise FileExistsError(errno.EEXIST, "it is an input", str(folder / name))
    earlier = [name for name in replaced if name not in inputs]
    moves = [(folder / name, backup / name) for name in earlier]
    moves += [(draft / name, folder / name) for name in incoming if name not in inputs]
    with ExitStack() as undo:
        if earlier:
            backup.mkdir()
            undo.callback(backup.rmdir)
        for source, target in moves:
            if os.path.lexists(source):  # not if it has just moved under another case
                patiently(Path.rename, source, target)
                undo.callback(patiently, Path.rename, target, source)
        undo.pop_all()
    if earlier:
        for name in inputs:
            with suppress(OSError):
                copy(folder / name, backup / name)  # which keeps the earlier results whole


def _saved_elsewhere(place: Path, path: Path, error: OSError) -> SavedElsewhereError:
    obstacle = error.filename if error.filename and Path(error.filename).parent == path else path
    cause = "it is read-only, or open in another program" if isinstance(error, PermissionError) else error.strerror
    return SavedElsewhereError(f"Cannot replace {obstacle}: {cause or error}. The new output is in {place}.", place)


def check_file(path: Path) -> None:
    """Refuse a place that cannot take a file, or that holds an input, before any long work."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give a file name.")
    check_folder(path.parent, [path.name])


def check_folder(path: Path, names: Collection[str] = ()) -> Path:
    """Refuse a place that cannot take a folder, or where files of these `names` would replace an input."""
    try:
        folder = Path(os.path.realpath(path))
        _rehearse(folder, names)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise WriteError(_cannot_write(path.joinpath(*names) if len(names) == 1 else path, error)) from None
    for name in names:
        if input_at(folder / name):
            raise InputError(
                f"{path / name} is one of the inputs, and the output would replace it. Choose another place."
            )
    return folder


def _rehearse(folder: Path, names: Collection[str]) -> None:
    """Make what is missing inside a scratch folder. Only a trial shows what Windows or a network disk allows."""
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), folder)
    if not stat.S_ISDIR(nearest.stat().st_mode):
        raise InputError(f"{nearest} is a file. Give a folder for the results.")
    scratch = make_scratch(nearest)
    try:
        trial = scratch / folder.relative_to(nearest)
        trial.mkdir(parents=True, exist_ok=True)
        for name in names:
            (trial / name).touch()
    finally:
        discard(scratch)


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


def _cannot_write(path: Path, error: Exception) -> str:
    return f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. Choose another place."
