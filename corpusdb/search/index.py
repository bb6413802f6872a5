"""Bringing the whole index up to date, checking it and making it anew."""

import shutil
from collections.abc import Mapping

import numpy as np

from ..analysis.spool import Spool
from ..store.database import Database
from ..store.units import all_unit_sets, read_run, runs_of
from .columns import open_columns
from .spaces import default_space
from .table import open_table, writing_index


def refresh_index(
    database: Database, at_hand: Mapping[int, Spool] = {}, *, vectors: bool = True
) -> None:
    """Update the columns of every unit set, and with `vectors` their FAISS indexes too."""
    with database.read() as connection:
        names = list(all_unit_sets(connection))
    for name in names:
        table = open_table(database, name, at_hand)
        if vectors:
            from .neighbours import EXACT_ROWS, ensure_index

            if len(table) > EXACT_ROWS:
                ensure_index(table, default_space(table))


def rebuild_index(database: Database) -> None:
    """Throw the index away and make it again from the corpus."""
    for folder in database.index_folder.glob("*/"):
        with writing_index(folder):
            (folder / "manifest").unlink(missing_ok=True)
            for generation in folder.glob("*/"):
                shutil.rmtree(generation, ignore_errors=True)
    refresh_index(database)


def check_index(database: Database) -> list[str]:
    """Where the index differs from the corpus. One that is only absent or behind does not."""
    problems = []
    with database.read() as connection:
        for name, unit_set in all_unit_sets(connection).items():
            runs = runs_of(connection, unit_set)
            columns = open_columns(database.index_folder / str(unit_set.id), unit_set.dtype, runs)
            if columns is None:
                continue
            row, wrong = 0, set()
            for run in runs:
                for records in read_run(connection, unit_set, run):
                    for field in columns.arrays.keys() & set(records.dtype.names or ()):
                        held = columns.arrays[field][row : row + len(records)]
                        if not np.array_equal(held, records[field], equal_nan=True):
                            wrong.add(field)
                    row += len(records)
            problems += [f"The index of '{name}' has wrong values of {f}." for f in sorted(wrong)]
    return problems
