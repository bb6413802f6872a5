"""A sound-corpus database.

The names in ``__all__`` are the public API. They load on first use, so ``import corpusdb`` is
instant and each command pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .arrangement.model import Arrangement
    from .arrangement.placement import Impulse, Placement
    from .audio.held import source_of
    from .audio.sound import Sound
    from .audio.source import Source
    from .corpus import Corpus
    from .cuts.endless import Endless
    from .cuts.loops import Loop
    from .cuts.model import Cut
    from .errors import AudioError, CorpusError, UsageError
    from .ingest.report import (
        FileNote,
        IngestReport,
        MergeReport,
        Problem,
        RelinkReport,
        RemoveReport,
    )
    from .ingest.segment_report import SegmentReport
    from .live.engine import Live
    from .search.locate.ranking import Match
    from .search.units import Units

_HOMES = {
    "Arrangement": "arrangement.model",
    "AudioError": "errors",
    "Corpus": "corpus",
    "CorpusError": "errors",
    "Cut": "cuts.model",
    "Endless": "cuts.endless",
    "FileNote": "ingest.report",
    "Impulse": "arrangement.placement",
    "IngestReport": "ingest.report",
    "Live": "live.engine",
    "Loop": "cuts.loops",
    "Match": "search.locate.ranking",
    "MergeReport": "ingest.report",
    "Placement": "arrangement.placement",
    "Problem": "ingest.report",
    "RelinkReport": "ingest.report",
    "RemoveReport": "ingest.report",
    "SegmentReport": "ingest.segment_report",
    "Sound": "audio.sound",
    "Source": "audio.source",
    "Units": "search.units",
    "UsageError": "errors",
    "source_of": "audio.held",
}

__all__ = [
    "Arrangement",
    "AudioError",
    "Corpus",
    "CorpusError",
    "Cut",
    "Endless",
    "FileNote",
    "Impulse",
    "IngestReport",
    "Live",
    "Loop",
    "Match",
    "MergeReport",
    "Placement",
    "Problem",
    "RelinkReport",
    "RemoveReport",
    "SegmentReport",
    "Sound",
    "Source",
    "Units",
    "UsageError",
    "source_of",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
