from typing import Annotated

import typer

from corpusdb import Corpus
from corpusdb.descriptors import SCALARS

from ..options import CorpusPath, Csv, Json, Limit, UnitSetName
from ..printing import print_rows

PANEL = "Find"


def command(
    corpus: CorpusPath,
    terms: Annotated[
        list[str] | None, typer.Argument(metavar="TERM...", help="Conditions that must all hold.")
    ] = None,
    units: UnitSetName = "frames",
    sort: Annotated[
        str | None,
        typer.Option(metavar="FIELD", help="Order by a descriptor or path; -FIELD for descending."),
    ] = None,
    limit: Limit = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List the units whose descriptors, path and tags meet all the terms.

    Terms look like `pitch:220..440`, `pitch:A3..A4`, `rms_db:-30..`, `centroid:2kHz~10%`,
    `duration:..250ms`, `path:*kick*`, `tag:drums` and `^tag:vocal` (not). Bounds are inclusive.
    """
    with Corpus(corpus) as library:
        found = library.sieve(terms, units=units, sort=sort, limit=limit)
        asked = " ".join([*(terms or ()), f"{sort}:"])
        usual = ["start_s", "duration_s", "rms_db", "centroid", "pitch"]
        named = [f for f in found.fields if f"{f}:" in asked and f not in (*usual, "path", "id")]
        print_rows(
            found,
            found.fields,
            as_json=as_json,
            as_csv=as_csv,
            shown=[*usual, *named, "path"],
            cut_from=len(found) if limit is None else None,
        )


command.__doc__ = f"{command.__doc__}\n" + "".join(
    f"    * `{scalar.name}`{f' ({scalar.unit})' if scalar.unit else ''}: {scalar.meaning}\n"
    for scalar in SCALARS
)
