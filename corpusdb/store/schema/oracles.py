"""Stored Audio Oracles."""
