"""`dynsys diagram`."""

from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import (
    JsonOption,
    ModelArgument,
    OutOption,
    SetOption,
    load_model,
    parse_ranges,
    report,
)
from symbolic.errors import InputError


def command(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="P=LO:HI[:log]", help="A parameter and its range. Give a second for curves."),
    ] = None,
    settings: SetOption = None,
    depth: Annotated[
        int | None, typer.Option(help="Period doublings to follow. Default: 3 in one parameter, 2 in two.")
    ] = None,
    cycles: Annotated[bool, typer.Option(help="Follow periodic orbits as well as equilibria.")] = True,
    start: Annotated[
        str | None,
        typer.Option(metavar="DIR:LABEL", help="Follow only what passes through a point of a saved diagram."),
    ] = None,
    engine: Annotated[
        str, typer.Option(metavar="native|pydstool", help="What does the continuation.")
    ] = "native",
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Run both engines, and report how far apart they are.")
    ] = False,
    processes: Annotated[
        int | None, typer.Option(help="How many may follow curves at once. Default: the cores, at most 4.")
    ] = None,
    longest: Annotated[
        int | None, typer.Option(metavar="N", help="The longest multiple of the period to follow.")
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """All branches in one parameter, or all bifurcation curves in two."""
    ranges = parse_ranges(vary, counted=False)
    point = None
    if start is not None:
        saved, _, label = start.rpartition(":")
        if not saved or not label:
            raise InputError(f"--start {start}: write --start DIR:LABEL, such as --start results:H1.")
        point = dynsys.Diagram.load(saved).points.labelled(label)
    result = dynsys.diagram(
        load_model(model, settings),
        ranges,
        depth=depth,
        cycles=cycles,
        start=point,
        engine=engine.lower(),
        cross_check=cross_check,
        processes=processes,
        longest=longest,
    )
    report(result, out, as_json)
