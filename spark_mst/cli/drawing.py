"""The options for a picture, and what of them can be refused before the work starts."""

from typing import TYPE_CHECKING, Annotated

import typer

from spark_mst.cli.arguments import option
from spark_mst.errors import InputError

if TYPE_CHECKING:
    from spark_mst.sources import Source

Layout = Annotated[
    str, option("--layout", "NAME", "For --plot: auto (default), coordinates, or tree: by its own edges.")
]
Color = Annotated[
    str | None,
    typer.Option("--color", "--colour", metavar="C", help="For --plot: the column to colour by.", show_default=False),
]
Metadata = Annotated[
    str | None, option("--metadata", "PATH", "Take the column of --color from this table of ids and facts.")
]


def check_options(plot: str | None, layout: str, color: str | None = None, metadata: str | None = None) -> None:
    for flag, is_given in {"--layout": layout != "auto", "--color": color, "--metadata": metadata}.items():
        if plot is None and is_given:
            raise InputError(f"{flag} belongs to the picture. Add --plot tree.png, or leave {flag} out.")
    if metadata is not None and color is None:
        raise InputError("--metadata holds the column to colour by. Name that with --color.")


def check_source(plot: str | None, layout: str, source: "Source") -> None:
    if plot is not None:
        from spark_mst.plotting.choice import check_drawable

        check_drawable(source.name, source.count, source, layout)
