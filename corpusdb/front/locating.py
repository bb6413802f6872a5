"""Finding where an excerpt comes from."""

from .base import CorpusBase


class LocateMethods(CorpusBase):
    pass
