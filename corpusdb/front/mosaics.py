"""Rebuilding a target from corpus units."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .base import CorpusBase

if TYPE_CHECKING:
    from ..arrangement.model import Arrangement
    from ..audio.sound import SoundLike
    from ..search.terms import Where


class MosaicMethods(CorpusBase):
    def mosaic(self, target: SoundLike, *, where: Where = None) -> Arrangement:
        """Arrange the units that pass `where` so that they follow `target`."""
        from ..audio.sound import as_sound
        from ..mosaic.nearest import nearest_mosaic

        table, rows = self._select("frames", where)
        sound = as_sound(target)
        return self._guarded(nearest_mosaic(table, rows, sound), table, sound.path)
