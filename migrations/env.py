"""Runs revisions on the connection, and within the transaction, that the caller provides."""

from alembic import context

from corpusdb.store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,
)
context.run_migrations()
