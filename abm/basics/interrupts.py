"""Ctrl-C. Compiled code and its compiler turn it into other errors, or swallow it."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType
from typing import Any

RETRY_SECONDS = 0.02


def reraise_interrupt(error: BaseException | None) -> None:
    """Raise KeyboardInterrupt if that is what lies behind an error. Call it wherever any error is caught."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        error = error.__cause__ or error.__context__


@contextmanager
def clean_interrupts() -> Iterator[None]:
    """A block from which Ctrl-C comes out as KeyboardInterrupt, whatever it became on the way."""
    pressed, inside, usual_hook = False, True, sys.unraisablehook

    def press_again() -> None:
        timer = threading.Timer(RETRY_SECONDS, lambda: _thread.interrupt_main() if inside else None)
        timer.daemon = True
        timer.start()

    def on_signal(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def on_swallowed(event: Any) -> None:
        if issubclass(event.exc_type, KeyboardInterrupt):
            press_again()
        elif not pressed:
            usual_hook(event)

    sys.unraisablehook = on_swallowed
    try:
        with _handled_by(on_signal):
            yield
    except (Exception, SystemExit) as error:
        if pressed and getattr(error, "code", None) != 0:  # a server stops on Ctrl-C, and that is its success
            raise KeyboardInterrupt from None
        raise
    finally:
        inside, sys.unraisablehook = False, usual_hook


def interrupts_ignored() -> AbstractContextManager[None]:
    return _handled_by(signal.SIG_IGN)


@contextmanager
def _handled_by(handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    usual = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
