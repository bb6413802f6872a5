"""A unit set, ready to be searched."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..analysis.filters import mfcc_of
from ..analysis.spool import Spool
from ..arrays import Array, Records
from ..audio.source import Source
from ..errors import CorpusError, unknown
from ..store.database import Database
from ..store.sources import SourcesById, tagged_sources
from ..store.units import Run, UnitSet, read_run, runs_of, unit_set_named
from .columns import Columns, open_columns, update_columns


@dataclass(frozen=True, eq=False)
class UnitTable:
    """A snapshot of one unit set, by column. Algorithms name a unit by its row here.

    The units of a source are consecutive rows in time order, so row ``r + 1`` continues row
    ``r`` whenever they have the same ``source_id``.
    """

    unit_set: UnitSet
    columns: Columns
    runs: list[Run]
    sources: Mapping[int, Source]
    tags: Mapping[str, list[int]]

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, name: str) -> Array:
        """A whole column, memory-mapped: `id`, `source_id`, `start_s` or a descriptor."""
        return self.take(name, slice(None))

    def take(self, name: str, rows: Array | slice) -> Array:
        if name == "mfcc":
            return mfcc_of(self.take("mel", rows))
        if name not in self.columns.arrays:
            raise unknown("descriptor", name, [*self.columns.arrays, "mfcc"])
        return self.columns.arrays[name][rows]

    def source_of(self, row: int) -> Source:
        return self.sources[int(self.columns.arrays["source_id"][row])]


@contextmanager
def writing_index(folder: Path) -> Iterator[None]:
    """Hold the lock of a unit set's index folder, which the system frees if the holder dies."""
    from filelock import FileLock

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "lock"):
            yield
    except OSError as error:
        raise CorpusError(
            f"Cannot write the index '{folder}': {error.strerror or error}. "
            "Check the free space and the folder's permissions; the corpus itself is unharmed."
        ) from error


def open_table(database: Database, name: str, at_hand: Mapping[int, Spool] = {}) -> UnitTable:
    """The unit set `name` as it is now. Its columns first catch up with the corpus if need be.

    `at_hand` holds the units of runs that were just written, by stamp, to save reading them back.
    """

    def snapshot(*, update: bool) -> UnitTable | Path:
        with database.read() as connection:
            unit_set = unit_set_named(connection, name)
            folder, runs = database.index_folder / str(unit_set.id), runs_of(connection, unit_set)

            def read(run: Run) -> Iterable[Records]:
                if run.stamp in at_hand:
                    return at_hand[run.stamp].chunks()
                return read_run(connection, unit_set, run)

            columns = open_columns(folder, unit_set.dtype, runs)
            if columns is None:
                if not update:
                    return folder
                columns = update_columns(folder, unit_set.dtype, runs, read)
            return UnitTable(
                unit_set, columns, runs, SourcesById(connection), tagged_sources(connection)
            )

    found = snapshot(update=False)
    while isinstance(found, Path):
        # The corpus is read again under the lock, so an update never takes the index back in time.
        with writing_index(found):
            found = snapshot(update=True)
    return found
