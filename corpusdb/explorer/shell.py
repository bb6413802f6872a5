"""Commands for the user to copy, in which every word stays one word of text."""

import os
import re
import shlex
from collections.abc import Iterable

from ..outputs import PathLike


def command_line(words: Iterable[PathLike]) -> str:
    """For bash and zsh, or on Windows for PowerShell."""
    quote = _for_powershell if os.name == "nt" else _for_bash
    return " ".join(quote(os.fspath(word)) for word in words)


def _for_bash(word: str) -> str:
    if word.isprintable():
        return f"'{word}'" if re.fullmatch(r"=[\w.]+", word) else shlex.quote(word)  # zsh's =name
    spelt = (
        chr(b) if 32 <= b < 127 and b not in b"'\\" else f"\\x{b:02x}" for b in os.fsencode(word)
    )
    return f"$'{''.join(spelt)}'"


def _for_powershell(word: str) -> str:
    if re.fullmatch(r"[\w./\\:=%-]+", word):
        return word
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"  # curly quotes count too
