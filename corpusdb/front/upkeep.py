"""Keeping a corpus in step with its files."""

from .base import CorpusBase


class UpkeepMethods(CorpusBase):
    pass
