"""A pool of worker processes that stops, with all that it started, when its owner is interrupted."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from . import progress

Result = TypeVar("Result")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave(number: int, frame: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit(128 + number)


def _start_worker(show_progress: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _leave)
    progress.show_on_stderr(show_progress)


def _last_if_stopped(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except SystemExit:  # The job has cleaned up. Left to the executor, this worker would start the next one.
        os._exit(1)


class _Pool(ProcessPoolExecutor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        return super().submit(_last_if_stopped, function, *arguments, **options)


@contextmanager
def pool(jobs: int | None) -> Iterator[Executor | None]:
    """None when one job is asked for, so that the work stays in this process."""
    jobs = jobs or available_cores()
    if jobs == 1:
        yield None
        return
    executor = _Pool(jobs, multiprocessing.get_context("spawn"), _start_worker, (progress.is_shown(),))
    try:
        yield executor
    except BaseException:
        workers = multiprocessing.active_children()
        executor.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(3)  # Time to stop its tool and clear its scratch folder.
            worker.kill()
        raise
    finally:
        executor.shutdown()


def run_all(
    executor: Executor | None, function: Callable[..., Result], *arguments: Iterable[Any]
) -> list[Result]:
    return list(executor.map(function, *arguments) if executor else map(function, *arguments))
