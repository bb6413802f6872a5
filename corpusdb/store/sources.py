"""Reading and writing sources and their tags."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields

from sqlalchemy import Connection, delete, insert, select, update

from ..audio.source import Source
from ..errors import UsageError
from ..text import printable
from .moves import stored_path
from .schema.core import sources, tags

_FIELDS = [field.name for field in fields(Source)]


class SourcesById(Mapping[int, Source]):
    """Every source at one moment. Rows become `Source` objects only when they are asked for."""

    def __init__(self, connection: Connection) -> None:
        query = select(sources.c.id, *(sources.c[name] for name in _FIELDS)).order_by(sources.c.id)
        self._rows = {row[0]: row for row in connection.execute(query).all()}
        self._moves: Mapping[str, str] = connection.get_execution_options().get("moves") or {}
        self._made: dict[int, Source] = {}

    def __getitem__(self, source_id: int) -> Source:
        if source_id not in self._made:
            _, path, *rest = self._rows[source_id]
            path = os.fsdecode(path)
            self._made[source_id] = Source(self._moves.get(path, path), *rest)
        return self._made[source_id]

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


def replace_source(connection: Connection, source: Source) -> int:
    """Store `source` under a new id. Any source at that path goes, but its tags stay."""
    path = stored_path(source.path)
    at_path = sources.c.path == path
    kept = connection.scalars(select(tags.c.tag).join(sources).where(at_path)).all()
    connection.execute(delete(sources).where(at_path))
    added = connection.execute(insert(sources), {**asdict(source), "path": path})
    add_tags(connection, [added.lastrowid], kept)
    return added.lastrowid


def set_modified_time(connection: Connection, source_id: int, mtime_ns: int) -> None:
    connection.execute(update(sources).where(sources.c.id == source_id).values(mtime_ns=mtime_ns))


def tag_names(names: str | Iterable[str]) -> list[str]:
    """`names` as they are stored: trimmed, and neither empty nor holding control codes."""
    trimmed = [name.strip() for name in ([names] if isinstance(names, str) else names)]
    for name in trimmed:
        if not name or printable(name) != name:
            raise UsageError(f"'{name}' cannot be a tag. Use at least one printable character.")
    return trimmed


def add_tags(connection: Connection, source_ids: Iterable[int], names: Iterable[str]) -> None:
    ids = list(source_ids)
    if rows := [{"source_id": source_id, "tag": name} for name in names for source_id in ids]:
        connection.execute(insert(tags).prefix_with("OR IGNORE"), rows)


def tagged_sources(connection: Connection) -> dict[str, list[int]]:
    """The ids of the sources that have each tag."""
    tagged: dict[str, list[int]] = {}
    for source_id, tag in connection.execute(select(tags).order_by(tags.c.tag)):
        tagged.setdefault(tag, []).append(source_id)
    return tagged
