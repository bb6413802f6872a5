from corpusdb import Corpus

from ..options import CorpusPath, Csv, Json, Limit
from ..printing import print_rows

PANEL = "Look after"
_FIELDS = ("path", "duration_s", "sample_rate", "channels")


def command(
    corpus: CorpusPath, limit: Limit = None, as_json: Json = False, as_csv: Csv = False
) -> None:
    """List the sound files in a corpus."""
    with Corpus(corpus) as library:
        sources = library.sources()[:limit]
    print_rows(
        ({field: getattr(source, field) for field in _FIELDS} for source in sources),
        _FIELDS,
        as_json=as_json,
        as_csv=as_csv,
        shown=(*_FIELDS[1:], "path"),
        cut_from=len(sources) if limit is None else None,
    )
