"""Stored cuts."""
