"""One stretch of one source, placed in time."""

from dataclasses import KW_ONLY, dataclass

from ..audio.source import Source


@dataclass(frozen=True, slots=True)
class Placement:
    """`source`, from `source_start_s`, sounds at `start_s` for `duration_s`, fades included.

    It uses ``duration_s * rate / stretch`` seconds of the source. What lies outside the source is
    silence.
    """

    source: Source
    source_start_s: float
    start_s: float
    duration_s: float
    gain: float = 1.0
    _: KW_ONLY
    fade_in_s: float = 0.0
    fade_out_s: float = 0.0
    fade_in_coherence: float = 1.0
    """How alike the two sides of the crossfade are. At 1 the fade is half a Hann window, which
    keeps the amplitude of equal signals; at 0 it keeps the power of unrelated ones."""
    fade_out_coherence: float = 1.0
    rate: float = 1.0
    """Playback speed, as on tape: 2 is an octave up."""
    stretch: float = 1.0
    """Lengthening that keeps the pitch: 2 is twice as long."""
    reverse: bool = False
    channel: int | None = None
    """The one output channel that gets the source's mono mix; None for all channels."""
    layer: int = 0

    @property
    def path(self) -> str:
        return self.source.path

    @property
    def source_duration_s(self) -> float:
        return self.duration_s * self.rate / self.stretch
