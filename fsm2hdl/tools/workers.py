"""A pool of worker processes that stops, with all that it started, when its owner is interrupted."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from . import progress


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave(number: int, frame: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit(128 + number)


def _start_worker(show_progress: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _leave)
    progress.show_on_stderr(show_progress)


@contextmanager
def pool(jobs: int | None) -> Iterator[Executor | None]:
    """None when one job is asked for, so that the work stays in this process."""
    jobs = jobs or available_cores()
    if jobs == 1:
        yield None
        return
    executor = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), _start_worker, (progress.is_shown(),)
    )
    try:
        yield executor
    except BaseException:
        workers = multiprocessing.active_children()
        executor.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(1)  # Time to stop its tool and clear its scratch folder.
            worker.kill()
        raise
    finally:
        executor.shutdown()
