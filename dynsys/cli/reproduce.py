"""`dynsys reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import JsonOption, report


def command(
    study: Annotated[
        str,
        typer.Argument(metavar="[STUDY]", help="ciddio2015, oliveira-prado, cohen1977, gurarie2015 or all."),
    ] = "ciddio2015",
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Where to write. Default: results/STUDY.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Recompute a paper: its figures, their data, and index.html with formulas and checks."""
    result = dynsys.reproduce(study, out=out)
    report(result, None, as_json)
    if result.failed:
        raise typer.Exit(1)
