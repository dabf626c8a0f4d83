"""Stopping at once and cleanly, on Ctrl-C, a scheduler's SIGTERM or a closed pipe.

Python's handlers run only between bytecodes, so they cannot stop a long compiled loop. While
nothing is half written, the signals therefore keep their default action, which ends the process on
the spot. Only while files are being written does a handler step in, to remove them first.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

_STOPPING = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@contextmanager
def stopping(clean_up: Callable[[], None] | None = None) -> Iterator[None]:
    """Within this block, a stopping signal calls `clean_up`, if any, and ends the process."""

    def handle(number: int, frame: object) -> None:
        if clean_up:
            clean_up()
        die_of(number)

    # A container's first process is deaf to signals that have no handler.
    with _handled_by(handle if clean_up or os.getpid() == 1 else signal.SIG_DFL):
        yield


@contextmanager
def undisturbed() -> Iterator[None]:
    """Let this short, last step finish whatever signal comes."""
    with _handled_by(signal.SIG_IGN):
        yield


def die_of(number: int) -> NoReturn:
    """End as if by this signal, so that a shell loop or a workflow engine knows to stop too."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)


@contextmanager
def _handled_by(handler: Any) -> Iterator[None]:
    """Signals that are being ignored, as under nohup, stay ignored."""
    mine = _STOPPING if threading.current_thread() is threading.main_thread() else ()
    before = {n: signal.signal(n, handler) for n in mine if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
