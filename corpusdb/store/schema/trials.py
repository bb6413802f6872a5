"""The explorer's log of mosaics. docs/corpus-format.md describes the values."""

from sqlalchemy import JSON, Column, ForeignKey, Integer, LargeBinary, Table, Text

from .core import metadata

# A dropped file has no path that the explorer could know, so the log keeps its bytes.
trial_targets = Table(
    "trial_targets",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

trials = Table(
    "trials",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("made_at", Text, nullable=False),
    Column("target_name", Text, nullable=False),
    Column("target_digest", Text, ForeignKey("trial_targets.digest"), nullable=False),
    Column("settings", JSON, nullable=False),
    Column("summary", JSON, nullable=False),
    Column("comment", Text, nullable=False),
    sqlite_autoincrement=True,
)
