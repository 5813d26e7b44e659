"""Progress messages. A library user sees them through the `fsm2hdl` logger."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ..lazy import lazy_import

click, logging = lazy_import("click"), lazy_import("logging")

TICK_SECONDS = 5

Item = TypeVar("Item")
_to_stderr = False
_IS_QUIET = ContextVar("is_quiet", default=False)


def show_on_stderr(shown: bool) -> None:
    global _to_stderr
    _to_stderr = shown


def is_shown() -> bool:
    return _to_stderr


def _show(message: str) -> None:
    sys.stderr.write(f"{message}\n")
    sys.stderr.flush()


def progress(message: str) -> None:
    if _IS_QUIET.get():
        return
    if _to_stderr:
        _show(message)
    elif "logging" in sys.modules:  # Nobody listens who has not imported it.
        logging.getLogger("fsm2hdl").info("%s", message)


def warn(message: str) -> None:
    """For what a library user must hear of too. Python shows it even if no logging is set up."""
    if _to_stderr:
        _show(message)
    else:
        logging.getLogger("fsm2hdl").warning("%s", message)


@contextmanager
def ticking(message: str) -> Iterator[None]:
    """Repeats a message, with the time so far, for as long as the work lasts."""
    start, done = time.monotonic(), threading.Event()

    def tick() -> None:
        while not done.wait(TICK_SECONDS):
            progress(f"{message} ({time.monotonic() - start:.0f} s)")

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def with_bar(label: str, items: Iterable[Item], count: int) -> Iterator[Item]:
    """The items, with a progress bar if the messages go to a terminal."""
    if _IS_QUIET.get() or not (_to_stderr and sys.stderr.isatty()):
        yield from items
        return
    with click.progressbar(items, count, label, file=sys.stderr) as shown:
        yield from shown


@contextmanager
def quietly() -> Iterator[None]:
    """For one of many jobs, whose steps would drown the progress of the whole. Warnings still show."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)
