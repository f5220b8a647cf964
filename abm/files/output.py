"""Writing files so that a failure leaves nothing half-written and destroys nothing."""

import csv
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import pandas as pd

from abm.basics.errors import InputError
from abm.files.cell_text import guard


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only if the block succeeds."""
    check_file(path)
    scratch = _scratch_beside(path)
    try:
        yield scratch
        os.replace(scratch, path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def new_folder(path: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files go to `path` only if the block succeeds.

    Files in `path` that they replace, and those named in `outdated`, move to its subfolder `earlier-1`, `earlier-2`
    and so on. Other files stay where they are.
    """
    path = check_folder(path)
    scratch = _scratch_beside(path / "folder" if path.exists() else path)
    try:
        scratch.mkdir()
        yield scratch
        if path.exists():
            _move_in(scratch, path, outdated)
        else:
            scratch.rename(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_in(scratch: Path, folder: Path, outdated: Collection[str]) -> None:
    incoming, backup = sorted(item.name for item in scratch.iterdir()), next_backup(folder)
    replaced = [item for item in folder.iterdir() if item.name in incoming or item.name in outdated]
    moves = [(item, backup / item.name) for item in replaced] + [(scratch / name, folder / name) for name in incoming]
    if replaced:
        backup.mkdir()
    done = []
    try:
        for source, target in moves:
            done.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(done):
            if not source.exists():
                target.rename(source)
        if replaced:
            backup.rmdir()
        raise


def check_file(path: Path) -> None:
    """Refuse a place that cannot take a file, before any long work."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    check_folder(path.parent)


def check_folder(path: Path) -> Path:
    """Refuse a place that cannot take a folder of results, before any long work."""
    path = path.resolve()
    nearest = next(place for place in (path, *path.parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Give a folder for the results.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {nearest}. Choose another place.")
    return path


def next_backup(folder: Path) -> Path:
    number = 1
    while (backup := folder / f"earlier-{number}").exists():
        number += 1
    return backup


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which no text is a formula, and which `read_table` reads back."""
    guarded = frame.set_axis(range(frame.shape[1]), axis="columns")
    for position in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[position] = _guarded_cells(guarded[position])
    headers = [guard(str(header)) for header in frame.columns]
    # A single column has no commas to show that its semicolons are only text.
    quoting = csv.QUOTE_NONNUMERIC if len(headers) == 1 else csv.QUOTE_MINIMAL
    text = guarded.to_csv(index=False, header=headers, lineterminator="\n", quoting=quoting)
    with new_file(path) as scratch:
        # Excel needs the byte-order mark to see UTF-8; other programs are happier without it.
        scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _guarded_cells(column: pd.Series) -> pd.Series:
    cells = column.astype(object).where(column.notna(), "").tolist()
    safe = {text: guard(text) for text in {str(cell) for cell in cells if not isinstance(cell, Real)}}
    return pd.Series([cell if isinstance(cell, Real) else safe[str(cell)] for cell in cells], column.index, object)


def _scratch_beside(path: Path) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")
