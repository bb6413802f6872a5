"""Sounds to try corpusdb on: a seeded generator, and a fetcher of real libraries."""
