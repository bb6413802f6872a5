"""Stored cuts: a cache, which may be emptied at any time."""

from sqlalchemy import REAL, Column, ForeignKey, Integer, Table, Text

from .core import belongs_to, metadata

# A search within one source, or (with no source) between several.
cut_searches = Table(
    "cut_searches",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("source_id", Integer, ForeignKey("sources.id", ondelete="CASCADE"), index=True),
    Column("method", Text, nullable=False),
    # A hash of all that the result depends on. A search is used only if this is as expected.
    Column("fingerprint", Text, nullable=False, unique=True),
    sqlite_autoincrement=True,
)

# A row is a cut in both directions, between a_s and b_s + shift_s.
cuts = Table(
    "cuts",
    metadata,
    belongs_to("a_source_id", "sources", primary_key=True),
    Column("a_s", REAL, primary_key=True),
    belongs_to("b_source_id", "sources", primary_key=True, index=True),
    Column("b_s", REAL, primary_key=True),
    belongs_to("search_id", "cut_searches", primary_key=True, index=True),
    Column("cost", REAL, nullable=False),
    # Both are NULL until the cut has been aligned to the sample.
    Column("shift_s", REAL),
    Column("coherence", REAL),
)
