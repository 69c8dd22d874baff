"""`dynsys portrait`."""

from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import (
    FreezeOption,
    JsonOption,
    ModelArgument,
    OutOption,
    SetOption,
    load_model,
    parse_ranges,
    report,
    with_frozen,
)
from dynsys.files.typed import parse_assignments


def command(
    model: ModelArgument,
    settings: SetOption = None,
    freeze: FreezeOption = None,
    x: Annotated[str | None, typer.Option("--x", metavar="NAME", help="The quantity across.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="NAME", help="The quantity up.")] = None,
    box: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LO:HI[:log]", help="The range of an axis. Repeatable.")
    ] = None,
    start: Annotated[
        list[str] | None, typer.Option(metavar="X=1,Y=2", help="Draw the orbit from here. Repeatable.")
    ] = None,
    basins: Annotated[bool, typer.Option(help="In a plane, shade the basins of attraction.")] = True,
    cycles: Annotated[bool, typer.Option(help="Look for unstable cycles too.")] = True,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """A phase portrait: equilibria, cycles, nullclines, separatrices and basins."""
    result = dynsys.portrait(
        with_frozen(load_model(model, settings), freeze),
        x,
        y,
        box=parse_ranges(box, counted=False, flag="--box"),
        starts=[parse_assignments(text.split(","), "--start") for text in start or []],
        basins=basins,
        cycles=cycles,
    )
    report(result, out, as_json)
