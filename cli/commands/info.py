from corpusdb import Corpus
from corpusdb.quantities import format_time
from corpusdb.text import printable

from ..options import CorpusPath, Json
from ..printing import print_json

PANEL = "Look after"


def command(corpus: CorpusPath, as_json: Json = False) -> None:
    """Summarise a corpus: its sources, unit sets, tags and size."""
    with Corpus(corpus) as library:
        info = library.info()
    if as_json:
        print_json(info)
        return
    lines = {
        "corpus": f"{info['path']} (format {info['format']})",
        "sources": f"{info['sources']:,}, lasting {format_time(info['duration_s'])}",
        "units": ", ".join(f"{n:,} {name}" for name, n in info["units"].items()),
        "tags": ", ".join(f"{tag} ({n:,})" for tag, n in info["tags"].items()) or "none",
        "disk": f"{info['corpus_bytes'] / 1e6:,.1f} MB, index {info['index_bytes'] / 1e6:,.1f} MB",
    }
    for heading, text in lines.items():
        print(f"{heading:8} {printable(text)}")
