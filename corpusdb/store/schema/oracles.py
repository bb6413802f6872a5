"""Stored Audio Oracles. docs/oracles.md describes the values."""

from sqlalchemy import JSON, REAL, Column, Integer, LargeBinary, Table, Text

from .core import belongs_to, metadata

oracles = Table(
    "oracles",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("unit_set", Text, nullable=False),
    Column("distance", Text, nullable=False),
    Column("threshold", REAL, nullable=False),
    Column("settings", JSON, nullable=False),
    sqlite_autoincrement=True,
)

# No key points at `sources`: states are numbered through, so a part has to outlive its source.
oracle_parts = Table(
    "oracle_parts",
    metadata,
    belongs_to("oracle_id", "oracles", primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("source_id", Integer, nullable=False),
    Column("path", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("states", LargeBinary, nullable=False),
)
