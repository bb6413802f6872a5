"""Running jobs in worker processes.

Workers are plain subprocesses, not `multiprocessing`'s: they do not import the user's script
again, and one that dies takes only its own file with it.
"""

import os
import pickle
import queue
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, cast

from .job import Job, Outcome

_AHEAD = 32  # results that may wait behind a long file, beyond one per worker
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Keeps glibc from returning each batch's arrays to the system and faulting them in again.
_KEEP_HEAP = {"MALLOC_TRIM_THRESHOLD_": str(64 << 20), "MALLOC_MMAP_THRESHOLD_": str(32 << 20)}


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        self._closed = False
        self._process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={
                **os.environ,
                **_ONE_THREAD,
                **_KEEP_HEAP,
                "PYTHONPATH": os.pathsep.join(sys.path),
            },
        )

    def run(self, job: Job, on_progress: Callable[[Job, int], None]) -> Outcome:
        jobs, messages = cast(tuple[IO[bytes], ...], (self._process.stdin, self._process.stdout))
        try:
            pickle.dump(job, jobs)
            jobs.flush()
            while isinstance(message := pickle.load(messages), int):
                on_progress(job, message)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            status = self._stop()
            if not self._closed:
                self._process = self._start()
            return Outcome("failed", [f"the process that read it crashed (status {status})"])
        return message

    def _stop(self) -> int:
        with suppress(OSError), self._process:
            self._process.kill()
        return self._process.wait()

    def close(self) -> None:
        self._closed = True
        self._stop()


def run_jobs(
    jobs: Sequence[Job], n_workers: int, on_progress: Callable[[Job, int], None]
) -> Generator[Outcome, None, None]:
    """The outcome of each job, in the order of `jobs`, so that ids do not depend on timing."""
    workers = [_Worker() for _ in range(min(n_workers, len(jobs)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(job: Job) -> Outcome:
        worker = idle.get()
        try:
            return worker.run(job, on_progress)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(n_workers)
    running: deque[Future[Outcome]] = deque()
    try:
        for job in jobs:
            running.append(threads.submit(run, job))
            if len(running) > n_workers + _AHEAD:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        threads.shutdown()
