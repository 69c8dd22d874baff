"""`dynsys sweep`."""

from typing import Annotated

import typer

import dynsys
from dynsys.cli.attractor import BoxOption, EffortOption, StartCountOption, StartOption, parse_starts
from dynsys.cli.common import (
    JsonOption,
    ModelArgument,
    OutOption,
    SetOption,
    load_model,
    parse_ranges,
    report,
)


def command(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="P=LO:HI:N[:log]", help="A parameter's grid. Give one or two.")
    ] = None,
    settings: SetOption = None,
    count: StartCountOption = None,
    listed: StartOption = None,
    box: BoxOption = None,
    hysteresis: Annotated[
        bool,
        typer.Option("--hysteresis", help="Take the first parameter up and then down, carrying the state."),
    ] = False,
    effort: EffortOption = 1.0,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the attractor on a grid of one or two parameters: orbit diagrams and Lyapunov charts."""
    ranges, starts = parse_ranges(vary, counted=True), parse_starts(count, listed, box)
    result = dynsys.sweep(
        load_model(model, settings),
        vary=ranges,
        hysteresis=hysteresis,
        effort=effort,
        threads=threads,
        **starts,
    )
    report(result, out, as_json)
