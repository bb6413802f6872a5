"""The front of the library."""

from .front.library import LibraryMethods
from .front.mosaics import MosaicMethods
from .front.queries import QueryMethods


class Corpus(LibraryMethods, QueryMethods, MosaicMethods):
    """A sound corpus, with a method for each command of the same name.

    `path` is the corpus file, which `ingest` creates. For methods that only read, it may also be
    a sound file or a folder, which is analysed into a temporary corpus on first use::

        with Corpus("lib.db") as corpus:
            corpus.ingest("samples")
            corpus.mosaic("speech.flac").write("out.wav")
    """
