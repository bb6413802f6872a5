"""Finding units."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import UsageError, require_range
from .base import CorpusBase

if TYPE_CHECKING:
    from ..audio.sound import SoundLike
    from ..search.terms import Where
    from ..search.units import Units

MAX_K = 100_000


class QueryMethods(CorpusBase):
    def sieve(
        self,
        *terms: Where,
        units: str = "frames",
        sort: str | None = None,
        limit: int | None = None,
    ) -> Units:
        """The units for which all `terms` hold, such as ``"pitch:A3..A4 rms_db:-30.."``.

        They come in stored order, or by the descriptor `sort` (``"-rms"`` for descending).
        """
        from ..search.sieve import select_rows, sort_rows
        from ..search.terms import parse_terms
        from ..search.units import Units

        if limit is not None:
            require_range("limit", limit, 0, 2**63)
        parsed = [term for where in terms for term in parse_terms(where)]
        table = self._table(units)
        rows = select_rows(table, parsed)
        return Units(table, (sort_rows(table, rows, sort) if sort else rows)[:limit])

    def similar(
        self,
        *sounds: SoundLike,
        k: int = 10,
        units: str = "files",
        where: Where = None,
        exact: bool = False,
    ) -> Units:
        """The `k` units most like each of `sounds`, best first, with `query` and `distance`.

        A sound is a path, a `Sound` or ``(samples, sample_rate)``.
        """
        from ..audio.sound import as_sound
        from ..search.sieve import select_rows
        from ..search.similar import similar
        from ..search.terms import parse_terms

        require_range("k", k, 1, MAX_K)
        if not sounds:
            raise UsageError("There is no query. Give at least one sound.")
        table = self._table(units)
        rows = select_rows(table, parse_terms(where))
        return similar(table, [as_sound(sound) for sound in sounds], k, rows, exact)
