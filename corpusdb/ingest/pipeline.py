"""The ingest: walk, compare with the corpus, analyse in workers, and commit source by source."""

import tempfile
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import TypeAlias

from ..analysis.spool import Spool
from ..audio.source import Source
from ..store.database import Database
from ..store.sources import SourcesById, add_tags, replace_source, set_modified_time
from ..store.units import add_run, all_unit_sets
from .job import Job, Outcome
from .pool import Pool
from .report import FileNote, IngestReport
from .walk import Walk

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the bytes done and the bytes to do in all."""

OnStored: TypeAlias = Callable[[dict[int, Spool]], None]
"""Called now and then with the units that were committed since the last call, by run stamp."""

_HELD_BYTES = 48 << 20


def ingest(
    database: Database,
    found: Walk,
    pool: Pool,
    *,
    on_stored: OnStored,
    tags: Sequence[str] = (),
    progress: Progress | None = None,
) -> IngestReport:
    """Store the sounds that a walk `found`."""
    with database.read() as connection:
        stored = {source.path: (i, source) for i, source in SourcesById(connection).items()}
    with tempfile.TemporaryDirectory(prefix="corpusdb-") as scratch:
        jobs, unchanged = [], []
        for path, status in found.files.items():
            source_id, old = stored.get(path, (0, None))
            if old and (old.size, old.mtime_ns) == (status.st_size, status.st_mtime_ns):
                unchanged.append(source_id)
            else:
                digest = old.digest if old and old.size == status.st_size else None
                jobs.append(Job(path, status.st_size, status.st_mtime_ns, digest, scratch))
        if tags:
            with database.write() as connection:
                add_tags(connection, unchanged, tags)

        writer = _Writer(database, stored, tags, on_stored)
        meter = _Meter(jobs, progress)
        with closing(pool):  # the workers stop before their scratch folder goes
            for job, outcome in zip(jobs, pool.run(jobs, meter.advance), strict=True):
                writer.store(job, outcome)
                meter.advance(job, job.size)
        writer.hand_over()
    return IngestReport(
        added=writer.added,
        updated=writer.updated,
        unchanged=len(unchanged) + writer.touched,
        skipped=found.skipped + writer.notes["skipped"],
        failed=found.failed + writer.notes["failed"],
        warnings=writer.notes["analysed"],
    )


class _Writer:
    """Commits each outcome in a transaction of its own, and keeps the tally."""

    def __init__(
        self,
        database: Database,
        stored: dict[str, tuple[int, Source]],
        tags: Sequence[str],
        on_stored: OnStored,
    ) -> None:
        self._database, self._stored, self._tags = database, stored, tags
        self._on_stored = on_stored
        with database.read() as connection:
            self._unit_sets = all_unit_sets(connection)
        self._held: dict[int, Spool] = {}
        self._held_bytes = 0
        self.added = self.updated = self.touched = 0
        self.notes: dict[str, list[FileNote]] = {"analysed": [], "skipped": [], "failed": []}

    def store(self, job: Job, outcome: Outcome) -> None:
        for note in outcome.notes:
            self.notes[outcome.status].append(FileNote(job.path, note))
        if outcome.status == "touched":
            source_id, _ = self._stored[job.path]
            with self._database.write() as connection:
                set_modified_time(connection, source_id, job.mtime_ns)
                add_tags(connection, [source_id], self._tags)
            self.touched += 1
        elif outcome.source:
            with self._database.write() as connection:
                source_id = replace_source(connection, outcome.source)
                add_tags(connection, [source_id], self._tags)
                for name, units in outcome.units.items():
                    run = add_run(connection, source_id, self._unit_sets[name], units.chunks())
                    self._held[run.stamp] = units
                    self._held_bytes += len(units) * units.dtype.itemsize
            self.updated += job.path in self._stored
            self.added += job.path not in self._stored
            if self._held_bytes > _HELD_BYTES:
                self.hand_over()

    def hand_over(self) -> None:
        self._on_stored(self._held)
        for units in self._held.values():
            units.discard()
        self._held, self._held_bytes = {}, 0


class _Meter:
    """Adds up the bytes that the workers have read."""

    def __init__(self, jobs: Iterable[Job], progress: Progress | None) -> None:
        self._progress = progress
        self._total = sum(job.size for job in jobs)
        self._done = 0
        self._read: dict[str, int] = {}
        self._lock = threading.Lock()

    def advance(self, job: Job, n_bytes: int) -> None:
        with self._lock:
            step = max(0, min(n_bytes, job.size) - self._read.setdefault(job.path, 0))
            self._read[job.path] += step
            self._done += step
            if self._progress:
                self._progress(self._done, self._total)
