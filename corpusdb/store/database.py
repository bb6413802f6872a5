"""Opening a corpus file, and its transactions."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, create_engine, insert
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import NullPool

from ..descriptors import ANALYSIS_RATE, FRAME_HOP, FRAME_WINDOW
from ..errors import CorpusError
from .schema import APPLICATION_ID, FORMAT, core, metadata

WAIT_FOR_WRITER_S = 60

_STANDARD_SETS = [
    {
        "name": "frames",
        "method": "fixed",
        "settings": {"window_s": FRAME_WINDOW / ANALYSIS_RATE, "hop_s": FRAME_HOP / ANALYSIS_RATE},
    },
    {"name": "events", "method": "onset", "settings": {}},
    {"name": "files", "method": "whole", "settings": {}},
]


def may_be_corpus(path: Path) -> bool:
    """False for a folder, and for a file that is neither named like a corpus nor an SQLite one."""
    if path.is_dir():
        return False
    if path.suffix.lower() == ".db" or not path.is_file():
        return True
    # Asked through SQLite: closing the file by other means would drop this process's locks on it.
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_NOTADB
    return True


class Database:
    """An open corpus file. Each transaction has its own connection, so threads may share this."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if not create and not path.exists():
            raise CorpusError(f"There is no corpus '{path}'. Check the name, or ingest into it.")
        if not path.parent.is_dir():
            raise CorpusError(f"The folder of '{path}' does not exist. Create it first.")
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        with self._explained():
            # While one connection is open, SQLite does not fold its log back at every close.
            self._anchor = self._connect()
        try:
            if create and self._is_blank():
                self._create()
            self._require_current_format()
        except BaseException:
            self.close()
            raise

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self.path, WAIT_FOR_WRITER_S, isolation_level=None, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA synchronous = NORMAL")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one state of the corpus, whatever is written meanwhile."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits whole or not at all. It waits for any other writer."""
        with self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self._explained(), self._engine.begin() as connection:
            connection.exec_driver_sql(begin)
            yield connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, sqlite3.Error) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise self._not_a_corpus() from error
            remedy = {
                sqlite3.SQLITE_BUSY: "Another program is writing to it; try again when it ends.",
                sqlite3.SQLITE_FULL: "Free some disk space and try again; what was stored is kept.",
                sqlite3.SQLITE_CORRUPT: "Restore a backup, or ingest into a new corpus.",
            }.get(code, "Check the file, its folder's permissions and the free disk space.")
            raise CorpusError(f"Cannot use the corpus '{self.path}': {cause}. {remedy}") from error

    def _not_a_corpus(self) -> CorpusError:
        return CorpusError(
            f"'{self.path}' is not a corpus, and is left as it is. "
            "Name the corpus first, such as lib.db."
        )

    def _is_blank(self) -> bool:
        with self._explained():
            return not self._anchor.execute("SELECT 1 FROM sqlite_master").fetchall()

    def _create(self) -> None:
        with self._explained():
            self._anchor.execute("PRAGMA page_size = 16384")
            self._anchor.execute("PRAGMA journal_mode = WAL")
        with self.write() as connection:
            if not self._is_blank():  # another process was first
                return
            connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
            metadata.create_all(connection, checkfirst=False)
            connection.execute(insert(core.unit_sets), _STANDARD_SETS)
            connection.exec_driver_sql(
                "CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"
            )
            connection.exec_driver_sql("INSERT INTO alembic_version VALUES (?)", (FORMAT,))

    def _require_current_format(self) -> None:
        with self._explained():
            if self._anchor.execute("PRAGMA application_id").fetchall() != [(APPLICATION_ID,)]:
                raise self._not_a_corpus()
            [(found,)] = self._anchor.execute("SELECT version_num FROM alembic_version").fetchall()
        if found != FORMAT:
            raise CorpusError(
                f"The corpus '{self.path}' has format {found}, and this corpusdb reads up to "
                f"{FORMAT}. Upgrade corpusdb."
            )

    @property
    def index_folder(self) -> Path:
        return Path(os.fspath(self.path) + ".index")

    def close(self) -> None:
        self._anchor.close()
        self._engine.dispose()
