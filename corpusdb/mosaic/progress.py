"""Telling the caller how far the work has come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

_TOTAL = 1000


@dataclass(frozen=True)
class Progress:
    """A share of the whole work. The callback gets (done, total), and may raise to cancel."""

    callback: Callable[[int, int], object] | None = None
    low: float = 0.0
    high: float = 1.0

    def __call__(self, fraction: float) -> None:
        if self.callback:
            self.callback(int(_TOTAL * self._at(fraction) + 1e-6), _TOTAL)

    def _at(self, fraction: float) -> float:
        return self.low + fraction * (self.high - self.low)

    def part(self, low: float, high: float) -> "Progress":
        return Progress(self.callback, self._at(low), self._at(high))

    def parts(self, count: int) -> list["Progress"]:
        return [self.part(n / count, (n + 1) / count) for n in range(count)]

    def steps(self, count: int, size: int = 1) -> Iterator[int]:
        """``range(0, count, size)``, with a report at least every 64 of `count`."""
        for step in range(0, count, size):
            if step % 64 < size:
                self(step / count)
            yield step
