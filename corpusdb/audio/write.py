"""Writing sound files block by block."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from ..arrays import Samples
from ..errors import AudioError, UsageError
from ..outputs import PathLike, whole_file
from .smpl import add_loop

_FORMATS = {
    ".wav": ("WAV", "PCM_24"),
    ".flac": ("FLAC", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".ogg": ("OGG", "VORBIS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}
RIFF_BYTES = 2**32 - 2**16  # what 32-bit chunk sizes can hold, less room for headers
_WRITE_SAMPLES = 1 << 14  # libsndfile's Vorbis encoder crashes on large writes

SOUND_SUFFIXES = tuple(_FORMATS)


def output_format(path: PathLike, n_values: int = 0, *, floats: bool = False) -> tuple[str, str]:
    """libsndfile's format and subtype for a file of that name with so many samples in all."""
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise UsageError(f"Cannot tell the format of '{path}'. End it in {', '.join(_FORMATS)}.")
    container, subtype = _FORMATS[suffix]
    if floats and container == "WAV":
        subtype = "FLOAT"
    if (4 if subtype == "FLOAT" else 3) * n_values > RIFF_BYTES:
        if container == "AIFF":
            raise UsageError(f"'{path}' would pass AIFF's limit of 4 GiB. Use .wav or .flac.")
        if container == "WAV":
            container = "RF64"
    return container, subtype


def write_blocks(
    path: PathLike,
    blocks: Iterable[Samples],
    *,
    sample_rate: int,
    channels: int,
    n_samples: int,
    protected: Iterable[PathLike] = (),
    floats: bool = False,
    loop_s: tuple[float, float] | None = None,
) -> None:
    """Write `blocks` in the format that the suffix names. `n_samples` decides on RF64.

    With `floats`, a WAV file holds the samples as they are, even beyond full scale. It also holds
    the start and end of `loop_s`, which other formats have no place for.
    """
    container, subtype = output_format(path, n_samples * channels, floats=floats)
    if loop_s and container == "RF64":
        warnings.warn(f"'{path}' passes 4 GiB, so it gets no loop points.", stacklevel=2)
    with whole_file(path, protected) as scratch, open(scratch, "w+b", buffering=0) as file:
        try:
            with soundfile.SoundFile(
                os.dup(file.fileno()), "w", sample_rate, channels, subtype, format=container
            ) as sound:
                for block in blocks:
                    for start in range(0, len(block), _WRITE_SAMPLES):
                        part = block[start : start + _WRITE_SAMPLES]
                        sound.write(part if subtype == "FLOAT" else np.clip(part, -1, 1))
        except soundfile.LibsndfileError as error:
            raise AudioError(
                f"Cannot write '{path}' ({channels} channels at {sample_rate} Hz): "
                f"{error.error_string.rstrip('.')}. Check the free space, or use .wav."
            ) from error
        if loop_s and container == "WAV":
            add_loop(file, sample_rate, *(round(time * sample_rate) for time in loop_s))
