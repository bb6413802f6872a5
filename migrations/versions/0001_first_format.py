"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "oracles",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("unit_set", sa.Text(), nullable=False),
        sa.Column("distance", sa.Text(), nullable=False),
        sa.Column("threshold", sa.REAL(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_oracles")),
        sa.UniqueConstraint("name", name=op.f("uq_oracles_name")),
        sqlite_autoincrement=True,
    )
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
        "trial_targets",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_trial_targets")),
    )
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
        "cut_searches",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=True),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["source_id"],
            ["sources.id"],
            name=op.f("fk_cut_searches_source_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_cut_searches")),
        sa.UniqueConstraint("fingerprint", name=op.f("uq_cut_searches_fingerprint")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_cut_searches_source_id"), "cut_searches", ["source_id"], unique=False)
    op.create_table(
        "oracle_parts",
        sa.Column("oracle_id", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("source_id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("states", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["oracle_id"],
            ["oracles.id"],
            name=op.f("fk_oracle_parts_oracle_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("oracle_id", "position", name=op.f("pk_oracle_parts")),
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
        "trials",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("made_at", sa.Text(), nullable=False),
        sa.Column("target_name", sa.Text(), nullable=False),
        sa.Column("target_digest", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column("comment", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["target_digest"], ["trial_targets.digest"], name=op.f("fk_trials_target_digest")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_trials")),
        sqlite_autoincrement=True,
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
    op.create_table(
        "user_descriptors",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("unit_set_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("stamp", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["unit_set_id"],
            ["unit_sets.id"],
            name=op.f("fk_user_descriptors_unit_set_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_user_descriptors")),
        sa.UniqueConstraint(
            "unit_set_id", "name", name=op.f("uq_user_descriptors_unit_set_id_name")
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "cuts",
        sa.Column("a_source_id", sa.Integer(), nullable=False),
        sa.Column("a_s", sa.REAL(), nullable=False),
        sa.Column("b_source_id", sa.Integer(), nullable=False),
        sa.Column("b_s", sa.REAL(), nullable=False),
        sa.Column("search_id", sa.Integer(), nullable=False),
        sa.Column("cost", sa.REAL(), nullable=False),
        sa.Column("shift_s", sa.REAL(), nullable=True),
        sa.Column("coherence", sa.REAL(), nullable=True),
        sa.ForeignKeyConstraint(
            ["a_source_id"], ["sources.id"], name=op.f("fk_cuts_a_source_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["b_source_id"], ["sources.id"], name=op.f("fk_cuts_b_source_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["search_id"], ["cut_searches.id"], name=op.f("fk_cuts_search_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint(
            "a_source_id", "a_s", "b_source_id", "b_s", "search_id", name=op.f("pk_cuts")
        ),
    )
    op.create_index(op.f("ix_cuts_b_source_id"), "cuts", ["b_source_id"], unique=False)
    op.create_index(op.f("ix_cuts_search_id"), "cuts", ["search_id"], unique=False)
    op.create_table(
        "labels",
        sa.Column("unit_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["unit_id"], ["units.id"], name=op.f("fk_labels_unit_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("unit_id", name=op.f("pk_labels")),
    )
    op.create_table(
        "user_values",
        sa.Column("unit_id", sa.Integer(), nullable=False),
        sa.Column("descriptor_id", sa.Integer(), nullable=False),
        sa.Column("value", sa.REAL(), nullable=True),
        sa.Column("vector", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["descriptor_id"],
            ["user_descriptors.id"],
            name=op.f("fk_user_values_descriptor_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["unit_id"], ["units.id"], name=op.f("fk_user_values_unit_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("unit_id", "descriptor_id", name=op.f("pk_user_values")),
    )
    op.create_index(
        op.f("ix_user_values_descriptor_id"), "user_values", ["descriptor_id"], unique=False
    )
