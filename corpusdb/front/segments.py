"""Cutting sources into unit sets, tagging them and exporting units."""

from .base import CorpusBase


class SegmentMethods(CorpusBase):
    pass
