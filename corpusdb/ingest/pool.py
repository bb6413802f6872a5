"""Running jobs side by side, with results in the order of the jobs."""

from __future__ import annotations

import os
import queue
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import chain, islice
from typing import Any, Protocol, TypeVar

from .process import Worker  # no NumPy here: workers start before this process has loaded it

_AHEAD = 64  # results that may wait behind a long file, beyond one per worker
_BATCH_S, _BATCH_BYTES = 0.2, 4 << 20


class Task(Protocol):
    """Picklable work on one file. It calls `on_progress` with the bytes read so far."""

    @property
    def size(self) -> int: ...

    def run(self, on_progress: Callable[[int], None]) -> Any: ...


T = TypeVar("T", bound=Task)


class Runner(ABC):
    """Keeps a bounded number of jobs in flight. Order makes ids independent of timing."""

    @abstractmethod
    def _room(self) -> int:
        """How many jobs may be in flight."""

    @abstractmethod
    def _submit(self, job: T, on_progress: Callable[[T, int], None]) -> Any:
        """Start `job`, and return its future."""

    @abstractmethod
    def _is_done(self, future: Any, within_s: float) -> bool: ...

    @abstractmethod
    def _result(self, future: Any) -> Any: ...

    @abstractmethod
    def close(self) -> None:
        """Stop whatever is still running."""

    def batches(
        self, jobs: Sequence[T], on_progress: Callable[[T, int], None]
    ) -> Iterator[list[tuple[T, Any]]]:
        """Jobs with their results. Small files that end within a moment come together."""
        waiting = iter(jobs)
        running: deque[tuple[T, Any]] = deque()

        def top_up() -> bool:
            for job in islice(waiting, max(0, self._room() - len(running))):
                running.append((job, self._submit(job, on_progress)))
            return bool(running)

        while top_up():
            batch: list[tuple[T, Any]] = []
            n_bytes, deadline = 0, 0.0
            while True:
                job, future = running.popleft()
                batch.append((job, self._result(future)))
                n_bytes, deadline = n_bytes + job.size, deadline or time.monotonic() + _BATCH_S
                left_s = deadline - time.monotonic()
                is_full = n_bytes > _BATCH_BYTES or left_s <= 0
                if not top_up() or is_full or not self._is_done(running[0][1], left_s):
                    break
            yield batch

    def run(self, jobs: Sequence[T], on_progress: Callable[[T, int], None]) -> Iterator[Any]:
        """The result of each job: a failed `Outcome` if it raised, crashed or hung."""
        return (result for _, result in chain.from_iterable(self.batches(jobs, on_progress)))


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool(Runner):
    """Up to `size` workers, by default one per core. They start when there is work for them."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size or _usable_cores()
        self._workers: list[Worker] = []
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(self._size)
        self._n_jobs = 0

    def prepare(self, n_jobs: int) -> None:
        """Start the workers that `n_jobs` need, so that they load while the caller goes on."""
        while len(self._workers) < min(self._size, n_jobs):
            self._workers.append(Worker())
            self._idle.put(self._workers[-1])

    def _room(self) -> int:
        return self._size + _AHEAD

    def _submit(self, job: T, on_progress: Callable[[T, int], None]) -> Future[Any]:
        self._n_jobs += 1
        self.prepare(self._n_jobs)
        return self._threads.submit(self._run_one, job, partial(on_progress, job))

    def _run_one(self, job: Task, on_progress: Callable[[int], None]) -> Any:
        worker = self._idle.get()
        try:
            return worker.run(job, on_progress)
        finally:
            self._idle.put(worker)

    def _is_done(self, future: Future[Any], within_s: float) -> bool:
        return future.done() or bool(wait([future], within_s).done)

    def _result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        while self._workers:
            self._workers.pop().close()
        self._threads.shutdown()
