"""Nearest neighbours: exact over few rows, through a stored FAISS index over many."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import faiss
import numpy as np

from ..arrays import Array
from .spaces import Rows, Space
from .table import UnitTable, writing_index

EXACT_ROWS = 30_000
"""Up to this many rows, a scan is as quick as an index."""

_CHUNK_ROWS = 1 << 16
_UNINDEXED_SHARE = 0.1  # newer rows are scanned until they pass this share of the table
_PROBES = 16


def nearest(
    table: UnitTable,
    space: Space,
    queries: Array,
    k: int,
    *,
    rows: Array | None = None,
    exact: bool = False,
) -> tuple[Array, Array]:
    """The distances and rows of each query's `k` nearest units, nearest first.

    `queries` is ``(n, space.size)`` and both results are ``(n, min(k, number of rows))``, with
    no gaps. `rows`, ascending, limits the search to those units.
    """
    queries = np.ascontiguousarray(queries, np.float32)
    rows = np.arange(len(table)) if rows is None else rows
    k = min(k, len(rows))
    if not k or not len(queries):
        return np.zeros((len(queries), k), np.float32), np.zeros((len(queries), k), np.int64)
    if exact or len(rows) <= EXACT_ROWS:
        found = _scan(table, space, queries, k, rows)
    else:
        found = _probe(table, space, queries, k, rows)
    # Measured afresh: FAISS's distances come from rounded vectors or from sums that cancel.
    distances = np.empty(found.shape, np.float32)
    for some in np.array_split(np.arange(len(queries)), found.size // _CHUNK_ROWS + 1):
        vectors = space.embed(Rows(table, found[some].ravel())).reshape(len(some), k, space.size)
        distances[some] = np.linalg.norm(vectors - queries[some, None], axis=2)
    order = np.lexsort((found, distances))
    return np.take_along_axis(distances, order, 1), np.take_along_axis(found, order, 1)


def _embedded(table: UnitTable, space: Space, rows: Array) -> Iterator[tuple[Array, Array]]:
    for start in range(0, len(rows), _CHUNK_ROWS):
        some = rows[start : start + _CHUNK_ROWS]
        yield some, np.ascontiguousarray(space.embed(Rows(table, some)), np.float32)


def _scan(
    table: UnitTable, space: Space, queries: Array, k: int, rows: Array, best: Any = None
) -> Array:
    best = best or faiss.ResultHeap(len(queries), k)
    for some, vectors in _embedded(table, space, rows):
        distances, positions = faiss.knn(queries, vectors, min(k, len(some)))
        best.add_result(distances, some[positions])
    best.finalize()
    return best.I


def _probe(table: UnitTable, space: Space, queries: Array, k: int, rows: Array) -> Array:
    index = ensure_index(table, space)
    allowed = np.zeros(max(index.ntotal, len(table)), bool)
    allowed[rows] = True
    bitmap = np.packbits(allowed, bitorder="little")
    selector = faiss.IDSelectorBitmap(bitmap)
    probes = round(_PROBES * len(table) / len(rows))
    best = faiss.ResultHeap(len(queries), k)
    best.add_result(
        *index.search(queries, k, params=faiss.SearchParametersIVF(sel=selector, nprobe=probes))
    )
    found = _scan(table, space, queries, k, rows[rows >= index.ntotal], best)
    if (short := (found < 0).any(axis=1)).any():  # the probed lists held too few allowed rows
        found[short] = _scan(table, space, queries[short], k, rows)
    return found


def ensure_index(table: UnitTable, space: Space) -> Any:
    """The FAISS index of `space`, built or extended if too many rows are not in it."""
    path = table.columns.folder / f"{space.name}.faiss"
    index = None
    with suppress(OSError, RuntimeError), open(path, "rb") as file:
        index = faiss.read_index(faiss.PyCallbackIOReader(file.read))
    if index is not None and index.ntotal >= (1 - _UNINDEXED_SHARE) * len(table):
        return index
    n_lists = round(np.sqrt(len(table)) * 0.75)
    if index is None or index.nlist * 2 < n_lists:
        index = faiss.index_factory(space.size, f"IVF{n_lists},SQfp16")
        index.cp.niter, index.cp.min_points_per_centroid = 6, 1
        sample = np.linspace(0, len(table) - 1, 32 * n_lists).astype(int)
        index.train(np.ascontiguousarray(space.embed(Rows(table, sample)), np.float32))
    for _, vectors in _embedded(table, space, np.arange(index.ntotal, len(table))):
        index.add(vectors)
    with writing_index(path.parent.parent):
        if path.parent.exists():  # or else a newer generation has replaced this one
            with open(path.with_suffix(".part"), "wb") as part:
                faiss.write_index(index, faiss.PyCallbackIOWriter(part.write))
            os.replace(path.with_suffix(".part"), path)
    return index
