from corpusdb import Corpus

from ..options import CorpusFile, Json
from ..printing import count, print_json

PANEL = "Look after"


def command(corpus: CorpusFile, as_json: Json = False) -> None:
    """Throw the index away and make it again from the corpus. No sound file is read."""
    with Corpus(corpus) as library:
        library.reindex()
        info = library.info()
    if as_json:
        print_json({key: info[key] for key in ("units", "index_bytes")})
    else:
        units = count(sum(info["units"].values()), "unit")
        print(f"{units} indexed, in {info['index_bytes'] / 1e6:,.1f} MB")
