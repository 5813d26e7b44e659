"""Runs outside programs so that none outlives its caller."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..model.errors import ToolError

LAST_LINES = 8


class Finished(NamedTuple):
    status: int
    output: str

    def check(self, what: str) -> str:
        if self.status:
            lines = self.output.strip().splitlines()
            errors = [line for line in lines if re.search(r"(?i)error|^\S+:\d+:\d+: (?!warning|note)", line)]
            raise ToolError("\n".join([f"{what} failed:", *(errors[:LAST_LINES] or lines[-LAST_LINES:])]))
        return self.output


def find(program: str, package: str) -> str:
    if (path := shutil.which(program)) is None:
        raise ToolError(f"{program} is not installed; on Debian or Ubuntu: apt-get install {package}")
    return path


def run(
    command: Sequence[str], folder: Path, *, seconds: float | None = None, errors_apart: bool = False
) -> Finished:
    """Raises TimeoutError after `seconds`. With `errors_apart`, only a failure gives standard error."""
    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"TMPDIR": str(folder)},  # A killed tool leaves its own files where we clean up.
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if errors_apart else subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise ToolError(f"cannot start {command[0]}: {error.strerror}") from None
    with child:
        try:
            output, errors = child.communicate(timeout=seconds)
        except BaseException as error:
            with suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL) if hasattr(os, "killpg") else child.kill()
            if isinstance(error, subprocess.TimeoutExpired):
                raise TimeoutError from None
            raise
    if errors_apart and child.returncode:
        output = errors
    return Finished(child.returncode, output.decode(errors="replace"))


@contextmanager
def scratch(files: Mapping[str, str | bytes] | None = None) -> Iterator[Path]:
    """A temporary folder that holds `files`. Tools get fixed file names, never a user's."""
    with tempfile.TemporaryDirectory(prefix="fsm2hdl-", ignore_cleanup_errors=True) as name:
        for file, content in (files or {}).items():
            Path(name, file).write_bytes(content.encode() if isinstance(content, str) else content)
        yield Path(name)
