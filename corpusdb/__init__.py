"""A sound-corpus database.

The names in ``__all__`` are the public API. They load on first use, so ``import corpusdb`` is
instant and each command pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .arrangement.model import Arrangement
    from .arrangement.placement import Placement
    from .audio.sound import Sound
    from .audio.source import Source
    from .corpus import Corpus
    from .errors import AudioError, CorpusError, UsageError
    from .ingest.report import IngestReport
    from .search.units import Units

_HOMES = {
    "Arrangement": "arrangement.model",
    "AudioError": "errors",
    "Corpus": "corpus",
    "CorpusError": "errors",
    "IngestReport": "ingest.report",
    "Placement": "arrangement.placement",
    "Sound": "audio.sound",
    "Source": "audio.source",
    "Units": "search.units",
    "UsageError": "errors",
}

__all__ = [
    "Arrangement",
    "AudioError",
    "Corpus",
    "CorpusError",
    "IngestReport",
    "Placement",
    "Sound",
    "Source",
    "Units",
    "UsageError",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
