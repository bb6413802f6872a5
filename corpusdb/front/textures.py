"""Sound textures."""

from .base import CorpusBase


class TextureMethods(CorpusBase):
    pass
