"""Bringing a corpus of an older format up to date. Only this module loads Alembic."""

import sqlite3
from contextlib import closing
from importlib.resources import files
from itertools import count
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine
from sqlalchemy.pool import NullPool

from ..errors import CorpusError
from ..outputs import whole_file
from .connections import beside, connect, explained

REVISIONS = str(files("corpusdb.migrations"))


def migrate(path: Path, old: str, new: str) -> Path:
    """Take the corpus from format `old` to `new` in one transaction, and return its backup."""
    config = Config()
    config.set_main_option("script_location", REVISIONS.replace("%", "%%"))
    if old not in {
        script.revision for script in ScriptDirectory.from_config(config).walk_revisions()
    }:
        raise CorpusError(
            f"The corpus '{path}' has the unknown format '{old}', and is left as it is. "
            "Restore a backup, or ingest into a new corpus."
        )
    engine = create_engine("sqlite://", creator=lambda: connect(path), poolclass=NullPool)
    with explained(path), engine.connect() as connection:
        # A revision that rebuilds a table drops the old one, which would delete its children.
        connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        backup = _back_up(path, old)
        config.attributes["connection"] = connection
        try:
            counters = connection.exec_driver_sql("SELECT seq, name FROM sqlite_sequence").all()
            command.upgrade(config, new)
            # A rebuilt table counts on from its largest id, but deleted ids are never reused.
            for counter in counters:
                connection.exec_driver_sql(
                    "UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = ?", tuple(counter)
                )
            if orphan := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise CorpusError(f"rows of {orphan[0]} would point at no row of {orphan[2]}")
            connection.commit()
        except Exception as error:
            connection.rollback()
            backup.unlink()
            raise CorpusError(
                f"Cannot bring '{path}' from format {old} to {new}: "
                f"{getattr(error, 'orig', error)}. It is left as it was. Check the free disk "
                "space, or go on with the corpusdb that wrote it."
            ) from error
    return backup


def _back_up(path: Path, old: str) -> Path:
    names = (beside(path, f".format-{old}{f'-{n}' if n > 1 else ''}.bak") for n in count(1))
    backup = next(name for name in names if not name.exists())
    with (
        whole_file(backup) as draft,
        closing(connect(path)) as original,
        closing(sqlite3.connect(draft)) as copy,
    ):
        original.backup(copy)
    return backup
