"""The hidden folder in which output is made, and the moves that take it to its place."""

import os
import re
import shutil
import signal
import socket
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

# With the process's id after it, this tells a killed run's folder from one in use, even on a shared disk.
PREFIX = f".partial-{zlib.crc32(socket.gethostname().encode()):08x}-"
FINISHED = ".finished"
RETRY_SECONDS = (0.05, 0.2, 0.5, 1.0)


def make_scratch(parent: Path) -> Path:
    scratch = parent / f"{PREFIX}{os.getpid()}-{uuid.uuid4().hex[:4]}"
    scratch.mkdir()
    return scratch


def in_scratch(path: Path) -> bool:
    return any(part.startswith(f"{PREFIX}{os.getpid()}-") for part in path.parts)


@contextmanager
def unfinished(scratch: Path) -> Iterator[None]:
    """A block that fills a scratch folder, which goes if the block fails or is killed."""

    def on_kill(number: int, frame: object) -> None:
        discard(scratch)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    kills = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
    in_main_thread = threading.current_thread() is threading.main_thread()
    unhandled = [number for number in kills if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in unhandled:
            signal.signal(number, on_kill)
        yield
    except BaseException:
        discard(scratch)
        raise
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
    with suppress(OSError):
        (scratch / FINISHED).touch()


def discard(scratch: Path) -> None:
    with suppress(OSError):
        (scratch / FINISHED).unlink()  # so that a later run clears whatever is held open now
    shutil.rmtree(scratch, ignore_errors=True)


def clear_abandoned(parent: Path) -> None:
    """Remove the unfinished output of runs that were killed outright."""
    for scratch in parent.glob(f"{PREFIX}*"):
        owner = re.fullmatch(r"(\d{1,9})-\w{4}", scratch.name.removeprefix(PREFIX))
        if owner and not psutil.pid_exists(int(owner[1])) and not os.path.exists(scratch / FINISHED):
            discard(scratch)


def patiently(change: Callable[..., object], *paths: Path) -> None:
    """Windows refuses to rename or remove what a virus scanner or an indexer holds, which they do for a moment."""
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            change(*paths)
            return
        time.sleep(pause)
    change(*paths)


def rename_or_copy(source: Path, target: Path) -> None:
    """Put new output in an empty place. What cannot be renamed can usually still be read."""
    try:
        patiently(Path.rename, source, target)
    except OSError:
        if os.path.lexists(target):
            raise
        with removed_on_failure(target):
            copy(source, target)


@contextmanager
def removed_on_failure(path: Path) -> Iterator[None]:
    """Half a file or a folder could pass for the whole."""
    try:
        yield
    except BaseException:
        with suppress(OSError):
            patiently(shutil.rmtree if path.is_dir() else os.unlink, path)
        raise


def copy(source: Path, target: Path) -> None:
    (shutil.copytree if source.is_dir() else shutil.copy2)(source, target)
