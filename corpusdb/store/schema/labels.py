"""The names of marked units."""

from sqlalchemy import Column, Table, Text

from .core import belongs_to, metadata

# Only units that have a name have a row: a marker's text, or a note of a score.
labels = Table(
    "labels",
    metadata,
    belongs_to("unit_id", "units", primary_key=True),
    Column("label", Text, nullable=False),
)
