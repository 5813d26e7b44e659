"""Progress messages. A library user sees them through the `fsm2hdl` logger."""

from __future__ import annotations

import sys

_to_stderr = False


def show_on_stderr(shown: bool) -> None:
    global _to_stderr
    _to_stderr = shown


def is_shown() -> bool:
    return _to_stderr


def progress(message: str) -> None:
    if _to_stderr:
        sys.stderr.write(f"{message}\n")
        sys.stderr.flush()
    elif logging := sys.modules.get("logging"):  # Nobody listens who has not imported it.
        logging.getLogger("fsm2hdl").info("%s", message)
