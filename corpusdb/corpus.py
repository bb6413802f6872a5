"""The front of the library."""

from collections.abc import Callable

from .front.cutting import CutMethods
from .front.library import LibraryMethods
from .front.locating import LocateMethods
from .front.mosaics import MosaicMethods
from .front.oracles import OracleMethods
from .front.playing import LiveMethods
from .front.queries import QueryMethods
from .front.segments import SegmentMethods
from .front.textures import TextureMethods
from .front.upkeep import UpkeepMethods


class Corpus(
    LibraryMethods,
    SegmentMethods,
    QueryMethods,
    LocateMethods,
    MosaicMethods,
    OracleMethods,
    TextureMethods,
    CutMethods,
    LiveMethods,
    UpkeepMethods,
):
    """A sound corpus, with a method for each command of the same name.

    `path` is the corpus file, which `ingest` creates. For methods that only read, it may also be
    a sound file or a folder, which is analysed into a temporary corpus on first use::

        with Corpus("lib.db") as corpus:
            corpus.ingest("samples")
            corpus.mosaic("speech.flac").write("out.wav")
    """

    def explore(
        self,
        *,
        port: int | None = None,
        browser: bool = True,
        on_ready: Callable[[str], object] = print,
    ) -> None:
        """Serve the explorer's page on 127.0.0.1 until interrupted, and open it in a `browser`.

        `port` is by default 8440, or any free one. `on_ready` is called with the page's address.
        """
        from .explorer.serving import serve

        serve(self, port, browser, on_ready)
