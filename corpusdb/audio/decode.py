"""Choosing a decoder by a file's content, and falling back on the other."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from ..errors import AudioError
from .stream import NotAudioError, Stream, UnreadableError

T = TypeVar("T")

_SNDFILE_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"caff", b".snd")
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_SOUND_SUFFIXES = frozenset(
    {
        *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".au", ".caf"),
        *(".flac", ".ogg", ".oga", ".opus", ".mp2", ".mp3", ".m4a", ".m4b", ".aac", ".ac3"),
        *(".wma", ".ape", ".wv", ".mp4", ".m4v", ".mov", ".mkv", ".mka", ".webm", ".avi", ".ogv"),
    }
)


@contextmanager
def open_stream(path: str, decoder: str) -> Iterator[Stream]:
    """Open `path` with the decoder of that name. Each decoder loads only when it is needed."""
    # Decoders get an open file, never a name: any name works, and none is taken for a URL.
    with open(path, "rb", buffering=0) as file:
        stream: Stream
        if decoder == "soundfile":
            from .sndfile import SndfileStream

            stream = SndfileStream(file)
        else:
            from .ffmpeg import FfmpegStream

            stream = FfmpegStream(file)
        with closing(stream):
            stream.check_limits()
            yield stream


def decode(path: str, consume: Callable[[Stream], T]) -> T:
    """Run `consume` on the file's stream; if the decoder fails, run it again on the other.

    Raises `NotAudioError` if neither the content nor the name suggests sound, and
    `UnreadableError` for sound that neither decoder can read.
    """
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise NotAudioError("it is not a regular file")
    with open(path, "rb") as file:
        head = file.read(64)
    if head.startswith(_APPLE_DOUBLE):
        raise NotAudioError("it is a macOS sidecar file")
    for_sndfile = head.startswith(_SNDFILE_MAGIC) or (head[:4] == b"OggS" and b"\1vorbis" in head)
    causes = []
    for decoder in ("soundfile", "pyav") if for_sndfile else ("pyav", "soundfile"):
        try:
            with open_stream(path, decoder) as stream:
                return consume(stream)
        except NotAudioError:
            raise
        except UnreadableError as error:
            causes.append(error)
    if os.path.splitext(path)[1].lower() not in _SOUND_SUFFIXES:
        raise NotAudioError("it is not a sound file")
    raise causes[0] if head else UnreadableError("it is empty")


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Turn a decoder's or the system's failure into a message that names the file."""
    try:
        yield
    except UnreadableError as error:
        raise AudioError(
            f"Cannot read '{path}': {error}. Give a sound file that plays, such as WAV or FLAC."
        ) from error
    except OSError as error:
        raise AudioError(
            f"Cannot read '{path}': {error.strerror}. Check the name and its permissions."
        ) from error
