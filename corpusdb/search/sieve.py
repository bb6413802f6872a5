"""Picking the units for which all terms hold."""

import os
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from ..arrays import Array
from ..errors import CorpusError
from ..text import folded
from .table import UnitTable
from .terms import UNITS, Pattern, Range, Term, field_named


def select_rows(table: UnitTable, terms: Sequence[Term]) -> Array:
    """The rows that pass every term, ascending."""
    keep = np.ones(len(table), bool)
    for term in terms:
        keep &= _mask(table, term)
    return np.flatnonzero(keep)


def require_rows(table: UnitTable, terms: Sequence[Term]) -> Array:
    """As `select_rows`, for work that needs units: an empty result names what emptied it."""
    name = table.unit_set.name
    if not len(table):
        raise CorpusError(f"The corpus has no units in '{name}'. Ingest some sounds first.")
    keep = np.ones(len(table), bool)
    for term in terms:
        before = np.count_nonzero(keep)
        keep &= _mask(table, term)
        if not keep.any():
            raise CorpusError(
                f"The term '{term.text}' leaves none of the {before:,} units of '{name}' that "
                "reach it. Widen it or drop it."
            )
    return np.flatnonzero(keep)


def sort_rows(table: UnitTable, rows: Array, sort: str) -> Array:
    """`rows` by a field, descending if it has a leading minus. Units without a value go last."""
    field = field_named(sort.removeprefix("-"), [*UNITS, "path"])
    if field == "path":
        ids = np.array(sorted(table.sources, key=lambda i: folded(table.sources[i].path)), int)
        by_id = np.argsort(ids)
        values = by_id[np.searchsorted(ids, table.take("source_id", rows), sorter=by_id)]
    else:
        values = _column(table, field)[rows]
    return rows[np.argsort(-values if sort.startswith("-") else values, kind="stable")]


def _column(table: UnitTable, field: str) -> Array:
    return table["start_s" if field == "start" else field]


def _mask(table: UnitTable, term: Term) -> Array:
    holds = _in_range(table, term) if isinstance(term, Range) else _matches(table, term)
    return ~holds if term.negated else holds


def _in_range(table: UnitTable, term: Range) -> Array:
    column = _column(table, term.field)
    with np.errstate(over="ignore"):
        return (column >= term.low) & (column <= term.high)


def _matches(table: UnitTable, term: Pattern) -> Array:
    pattern = folded(term.pattern).replace("[", "[[]")  # brackets are common in file names
    if term.field == "tag":
        tags = [tag for tag in table.tags if fnmatchcase(folded(tag), pattern)]
        ids = {source_id for tag in tags for source_id in table.tags[tag]}
    else:
        ids = {i for i, source in table.sources.items() if _path_matches(source.path, pattern)}
    chosen = np.array([run.source_id in ids for run in table.runs], bool)
    return np.repeat(chosen, np.array([run.n_units for run in table.runs], int))


def _path_matches(path: str, pattern: str) -> bool:
    """Without wildcards a pattern matches anywhere; with them, the path's last parts."""
    path, pattern = (text.replace(os.sep, "/") for text in (folded(path), pattern))
    if "*" not in pattern and "?" not in pattern:
        return fnmatchcase(path, f"*{pattern}*")
    return fnmatchcase(path, pattern) or fnmatchcase(path, f"*/{pattern}")
