"""The libraries that only some ways of playing need."""

from importlib import import_module
from typing import Any

from ..errors import CorpusError


def require(module: str, purpose: str, otherwise: str = "") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise CorpusError(
            f"{purpose} needs '{module.partition('.')[0]}', which cannot be loaded ({error}). "
            f"Run: pip install 'corpusdb[live]'. {otherwise}".strip()
        ) from error
