"""Audio Oracles."""

from .base import CorpusBase


class OracleMethods(CorpusBase):
    pass
