"""Cuts, and fitting music to a length."""

from .base import CorpusBase


class CutMethods(CorpusBase):
    pass
