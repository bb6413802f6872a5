"""Users' text (file names, tags, labels) made inert for the place where it is shown."""

import unicodedata

_JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"


def printable(text: str) -> str:
    """`text` on one line, with control codes and undecodable bytes spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(_escape(character) for character in text)


def _escape(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # how Python holds a file name's non-UTF-8 bytes
        return f"\\x{ord(character) - 0xDC00:02x}"
    if character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs":
        return character
    return character.encode("unicode_escape").decode()


def spreadsheet_cell(text: str) -> str:
    """`text` behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def folded(text: str) -> str:
    """The form in which names are compared: one Unicode spelling, no case."""
    return unicodedata.normalize("NFC", text).casefold()
