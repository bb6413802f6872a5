"""Telling from a file's first bytes and its name whether it is meant to be sound."""

import os

DATABASE = "a database"
HEAD_BYTES = 512

_SOUND_SUFFIXES = frozenset(
    {
        *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".au", ".caf"),
        *(".flac", ".ogg", ".oga", ".opus", ".mp2", ".mp3", ".m4a", ".m4b", ".aac", ".ac3"),
        *(".wma", ".ape", ".wv", ".mp4", ".m4v", ".mov", ".mkv", ".mka", ".webm", ".avi", ".ogv"),
    }
)
_SNDFILE_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"caff", b".snd")
_SOUND_MAGIC = (b"RF64", b"fLaC", b"caff", b"OggS", b"wvpk")
_SOUND_FORMS = (b"WAVE", b"AIFF", b"AIFC")
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
# FFmpeg would search a megabyte of each, and may take compressed data for MP3 frames.
_OTHER_MAGIC = {
    "a picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"8BPS"),
    "an archive": (b"PK\3\4", b"\x1f\x8b\x08", b"Rar!", b"7z\xbc\xaf", b"\xfd7zXZ"),
    "a document": (b"%PDF",),
    DATABASE: (b"SQLite format 3",),
    "a program": (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"MZ\x90\0"),
    "a MIDI file": (b"MThd",),
}
_CONTROL_CODES = frozenset(range(32)) - frozenset(b"\t\n\r")


def is_sidecar(head: bytes) -> bool:
    """Whether this is the metadata that macOS keeps in ``._NAME``."""
    return head.startswith(_APPLE_DOUBLE)


def other_kind(head: bytes) -> str | None:
    """What the file is, if it is plainly not sound."""
    for kind, magic in _OTHER_MAGIC.items():
        if head.startswith(magic):
            return kind
    is_text = head.isascii() and _CONTROL_CODES.isdisjoint(head)
    if is_text and not head.startswith((b"NIST_1A", *_SNDFILE_MAGIC)):
        return "text"
    return None


def suits_sndfile(head: bytes) -> bool:
    return head.startswith(_SNDFILE_MAGIC) or (head[:4] == b"OggS" and b"\1vorbis" in head[:64])


def claims_sound(path: str, head: bytes) -> bool:
    """Whether failing to decode it is a failure, and not just a file to pass over."""
    by_content = head.startswith(_SOUND_MAGIC) or head[8:12] in _SOUND_FORMS
    stem, suffix = os.path.splitext(os.path.basename(path))
    return by_content or (suffix.lower() in _SOUND_SUFFIXES and not stem.startswith("._"))
