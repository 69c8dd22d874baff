"""`dynsys sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import (
    FreezeOption,
    JsonOption,
    ModelArgument,
    SetOption,
    ThroughOption,
    load_model,
    parse_ranges,
    with_frozen,
)
from dynsys.cli.dynamics.attractor import BoxOption, EffortOption, StartCountOption, StartOption, parse_starts


def command(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="P=LO:HI:N[:log]", help="A parameter's grid. Give one or two.")
    ] = None,
    settings: SetOption = None,
    freeze: FreezeOption = None,
    through: ThroughOption = None,
    count: StartCountOption = None,
    listed: StartOption = None,
    box: BoxOption = None,
    hysteresis: Annotated[
        bool,
        typer.Option("--hysteresis", help="Take the first parameter up and then down, carrying the state."),
    ] = False,
    effort: EffortOption = 1.0,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on the workers of this Dask scheduler.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write data here as it comes, then figures. Run again to resume."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a different sweep that DIR holds.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Find the attractor on a grid of one or two parameters: orbit diagrams and Lyapunov charts."""
    from dynsys.verbs.sweeps.dataset import json_pieces
    from dynsys.verbs.sweeps.result import FILE_NAME

    ranges, starts = parse_ranges(vary, counted=True), parse_starts(count, listed, box)
    try:
        result = dynsys.sweep(
            with_frozen(load_model(model, settings), freeze),
            through=through,
            vary=ranges,
            hysteresis=hysteresis,
            effort=effort,
            threads=threads,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            **starts,
        )
    except KeyboardInterrupt:
        if out is not None:
            print("Interrupted. Run the same command to resume.", file=sys.stderr)
        raise
    # Unlike other results, this one is already saved, and may be too large to turn into JSON at once.
    screen = sys.stderr if as_json else sys.stdout
    print(result.summary(), file=screen)
    if out is not None:
        figures = ", ".join(path.name for path in result.save_figures(out))
        print(f"Wrote {FILE_NAME}, {figures} in {out}", file=screen)
    if as_json:
        sys.stdout.writelines(json_pieces(result.dataset))
        print()
