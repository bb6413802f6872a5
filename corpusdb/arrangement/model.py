"""The result of every synthesis."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

from ..arrays import Samples
from ..audio.source import Source, require_unchanged
from ..audio.write import write_blocks
from ..outputs import PathLike
from .placement import Placement
from .render import render_blocks

MAX_DURATION_S = 1000 * 3600

_SETTINGS = [setting.name for setting in fields(Placement) if setting.name != "source"]


@dataclass(frozen=True)
class Replay:
    """Placements that are made anew on each pass, so that hours of them need no memory.

    `make` must give the same placements every time, in order of `start_s`, from `sources` alone.
    """

    make: Callable[[], Iterator[Placement]]
    sources: Sequence[Source]

    def __iter__(self) -> Iterator[Placement]:
        return self.make()


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Which stretch of which source sounds when. It holds no audio until it is rendered."""

    placements: Iterable[Placement] = field(repr=False)
    """In order of `start_s`. It can be iterated any number of times."""
    sample_rate: int
    channels: int
    n_samples: int
    _: KW_ONLY
    report: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """What the method that made it has to tell, as JSON values."""
    protected: frozenset[str] = field(default=frozenset(), repr=False)
    """Files that no output may replace, beside the sources that it plays."""

    def __post_init__(self) -> None:
        if not isinstance(self.placements, Replay):
            ordered = tuple(sorted(self.placements, key=lambda placement: placement.start_s))
            object.__setattr__(self, "placements", ordered)

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.sample_rate

    @property
    def sources(self) -> list[Source]:
        """The sources that it draws on."""
        if isinstance(self.placements, Replay):
            return list(self.placements.sources)
        return list({placement.path: placement.source for placement in self.placements}.values())

    def blocks(self) -> Iterator[Samples]:
        """The sound as successive ``(n, channels)`` blocks, never beyond full scale."""
        for source in self.sources:
            require_unchanged(source)
        return render_blocks(self.placements, self.sample_rate, self.channels, self.n_samples)

    def render(self) -> Samples:
        """The whole sound as float32 of shape ``(n_samples, channels)``."""
        return np.concatenate([np.zeros((0, self.channels), np.float32), *self.blocks()])

    def write(self, path: PathLike) -> None:
        """Render to a .wav, .flac, .aiff, .ogg or .mp3 file, block by block."""
        write_blocks(
            path,
            self.blocks(),
            sample_rate=self.sample_rate,
            channels=self.channels,
            n_samples=self.n_samples,
            protected=inputs_of(self),
        )

    def to_dict(self) -> dict[str, Any]:
        """The document that ``--json`` prints."""
        return {
            "sample_rate": self.sample_rate,
            "channels": self.channels,
            "duration_s": self.duration_s,
            "report": dict(self.report),
            "placements": [
                {"path": placement.path, **{name: getattr(placement, name) for name in _SETTINGS}}
                for placement in self.placements
            ],
        }


def inputs_of(arrangement: Arrangement) -> frozenset[str]:
    """The files that an output of `arrangement` must not replace."""
    return arrangement.protected | {source.path for source in arrangement.sources}


def shared_format(sources: Iterable[Source]) -> tuple[int, int]:
    """The sample rate that most of the sound has, and its channels (stereo if they differ)."""
    seconds: dict[int, float] = {}
    layouts = set()
    for source in sources:
        seconds[source.sample_rate] = seconds.get(source.sample_rate, 0) + source.duration_s
        layouts.add(source.channels)
    rate = max(seconds, key=seconds.__getitem__, default=44100)
    return rate, layouts.pop() if len(layouts) == 1 else 2 if layouts else 1
