"""What the commands that work with cuts share."""

from typing import Annotated

import typer

Method = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="NAME",
        help="How cuts are found: index, or hierarchical (Wenger and Magnor's search; slower).",
    ),
]
CutWhere = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="TERMS",
        help="Use only the sources, and cut only at the frames, that pass these sieve terms.",
    ),
]
