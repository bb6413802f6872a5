"""Bringing the whole index up to date, so that the next query need not."""

from collections.abc import Mapping

from ..analysis.spool import Spool
from ..store.database import Database
from ..store.units import all_unit_sets
from .spaces import default_space
from .table import open_table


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
