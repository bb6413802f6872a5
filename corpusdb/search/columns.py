"""The columns of a unit set as memory-mapped files, kept in step with the corpus.

A folder holds one file per column and a manifest. Rows are only ever appended, and the manifest,
replaced atomically, says how many count and which runs they came from. When runs are removed,
the survivors are copied to a new generation, so a reader's maps stay valid for as long as it
holds them.
"""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, Records
from ..store.units import Run

_VERSION = 1
_COPY_ROWS = 1 << 15


@dataclass(frozen=True)
class Columns:
    """One state of a unit set. Rows are in the order of unit ids."""

    folder: Path
    """This generation's folder. Whatever is derived from its rows belongs there."""
    stamps: Array
    arrays: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.arrays["id"])


def _layout(dtype: np.dtype[Any]) -> dict[str, np.dtype[Any]]:
    stored = {name: dtype[name] for name in dtype.names or () if name != "mfcc"}  # mel implies it
    return {"id": np.dtype("<i8"), "source_id": np.dtype("<i4"), **stored}


def _stamps(runs: Sequence[Run]) -> Array:
    return np.array([(run.stamp, run.n_units) for run in runs], "<i8").reshape(-1, 2)


def _map(path: Path, dtype: np.dtype[Any], n_rows: int) -> Array:
    if not n_rows:
        return np.zeros(0, dtype)
    return np.asarray(np.memmap(path, dtype.base, "r", shape=(n_rows, *dtype.shape)))


def _load(folder: Path, dtype: np.dtype[Any]) -> Columns | None:
    """What the manifest describes, or None if anything of it is missing or cut short."""
    try:
        manifest = np.fromfile(folder / "manifest", "<i8").reshape(-1, 2)
        (version, generation), stamps = manifest[0], manifest[1:]
        if version != _VERSION:
            return None
        home, n_rows = folder / f"{generation:016x}", int(stamps[:, 1].sum())
        arrays = {name: _map(home / name, kind, n_rows) for name, kind in _layout(dtype).items()}
    except (OSError, ValueError, IndexError, OverflowError):
        return None
    return Columns(home, stamps, arrays)


def open_columns(folder: Path, dtype: np.dtype[Any], runs: Sequence[Run]) -> Columns | None:
    """The columns of exactly these `runs`, if the folder has them."""
    columns = _load(folder, dtype)
    return (
        columns if columns is not None and np.array_equal(columns.stamps, _stamps(runs)) else None
    )


def update_columns(
    folder: Path,
    dtype: np.dtype[Any],
    runs: Sequence[Run],
    read_run: Callable[[Run], Iterable[Records]],
) -> Columns:
    """Make the folder hold `runs`, reading only those it lacks. The caller holds the lock."""
    old, stamps, layout = _load(folder, dtype), _stamps(runs), _layout(dtype)
    if old is not None and np.array_equal(old.stamps, stamps[: len(old.stamps)]):
        home, n_kept, missing = old.folder, len(old), runs[len(old.stamps) :]
    else:
        home, n_kept, missing = folder / f"{int.from_bytes(os.urandom(7)):016x}", 0, runs
    home.mkdir(parents=True, exist_ok=True)

    with ExitStack() as stack:
        files = {name: stack.enter_context(open(home / name, "ab")) for name in layout}
        for name, file in files.items():
            if file.tell() != n_kept * layout[name].itemsize:  # an interrupted update left rows
                file.truncate(n_kept * layout[name].itemsize)
        for chunk in _chunks(missing, old, read_run):
            for name, file in files.items():
                file.write(np.ascontiguousarray(chunk[name], layout[name].base).data)
        for file in files.values():
            file.flush()
            os.fsync(file.fileno())
    header = np.array([_VERSION, int(home.name, 16)], "<i8")
    (folder / "manifest.part").write_bytes(header.tobytes() + stamps.tobytes())
    os.replace(folder / "manifest.part", folder / "manifest")

    for other in folder.iterdir():
        if other.is_dir() and other != home:
            shutil.rmtree(other, ignore_errors=True)
    n_rows = int(stamps[:, 1].sum())
    arrays = {name: _map(home / name, kind, n_rows) for name, kind in layout.items()}
    return Columns(home, stamps, arrays)


def _chunks(
    runs: Sequence[Run], old: Columns | None, read_run: Callable[[Run], Iterable[Records]]
) -> Iterator[Mapping[str, Array]]:
    """The rows of `runs`: from the old generation where it has them, or else from the corpus."""
    first_rows: dict[int, int] = {}
    if old is not None:
        stamps, counts = old.stamps.T
        first_rows = dict(zip(stamps.tolist(), (np.cumsum(counts) - counts).tolist(), strict=True))
    for run in runs:
        if old is not None and (first := first_rows.get(run.stamp)) is not None:
            for start in range(first, first + run.n_units, _COPY_ROWS):
                rows = slice(start, min(start + _COPY_ROWS, first + run.n_units))
                yield {name: array[rows] for name, array in old.arrays.items()}
            continue
        next_id = run.first_unit_id
        for records in read_run(run):
            yield {
                "id": np.arange(next_id, next_id + len(records)),
                "source_id": np.full(len(records), run.source_id),
                **{name: records[name] for name in records.dtype.names or ()},
            }
            next_id += len(records)
