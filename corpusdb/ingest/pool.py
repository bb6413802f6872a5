"""Running jobs in worker processes.

Workers are plain subprocesses, not `multiprocessing`'s: they do not import the user's script
again, and one that dies takes only its own file with it.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, TYPE_CHECKING, cast

if TYPE_CHECKING:  # workers can start before this process has loaded NumPy
    from .job import Job, Outcome

_AHEAD = 32  # results that may wait behind a long file, beyond one per worker
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Keeps glibc from returning each batch's arrays to the system and faulting them in again.
_KEEP_HEAP = {"MALLOC_TRIM_THRESHOLD_": str(64 << 20), "MALLOC_MMAP_THRESHOLD_": str(32 << 20)}


def _usable_cores() -> int:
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
            from .job import Outcome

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


class Pool:
    """Up to `size` workers, by default one per core. They start when there is work for them."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size or _usable_cores()
        self._workers: list[_Worker] = []
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(self._size)

    def prepare(self, n_jobs: int) -> None:
        """Start the workers that `n_jobs` need, so that they load while the caller goes on."""
        while len(self._workers) < min(self._size, n_jobs):
            self._workers.append(_Worker())
            self._idle.put(self._workers[-1])

    def run(
        self, jobs: Sequence[Job], on_progress: Callable[[Job, int], None]
    ) -> Iterator[Outcome]:
        """The outcome of each job, in the order of `jobs`, so that ids do not depend on timing."""

        def run_one(job: Job) -> Outcome:
            worker = self._idle.get()
            try:
                return worker.run(job, on_progress)
            finally:
                self._idle.put(worker)

        self.prepare(len(jobs))
        running: deque[Future[Outcome]] = deque()
        for job in jobs:
            running.append(self._threads.submit(run_one, job))
            if len(running) > self._size + _AHEAD:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        while self._workers:
            self._workers.pop().close()
        self._threads.shutdown()
