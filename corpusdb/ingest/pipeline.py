"""The ingest: walk, compare with the corpus, analyse in workers, and commit source by source."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TypeAlias

from ..analysis.spool import Spool
from ..audio.source import Source
from ..store.database import Connection, Database
from ..store.sources import SourcesById, add_source, add_tags, move_sources
from ..store.units import add_run, all_unit_sets
from .job import Job, Outcome
from .missing import find_moved
from .pool import Runner
from .replacing import replace_changed
from .report import FileNote, IngestReport
from .scratch import scratch_folder
from .walk import Walk

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the bytes done and the bytes to do in all."""

OnStored: TypeAlias = Callable[[dict[int, Spool]], None]
"""Called now and then with the units that were committed since the last call, by run stamp."""

_HELD_BYTES = 48 << 20


def ingest(
    database: Database,
    found: Walk,
    pool: Runner,
    *,
    on_stored: OnStored,
    tags: Sequence[str] = (),
    progress: Progress | None = None,
) -> IngestReport:
    """Store the sounds that a walk `found`, and close `pool`. The caller is the sole writer."""
    with database.read() as connection:
        sources = dict(SourcesById(connection))
    moved = find_moved(sources, found.files, progress)
    stored = {source.path: (i, source) for i, source in (sources | moved).items()}
    with scratch_folder(database) as scratch, closing(pool):  # workers stop before it goes
        jobs, unchanged = [], []
        for path, status in found.files.items():
            source_id, old = stored.get(path, (0, None))
            if old and (old.size, old.mtime_ns) == (status.st_size, status.st_mtime_ns):
                unchanged.append(source_id)
            else:
                digest = old.digest if old and old.size == status.st_size else None
                jobs.append(Job(path, status.st_size, status.st_mtime_ns, digest, scratch))
        with database.write() as connection:
            move_sources(connection, moved)
            add_tags(connection, unchanged, tags)

        writer = _Writer(database, stored, tags, on_stored)
        meter = _Meter(jobs, progress)
        for batch in pool.batches(jobs, meter.advance):
            writer.store(batch)
            for job, _ in batch:
                meter.advance(job, job.size)
        pool.close()
        writer.hand_over()
    return IngestReport(
        added=writer.added,
        updated=writer.updated,
        unchanged=len(unchanged) + writer.touched,
        skipped=found.skipped + writer.notes["skipped"],
        failed=found.failed + writer.notes["failed"],
        warnings=writer.notes["analysed"],
        moved=len(moved),
    )


class _Writer:
    """Commits outcomes as they come, and keeps the tally."""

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

    def store(self, batch: list[tuple[Job, Outcome]]) -> None:
        """One transaction for the batch: a commit costs more than analysing a drum hit."""
        with self._database.write() as connection:
            for job, outcome in batch:
                self._note(job, outcome)
                if outcome.status == "touched":
                    source_id, old = self._stored[job.path]
                    move_sources(connection, {source_id: replace(old, mtime_ns=job.mtime_ns)})
                    add_tags(connection, [source_id], self._tags)
                    self.touched += 1
                elif outcome.source:
                    self._add(connection, outcome.source, outcome.units)
        if self._held_bytes > _HELD_BYTES:
            self.hand_over()

    def _note(self, job: Job, outcome: Outcome) -> None:
        status, notes = outcome.status, outcome.notes
        if status in ("skipped", "failed") and job.path in self._stored:
            status = "failed"
            notes = [f"{notes[0]}; its earlier analysis stays until you remove it"]
        for note in notes:
            self.notes[status].append(FileNote(job.path, note))

    def _add(self, connection: Connection, source: Source, units: dict[str, Spool]) -> None:
        if source.path in self._stored:
            old_id, _ = self._stored[source.path]
            source_id = replace_changed(connection, old_id, source, self.notes["analysed"])
            self.updated += 1
        else:
            source_id = add_source(connection, source)
            self.added += 1
        add_tags(connection, [source_id], self._tags)
        for name, spool in units.items():
            run = add_run(connection, source_id, self._unit_sets[name], spool.chunks())
            self._held[run.stamp] = spool
            self._held_bytes += len(spool) * spool.dtype.itemsize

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
