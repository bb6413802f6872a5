"""The corpus file: its schema and transactions. All the SQL is here."""
