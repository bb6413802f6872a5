"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "properties",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_properties")),
    )
    op.create_table(
        "sources",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("sample_rate", sa.Integer(), nullable=False),
        sa.Column("channels", sa.Integer(), nullable=False),
        sa.Column("n_samples", sa.Integer(), nullable=False),
        sa.Column("decoder", sa.Text(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("mtime_ns", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("solo_channel", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sources")),
        sa.UniqueConstraint("path", name=op.f("uq_sources_path")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_sources_digest"), "sources", ["digest"], unique=False)
    op.create_table(
        "unit_sets",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_unit_sets")),
        sa.UniqueConstraint("name", name=op.f("uq_unit_sets_name")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "runs",
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("unit_set_id", sa.Integer(), nullable=False),
        sa.Column("first_unit_id", sa.Integer(), nullable=False),
        sa.Column("n_units", sa.Integer(), nullable=False),
        sa.Column("stamp", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("fk_runs_source_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["unit_set_id"], ["unit_sets.id"], name=op.f("fk_runs_unit_set_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("source_id", "unit_set_id", name=op.f("pk_runs")),
    )
    op.create_table(
        "tags",
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("fk_tags_source_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("source_id", "tag", name=op.f("pk_tags")),
    )
    op.create_table(
        "units",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("unit_set_id", sa.Integer(), nullable=False),
        sa.Column("start_s", sa.REAL(), nullable=False),
        sa.Column("duration", sa.REAL(), nullable=False),
        sa.Column("rms", sa.REAL(), nullable=False),
        sa.Column("rms_db", sa.REAL(), nullable=False),
        sa.Column("zcr", sa.REAL(), nullable=False),
        sa.Column("centroid", sa.REAL(), nullable=False),
        sa.Column("rolloff", sa.REAL(), nullable=False),
        sa.Column("pitch", sa.REAL(), nullable=True),
        sa.Column("harmonicity", sa.REAL(), nullable=False),
        sa.Column("flatness", sa.REAL(), nullable=False),
        sa.Column("flux", sa.REAL(), nullable=False),
        sa.Column("mel", sa.LargeBinary(), nullable=False),
        sa.Column("mfcc", sa.LargeBinary(), nullable=False),
        sa.Column("chroma", sa.LargeBinary(), nullable=False),
        sa.Column("profile", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["source_id"], ["sources.id"], name=op.f("fk_units_source_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["unit_set_id"], ["unit_sets.id"], name=op.f("fk_units_unit_set_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_units")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        op.f("ix_units_source_id_unit_set_id"), "units", ["source_id", "unit_set_id"], unique=False
    )
