"""Writes files and folders so that a reader sees the old content or the new, never part of either."""

from __future__ import annotations

import os
import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from ..lazy import lazy_import
from ..model.errors import DesignError

platformdirs = lazy_import("platformdirs")


@contextmanager
def _signals_held() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def write_files(files: Mapping[str, str | bytes], remove: tuple[str, ...] = ()) -> None:
    """Writes every file beside its place first, and moves them in only when all are whole."""
    staged: dict[str, str] = {}
    path = ""
    try:
        for path, content in files.items():
            folder, name = os.path.split(path)
            os.makedirs(folder or ".", exist_ok=True)
            if os.path.isdir(path):
                raise IsADirectoryError(0, "it is a folder")
            is_device = os.path.exists(path) and not os.path.isfile(path)
            staged |= {} if is_device else {path: os.path.join(folder, f".{name}.{os.getpid()}.part")}
            with open(staged.get(path, path), "wb") as file:
                file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        with _signals_held():
            for path, part in staged.items():
                os.replace(part, path)
            for path in remove:
                with suppress(FileNotFoundError):
                    os.remove(path)
    except OSError as error:
        raise DesignError(f"cannot write {path}: {error.strerror}") from None
    finally:
        for part in staged.values():
            with suppress(OSError):
                os.remove(part)


def cache_folder() -> str:
    return os.environ.get("FSM2HDL_CACHE") or platformdirs.user_cache_dir("fsm2hdl", appauthor=False)
