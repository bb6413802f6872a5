"""The names of marked units."""
